"""Edge lists: blank-separated, CSV and TSV, with the habits of SNAP, KONECT, Gephi and networkx."""

import re
from array import array
from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np

from graphkit._runtime._wording import counted
from graphkit.io._cells import NumberParser, counts_columns, counts_from, is_numeric
from graphkit.io._column_names import named_ends, plain
from graphkit.io._edge_columns import (
    EdgeColumns,
    choose_columns,
    describe_columns,
    doubts_of_weight,
    is_edge_header,
    is_telling,
    unused_weights,
)
from graphkit.io._edges import Edges, integer_names, named_edges, parse_weight
from graphkit.io._errors import quoted
from graphkit.io._evidence import (
    Column,
    are_times,
    columns_of,
    doubt_of_one_mode,
    is_lone_first_edge,
    is_stray_first_edge,
    spelled_edge,
)
from graphkit.io._konect import KONECT_BANNER, as_declared
from graphkit.io._numbers import Numbers, to_number
from graphkit.io._reading import HOW_TO_NAME_WEIGHT, Reading
from graphkit.io._sniff import sniff_table
from graphkit.io._table import BLANKS, Table
from graphkit.io._text import Text

_HOW_TO_NAME_ENDS = (
    "Name the ends with source_column= and target_column= (--source-column, --target-column)."
)
_TRIMMED = re.compile(r"\S(.{,1000}\S)?")
_ATTRIBUTES = re.compile(r"""\{(['"].*|\})""")
_NUMERIC_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: (?:np\.\w+\()?-?\d""")


def edge_table(text: Text, reading: Reading) -> Table:
    chosen = (reading.source, reading.target, reading.weight)
    names = {name.casefold() for name in chosen if isinstance(name, str) and not name.isdecimal()}
    return sniff_table(
        text,
        delimiter=reading.delimiter,
        header=reading.header,
        comments=reading.comments,
        is_header=lambda row, below: (
            bool(names & set(map(str.casefold, row))) or is_edge_header(row, below)
        ),
    )


def read_edge_list(table: Table, reading: Reading, scanned: Numbers | None = None) -> Edges:
    """``scanned`` is the whole text as numbers, if detecting the format has made that already."""
    if table.header is None and _ATTRIBUTES.fullmatch("".join(table.sample[0][2:3])):
        return _read_attribute_rows(table, reading)
    if any(_ATTRIBUTES.fullmatch("".join(row[1:2])) for row in table.sample):
        cause = "this is networkx's multiline adjacency list; save it with write_edgelist instead"
        raise table.text.error(cause, table.first_line)
    if konect := (KONECT_BANNER.match(table.comments[0]) if table.comments else None):
        return _read_konect(table, reading, konect[1], konect[2], scanned)

    sampled, columns = _columns(table, reading)
    edges = _read_rows(table, sampled, columns, scanned)
    has_header = sampled[0].name is not None
    is_guessed = reading.weight is None and not has_header
    if is_guessed and edges.weights is not None and are_times(edges.weights):
        unused = f"Column {sampled[columns.weight or 0].label} looks like Unix times and is ignored"
        edges.doubts.append(f"{unused}. To use it, {HOW_TO_NAME_WEIGHT}.")
        edges.weights, columns = None, replace(columns, weight=None)
    if not (has_header or table.header) and reading.header is None:
        _question_first_row(table, edges)
    edges.notes[:0] = [*table.notes, *describe_columns(columns, sampled)]
    edges.doubts += _doubts(edges, reading, sampled, columns)
    if any(re.match(r"#\s*Directed graph", comment) for comment in table.comments[:1]):
        edges.directed = True
    return edges


def _question_first_row(table: Table, edges: Edges) -> None:
    """Say so where the first edge could have been a header."""
    first, line = table.sample[0], table.first_line
    like_pandas = counts_columns(first) and table.delimiter != BLANKS
    if any(map(is_numeric, first)) and not like_pandas:
        return
    edges.notes.append(f"Took line {line} for an edge, not a header.")
    remedy = "pass header=True (--header); header=False settles that they are an edge."
    if is_lone_first_edge(edges):
        doubt = f"The names on line {line} occur nowhere else. If they are a header"
        edges.doubts.append(f"{doubt}, {remedy}")
    elif like_pandas and is_stray_first_edge(edges):
        doubt = f"The numbers on line {line} count the columns. If they are pandas' header"
        edges.doubts.append(f"{doubt}, {remedy}")


def _columns(table: Table, reading: Reading) -> tuple[list[Column], EdgeColumns]:
    chosen = (reading.source, reading.target, reading.weight)
    header, remark = table.header, table.commented_header()
    # SNAP and STRING name their columns in the last comment above the data.
    if remark and (is_telling(remark) or not remark[0] or set(chosen) & set(remark)):
        header = remark
    if header and all(len(row) == len(header) + 1 and row[0].isdecimal() for row in table.sample):
        header = _with_row_numbers(table, header)
    if header and counts_columns(header) and not any(chosen):
        header = None  # Numbers name nothing, so the order of the columns decides.
    rows, is_complete = table.spread()
    sampled = columns_of(header, rows, len(header or table.sample[0]), is_complete)
    try:
        columns = choose_columns(sampled, *chosen)
    except ValueError as error:
        raise table.text.error(str(error), table.first_line) from None
    is_named = header is not None and columns.weight is not None
    if header and header is remark and not is_named and not named_ends(header):
        after = max(columns.source, columns.target) + 1  # A remark does not unseat the weight.
        columns = replace(columns, weight=after if after < len(header) else None)
    if columns.weight is not None and reading.weight is None:
        # Only a column that has no name may turn out as text.
        cells = sampled[columns.weight].distinct
        if not reading.weighted or not (cells if is_named else any(map(is_numeric, cells))):
            columns = replace(columns, weight=None)
    return sampled, columns


def _read_rows(
    table: Table, sampled: list[Column], columns: EdgeColumns, scanned: Numbers | None
) -> Edges:
    for end in (columns.source, columns.target):
        line, cause = table.text.faults.get(end, (0, ""))
        if line >= table.first_line:
            raise table.text.error(f"{cause}, where a node's name should be", line)
    if columns.source == columns.target:
        return _from_rows(table, columns, sampled)
    numbers = table.numbers(scanned)
    edges = _from_numbers(numbers, columns, len(sampled)) if numbers is not None else None
    edges = edges or _from_plain_fields(table, columns, len(sampled))
    return edges or _from_rows(table, columns, sampled)


def _doubts(
    edges: Edges, reading: Reading, sampled: list[Column], columns: EdgeColumns
) -> list[str]:
    doubts = [f"{columns.doubt} {_HOW_TO_NAME_ENDS}"] if columns.doubt else []
    if reading.weighted:
        doubts += doubts_of_weight(columns, sampled, HOW_TO_NAME_WEIGHT)
    ends = sampled[columns.source], sampled[columns.target]
    if reading.bipartite is None and (kinds := doubt_of_one_mode(edges, ends)):
        settles = "bipartite=False settles that they are one kind"
        doubts.append(f"{kinds} Pass bipartite=True (--bipartite) to keep them apart; {settles}.")
    return doubts


def _read_konect(
    table: Table, reading: Reading, shape: str, weighting: str, scanned: Numbers | None
) -> Edges:
    """Its columns are fixed: the ends, a weight and a time."""
    sampled = columns_of(table.header, table.sample, len(table.header or table.sample[0]), False)
    try:
        columns = choose_columns(sampled, reading.source or 1, reading.target or 2, reading.weight)
    except ValueError as error:
        raise table.text.error(str(error), table.first_line) from None
    is_dynamic = weighting == "dynamic" and reading.weight is None
    if not is_dynamic and reading.weight is None:
        is_used = reading.weighted and weighting != "unweighted"
        columns, weighting = (
            (columns, weighting) if is_used else (replace(columns, weight=None), "")
        )
    edges = _read_rows(table, sampled, columns, scanned)
    edges.notes[:0] = [*table.notes, *([] if is_dynamic else describe_columns(columns, sampled))]
    times = None
    if is_dynamic and len(sampled) > 3:
        times = _read_rows(table, sampled, replace(columns, weight=3), scanned).weights
    return as_declared(edges, shape, weighting if reading.weight is None else "", times)


def _with_row_numbers(table: Table, header: list[str]) -> list[str]:
    """R's write.table puts row numbers first, and no name above them."""
    counts_up = counts_from(1, (row[0] for row in table.sample))
    return ["", *header] if counts_up and b'"1"' in table.text.data[:1000] else header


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


def _from_rows(table: Table, columns: EdgeColumns, sampled: list[Column]) -> Edges:
    source, target, weight = columns.source, columns.target, columns.weight
    width, has_header = len(sampled), sampled[0].name is not None
    # Only a delimiter shows which field is the one that a short row lacks.
    fewest = width if table.delimiter == BLANKS else 0
    # Without a header, some rows may end in a remark. A further number may be half of '1,5'.
    takes_remarks = not has_header and table.delimiter != BLANKS and width > 2
    # Neo4j's export lists the nodes first, in the same table.
    ids = [c.position for c in sampled if (c.name or "").lower() == "_id"]
    node_id = ids[0] if ids and plain(sampled[source].name or "") == "start" else None
    parse = NumberParser(table.text, table.delimiter)
    row_of: dict[str, int] = {}
    ends, weights = array("i"), array("d")
    for line, fields in table.rows():
        if len(fields) != width:
            is_remark = len(fields) > width and takes_remarks and not is_numeric(fields[width])
            if not (fewest <= len(fields) < width or is_remark):
                like = "the header" if has_header else f"line {table.first_line}"
                cause = f"expected {width} fields, like {like}, but found {len(fields)}"
                hint = "; for rows of neighbours, name the format 'adjlist'" * (not has_header)
                raise table.text.error(cause + hint, line)
        if fields == table.header:  # files that were joined end to end
            continue
        fields += [""] * (width - len(fields))
        first, second = fields[source], fields[target]
        if source == target:
            first, second = spelled_edge(first) or ("", "")
        if not (first and second):
            if node_id is not None and fields[node_id].isdecimal() and not (first or second):
                row_of.setdefault(fields[node_id], len(row_of))
                continue
            empty = sampled[target if first else source].label
            raise table.text.error(f"a node's name is missing from column {empty}", line)
        ends.append(row_of.setdefault(first, len(row_of)))
        ends.append(row_of.setdefault(second, len(row_of)))
        if weight is not None:
            weights.append(parse_weight(table.text, fields[weight], line, parse))
    if not ends:
        raise table.text.error("the file is empty: it lists no edges", table.text.last_line)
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


def _read_attribute_rows(table: Table, reading: Reading) -> Edges:
    """Rows such as ``a b {'weight': 2}``, which networkx writes by default."""
    name = re.escape(str(reading.weight or "weight"))
    attribute = re.compile(rf"""['"]{name}['"]: (?:np\.\w+\()?([^,)}}]*)""")
    row_of: dict[str, int] = {}
    ends, weights, weighted = array("i"), array("d"), False
    for line, fields in table.rows():
        attributes = (" " if table.delimiter == BLANKS else ", ").join(fields[2:])
        if not (attributes.startswith("{") and attributes.endswith("}")):
            raise table.text.error("expected two nodes and their attributes in braces", line)
        ends.extend([row_of.setdefault(node, len(row_of)) for node in fields[:2]])
        found = attribute.search(attributes) if reading.weighted else None
        weights.append(parse_weight(table.text, found[1], line) if found else 1.0)
        weighted |= found is not None
    if reading.weight is not None and not weighted:
        raise table.text.error(f"no edge has the attribute {reading.weight!r}")
    pairs = np.asarray(ends)
    edges = named_edges(
        list(row_of), pairs[::2], pairs[1::2], np.asarray(weights) if weighted else None
    )
    if reading.weighted and not weighted:
        numeric = _NUMERIC_ATTRIBUTE.findall(" ".join(" ".join(row) for row in table.sample))
        edges.doubts += unused_weights("the attribute", sorted(set(numeric)), HOW_TO_NAME_WEIGHT)
    return edges
