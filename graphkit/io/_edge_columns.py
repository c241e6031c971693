"""Which columns of an edge table hold the source, the target and the weight."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from graphkit.io._cells import counts_columns, is_numeric
from graphkit.io._column_names import (
    has_twins,
    named_ends,
    named_weight,
    names_relation,
    names_row_id,
    names_time,
    plain,
    possible_weights,
)
from graphkit.io._errors import listed, quoted
from graphkit.io._evidence import Column, columns_of, find_ends
from graphkit.io._sniff import names_numeric_columns

Choice = str | int | None


@dataclass(frozen=True)
class EdgeColumns:
    """Positions, counted from 0. The source is the target where a cell spells out an edge."""

    source: int
    target: int
    weight: int | None
    doubt: str | None = None


def is_edge_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row names columns. A row whose names come back as nodes is an edge."""
    if not row[0] and (row[1:3] == ["0", "1"] or not any(map(is_numeric, row))):
        return True  # pandas leaves the corner above its index empty
    if counts_columns(row) and len(below) > 2:
        whole = (
            any(c.removeprefix("-").isdecimal() for c in column)
            for column in zip(*below, strict=False)
        )
        if not all(whole):
            return True
    cells = {cell for other in below for cell in other}
    ends = named_ends(row)
    if ends is not None and len(row[ends[0]]) > 1 and not row[ends[0]].endswith("1"):
        recurs = any if plain(row[ends[0]]) not in ("source", "from", "src") else all
        return not any(map(is_numeric, row)) and not recurs(row[end] in cells for end in ends)
    if cells.intersection(row[:2]) and named_weight(row[2:]) is None:
        return False
    if names_numeric_columns(row, below):
        return True
    if any(map(is_numeric, row)):
        return False
    if ends is not None and len(row[ends[0]]) == 1:
        return any(len(cell) > 1 for cell in cells)
    if 2 < len(row) <= 100 and cells.isdisjoint(row):
        columns = columns_of(None, below, len(row), True)
        has_odd_top = any(c.is_time or (c.is_constant and len(below) > 3) for c in columns)
        has_odd_top |= names_relation(row[1]) or names_time(row[0]) or names_row_id(row[0])
        if has_odd_top and not any(c.is_time for c in columns_of(None, [row], len(row), True)):
            return True
    # 'protein1, protein2' names columns, unless the nodes are named alike.
    twins = re.search(r"\b(\w{2,99})(?:1 \1[2]|a \1b)\b", " ".join(map(plain, row[:4])))
    return bool(twins and cells and not any(plain(cell).startswith(twins[1]) for cell in cells))


def is_telling(header: Sequence[str]) -> bool:
    """Whether the names say anything about edges."""
    return bool(named_ends(header) or has_twins(header) or named_weight(header) is not None)


def choose_columns(
    table: list[Column], source: Choice = None, target: Choice = None, weight: Choice = None
) -> EdgeColumns:
    """Follow the user's choices, then the header and the evidence, then the columns' order."""
    header = None if not table or table[0].name is None else [c.name or "" for c in table]
    chosen = [_position(column, header, len(table)) for column in (source, target, weight)]
    named = [position for position in chosen if position is not None]
    if len(set(named)) < len(named):
        raise ValueError("the source, the target and the weight must be different columns")
    free = [column for column in table if column.position not in named]
    if (
        header
        and len(free) > 2
        and plain(free[0].name or "") in ("", "unnamed0", "index", "edgeid")
    ):
        free.pop(0)  # row numbers, as pandas and R write them
    if len(free) < chosen[:2].count(None):
        raise ValueError(f"an edge needs two nodes, but there is only {len(table)} column")

    usual, doubt = named_ends(header) if header else None, None
    if chosen[:2] == [None, None]:
        pair = usual and (table[usual[0]], table[usual[1]])
        unweighty = [column for column in free if plain(column.name or "") != "weight"]
        candidates = unweighty if len(unweighty) > 1 else free
        verdict = find_ends(candidates, pair if pair and set(pair) <= set(free) else None)
        ends, doubt = list(verdict.ends), verdict.doubt
    else:
        ends = [table[at] if at is not None else free[0] for at in chosen[:2]]
        for end in (0, 1):
            if chosen[end] is None and usual and table[usual[end]] in free:
                ends[end] = table[usual[end]]
    if any(plain(end.name or "") == "weight" and end in free for end in ends):
        raise ValueError("an edge needs two nodes, but the header has one before 'weight'")
    free = [column for column in free if column not in ends]

    weights = chosen[2]
    if weights is None and header is None:
        after = [c for c in free if c.position > max(end.position for end in ends)]
        before = [c for c in free if chosen[:2] == [None, None] and not after and c.has_fractions]
        weights = next((column.position for column in after + before), None)
    elif weights is None:
        found = named_weight([column.name or "" for column in free])
        weights = None if found is None else free[found].position
    return EdgeColumns(ends[0].position, ends[1].position, weights, doubt)


def describe_columns(columns: EdgeColumns, table: list[Column]) -> list[str]:
    """Notes on every choice beyond the first two columns being the ends."""
    source, target, notes = table[columns.source], table[columns.target], []
    if source is target:
        notes.append(f"Column {source.label} names each edge as 'source (type) target'.")
    elif (columns.source, columns.target) != (0, 1):
        notes.append(f"Edges join columns {source.label} and {target.label}.")
    if columns.weight is not None:
        notes.append(f"Column {table[columns.weight].label} is the weight.")
    used = (columns.source, columns.target, columns.weight)
    if ignored := [column for column in table if column.position not in used]:
        labels = ", ".join(column.label for column in ignored[:6]) + ", ..." * (len(ignored) > 6)
        unweighted = "; the edges are unweighted" * (columns.weight is None)
        notes.append(f"Ignored column{'s' * (len(ignored) > 1)} {labels}{unweighted}.")
    return notes


def doubts_of_weight(columns: EdgeColumns, table: list[Column], remedy: str) -> list[str]:
    """For edges that go unweighted beside a column that may be the weight by another name."""
    spare = [
        column.name
        for column in table[:100]
        if column.name and column.position not in (columns.source, columns.target)
        if sum(map(is_numeric, column.distinct)) > len(column.distinct) / 2
        if not (column.is_counter and column.position < columns.source)
    ]
    return unused_weights("column", spare, remedy) if columns.weight is None else []


def unused_weights(kind: str, numeric: Sequence[str], remedy: str) -> list[str]:
    found = possible_weights(numeric)
    if not found:
        return []
    which = f"{kind} {quoted(found[0])}" if len(found) == 1 else f"one of {listed(found)}"
    return [f"The edges are unweighted. If {which} is the weight, {remedy}."]


def _position(column: Choice, header: Sequence[str] | None, width: int) -> int | None:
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
