"""Points from formats that hold numbers as such: .npy, Matrix Market and Parquet."""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphkit.io._errors import FormatError, quoted
from graphkit.io._matrix_market import read_entries
from graphkit.io._parquet import load_parquet
from graphkit.io._points import Columns, PointTable, names_label, point_table, roles, unique_names
from graphkit.io._sniff import MAX_COLUMNS
from graphkit.io._text import Text

NPY_MAGIC = b"\x93NUMPY"


def load_npy(file: str, content: bytes) -> NDArray[Any]:
    """Unlike ``np.load``, this checks the declared shape against the data before it allocates."""
    stream, npy = io.BytesIO(content), np.lib.format
    try:
        is_first_version = npy.read_magic(stream)[0] == 1
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_columns, kind = read_header(stream)
    except Exception:  # numpy parses the header as Python, and lets any error through.
        raise FormatError(file, "the npy header is damaged") from None
    if kind.kind not in "biuf" or len(shape) not in (1, 2) or min(shape) < 1:
        raise FormatError(file, f"expected a matrix of numbers; found {kind} of shape {shape}")
    if math.prod(shape) * kind.itemsize > len(content) - stream.tell():
        raise FormatError(file, f"the data is truncated: it does not fill the shape {shape}")
    flat = np.frombuffer(content, kind, math.prod(shape), stream.tell())
    return flat.reshape(shape[0], -1, order="F" if by_columns else "C")


def load_matrix_market(text: Text) -> Any:
    """Sparse, unless the file lists every entry."""
    text.check_line_lengths()
    entries = read_entries(text)
    if max(entries.shape) > (limit := max(MAX_COLUMNS, len(text.data))):  # Each may get a name.
        cause = f"it declares {max(entries.shape):,} rows or columns, above the limit of {limit:,}"
        raise text.error(f"{cause} for a file of its size", entries.size_line)
    values = np.ones(len(entries.rows)) if entries.values is None else entries.values
    with np.errstate(over="ignore"):
        matrix = sparse.csr_array((values, (entries.rows, entries.columns)), shape=entries.shape)
        matrix.sum_duplicates()
        if entries.mirror:
            across = (sparse.tril(matrix, -1) + sparse.triu(matrix, 1)).T
            matrix = sparse.csr_array(matrix + entries.mirror * across)
    return matrix.toarray() if entries.is_dense else matrix


def points_from_array(
    file: str, array: Any, columns: Columns | None, labels: Columns, names: list[str] | None = None
) -> PointTable:
    """`array` may be sparse. `names` are those of its columns, where it has any."""
    is_label = [False] * array.shape[1]
    if names is not None:
        is_label = [bool(name) and names_label(name, array[:, j]) for j, name in enumerate(names)]
    names = unique_names(names or [""] * array.shape[1])
    features, carried = roles(file, names, is_label, columns, labels)
    values = array[:, features].astype(np.float64)
    _check_finite(file, values, [names[j] for j in features])
    dense = array[:, carried].toarray() if sparse.issparse(array) else array[:, carried]
    kept = {j: dense[:, at].astype(str).astype(object) for at, j in enumerate(carried)}
    return point_table(values, names, features, kept, [])


def points_from_parquet(
    file: str, content: bytes, columns: Columns | None, labels: Columns
) -> PointTable:
    cells = [part for column in load_parquet(file, content) for part in _spread(*column)]
    is_label = [
        not _holds_numbers(column) or names_label(name, filter(None, column[:200].to_pylist()))
        for name, column in cells
    ]
    names = unique_names([name for name, _ in cells])
    features, carried = roles(file, names, is_label, columns, labels)
    for j in features:
        if not _holds_numbers(cells[j][1]):
            raise FormatError(file, f"{quoted(names[j])} holds {cells[j][1].type}, and not numbers")
    values = np.column_stack([cells[j][1].cast("double", safe=False).to_numpy() for j in features])
    _check_finite(file, values, [names[j] for j in features])
    written = {j: ["" if v is None else str(v) for v in cells[j][1].to_pylist()] for j in carried}
    kept = {j: np.array(column, object) for j, column in written.items()}
    return point_table(values, names, features, kept, [])


def _holds_numbers(column: Any) -> bool:
    return str(column.type).startswith(("int", "uint", "float", "double", "half", "decimal"))


def _spread(name: str, column: Any) -> list[tuple[str, Any]]:
    """A column of equally long lists, such as embeddings, is a column for each place in them."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if "list<" not in str(column.type).partition(":")[0] or column.null_count:
        return [(name, column)]
    lengths, flat = pc.unique(pc.list_value_length(column)).to_pylist(), pc.list_flatten(column)
    if len(lengths) > 1 or not lengths[0] or not _holds_numbers(flat):
        return [(name, column)]
    table = flat.cast("double", safe=False).to_numpy().reshape(-1, lengths[0])
    return [(f"{name}[{j}]", pa.chunked_array([table[:, j]])) for j in range(lengths[0])]


def _check_finite(file: str, values: Any, names: list[str]) -> None:
    if not np.isfinite(values.data if sparse.issparse(values) else values).all():
        entries = sparse.coo_array(values)
        at = np.argmin(np.isfinite(entries.data))
        cause = f"row {entries.row[at] + 1} of {names[entries.col[at]]} is {entries.data[at]}"
        raise FormatError(file, f"{cause}, but a coordinate must be a finite number")
