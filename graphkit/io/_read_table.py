"""Tables of points: a row for each, with coordinates and perhaps ids and labels."""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse

from graphkit._runtime._checks import check_choice, check_flag
from graphkit.io._array_points import (
    NPY_MAGIC,
    load_matrix_market,
    load_npy,
    points_from_array,
    points_from_parquet,
)
from graphkit.io._errors import FormatError, listed
from graphkit.io._excel import refuse_sheet, sheet_or_text
from graphkit.io._formats import TABLE_FORMATS
from graphkit.io._matrix_market import SIGNATURE
from graphkit.io._parquet import is_parquet
from graphkit.io._points import Column, Columns, PointTable
from graphkit.io._reading import check_switch
from graphkit.io._text import Source, read_content
from graphkit.io._text_points import points_from_text, points_layout

_MOST_GROUPS = 50


def read_table(
    source: Source,
    format: str | None = None,
    *,
    columns: Columns | None = None,
    labels: Columns = (),
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    standardize: bool = False,
    transpose: bool = False,
    comments: bool | None = None,
) -> PointTable:
    """Read points from delimited text, Excel, ``.npy``, Matrix Market or Parquet.

    Columns of numbers are coordinates. Columns of text, and those with a name such as ``id``,
    ``label`` or ``class``, are kept beside them as labels.

    Parameters
    ----------
    source : path, "-" for standard input, or open file
    format : {"csv", "tsv", "npy", "xlsx", "mtx", "parquet"}, optional
        None detects it. "csv" is any delimited text, and "tsv" is split at tabs only.
    columns : names or numbers from 1, optional
        The coordinates. All other columns become labels.
    labels : names or numbers from 1, optional
        Further columns to keep as labels. They are coordinates too only if `columns` lists them.
        They come first in the result's ``labels``.
    header : bool, optional
        Whether the first row names the columns. None detects it.
    delimiter, encoding : str, optional
        None detects them.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. None is the first that shows any cells.
    standardize : bool, default=False
        Give each coordinate mean 0 and variance 1, for columns in different units. A constant one
        becomes 0. A sparse table is scaled but not centred, so that it stays sparse.
    transpose : bool, default=False
        The file has a column for each point. `columns` and `labels` then refer to its rows.
    comments : bool, optional
        Whether lines that start with ``#`` or ``%`` are skipped. None skips them, with a warning
        if one would fit as a row, except in a workbook.

    Raises
    ------
    FormatError
        With the line and the cause, such as a coordinate that is missing or not finite.

    Examples
    --------
    >>> from io import StringIO
    >>> from graphkit import read_table
    >>> table = read_table(StringIO("id,x,y\\n007,0.5,1\\n008,2,3\\n"))
    >>> table.values.tolist(), table.labels["id"].tolist()
    ([[0.5, 1.0], [2.0, 3.0]], ['007', '008'])
    """
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, and no quote; got {delimiter!r}")
    check_flag("standardize", standardize)
    check_flag("transpose", transpose)
    check_switch("comments", comments)
    if format is not None:
        check_choice("format", format, TABLE_FORMATS)
    if format == "tsv" and delimiter not in (None, "\t"):
        raise ValueError(f"the format 'tsv' is split at tabs, not at {delimiter!r}")
    file, content = read_content(source)
    chosen = (None, ()) if transpose else (columns, labels)
    doubts: list[str] = []
    if isinstance(content, bytes) and (content.startswith(NPY_MAGIC) or is_parquet(content)):
        _require_format(file, "parquet" if is_parquet(content) else "npy", format)
        refuse_sheet(file, sheet)
        if is_parquet(content):
            points = points_from_parquet(file, content, *chosen)
        else:
            points = points_from_array(file, load_npy(file, content), *chosen)
    elif SIGNATURE.match((text := sheet_or_text(file, content, encoding, sheet)).data):
        _require_format(file, "mtx", format)
        points = points_from_array(file, load_matrix_market(text), *chosen)
    else:
        _require_format(file, "xlsx" if text.delimiter else "text", format)
        delimiter = "\t" if format == "tsv" else delimiter
        table = points_layout(text, delimiter, header, comments, _names(*chosen))
        points, doubts = points_from_text(table, *chosen), list(table.doubts)
    if transpose:
        points = _transposed(file, points, columns, labels)
    if columns is None:
        doubts += _doubts_of_groups(points)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    points = replace(points, notes=points.notes + doubts)
    return _standardized(points) if standardize else points


def _names(*choices: Columns | None) -> set[str]:
    lists = [[choice] if isinstance(choice, Column) else choice or [] for choice in choices]
    return {name for names in lists for name in names if isinstance(name, str)}


def _transposed(
    file: str, table: PointTable, columns: Columns | None, labels: Columns
) -> PointTable:
    """The first column of labels names the coordinates, and the header names the points."""
    names = next((cells.tolist() for cells in table.labels.values()), None)
    values = sparse.csr_array(table.values.T) if sparse.issparse(table.values) else table.values.T
    points = points_from_array(file, values, columns, labels, names)
    notes = [note for note in table.notes if not note.startswith("Kept ")]
    notes.append("Transposed the table: each column is a point.")
    if others := list(table.labels)[1:]:
        notes.append(f"Ignored the columns {listed(others)}, which are labels.")
    carried = dict(points.labels)
    if not all(name.startswith("column ") for name in table.feature_names):
        title = "name" if "name" not in carried else "name (header)"
        carried[title] = np.array(table.feature_names, object)
    return replace(points, labels=carried, notes=notes + points.notes)


def _doubts_of_groups(points: PointTable) -> list[str]:
    """A few columns that count from 0 or 1, after others of fractions, may number groups."""
    if sparse.issparse(points.values) or len(points) < 12:
        return []
    is_whole = (points.values[:1000] % 1 == 0).all(axis=0)
    n_measured = int(np.argmax(is_whole))
    if n_measured < 2 or not is_whole[n_measured:].all() or is_whole.sum() > 3:
        return []
    suspects = []
    for name, column in zip(
        points.feature_names[n_measured:], points.values.T[n_measured:], strict=True
    ):
        groups = np.unique(column)
        is_few = 1 < len(groups) <= min(_MOST_GROUPS, len(column) / 2)
        if is_few and 0 <= groups[0] <= 1 and groups[-1] < 1.5 * len(groups):
            suspects.append(name)
    advice = "Name a label with labels= (--label), or the coordinates with columns= (--columns)."
    doubt = f"The coordinates include {listed(suspects)}, which may number groups. {advice}"
    return [doubt] if suspects else []


def _standardized(points: PointTable) -> PointTable:
    if sparse.issparse(points.values):
        values = _scaled_sparse(points.values)
        return replace(points, values=values, notes=[*points.notes, "Scaled the coordinates."])
    largest = np.abs(points.values).max(axis=0)
    values = points.values / np.where(largest > 0, largest, 1)  # So that no square overflows.
    values -= values.mean(axis=0)
    spreads = values.std(axis=0)
    values /= np.where(spreads > 0, spreads, 1)
    return replace(points, values=values, notes=[*points.notes, "Standardised the coordinates."])


def _scaled_sparse(matrix: sparse.csr_array) -> sparse.csr_array:
    (n, width), at, scaled = matrix.shape, matrix.indices, matrix.copy()
    scaled.data /= np.where((largest := abs(matrix).max(axis=0).toarray().ravel()) > 0, largest, 1)[
        at
    ]
    means = np.bincount(at, scaled.data, width) / n
    n_zeros = n - np.bincount(at, minlength=width)
    variances = (np.bincount(at, (scaled.data - means[at]) ** 2, width) + n_zeros * means**2) / n
    scaled.data /= np.sqrt(np.where(variances > 0, variances, np.inf))[at]
    return scaled


def _require_format(file: str, found: str, named: str | None) -> None:
    if named not in (None, found) and not (found == "text" and named in ("csv", "tsv")):
        raise FormatError(file, f"the format was named as {named}, but this is {found}")
