"""GraphML and GEXF, which differ only in where they put an edge's attributes.

networkx's readers refuse a file for things that do not matter here, such as graph-tool's vector
attributes or a mix of directed and undirected edges, and their errors have no line.
"""

from collections import defaultdict
from xml.parsers import expat

import numpy as np

from graphkit.io._attributes import attributed_edges, weight_attribute, weight_remarks
from graphkit.io._edges import Edges, parse_weight
from graphkit.io._errors import FormatError, quoted
from graphkit.io._reading import Reading
from graphkit.io._text import Text

Cell = tuple[str, int]  # as written, and its line


def read_xml(text: Text, root: str, reading: Reading) -> Edges:
    """``root`` is ``"graphml"`` or ``"gexf"``."""
    document = _Document(text, root)
    weight = weight_attribute(text, list(document.values), reading)
    weights = None
    if weight is not None:
        default = document.defaults.get(weight)
        weights = np.full(len(document.one_way), parse_weight(text, *default) if default else 1.0)
        for edge, cell in document.values[weight].items():
            weights[edge] = parse_weight(text, *cell)
        for edge, cells in document.histories[weight].items():
            weights[edge] = max((parse_weight(text, *cell) for cell in cells), key=abs)

    row_of = document.row_of
    ends = np.array([row_of.setdefault(name, len(row_of)) for name in document.ends], np.int64)
    node_values = {"id": dict(enumerate(row_of)), **document.node_values}
    pairs = ends[::2], ends[1::2]
    edges = attributed_edges(text, list(row_of), node_values, pairs, weights, reading.node_names)
    edges.one_way = np.array(document.one_way, bool)
    written = {
        name: (cell for cell, _ in cells.values()) for name, cells in document.values.items()
    }
    weight_remarks(edges, weight, written, reading)
    if weight is not None and any(len(cells) > 1 for cells in document.histories[weight].values()):
        edges.notes.append("Weights change over time; each edge has its largest, by magnitude.")
    if document.n_graphs > 1:
        edges.notes.append(f"The file has {document.n_graphs} graphs; read the first.")
    return edges


class _Document:
    """The nodes, edges and attributes of a file's first graph, nested graphs included."""

    def __init__(self, text: Text, root: str) -> None:
        self.row_of: dict[str, int] = {}
        self.ends: list[str] = []
        self.one_way: list[bool] = []
        self.values: dict[str, dict[int, Cell]] = defaultdict(dict)
        self.histories: dict[str, dict[int, list[Cell]]] = defaultdict(dict)
        self.node_values: dict[str, dict[int, str]] = defaultdict(dict)
        self.defaults: dict[str, Cell] = {}
        self.n_graphs = 0
        self._text, self._root = text, root
        # GEXF numbers node and edge attributes separately.
        self._titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._characters: list[str] = []

        # The text is UTF-8 by now, whatever its declaration says.
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters.append
        parser.EntityDeclHandler = self._refuse_entity
        data = text.data.lstrip()
        self._lines_skipped = text.line_at(len(text.data) - len(data)) - 1
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause.startswith(("no element", "unclosed")):
                cause += "; the file may be truncated"
            raise self._error(f"this is not valid XML: {cause}") from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _error(self, cause: str) -> FormatError:
        return self._text.error(cause, self._line)

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("XML entity declarations are not allowed")

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._open and tag != self._root:
            raise self._error(f"expected the element <{self._root}> but found {quoted(tag)}")
        parent, parent_fields = self._open[-1] if self._open else ("", {})
        if parent == "NodeLabel":
            self._set_label()
        self._open.append((tag, fields))
        self._characters.clear()
        self.n_graphs += tag == "graph" and parent == self._root
        if self.n_graphs > 1:
            return
        try:
            if tag == "node" and parent in ("graph", "nodes"):
                row = self.row_of.setdefault(fields["id"], len(self.row_of))
                if "label" in fields:
                    self.node_values["label"][row] = fields["label"]
            elif tag == "edge" and parent in ("graph", "edges"):
                self.ends += fields["source"], fields["target"]
                self.one_way.append(self._is_arc(fields))
                if "weight" in fields:
                    self._set("weight", fields["weight"])
            elif tag in ("key", "attribute"):
                self._declare(tag, fields, parent_fields)
            elif tag == "attvalue" and len(self._open) > 2:
                self._set_attribute(fields.get("for") or fields["id"], fields)
            elif tag == "hyperedge":
                raise self._error("a hyperedge has no place in a graph")
        except KeyError as missing:
            raise self._error(f"the element <{tag}> lacks its {missing}") from None

    def _is_arc(self, edge: dict[str, str]) -> bool:
        if own := edge.get("directed" if self._root == "graphml" else "type"):
            return own.lower() in ("true", "1", "directed")
        graph = next((fields for tag, fields in reversed(self._open) if tag == "graph"), {})
        return (graph.get("edgedefault") or graph.get("defaultedgetype")) == "directed"

    def _declare(self, tag: str, fields: dict[str, str], group: dict[str, str]) -> None:
        owner = fields.get("for", "all") if tag == "key" else group.get("class")
        title = fields.get("attr.name" if tag == "key" else "title", fields["id"])
        is_dynamic = group.get("mode") == "dynamic" and title.lower() == "weight"
        if tag == "attribute" and owner == "edge" and (fields["id"] == "weight" or is_dynamic):
            title = "weight"  # In GEXF, this one overrides the edge's own.
        for kind, titles in self._titles.items():
            if owner in (kind, "all"):
                titles[fields["id"]] = title

    def _set_attribute(self, key: str, fields: dict[str, str]) -> None:
        owner, owner_fields = self._open[-3]
        if owner == "node":
            self._set_node(owner_fields, self._titles["node"].get(key, key), fields["value"])
        elif owner == "edge" and self.ends:
            title = self._titles["edge"].get(key, key)
            self._set(title, fields["value"])
            history = self.histories[title].setdefault(len(self.one_way) - 1, [])
            history.append((fields["value"], self._line))

    def _end(self, _: str) -> None:
        tag, fields = self._open.pop()
        if tag not in ("data", "default", "NodeLabel") or self.n_graphs > 1 or not self._open:
            return
        parent, parent_fields = self._open[-1]
        content = "".join(self._characters).strip()
        if tag == "NodeLabel":
            self._set_label()
        elif tag == "data" and parent in self._titles and "key" in fields:
            title = self._titles[parent].get(fields["key"], fields["key"])
            if parent == "edge":
                self._set(title, content)
            else:
                self._set_node(parent_fields, title, content)
        elif tag == "default" and self._declares_edge_attribute(parent, parent_fields):
            title = self._titles["edge"][parent_fields["id"]]
            self.defaults[title] = content, self._line
            self.values.setdefault(title, {})

    def _declares_edge_attribute(self, tag: str, fields: dict[str, str]) -> bool:
        if tag == "attribute":
            return self._open[-2][1].get("class") == "edge"
        return tag == "key" and fields.get("for", "all") in ("edge", "all")

    def _set(self, title: str, value: str) -> None:
        if self.ends:
            self.values[title][len(self.one_way) - 1] = value, self._line

    def _set_label(self) -> None:
        """yEd keeps a name among the node's graphics, perhaps with further elements after it."""
        node = next((fields for tag, fields in reversed(self._open) if tag == "node"), {})
        self._set_node(node, "label", "".join(self._characters).strip())

    def _set_node(self, node: dict[str, str], title: str, value: str) -> None:
        if value and (row := self.row_of.get(node.get("id", ""))) is not None:
            self.node_values[title].setdefault(row, value)
