"""Matrices of weights in a table, with or without labels above and beside them."""

import re
import unicodedata
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from graphkit._runtime._wording import counted
from graphkit.io._cells import NumberParser, is_numeric
from graphkit.io._column_names import named_ends
from graphkit.io._edge_columns import is_telling
from graphkit.io._edges import Edges, is_whole_graph, named_edges, parse_weight, two_mode_edges
from graphkit.io._errors import quoted
from graphkit.io._numbers import to_number
from graphkit.io._reading import Reading
from graphkit.io._table import BLANKS, Row, Table

_TOTAL = re.compile(r"(grand )?totals?|sum|all", re.I)
_TRUTH = {"true": "1", "false": "0"}
_NO_LOOP = ("-", "x", "na", "nan", "n/a", "\u2013", "\u2014")
# A list of edges seldom has more columns than this, all of them numbers.
_WIDEST_LIST = 4
_CORNER_SIZE = 30
_MOST_TITLES = 10
_IF_EDGES = "if it is a list of edges, name the format 'edgelist'"


@dataclass(frozen=True)
class Layout:
    """``top`` has the labels of the columns. ``has_side`` says that each row starts with one."""

    top: list[str] | None
    has_side: bool
    width: int
    is_sure: bool = True


def find_matrix(table: Table, reading: Reading) -> Layout | None:
    """The layout, if the table is a matrix and not a list. An oblong one needs ``bipartite``."""
    table = _without_titles(table)
    rows = _first_rows(table)
    is_narrow = len(rows[0]) <= _CORNER_SIZE  # Among many labels, 'from' and 'to' may be two.
    if is_narrow and named_ends(rows[0]) and len(rows[0][0]) != 1 and not _has_same_labels(rows):
        return None
    layout, n_rows = _fitted_layout(table, reading.header)
    corner = _corner(rows, layout)
    if corner is None or layout.width < 2:
        is_framed = layout.top and layout.has_side and len(rows) > 3 and _has_same_labels(rows)
        # Reading it then names the cell that is no weight.
        return layout if is_framed and n_rows <= layout.width else None
    if layout.top and layout.has_side and _has_same_labels(rows):
        # pandas writes 0, 1, 2 above and beside a list of edges too.
        is_counted = layout.width <= _WIDEST_LIST and layout.top[:2] == ["0", "1"]
        if not is_counted or (n_rows == layout.width and _is_like_weights(corner)):
            return layout
        if n_rows == layout.width:
            cause = f"this may be a matrix: if so, name the format 'matrix'; {_IF_EDGES}"
            raise table.text.error(cause, table.first_line)
    if n_rows == layout.width and not (layout.top and layout.has_side) and layout.width > 2:
        if _is_like_weights(corner):
            return layout
        if layout.width > _WIDEST_LIST and not (
            layout.top and is_telling(rows[0][:3]) and not _are_alike(layout.top)
        ):
            return Layout(layout.top, layout.has_side, layout.width, is_sure=False)
    if not _is_like_grid(corner, layout, reading.bipartite is True):
        return None
    if not reading.bipartite:
        cause = "this looks like a matrix, but not one with the same nodes above and beside it. If "
        cause += "rows and columns are two kinds of node, pass bipartite=True (--bipartite); "
        raise table.text.error(cause + _IF_EDGES, table.first_line)
    return layout


def read_matrix(table: Table, reading: Reading, layout: Layout | None = None) -> Edges:
    table = _without_titles(table)
    layout = layout or _fitted_layout(table, reading.header)[0]
    side, rows, columns, weights, notes = _entries(table, layout)
    top, width = layout.top, layout.width
    if top and _are_totals(top, columns, rows, weights):
        rows, columns, weights = (part[columns < width - 1] for part in (rows, columns, weights))
        top, width, notes = top[:-1], width - 1, [*notes, "Ignored the column of totals."]
    if layout.has_side and _are_totals(side, rows, columns, weights):
        rows, columns, weights = (part[rows < len(side) - 1] for part in (rows, columns, weights))
        side, notes = side[:-1], [*notes, "Ignored the row of totals."]
    if top and not layout.has_side and len(side) == width:
        side = top
    for labels in (side, top or []):
        if len(set(labels)) < len(labels) or "" in labels:
            raise table.text.error("the matrix's labels repeat or are missing", table.first_line)
    order = _order(side, top) if top else list(range(width))
    is_square = order is not None and len(side) == width
    targets = np.array(order)[columns] if is_square else columns
    if reading.bipartite and not (is_square and is_whole_graph(rows, targets, weights)):
        first = 0 if layout.has_side else len(side)
        top = top or [str(first + column) for column in range(width)]
        edges = two_mode_edges(side, top, rows, columns, weights)
    elif is_square:
        edges = named_edges(side, rows, targets, weights)
        is_full = (edges.sources < edges.targets).any() and (edges.sources > edges.targets).any()
        edges.directed = bool(is_full) or None
    elif len(side) != width:
        sizes = f"{counted(len(side), 'row')} and {counted(width, 'column')}"
        remedy = "it may be truncated, or need bipartite=True (--bipartite)"
        raise table.text.error(f"the matrix has {sizes}; {remedy}", table.text.last_line)
    else:
        stray = next(label for label in side if label not in (top or ()))
        cause = f"the row {quoted(stray)} has no column; a two-mode matrix needs bipartite=True"
        raise table.text.error(f"{cause} (--bipartite)", table.first_line)
    edges.notes += [*(note for note in table.notes if "header" not in note), *notes]
    if not layout.is_sure:
        edges.doubts.append(
            "The table is square, so it is read as a matrix of weights. Name the format 'matrix' "
            "or 'edgelist' (format=, --format) to settle it."
        )
    return edges


def _without_titles(table: Table) -> Table:
    """Labels that come back below are no header for a list, so titles above them are still here."""
    widths = [len(row) for row in table.sample[:_MOST_TITLES]]
    top = next((at for at, width in enumerate(widths) if width > 3), 0)
    titles = table.sample[:top]
    if table.header or not top or any(len(row) > 2 or is_numeric(row[0]) for row in titles):
        return table
    line = next(islice(table.rows(), top, None))[0]
    notes = [f"Skipped {counted(top, 'title row')}.", *table.notes]
    return replace(table, first_line=line, sample=table.sample[top:], notes=notes)


def _first_rows(table: Table) -> list[list[str]]:
    return [*([table.header] if table.header else []), *table.sample]


def _body(table: Table, layout: Layout) -> Iterator[Row]:
    above = [(table.first_line - 1, table.header)] if table.header else []
    return islice(chain(above, table.rows()), int(layout.top is not None), None)


def _is_weight(cell: str) -> bool:
    return not cell or is_numeric(cell) or cell.lower() in _TRUTH or cell.lower() in _NO_LOOP


def _bare(label: str) -> str:
    """R puts X before a column's number and dots for other marks, and pandas adds a decimal."""
    return re.sub(r"^[XV](?=\d)|(?<=\d)\.0$|\W", "", unicodedata.normalize("NFC", label)).casefold()


def _are_alike(labels: Sequence[str]) -> bool:
    return len({re.sub(r"\d+", "", label) for label in labels}) == 1


def _has_same_labels(rows: list[list[str]]) -> bool:
    """Whether nearly all the labels beside the rows also stand above them."""
    side = [_bare(row[0]) for row in rows[1:]]
    top = set(map(_bare, rows[0]))
    is_distinct = len(set(side)) == len(side) > 1 and len(top) >= len(rows[0]) - 1
    return is_distinct and sum(label in top for label in side) >= 0.9 * len(side)


def _fitted_layout(table: Table, header: bool | None) -> tuple[Layout, int]:
    """The layout, and its number of rows if that is near its width. A long list is not read."""
    rows = _first_rows(table)
    layout = _layout(rows, header)
    n_rows = sum(1 for _ in islice(_body(table, layout), layout.width + 2))
    if layout.top or layout.has_side or abs(n_rows - layout.width) != 1 or header is False:
        return layout, n_rows
    # One row or column too many for a square may hold labels that are numbers.
    is_tall, size = n_rows > layout.width, min(n_rows, layout.width)
    labels = rows[0] if is_tall else [row[0] for row in rows]
    labelled = Layout(labels if is_tall else None, not is_tall, size)
    corner = _corner(rows, labelled)
    if corner is None or size < 3 or len(set(labels)) < len(labels):
        return layout, n_rows
    is_clear = size > _WIDEST_LIST or not corner.diagonal().any()
    return (labelled, size) if is_clear and _is_like_weights(corner) else (layout, n_rows)


def _layout(rows: list[list[str]], header: bool | None) -> Layout:
    first, below = rows[0], rows[1:]
    widest = max(map(len, below), default=len(first))
    counts_up = any(first == [str(at + start) for at in range(len(first))] for start in (0, 1))
    is_words = not all(map(_is_weight, first[1:])) or (widest > len(first) and counts_up)
    has_corner = not first[0] or not is_numeric(first[0]) or widest > len(first)
    is_framed = has_corner and _has_same_labels(rows)
    # Numbers that count up are labels only if the rows below make a square without them.
    is_spare = counts_up and (
        len(below) == len(first) or len(first) > 2 * _WIDEST_LIST <= len(below)
    )
    is_open = not first[0] and all(first[1:]) and all(row[0] for row in below)
    has_top = is_words or is_framed or is_spare or is_open if header is None else header
    body = below if has_top else rows
    has_side = not all(_is_weight(row[0]) for row in body) or (
        has_top and (is_framed or not first[0] or widest > len(first))
    )
    if not has_top:
        return Layout(None, has_side, max(map(len, rows)) - has_side)
    top = first[1:] if has_side and widest <= len(first) else first
    return Layout(top, has_side, len(top))


def _corner(rows: list[list[str]], layout: Layout) -> np.ndarray | None:
    """The first weights, or None if the table holds too much else."""
    width = min(layout.width, _CORNER_SIZE)
    body = rows[layout.top is not None :][:_CORNER_SIZE]
    cells = [(row[layout.has_side :] + [""] * width)[:width] for row in body]
    flat = [cell for row in cells for cell in row]
    if not flat or sum(map(_is_weight, flat)) < 0.9 * len(flat) or not any(flat):
        return None
    values = [to_number(_TRUTH.get(cell.lower(), cell).replace(",", ".")) for cell in flat]
    return np.nan_to_num(values, posinf=1, neginf=-1).reshape(len(cells), width)


def _is_like_weights(square: np.ndarray) -> bool:
    """Whether a square is symmetric, or could hardly be a list of edges."""
    if square.shape[0] != square.shape[1]:
        return False
    ends = square[:, :2]
    is_symmetric, has_no_loops = np.array_equal(square, square.T), not square.diagonal().any()
    if len(square) <= 3 and not has_no_loops:  # Three edges can be symmetric by chance.
        return is_symmetric and bool((ends % 1).any() or (ends[:, 0] == ends[:, 1]).any())
    is_triangle = not (np.tril(square, -1).any() and np.triu(square, 1).any())
    return is_symmetric or has_no_loops or is_triangle or bool(np.isin(square, (0, 1)).all())


def _is_like_grid(corner: np.ndarray, layout: Layout, is_two_mode: bool) -> bool:
    """Whether an oblong table is a matrix. As a list, it would have few nodes and many loops."""
    has_both_labels = bool(layout.top and layout.has_side)
    is_binary = np.isin(corner, (0, 1)).all()
    is_sparse = np.mean(corner == 0) >= 0.4 or is_binary
    is_plain_grid = has_both_labels and (is_binary or (is_sparse and layout.width > _CORNER_SIZE))
    is_told = layout.top and is_telling(layout.top) and not _are_alike(layout.top)
    if (is_told and not is_plain_grid) or (
        layout.width == 2 and layout.top and not has_both_labels
    ):
        return False
    has_loops = np.mean(corner[:, 0] == corner[:, 1]) >= 0.2
    if has_both_labels and is_two_mode and (is_sparse or layout.width > 3):
        return True
    if layout.width > 2 * _WIDEST_LIST and (is_two_mode or has_both_labels):
        return True
    is_large = len(corner) > 2 and (layout.width > 3 or len(corner) > 4) and layout.width > 2
    return bool(is_sparse and (has_loops or is_two_mode or has_both_labels) and is_large)


def _entries(
    table: Table, layout: Layout
) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """Each row's label or number; the row, column and weight of each entry; and notes."""
    side: list[str] = []
    rows, columns, weights, parse = (
        array("i"),
        array("i"),
        array("d"),
        NumberParser(table.text, table.delimiter),
    )
    # Only a delimiter shows which cells a short row lacks, unless it ends on the diagonal.
    for row, (line, fields) in enumerate(_body(table, layout)):
        side.append(fields[0] if layout.has_side else str(row))
        cells = fields[layout.has_side :]
        is_short = table.delimiter == BLANKS and len(cells) not in (layout.width, row, row + 1)
        if len(cells) > layout.width or is_short or _is_cut(table, line, len(cells), layout, row):
            cause = (
                f"expected {layout.width:,} weights in the matrix's row but found {len(cells):,}"
            )
            raise table.text.error(cause, line)
        for column in [at for at, cell in enumerate(cells) if cell not in ("0", "", "0.0")]:
            cell = _TRUTH.get(cells[column].lower(), cells[column])
            if column == row and cell.lower() in _NO_LOOP:
                continue
            if weight := parse_weight(table.text, cell, line, parse):
                rows.append(row)
                columns.append(column)
                weights.append(weight)
    return side, np.asarray(rows), np.asarray(columns), np.asarray(weights), parse.finish()


def _is_cut(table: Table, line: int, n_cells: int, layout: Layout, row: int) -> bool:
    """Whether the file ends within its last row. Empty cells would have left their delimiters."""
    if n_cells == layout.width or row != layout.width - 1 or table.text.delimiter:
        return False
    lines = table.text.stream(table.text.offset_of(line - 1))
    before, last = (lines.readline().count(table.delimiter.encode()) for _ in range(2))
    return last < before == layout.width + layout.has_side - 1


def _are_totals(
    labels: list[str], along: np.ndarray, across: np.ndarray, weights: np.ndarray
) -> bool:
    """Whether the last label is like 'Total', and its entries are the sums of the others."""
    if len(labels) < 2 or not _TOTAL.fullmatch(labels[-1]):
        return False
    signed = np.where(along == len(labels) - 1, -weights, weights)
    return bool(
        (abs(np.bincount(across, signed)) <= 1e-3 * np.bincount(across, abs(weights))).all()
    )


def _order(side: list[str], top: list[str]) -> list[int] | None:
    """The row that has each column's label."""
    for spelling in (str, _bare):
        row_of = {spelling(label): row for row, label in enumerate(side)}
        order = [row_of.pop(spelling(label), -1) for label in top]
        if -1 not in order:
            return order
    return None
