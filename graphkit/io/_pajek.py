"""Pajek networks.

networkx's reader merges vertices that share a label and skips the list sections, and real
files have both.
"""

from collections.abc import Iterator

import numpy as np

from graphkit.io._edges import Edges, declared_nodes, named_edges, parse_weight
from graphkit.io._errors import quoted
from graphkit.io._numbers import to_number
from graphkit.io._table import is_numeric, split_words
from graphkit.io._text import Text

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")

Rows = list[tuple[int, list[str]]]
Edge = tuple[int, int, float | None]


def read_pajek(text: Text) -> Edges:
    n = 0
    labels: dict[int, str] = {}
    listed: list[Edge] = []
    notes = []
    has_edges = False
    for line, heading, rows in _sections(text):
        keyword = heading[0].lower()
        if keyword == "*vertices" and not n:
            n = declared_nodes(text, to_number("".join(heading[1:2])), line)
            labels = {_row(text, at, row[0], n): row[1] for at, row in rows if len(row) > 1}
        elif keyword in _EDGE_SECTIONS and n:
            has_edges = True
            listed += _section_edges(text, line, keyword, rows, n)
        elif n and keyword in ("*network", *_OTHER_OBJECTS):
            notes.append(f"Ignored what follows the first network, from line {line}.")
            break
        elif keyword != "*network":
            expected = "'*Edges' or '*Arcs'" if n else "'*Vertices'"
            raise text.error(f"expected {expected} but found {quoted(heading[0])}", line)
    if not has_edges:
        cause = "there is no '*Edges' or '*Arcs' section; the file may be truncated"
        raise text.error(cause, text.last_line)

    names = [labels.get(row) or str(row + 1) for row in range(n)]
    if len(set(names)) < n:
        names = [str(row + 1) for row in range(n)]
        notes.append("Labels repeat, so the nodes are named by number.")
    sources, targets = (np.array([edge[end] for edge in listed], np.int64) for end in (0, 1))
    weights = None
    if any(weight is not None for *_, weight in listed):
        weights = np.array([1.0 if weight is None else weight for *_, weight in listed])
    edges = named_edges(names, sources, targets, weights)
    edges.notes += notes
    return edges


def _sections(text: Text) -> list[tuple[int, list[str], Rows]]:
    sections: list[tuple[int, list[str], Rows]] = []
    for line, content in enumerate(text.lines(), 1):
        fields = split_words(content)
        if not fields or fields[0].startswith(("%", "#")):
            continue
        if fields[0].startswith("*") or not sections:
            sections.append((line, fields, []))
        else:
            sections[-1][2].append((line, fields))
    return sections


def _section_edges(text: Text, start: int, keyword: str, rows: Rows, n: int) -> Iterator[Edge]:
    if keyword == "*matrix":
        cells = [(line, field) for line, fields in rows for field in fields]
        if len(cells) != n * n:
            raise text.error(f"the matrix needs {n * n:,} weights but has {len(cells):,}", start)
        for at, (line, field) in enumerate(cells):
            if weight := parse_weight(text, field, line):
                yield *divmod(at, n), weight
        return
    for line, fields in rows:
        source = _row(text, line, fields[0], n)
        if keyword.endswith("list"):
            yield from ((source, _row(text, line, field, n), None) for field in fields[1:])
        elif len(fields) < 2:
            raise text.error("an edge needs two nodes; the file may be truncated", line)
        else:
            # Drawing options, such as 'c Blue', come in pairs and may stand where a weight would.
            weighted = len(fields) == 3 or (len(fields) > 3 and is_numeric(fields[2]))
            target = _row(text, line, fields[1], n)
            yield source, target, parse_weight(text, fields[2], line) if weighted else None


def _row(text: Text, line: int, field: str, n: int) -> int:
    value = to_number(field)
    if not (1 <= value <= n and value.is_integer()):
        raise text.error(f"the node {quoted(field)} is not a whole number in 1 to {n}", line)
    return int(value) - 1
