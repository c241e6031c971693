"""A table of points, and how its columns divide into coordinates and labels."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphkit._runtime._wording import counted
from graphkit.io._errors import FormatError, listed

Column = str | int
Columns = Column | Sequence[Column]

_MOST_ZEROS = 2**28
LABEL_NAME = re.compile(
    r"(?i:|unnamed: 0|index|idx|row|names?|target|class|group|cluster|category|species|digit"
    r"|(.*[ _.-])?(ids?|labels?))|.*[a-z]I[dD]"
)
# These name labels only above whole numbers: 'cluster_size' may be either.
_GROUP_NAME = re.compile(
    r"(?i)(.*[ _.-])?(clusters?|leiden|louvain|k?_?means|community|class(es)?|batch|cell_?type)"
    r"([ _.-]?(res|r|k)?[ _.-]?[\d.]+)?|.*_snn_res\.[\d.]+"
)


@dataclass(frozen=True, eq=False, repr=False)
class PointTable:
    """What `read_table` returns. numpy and the estimators take it as the array `values`.

    Attributes
    ----------
    values : ndarray of shape (n_points, n_features)
        A ``scipy.sparse.csr_array`` for a Matrix Market file of coordinates.
    feature_names : list of str
    labels : dict from column name to ndarray of shape (n_points,)
        The columns that are not coordinates, as text, exactly as written.
    notes : list of str
        What was decided or skipped while reading.
    """

    values: Any
    feature_names: list[str]
    labels: dict[str, NDArray[np.object_]]
    notes: list[str]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if sparse.issparse(self.values):
            check_dense_size(self.values)
            return np.asarray(self.values.toarray(), dtype)
        return self.values.astype(dtype or np.float64, copy=bool(copy))

    def __repr__(self) -> str:
        sizes = f"n_points={len(self)}, n_features={self.shape[1]}"
        return f"PointTable({sizes}, labels={list(self.labels)})"


def check_dense_size(matrix: Any) -> None:
    """A small sparse file can declare a table that fills the memory once its zeros are stored."""
    rows, columns = matrix.shape
    if rows * columns > max(_MOST_ZEROS, 10 * matrix.nnz):
        raise ValueError(
            f"the sparse table is {rows:,} by {columns:,}, past the limit of {_MOST_ZEROS:,} cells "
            "for a use that needs it dense"
        )


def names_label(name: str, values: Iterable[float]) -> bool:
    """Whether a column of numbers is a label by its name. `values` is a sample of them."""
    is_group = _GROUP_NAME.fullmatch(name) and all(value % 1 == 0 for value in values)
    return bool(is_group or LABEL_NAME.fullmatch(name))


def roles(
    file: str, names: list[str], is_label: list[bool], columns: Columns | None, labels: Columns
) -> tuple[list[int], list[int]]:
    """The positions of the coordinates, and of the labels."""
    asked = _positions(file, names, labels)
    if columns is None:
        features = [j for j, label in enumerate(is_label) if not label and j not in asked]
    else:
        features = _positions(file, names, columns)
    if not features:
        raise FormatError(file, f"no column holds coordinates; the columns are {listed(names)}")
    return features, asked + sorted(set(range(len(names))) - {*features, *asked})


def _positions(file: str, names: list[str], wanted: Columns) -> list[int]:
    positions = []
    for column in [wanted] if isinstance(wanted, Column) else wanted:
        if isinstance(column, str):
            found = [j for j, name in enumerate(names) if name == column]
            found += [j for j, name in enumerate(names) if name.lower() == column.strip().lower()]
        else:
            found = [column - 1] if 1 <= column <= len(names) else []
        if not found:
            raise FormatError(file, f"there is no column {column!r} among {listed(names)}")
        positions.append(found[0])
    return list(dict.fromkeys(positions))


def point_table(
    values: Any,
    names: list[str],
    features: list[int],
    kept: dict[int, NDArray[np.object_]],
    notes: list[str],
) -> PointTable:
    labels = {names[j]: cells for j, cells in kept.items()}
    if labels:
        notes = [*notes, f"Kept {counted(len(labels), 'label column')}: {listed(list(labels))}."]
    values = values if sparse.issparse(values) else np.ascontiguousarray(values)
    return PointTable(values, [names[j] for j in features], labels, notes)


def unique_names(written: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, name in enumerate(written, 1):
        name = name or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)
