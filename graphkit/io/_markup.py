"""GML, GraphML and GEXF, parsed by networkx."""

import io
import re
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from graphkit._graph import networkx_edges
from graphkit.io._edge_columns import named_weight
from graphkit.io._edges import Edges, named_edges
from graphkit.io._errors import FormatError, quoted
from graphkit.io._text import Text

_GML_START = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
# networkx takes '1e-05' for the number 1 followed by the key 'e'.
_GML_BARE_EXPONENT = re.compile(r'"[^"]*"|#.*|(?<=\s)([-+]?\d+)(?=[eE][-+]?\d+[\s\]])')
_XML_DECLARATION = re.compile(rb"\A(\s*)<\?xml[^>]*\?>")
_GEXF_NAMESPACE = re.compile(rb"""https?://(?:www\.)?gexf\.net/1\.[23](?:draft)?(?=["'/])""")


def read_markup(text: Text, format: str, weight: str | None, weighted: bool) -> Edges:
    try:
        graph = _parse_gml(text) if format == "gml" else _parse_xml(text, format)
    except (FormatError, MemoryError):
        raise
    except Exception as error:  # networkx lets almost any exception escape on a malformed file
        raise _explain(text, format, error) from None

    attributes = sorted({str(key) for *_, data in graph.edges(data=True) for key in data})
    if weight is not None and weight not in attributes:
        known = ", ".join(map(quoted, attributes)) or "none"
        raise text.error(f"no edge has the attribute {weight!r} (they have: {known})")
    defaults = graph.graph.get("edge_default") if format != "gml" else None
    defaults = defaults if isinstance(defaults, dict) else {}
    attributes += [str(key) for key in defaults if key not in attributes]
    if weight is None and weighted and (found := named_weight(attributes)) is not None:
        weight = attributes[found]
    if weight in defaults:
        for *_, data in graph.edges(data=True):
            data.setdefault(weight, defaults[weight])
    try:
        ids, sources, targets, weights = networkx_edges(graph, weight)
    except ValueError as error:
        raise text.error(str(error)) from None

    notes = [] if weight is None else [f"The attribute {quoted(weight)} is the weight."]
    names = [str(node) for node in ids]
    labels = [label for _, label in graph.nodes(data="label")] if format == "gml" else []
    if None not in labels and len(set(map(str, labels))) == len(names):
        names = list(map(str, labels))
    elif any(label is not None for label in labels):
        notes.append("Labels repeat or are missing, so the nodes are named by id.")
    if len(set(names)) < len(names):
        raise text.error("two nodes have the same id")
    if format != "gml" and len(re.findall(rb"<graph[\s>]", text.data)) > 1:
        notes.append("The file has several graphs; read the first.")
    edges = named_edges(names, sources, targets, weights)
    edges.notes += notes
    return edges


def _parse_gml(text: Text) -> Any:
    content = _GML_BARE_EXPONENT.sub(
        lambda match: match[0] + ".0" * bool(match[1]), text.data.decode()
    )
    # Without this flag networkx refuses repeated edges, which published files have.
    start = next((match.end() for match in _GML_START.finditer(content) if match[1]), None)
    if start is None:
        raise text.error("this is not GML: it has no 'graph ['")
    flagged = f"{content[:start]} multigraph 1 {content[start:]}"
    return nx.parse_gml(flagged.split("\n"), label=None)


def _parse_xml(text: Text, format: str) -> Any:
    if (offset := text.data.find(b"<!ENTITY")) >= 0:
        raise text.error("XML entity declarations are not allowed", text.line_at(offset))
    # The declaration may name an encoding that the text has been converted from.
    data = _XML_DECLARATION.sub(rb"\1", text.data)
    if format == "graphml":
        return nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    # Nodes and edges are alike in every version, but older networkx knows only up to this one.
    return nx.read_gexf(io.BytesIO(_GEXF_NAMESPACE.sub(b"http://www.gexf.net/1.2draft", data)))


def _explain(text: Text, format: str, error: Exception) -> FormatError:
    cause, line = str(error), None
    if isinstance(error, ParseError):
        cause, line = cause.partition(":")[0], error.position[0]
    elif place := re.search(r" at \((\d+), \d+\)$", cause):
        cause, line = cause[: place.start()], int(place[1])
    elif isinstance(error, KeyError):
        cause = f"{cause} is missing or unknown"
    if re.search("no element found|unclosed token|found EOF", cause):
        cause += "; the file may be truncated"
    name = {"graphml": "GraphML"}.get(format, format.upper())
    return text.error(f"this is not valid {name}: {cause[:200]}", line)
