"""Points from delimited text or a workbook."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from graphkit.io._cells import NumberParser, counts_columns, counts_from, is_numeric
from graphkit.io._errors import quoted
from graphkit.io._numbers import to_number
from graphkit.io._points import (
    LABEL_NAME,
    Columns,
    PointTable,
    names_label,
    point_table,
    roles,
    unique_names,
)
from graphkit.io._sniff import names_numeric_columns, sniff_table
from graphkit.io._table import BLANKS, Table
from graphkit.io._text import Text

_MISSING = re.compile(r"|na|n/a|null|none|[-?.]|#.*", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|mean|average", re.I)
_TELEPHONE = re.compile(r"\+?\d{2,3}( \d{3}){2,}")
_PADDED = re.compile(r"0\d+")


def points_layout(
    text: Text, delimiter: str | None, header: bool | None, comments: bool | None, named: set[str]
) -> Table:
    """``named`` has the names of columns that the user has given."""
    text.check_line_lengths()

    def sniffed(header: bool | None) -> Table:
        return sniff_table(
            text, delimiter=delimiter, header=header, comments=comments, is_header=_is_header
        )

    table = sniffed(None if header else header)
    remark = None if header is False else table.commented_header()
    if remark and (header or named & set(remark) or _heads_table(remark, table)):
        doubts = [doubt for doubt in table.doubts if quoted(table.comments[-1]) not in doubt]
        notes = ["Took the comment above the rows for the header.", *table.notes]
        return replace(table, header=remark, notes=notes, doubts=doubts)
    if remark:
        note = f"Skipped the comment {quoted(table.comments[-1])}; header=True makes it the header."
        table = replace(table, notes=[note, *table.notes])
    table = sniffed(True) if header else table
    if header is None and table.header is None and len(table.sample) > 1:
        first = table.sample[0]
        if len(first) > 2 and (
            _counts_rows(first) if len(first) > 4 else counts_from(0, first[:3])
        ):
            doubt = f"Line {table.first_line} counts the columns, yet is read as a point. Settle it"
            table = replace(table, doubts=[*table.doubts, f"{doubt} with header=True or False."])
    if table.header is not None and _lacks_row_name(table.header, table.sample):
        table = replace(table, header=["", *table.header])
    return table


def _heads_table(remark: list[str], table: Table) -> bool:
    """Whether a comment is more than numpy's ``# x y z``, without which the points are the same."""
    is_cell = table.delimiter != BLANKS and not table.comments[-1].startswith("# ")
    columns = zip(remark, zip(*table.sample, strict=False), strict=False)
    return is_cell or any(
        LABEL_NAME.fullmatch(name) and all(map(str.isdecimal, cells)) for name, cells in columns
    )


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
    counts_up = counts_columns(numbers)
    has_fractions = any(is_numeric(cell) and not cell.lstrip("-").isdigit() for cell in below[0])
    is_named = any(cell and LABEL_NAME.fullmatch(cell) for cell in (row[0], row[-1]))
    is_numbering = counts_up and len(numbers) == len(row) > 3 and not _could_be_point(row, below)
    return is_named or is_numbering or (counts_up and (has_fractions or not row[0]))


def _could_be_point(row: list[str], below: list[list[str]]) -> bool:
    """Whether 0, 1, 2, ... is like the next row, as in rankings, ranges and distances on a line."""
    steps = np.diff([to_number(cell) for cell in below[0]])
    return sorted(row) == sorted(below[0]) or bool((np.abs(steps) == 1).all())


def _lacks_row_name(row: list[str], below: Sequence[list[str]]) -> bool:
    """R writes no name above the column of row names."""
    if not 1 < len(row) == len(below[0]) - 1 or not all(row) or any(map(is_numeric, row)):
        return False
    first = [cells[0] for cells in below]
    is_names = _counts_rows(first) or not any(map(is_numeric, first))
    return is_names and len(set(first)) == len(first) and any(map(is_numeric, below[0][1:]))


def _counts_rows(cells: Sequence[str]) -> bool:
    return counts_from(0, cells) or counts_from(1, cells)


def points_from_text(table: Table, columns: Columns | None, labels: Columns) -> PointTable:
    width = max(len(table.header or ()), *map(len, table.sample))
    written = _filled(table.header or [], width)
    samples = list(zip(*(_filled(row, width) for row in table.sample), strict=True))
    is_label = [
        not _holds_numbers(cells) or bool(table.header and names_label(name, _numbers_in(cells)))
        for name, cells in zip(written, samples, strict=True)
    ]
    names = unique_names(written)
    features, carried = roles(table.text.name, names, is_label, columns, labels)
    values, notes = _scanned(table, width, features), [*table.text.notes, *table.notes]

    parse, points, texts = NumberParser(table.text, table.delimiter), [], []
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
    return point_table(values, names, features, dict(zip(carried, kept, strict=True)), notes)


def _scanned(table: Table, width: int, features: list[int]) -> NDArray[np.float64] | None:
    """The coordinates by the fast scanner, if the rows are plain numbers."""
    numbers = table.numbers()
    if numbers is None or numbers.row_widths[0] != width or len(table.header or "") % width:
        return None
    values = numbers.table(width, "a point")[:, features]
    return values if np.isfinite(values).all() else None


def _numbers_in(cells: Sequence[str]) -> Iterator[float]:
    values = (to_number(cell.replace(",", ".")) for cell in cells)
    return filter(math.isfinite, values)


def _holds_numbers(cells: Sequence[str]) -> bool:
    """A few bad cells among numbers are errors to report, and do not make a column text."""
    present = [cell for cell in cells if not _MISSING.fullmatch(cell)]
    is_code = all(map(str.isdigit, present)) and any(map(_PADDED.fullmatch, present))
    is_code |= bool(present) and all(map(_TELEPHONE.fullmatch, present))
    return 2 * sum(map(is_numeric, present)) >= max(len(present), 1) and not is_code


def _filled(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))
