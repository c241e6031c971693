"""GML, parsed by networkx."""

import re
from typing import Any

import networkx as nx

from graphkit._graph import networkx_edges
from graphkit.io._edge_columns import weight_attribute
from graphkit.io._edges import Edges, named_edges
from graphkit.io._errors import quoted
from graphkit.io._text import Text

_START = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
# networkx takes '1e-05' for the number 1 followed by the key 'e'.
_BARE_EXPONENT = re.compile(r'"[^"]*"|#.*|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d+[\s\]])')


def read_gml(text: Text, weight: str | None, weighted: bool) -> Edges:
    graph = _parse(text)
    attributes = sorted({key for *_, data in graph.edges(data=True) for key in data})
    try:
        weight = weight_attribute(attributes, weight) if weighted else None
        ids, sources, targets, weights = networkx_edges(graph, weight)
    except ValueError as error:
        raise text.error(str(error)) from None

    notes = [] if weight is None else [f"The attribute {quoted(weight)} is the weight."]
    names = [str(node) for node in ids]
    labels = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if len(set(labels)) == len(names):
        names = labels
    elif len(set(names)) < len(names):
        raise text.error("two nodes have the same id")
    elif labels:
        notes.append("Labels repeat or are missing, so the nodes are named by id.")
    edges = named_edges(names, sources, targets, weights)
    edges.notes += notes
    return edges


def _parse(text: Text) -> Any:
    content = _BARE_EXPONENT.sub(lambda match: match[0] + ".0" * bool(match[1]), text.data.decode())
    start = next((match.end() for match in _START.finditer(content) if match[1]), None)
    if start is None:
        raise text.error("this is not GML: it has no 'graph ['")
    # Without this flag networkx refuses repeated edges, which published files have.
    flagged = f"{content[:start]} multigraph 1 {content[start:]}"
    try:
        return nx.parse_gml(flagged.split("\n"), label=None)
    except MemoryError:
        raise
    except Exception as error:  # networkx lets almost any exception escape on a malformed file
        cause, line = str(error), None
        if place := re.search(r" at \((\d+), \d+\)$", cause):
            cause, line = cause[: place.start()], min(int(place[1]), text.last_line)
        cause = cause[:200] + "; the file may be truncated" * ("found EOF" in cause)
        raise text.error(f"this is not valid GML: {cause}", line) from None
