"""Pajek networks.

networkx's reader merges vertices that share a label and skips the list sections, and real
files have both.
"""

import re
from collections.abc import Iterator

import numpy as np

from graphkit._sides import joins_sides
from graphkit.io._attributes import chosen_relations
from graphkit.io._cells import is_numeric
from graphkit.io._edges import Edges, declared_nodes, named_edges, parse_weight
from graphkit.io._errors import listed, quoted
from graphkit.io._numbers import to_number
from graphkit.io._reading import Reading
from graphkit.io._table import split_words
from graphkit.io._text import Text

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_RELATION = re.compile(r":\s*(\d+)\s*(.*)")

Rows = list[tuple[int, list[str]]]
# The ends, the weight, whether it is an arc, and the number of its relation.
Edge = tuple[int, int, float | None, bool, str]


def read_pajek(text: Text, reading: Reading) -> Edges:
    n = n_left = 0
    labels: dict[int, str] = {}
    titles: dict[str, str] = {}
    found: list[Edge] = []
    notes = []
    has_edges = False
    for line, heading, rows in _sections(text):
        keyword = heading[0].lower()
        if keyword == "*vertices" and not n:
            n = declared_nodes(text, to_number("".join(heading[1:2])), line)
            first_mode = to_number("".join(heading[2:3]))
            n_left = int(first_mode) if 0 < first_mode < n else 0
            labels = {_row(text, at, row[0], n): row[1] for at, row in rows if len(row) > 1}
        elif keyword in _EDGE_SECTIONS and n:
            has_edges, relation = True, _RELATION.match(" ".join(heading[1:]))
            number = relation[1] if relation else ""
            if relation and relation[2]:
                titles[number] = relation[2]
            if keyword == "*matrix":
                found += _matrix_edges(text, line, rows, n, n_left, number)
            else:
                found += _listed_edges(text, keyword, rows, n, number)
        elif n and keyword in ("*network", *_OTHER_OBJECTS):
            notes.append(f"Ignored what follows the first network, from line {line}.")
            break
        elif keyword != "*network":
            expected = "'*Edges' or '*Arcs'" if n else "'*Vertices'"
            raise text.error(f"expected {expected} but found {quoted(heading[0])}", line)
    if not has_edges:
        cause = "there is no '*Edges' or '*Arcs' section; the file may be truncated"
        raise text.error(cause, text.last_line)

    used = dict.fromkeys(edge[4] for edge in found)
    titles = {number: titles.get(number) or number or "unnamed" for number in used}
    kept = chosen_relations(text, titles, reading.relation)
    edges = _as_edges([edge for edge in found if edge[4] in kept], labels, n, n_left)
    edges.notes[:0] = notes
    if len(titles) > 1 and reading.relation is None:
        edges.doubts.append(
            f"The file has the relations {listed(list(titles.values()))}, which are merged. Choose "
            "one, or 'all', with relation= or --relation."
        )
    return edges


def _as_edges(found: list[Edge], labels: dict[int, str], n: int, n_left: int) -> Edges:
    names, notes = [labels.get(row) or str(row + 1) for row in range(n)], []
    if len(set(names)) < n:
        names = [str(row + 1) for row in range(n)]
        notes.append("Labels repeat, so the nodes are named by number.")
    sources, targets = (np.array([edge[end] for edge in found], np.int64) for end in (0, 1))
    weights = None
    if any(edge[2] is not None for edge in found):
        weights = np.array([1.0 if edge[2] is None else edge[2] for edge in found])
    sides = (np.arange(n) >= n_left).astype(np.int8)
    is_two_mode = n_left and joins_sides(sides, sources, targets)
    edges = named_edges(names, sources, targets, weights, sides if is_two_mode else None)
    edges.one_way = np.array([edge[3] for edge in found], bool)
    edges.notes += notes
    return edges


def _sections(text: Text) -> list[tuple[int, list[str], Rows]]:
    """Pajek skips whatever comes before the first heading, such as a title."""
    sections: list[tuple[int, list[str], Rows]] = []
    for line, content in enumerate(text.lines(), 1):
        fields = split_words(content)
        if not fields or fields[0].startswith(("%", "#")):
            continue
        if fields[0].startswith("*"):
            keyword, colon, number = fields[0].partition(":")
            sections.append((line, [keyword, *[colon + number] * bool(colon), *fields[1:]], []))
        elif sections:
            sections[-1][2].append((line, fields))
    return sections


def _matrix_edges(
    text: Text, start: int, rows: Rows, n: int, n_left: int, relation: str
) -> Iterator[Edge]:
    """A two-mode matrix has a row for each node of one mode, and a column for each of the other."""
    cells = [(line, field) for line, fields in rows for field in fields]
    first = 0 if len(cells) == n * n else n_left
    if len(cells) != (size := (first or n) * (n - first)):
        raise text.error(f"the matrix needs {size:,} weights but has {len(cells):,}", start)
    for at, (line, field) in enumerate(cells):
        if weight := parse_weight(text, field, line):
            row, column = divmod(at, n - first)
            yield row, first + column, weight, not first, relation


def _listed_edges(text: Text, keyword: str, rows: Rows, n: int, section: str) -> Iterator[Edge]:
    is_arc = keyword.startswith("*arcs")
    for line, fields in rows:
        relation = section
        if fields[0].endswith(":") and fields[0][:-1].isdecimal() and len(fields) > 1:
            relation, fields = fields[0][:-1], fields[1:]
        if keyword.endswith("list"):  # In a list, Pajek takes no notice of a minus sign.
            source, *targets = (_row(text, line, field.removeprefix("-"), n) for field in fields)
            yield from ((source, target, None, is_arc, relation) for target in targets)
            continue
        source = _row(text, line, fields[0], n)
        if len(fields) < 2:
            raise text.error("an edge needs two nodes; the file may be truncated", line)
        # Drawing options, such as 'c Blue', come in pairs and may stand where a weight would.
        weighted = len(fields) == 3 or (len(fields) > 3 and is_numeric(fields[2]))
        target = _row(text, line, fields[1], n)
        weight = parse_weight(text, fields[2], line) if weighted else None
        yield source, target, weight, is_arc, relation


def _row(text: Text, line: int, field: str, n: int) -> int:
    value = to_number(field)
    if not (1 <= value <= n and value.is_integer()):
        raise text.error(f"the node {quoted(field)} is not a whole number in 1 to {n}", line)
    return int(value) - 1
