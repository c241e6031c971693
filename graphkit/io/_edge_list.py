"""Edge lists: blank-separated, CSV and TSV, with the habits of SNAP, KONECT, Gephi and networkx."""

import re
import warnings
from array import array
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from graphkit._runtime._wording import counted
from graphkit.io._edge_columns import (
    Column,
    EdgeColumns,
    choose_columns,
    describe_columns,
    is_edge_header,
    named_ends,
    warn_of_unused_numbers,
)
from graphkit.io._edges import Edges, integer_names, named_edges, parse_weight
from graphkit.io._errors import quoted
from graphkit.io._numbers import Numbers, to_number
from graphkit.io._table import BLANKS, NumberParser, Table, is_numeric, sniff_table
from graphkit.io._text import Text

KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")
# Seconds since 1970, from 1989 to 2039.
_UNIX_TIMES = (6e8, 2.2e9)
_HOW_TO_NAME = "with weight= or --weight"
_TRIMMED = re.compile(r"\S(.{,1000}\S)?")


@dataclass(frozen=True)
class EdgeListOptions:
    """The user's choices, as ``read_graph`` describes them."""

    header: bool | None = None
    delimiter: str | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    weighted: bool = True
    bipartite: bool = False


def read_edge_list(text: Text, options: EdgeListOptions, scanned: Numbers | None = None) -> Edges:
    """``scanned`` is the whole text as numbers, if detecting the format has made that already."""
    chosen = (options.source, options.target, options.weight)
    names = {name.casefold() for name in chosen if isinstance(name, str) and not name.isdecimal()}
    table = sniff_table(
        text,
        delimiter=options.delimiter,
        header=options.header,
        is_header=lambda row, below: (
            bool(names & set(map(str.casefold, row))) or is_edge_header(row, below)
        ),
    )
    if table.delimiter == BLANKS and "".join(table.sample[0][2:3]).startswith("{"):
        edges = _read_attribute_rows(table, options)
        return edges.split_sides() if options.bipartite else edges

    header = table.header or _header_in_comments(table)
    if header and all(len(row) == len(header) + 1 and row[0].isdecimal() for row in table.sample):
        header = _with_row_numbers(table, header)
    width = len(header or table.sample[0])
    try:
        columns = choose_columns(header, width, *chosen)
    except ValueError as error:
        raise text.error(str(error), table.first_line) from None
    konect = KONECT_BANNER.match(table.comments[0]) if table.comments else None
    guessed = options.weight is None and header is None
    if not options.weighted or (guessed and konect and konect[2] == "unweighted"):
        columns = replace(columns, weight=None)
    if options.weight is None and not _has_numbers(table, columns.weight, header is not None):
        columns = replace(columns, weight=None)
    if chosen == (None, None, None) and not (header and named_ends(header)):
        _refuse_matrix(table)

    numbers = table.numbers(scanned)
    edges = _from_numbers(numbers, columns, width) if numbers is not None else None
    edges = edges or _from_plain_fields(table, columns, width)
    edges = edges or _from_rows(table, columns, width, header is not None)

    if header and options.weighted and columns.weight is None:
        warn_of_unused_numbers(
            columns, header, lambda at: _has_numbers(table, at, False), f"name it {_HOW_TO_NAME}"
        )
    if guessed and not konect and edges.weights is not None and _are_times(edges.weights):
        message = (
            f"Column 3 looks like Unix times and is ignored. To use it, name it {_HOW_TO_NAME}."
        )
        warnings.warn(message, stacklevel=4)
        edges.notes.append(message)
        edges.weights, columns = None, replace(columns, weight=None)
    if header is None and options.header is None and not any(map(is_numeric, table.sample[0])):
        edges.notes.append(f"Took line {table.first_line} for an edge, not a header.")
    edges.notes[:0] = [*table.notes, *describe_columns(columns, header, width)]
    if konect and konect[1] == "bip":
        return edges.split_sides(prefixed=True)
    return edges.split_sides() if options.bipartite else edges


def _header_in_comments(table: Table) -> list[str] | None:
    """SNAP names its columns in the last comment above the data."""
    for comment in table.comments[-1:]:
        names = re.split(r"\s*[\t,;|]\s*|\s+", comment.lstrip("#% \t"))
        if len(names) == len(table.sample[0]) and named_ends(names):
            return names
    return None


def _with_row_numbers(table: Table, header: list[str]) -> list[str]:
    """R's write.table puts row numbers first, and no name above them."""
    counts_up = all(row[0] == str(number) for number, row in enumerate(table.sample, 1))
    return ["", *header] if counts_up and b'"1"' in table.text.data[:1000] else header


def _has_numbers(table: Table, column: int | None, named: bool) -> bool:
    """Whether a column can be the weight. Only a column that has no name may turn out as text."""
    if column is None:
        return False
    cells = [row[column] for row in table.sample if len(row) > column]
    return bool(cells) if named else any(map(is_numeric, cells))


def _refuse_matrix(table: Table) -> None:
    rows = table.sample
    labelled = table.header is not None and table.header[1:201] == [row[0] for row in rows]
    square = table.header is None and min(len(rows[0]), 200) == len(rows) > 2
    if square and len(rows) <= 4:
        square = rows == [list(column) for column in zip(*rows, strict=False)] and all(
            row[at] == "0" for at, row in enumerate(rows)
        )
    if labelled or (square and all(map(is_numeric, rows[0]))):
        cause = "this looks like a matrix, not an edge list; if it is one, name the columns"
        raise table.text.error(cause, table.first_line)


def _are_times(weights: np.ndarray) -> bool:
    low, high = _UNIX_TIMES
    in_range = any(low <= weights.min() / unit <= weights.max() / unit <= high for unit in (1, 1e3))
    return in_range and bool((weights % 1 == 0).all() and (weights % 100_000).any())


def _from_numbers(numbers: Numbers, columns: EdgeColumns, width: int) -> Edges | None:
    """For numbered nodes. None leaves other names, and locating any fault, to a slower path."""
    if (numbers.row_widths != width).any():
        return None
    values, ends = numbers.values.reshape(-1, width), [columns.source, columns.target]
    if not all(numbers.plain[end::width].all() for end in ends):
        return None
    weights = None if columns.weight is None else values[:, columns.weight].copy()
    if weights is not None and not np.isfinite(weights).all():
        return None
    ids = np.empty((2, len(values)), np.int64)
    ids[0], ids[1] = values[:, columns.source], values[:, columns.target]
    if ids.max() < 4 * ids.size:  # a lookup table no larger than the data saves a sort
        present = np.zeros(ids.max() + 1, bool)
        present[ids] = True
        names = np.flatnonzero(present)
        rows: np.ndarray = (np.cumsum(present, dtype=np.int32) - 1)[ids]
    else:
        names, rows = np.unique(ids.ravel(), return_inverse=True)
    sources, targets = rows.reshape(2, -1)
    return Edges(integer_names(names.tolist()), sources, targets, weights)


def _from_plain_fields(table: Table, columns: EdgeColumns, width: int) -> Edges | None:
    """For named nodes, where every row is regular. None leaves the rest to `_from_rows`."""
    row_of: defaultdict[str, int] = defaultdict(count().__next__)
    ends, weights = array("i"), array("d")
    for fields in table.plain_fields(width):
        if fields is None:
            return None
        names = [""] * (2 * len(fields) // width)
        names[::2], names[1::2] = fields[columns.source :: width], fields[columns.target :: width]
        ends.extend(map(row_of.__getitem__, names))
        if columns.weight is not None:
            weights.extend(map(to_number, fields[columns.weight :: width]))
    names, pairs = list(row_of), np.asarray(ends)
    repeats_header = table.header is not None and table.header[columns.source] in row_of
    if repeats_header or not (all(map(_TRIMMED.fullmatch, names)) and np.isfinite(weights).all()):
        return None
    edges = named_edges(names, pairs[::2], pairs[1::2], np.asarray(weights) if weights else None)
    edges.notes += _odd_names(names)
    return edges


def _from_rows(table: Table, columns: EdgeColumns, width: int, has_header: bool) -> Edges:
    source, target, weight = columns.source, columns.target, columns.weight
    # Only a delimiter shows which field is the one that a short row lacks.
    fewest = width if table.delimiter == BLANKS else max(source, target, weight or 0) + 1
    # Without a header, some rows may end in a remark. A further number may be half of '1,5'.
    takes_remarks = not has_header and table.delimiter != BLANKS and width > 2
    parse = NumberParser(table)
    row_of: dict[str, int] = {}
    ends, weights = array("i"), array("d")
    for line, fields in table.rows():
        if len(fields) < fewest or (
            len(fields) > width and (not takes_remarks or is_numeric(fields[width]))
        ):
            like = "the header" if has_header else f"line {table.first_line}"
            cause = f"expected {width} fields, like {like}, but found {len(fields)}"
            raise table.text.error(cause, line)
        if not (fields[source] and fields[target]):
            raise table.text.error("a node's name is missing", line)
        if fields == table.header:  # files that were joined end to end
            continue
        ends.append(row_of.setdefault(fields[source], len(row_of)))
        ends.append(row_of.setdefault(fields[target], len(row_of)))
        if weight is not None:
            weights.append(parse_weight(table.text, fields[weight], line, parse))
    pairs = np.asarray(ends)
    edges = named_edges(
        list(row_of), pairs[::2], pairs[1::2], None if weight is None else np.asarray(weights)
    )
    edges.notes += [*parse.finish(), *_odd_names(list(row_of))]
    return edges


def _odd_names(names: list[str]) -> list[str]:
    """A few words among numbered nodes are more often bad cells than names."""
    odd = [name for name in names if not name.removeprefix("-").isdecimal() or not name.isascii()]
    if not 0 < len(odd) <= len(names) / 2:
        return []
    return [
        f"Most names are integers; kept {counted(len(odd), 'other')}, such as {quoted(odd[0])}."
    ]


def _read_attribute_rows(table: Table, options: EdgeListOptions) -> Edges:
    """Rows such as ``a b {'weight': 2}``, which networkx writes by default."""
    name = re.escape(str(options.weight or "weight"))
    attribute = re.compile(rf"""['"]{name}['"]: (?:np\.\w+\()?([^,)}}]*)""")
    row_of: dict[str, int] = {}
    ends, weights, weighted = array("i"), array("d"), False
    for line, fields in table.rows():
        attributes = " ".join(fields[2:])
        if not (attributes.startswith("{") and attributes.endswith("}")):
            raise table.text.error("expected two nodes and their attributes in braces", line)
        ends.extend([row_of.setdefault(node, len(row_of)) for node in fields[:2]])
        found = attribute.search(attributes) if options.weighted else None
        weights.append(parse_weight(table.text, found[1], line) if found else 1.0)
        weighted |= found is not None
    if options.weight is not None and not weighted:
        raise table.text.error(f"no edge has the attribute {options.weight!r}")
    pairs = np.asarray(ends)
    return named_edges(
        list(row_of), pairs[::2], pairs[1::2], np.asarray(weights) if weighted else None
    )
