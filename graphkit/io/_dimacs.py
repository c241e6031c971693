"""DIMACS graphs: a line ``p edge n m``, then lines ``e u v [w]``, or ``a u v w`` for arcs."""

import re

import numpy as np

from graphkit.io._edges import (
    Edges,
    check_row_count,
    declared_count,
    declared_nodes,
    finite_weights,
    node_rows,
    numbered_edges,
)
from graphkit.io._errors import quoted
from graphkit.io._numbers import scan_numbers, to_number
from graphkit.io._text import Text

_PROBLEM = re.compile(rb"^[ \t]*p[ \t].*", re.MULTILINE)
_BEFORE_PROBLEM = re.compile(rb"^[ \t]*[^c#%\s]", re.MULTILINE)
_EDGE_KEYWORD = re.compile(rb"\n[ \t]*[ea](?=[ \t])")
_ARC_KEYWORD = re.compile(rb"\n[ \t]*a[ \t]")
_NODE_KEYWORD = re.compile(rb"\n[ \t]*n(?=[ \t])")


def read_dimacs(text: Text) -> Edges:
    problem = _PROBLEM.search(text.data)
    if problem is None:
        raise text.error("the DIMACS line 'p edge NODES EDGES' is missing")
    line, fields = text.line_at(problem.start()), problem[0].split()
    if early := _BEFORE_PROBLEM.search(text.data, 0, problem.start()):
        raise text.error("only comments may come before the 'p' line", text.line_at(early.start()))
    if fields[1:2] in ([b"cnf"], [b"wcnf"]):
        raise text.error("this is a SAT formula, not a graph", line)
    if fields[1:2] == [b"qubo"]:
        raise text.error("this is a QUBO, not a graph; use read_qubo, or graphkit qubo", line)
    if len(fields) != 4:
        raise text.error(f"expected 'p edge NODES EDGES' but found {quoted(problem[0])}", line)
    n = declared_nodes(text, to_number(fields[2]), line)
    m = declared_count(text, to_number(fields[3]), "edges", line)

    rest = text.data[problem.end() :]
    body = scan_numbers(text, line, comments=b"cn#%", body=_EDGE_KEYWORD.sub(b"\n", rest))
    found = len(body.row_widths)
    # Some colouring files list each edge in both directions and count it once.
    if found != 2 * m:
        check_row_count(body, m, "edge")
    edges = numbered_edges(body, n, weighted=found > 0 and body.row_widths[0] > 2)
    if found != m and not _lists_both_directions(edges):
        check_row_count(body, m, "edge")

    edges.directed = _ARC_KEYWORD.search(rest, 0, 2**16) is not None

    if _NODE_KEYWORD.search(rest):
        if fields[1] in (b"max", b"min", b"asn"):
            edges.notes.append("Ignored the 'n' lines.")
            return edges
        only_nodes = _NODE_KEYWORD.sub(b"\n", rest)
        nodes = scan_numbers(text, line, comments=b"cea#%", body=only_nodes)
        nodes.table(2, "a node and its weight")
        edges.node_weights = np.ones(n)
        rows = node_rows(nodes, slice(0, None, 2), n)
        edges.node_weights[rows] = finite_weights(nodes, slice(1, None, 2))
        edges.notes.append("The file has node weights.")
    return edges


def _lists_both_directions(edges: Edges) -> bool:
    sources, targets = edges.sources.tolist(), edges.targets.tolist()
    return set(zip(sources, targets, strict=True)) == set(zip(targets, sources, strict=True))
