"""GML, parsed by networkx."""

import re
from collections import defaultdict
from typing import Any

import networkx as nx

from graphkit._graph import networkx_edges
from graphkit.io._attributes import attributed_edges, weight_attribute, weight_remarks
from graphkit.io._edges import Edges
from graphkit.io._reading import Reading
from graphkit.io._text import Text

_START = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|#.*|(?<=\s)(?P<mantissa>[-+]?\d+)(?=[eE][-+]?\d+[\s\]])'
    r"|(?<=\w[ \t])(?P<word>[-+]?(?i:inf|nan))(?=[\s\]])"
)


def read_gml(text: Text, reading: Reading) -> Edges:
    graph = _parse(text)
    edge_values: dict[str, list[Any]] = defaultdict(list)
    node_values: dict[str, dict[int, str]] = defaultdict(dict)
    for *_, data in graph.edges(data=True):
        for key, value in data.items():
            edge_values[key].append(value)
    for row, (node, data) in enumerate(graph.nodes(data=True)):
        for key, value in {**data, "id": node}.items():
            node_values[key][row] = str(value)
    weight = weight_attribute(text, sorted(edge_values), reading)
    try:
        ids, sources, targets, weights = networkx_edges(graph, weight)
    except ValueError as error:
        raise text.error(str(error)) from None

    names, labels, notes = list(map(str, ids)), list(node_values.get("label", {}).values()), []
    if len(set(labels)) == len(names):
        names = labels
    elif len(set(names)) < len(names):
        raise text.error("two nodes have the same id")
    elif labels and reading.node_names is None:
        notes.append("Labels repeat or are missing, so the nodes are named by id.")
    ends = sources, targets
    edges = attributed_edges(text, names, node_values, ends, weights, reading.node_names)
    weight_remarks(edges, weight, edge_values, reading)
    edges.notes += notes
    edges.one_way = graph.is_directed()
    return edges


def _for_networkx(token: re.Match[str]) -> str:
    """It takes '1e-05' for 1 and the key 'e', wants 'INF' in capitals, and a string on one line."""
    if token["string"]:
        return token[0].replace("\n", "&#10;") + "\n" * token[0].count("\n")
    if token["word"]:
        return "NAN" if token[0].upper().endswith("NAN") else token[0].upper()
    return token[0] + ".0" * bool(token["mantissa"])


def _parse(text: Text) -> Any:
    content = _TOKEN.sub(_for_networkx, text.data.decode())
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
