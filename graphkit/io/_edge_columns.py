"""Which columns of an edge table hold the source, the target and the weight."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from graphkit.io._errors import quoted
from graphkit.io._table import is_numeric, names_numeric_columns

Column = str | int

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("start", "end"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("tail", "head"),
    ("row", "col"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("u", "v"),
    ("i", "j"),
)
_WEIGHT_NAMES = (
    *("weight", "weights", "edgeweight", "w", "wt", "value", "strength", "count", "sign"),
    *("rating", "score", "similarity", "capacity", "cost"),
)
_NOT_WEIGHTS = re.compile(r"time|date|year|id$|index|key|label|type|^ts?$|^$")
_FILLER = re.compile(r"node|vertex|name|id$")


@dataclass(frozen=True)
class EdgeColumns:
    """Positions, counted from 0."""

    source: int
    target: int
    weight: int | None


def is_edge_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row names columns. A row whose names come back as nodes is an edge."""
    if not row[0] and (row[1:3] == ["0", "1"] or not any(map(is_numeric, row))):
        return True  # pandas leaves the corner above its index empty
    cells = {cell for other in below for cell in other}
    ends = named_ends(row)
    if ends is not None and len(row[ends[0]]) > 1 and not row[ends[0]].endswith("1"):
        recurs = any if _key(row[ends[0]]) not in ("source", "from", "src") else all
        return not any(map(is_numeric, row)) and not recurs(row[end] in cells for end in ends)
    if cells.intersection(row[:2]) and named_weight(row[2:]) is None:
        return False
    if names_numeric_columns(row, below):
        return True
    if any(map(is_numeric, row)):
        return False
    if ends is not None and len(row[ends[0]]) == 1:
        return any(len(cell) > 1 for cell in cells)
    # 'protein1, protein2' names columns, unless the nodes are named alike.
    twins = re.fullmatch(r"(\w{2,})(?:1 \1[2]|a \1b)", " ".join(map(_key, row[:2])))
    return bool(twins and cells and not any(_key(cell).startswith(twins[1]) for cell in cells))


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The source and target, if the header has one of the usual pairs of names."""
    exact = [_key(name) for name in header]
    for keys in (exact, [_FILLER.sub("", key) for key in exact]):
        for source, target in _END_NAMES:
            if source in keys and target in keys:
                return keys.index(source), keys.index(target)
    return None


def named_weight(names: Sequence[str]) -> int | None:
    """The position of the name that most surely means a weight. A unit in brackets may follow."""
    keys = [_key(re.sub(r"[(\[].*", "", name)) for name in names]
    return next((keys.index(name) for name in _WEIGHT_NAMES if name in keys), None)


def weight_attribute(attributes: Sequence[str], wanted: str | None) -> str | None:
    """Which of the edges' attributes is the weight."""
    if wanted is not None and wanted not in attributes:
        known = ", ".join(map(quoted, attributes[:10])) or "none"
        raise ValueError(f"no edge has the attribute {wanted!r} (they have: {known})")
    found = named_weight(attributes)
    return wanted or (None if found is None else attributes[found])


def choose_columns(
    header: Sequence[str] | None,
    width: int,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | None = None,
) -> EdgeColumns:
    """Follow the user's choices, then the header, then the order source, target, weight."""
    chosen = [_position(column, header, width) for column in (source, target, weight)]
    named = [position for position in chosen if position is not None]
    if len(set(named)) < len(named):
        raise ValueError("the source, the target and the weight must be different columns")
    free = [position for position in range(width) if position not in named]
    if header and len(free) > 2 and _key(header[free[0]]) in ("", "unnamed0", "index", "edgeid"):
        free.pop(0)  # row numbers, as pandas and R write them
    usual = named_ends(header) if header else None
    ends = []
    for end, position in enumerate(chosen[:2]):
        if position is None:
            if not free:
                raise ValueError(f"an edge needs two nodes, but there is only {width} column")
            position = usual[end] if usual and usual[end] in free else free[0]
            if header and _key(header[position]) == "weight":
                raise ValueError("an edge needs two nodes, but the header has one before 'weight'")
            free.remove(position)
        ends.append(position)
    weights = chosen[2]
    if weights is None and header is None:
        weights = next((position for position in free if position > max(ends)), None)
    elif weights is None and header is not None:
        found = named_weight([header[position] for position in free])
        weights = None if found is None else free[found]
    return EdgeColumns(ends[0], ends[1], weights)


def describe_columns(columns: EdgeColumns, header: Sequence[str] | None, width: int) -> list[str]:
    """Notes on every choice beyond the first two columns being the ends."""

    def label(position: int) -> str:
        return quoted(header[position]) if header and header[position] else str(position + 1)

    notes = []
    if (columns.source, columns.target) != (0, 1):
        notes.append(f"Edges join columns {label(columns.source)} and {label(columns.target)}.")
    if columns.weight is not None:
        notes.append(f"Column {label(columns.weight)} is the weight.")
    used = (columns.source, columns.target, columns.weight)
    if ignored := [position for position in range(width) if position not in used]:
        listed = ", ".join(map(label, ignored[:6])) + ", ..." * (len(ignored) > 6)
        unweighted = "; the edges are unweighted" * (columns.weight is None)
        notes.append(f"Ignored column{'s' * (len(ignored) > 1)} {listed}{unweighted}.")
    return notes


def warn_of_unused_numbers(
    columns: EdgeColumns, header: Sequence[str], holds_numbers: Callable[[int], bool], remedy: str
) -> None:
    """Edges are about to go unweighted beside a column that may be the weight by another name."""
    for position, name in enumerate(header):
        spare = position > max(columns.source, columns.target)
        if spare and not _NOT_WEIGHTS.search(_key(name)) and holds_numbers(position):
            message = f"The edges are unweighted. If column {quoted(name)} is the weight, {remedy}."
            warnings.warn(message, stacklevel=5)
            return


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _position(column: Column | None, header: Sequence[str] | None, width: int) -> int | None:
    if column is None:
        return None
    if isinstance(column, str):
        for spelling in (str, str.casefold):
            names = [spelling(name) for name in header or ()]
            if spelling(column) in names:
                return names.index(spelling(column))
        if not column.isdecimal():
            known = f"the header has {', '.join(map(quoted, header))}" if header else "no header"
            raise ValueError(f"there is no column {column!r} ({known})")
    if not 1 <= int(column) <= width:
        raise ValueError(f"there is no column {column}: the columns are 1 to {width}")
    return int(column) - 1
