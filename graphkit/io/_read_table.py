"""Tables of points: a row for each, with coordinates and perhaps ids and labels."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphkit._runtime._checks import check_choice, check_flag
from graphkit._runtime._wording import counted
from graphkit.io._errors import FormatError, listed, quoted
from graphkit.io._excel import refuse_sheet, sheet_or_text
from graphkit.io._formats import TABLE_FORMATS
from graphkit.io._table import NumberParser, Table, is_numeric, names_numeric_columns, sniff_table
from graphkit.io._text import Source, Text, read_content

Column = str | int
Columns = Column | Sequence[Column]

_NPY_MAGIC = b"\x93NUMPY"
_LABEL_NAME = re.compile(
    r"(?i:|unnamed: 0|index|idx|row|names?|target|class|group|cluster|category|species|digit"
    r"|(.*[ _.-])?(ids?|labels?))|.*[a-z]I[dD]"
)
_MISSING = re.compile(r"|na|n/a|null|none|[-?.]|#.*", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average", re.I)
_PADDED = re.compile(r"0\d+")


@dataclass(frozen=True, eq=False, repr=False)
class PointTable:
    """What `read_table` returns. numpy and the estimators take it as the array `values`.

    Attributes
    ----------
    values : ndarray of shape (n_points, n_features)
    feature_names : list of str
    labels : dict from column name to ndarray of shape (n_points,)
        The columns that are not coordinates, as text, exactly as written.
    notes : list of str
        What was decided or skipped while reading.
    """

    values: NDArray[np.float64]
    feature_names: list[str]
    labels: dict[str, NDArray[np.object_]]
    notes: list[str]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or np.float64, copy=bool(copy))

    def __repr__(self) -> str:
        sizes = f"n_points={len(self)}, n_features={self.shape[1]}"
        return f"PointTable({sizes}, labels={list(self.labels)})"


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
) -> PointTable:
    """Read points from a CSV, TSV, blank-separated, ``.npy`` or Excel file, perhaps compressed.

    Columns of numbers are coordinates. Columns of text, and those with a name such as ``id``,
    ``label`` or ``class``, are kept beside them as labels.

    Parameters
    ----------
    source : path, "-" for standard input, or open file
    format : {"csv", "tsv", "npy", "xlsx"}, optional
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
        becomes 0.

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
    if format is not None:
        check_choice("format", format, TABLE_FORMATS)
    if format == "tsv" and delimiter not in (None, "\t"):
        raise ValueError(f"the format 'tsv' is split at tabs, not at {delimiter!r}")
    file, content = read_content(source)
    if isinstance(content, bytes) and content.startswith(_NPY_MAGIC):
        _require_format(file, "npy", format)
        refuse_sheet(file, sheet)
        points = _from_array(file, _load_array(file, content), columns, labels)
    else:
        text = sheet_or_text(file, content, encoding, sheet)
        _require_format(file, "xlsx" if text.delimiter else "text", format)
        table = _layout(text, "\t" if format == "tsv" else delimiter, header)
        points = _from_text(table, columns, labels)
    return _standardized(points) if standardize else points


def _layout(text: Text, delimiter: str | None, header: bool | None) -> Table:
    text.check_line_lengths()
    table = sniff_table(text, delimiter=delimiter, header=header, is_header=_is_header)
    if table.header is not None and _lacks_row_name(table.header, table.sample):
        table = replace(table, header=["", *table.header])
    return table


def _standardized(points: PointTable) -> PointTable:
    largest = np.abs(points.values).max(axis=0)
    values = points.values / np.where(largest > 0, largest, 1)  # So that no square overflows.
    values -= values.mean(axis=0)
    spreads = values.std(axis=0)
    values /= np.where(spreads > 0, spreads, 1)
    return replace(points, values=values, notes=[*points.notes, "Standardised the coordinates."])


def _require_format(file: str, found: str, named: str | None) -> None:
    if named not in (None, found) and not (found == "text" and named in ("csv", "tsv")):
        raise FormatError(file, f"the format was named as {named}, but this is {found}")


def _is_header(row: list[str], below: list[list[str]]) -> bool:
    if not below:
        return False
    if names_numeric_columns(row, below) or _lacks_row_name(row, below):
        return True
    is_above_header = all(below[0]) and not any(map(is_numeric, below[0]))
    if len(row) != len(below[-1]) or is_above_header:
        return False
    numbers = [cell for cell in row if is_numeric(cell)]
    if not numbers:  # A column may have a gap or a slip, which the reader then reports.
        return True
    # pandas numbers the columns that have no names; years and wavelengths are names too.
    counts_up = len(numbers) > 1 and numbers == [str(j) for j in range(len(numbers))]
    has_fractions = any(is_numeric(cell) and not cell.lstrip("-").isdigit() for cell in below[0])
    is_named = any(cell and _LABEL_NAME.fullmatch(cell) for cell in (row[0], row[-1]))
    return is_named or (counts_up and (has_fractions or not row[0]))


def _lacks_row_name(row: list[str], below: Sequence[list[str]]) -> bool:
    """R writes no name above the column of row names."""
    if not 1 < len(row) == len(below[0]) - 1 or not all(row) or any(map(is_numeric, row)):
        return False
    first = [cells[0] for cells in below]
    is_names = _counts_rows(first) or not any(map(is_numeric, first))
    return is_names and len(set(first)) == len(first) and any(map(is_numeric, below[0][1:]))


def _counts_rows(cells: Sequence[str]) -> bool:
    return any(all(c == str(i) for i, c in enumerate(cells, start)) for start in (0, 1))


def _from_text(table: Table, columns: Columns | None, labels: Columns) -> PointTable:
    width = max(len(table.header or ()), *map(len, table.sample))
    written = _filled(table.header or [], width)
    samples = list(zip(*(_filled(row, width) for row in table.sample), strict=True))
    is_label = [
        not _holds_numbers(cells) or bool(table.header and _LABEL_NAME.fullmatch(name))
        for name, cells in zip(written, samples, strict=True)
    ]
    names = _unique_names(written)
    features, carried = _roles(table.text.name, names, is_label, columns, labels)
    values, notes = _scanned(table, width, features), [*table.text.notes, *table.notes]

    parse, points, texts = NumberParser(table), [], []
    for line, row in table.rows() if carried or values is None else ():
        if len(row) > width or (table.header and any(row[len(table.header) :])):
            expected = len(table.header or written)
            raise table.text.error(f"expected {expected} fields, and found {len(row)}", line)
        row = _filled(row, width)
        texts.append([row[j] for j in carried])
        if values is None:
            point = np.array([parse(row[j], line) for j in features])
            if not np.isfinite(point).all():
                j = features[np.argmin(np.isfinite(point))]
                found = f"holds {quoted(row[j])}" if row[j] else "is empty"
                cause = f"{quoted(names[j])} {found}, but a coordinate must be a finite number"
                raise table.text.error(cause, line)
            points.append(point)
    notes += parse.finish()
    if columns is None and 0 in features and len(samples[0]) > 5 and _counts_rows(samples[0]):
        notes.append("Column 1 counts the rows, yet is a coordinate; name it as a label if not.")
    if len(texts) > 1 and any(map(_TOTAL.fullmatch, texts[-1])):
        notes.append("The last row looks like a total, yet is a point; delete it if it is one.")
    kept = np.array(texts, dtype=object).T
    values = np.array(points) if values is None else values
    return _point_table(values, names, features, dict(zip(carried, kept, strict=True)), notes)


def _scanned(table: Table, width: int, features: list[int]) -> NDArray[np.float64] | None:
    """The coordinates by the fast scanner, if the rows are plain numbers."""
    numbers = table.numbers()
    if numbers is None or numbers.row_widths[0] != width or len(table.header or "") % width:
        return None
    values = numbers.table(width, "a point")[:, features]
    return values if np.isfinite(values).all() else None


def _holds_numbers(cells: Sequence[str]) -> bool:
    """A few bad cells among numbers are errors to report, and do not make a column text."""
    present = [cell for cell in cells if not _MISSING.fullmatch(cell)]
    is_code = all(map(str.isdigit, present)) and any(map(_PADDED.fullmatch, present))
    return 2 * sum(map(is_numeric, present)) >= max(len(present), 1) and not is_code


def _load_array(file: str, content: bytes) -> NDArray[Any]:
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


def _from_array(
    file: str, array: NDArray[Any], columns: Columns | None, labels: Columns
) -> PointTable:
    names = _unique_names([""] * array.shape[1])
    features, carried = _roles(file, names, [False] * len(names), columns, labels)
    values = array[:, features].astype(np.float64)
    if not np.isfinite(values).all():
        row, j = np.argwhere(~np.isfinite(values))[0]
        cause = f"row {row + 1} of {names[features[j]]} is {values[row, j]}"
        raise FormatError(file, f"{cause}, but a coordinate must be a finite number")
    kept = {j: array[:, j].astype(str).astype(object) for j in carried}
    return _point_table(values, names, features, kept, [])


def _roles(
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


def _point_table(
    values: NDArray[np.float64],
    names: list[str],
    features: list[int],
    kept: dict[int, NDArray[np.object_]],
    notes: list[str],
) -> PointTable:
    labels = {names[j]: cells for j, cells in kept.items()}
    if labels:
        notes = [*notes, f"Kept {counted(len(labels), 'label column')}: {listed(list(labels))}."]
    return PointTable(np.ascontiguousarray(values), [names[j] for j in features], labels, notes)


def _unique_names(written: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, name in enumerate(written, 1):
        name = name or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)


def _filled(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))
