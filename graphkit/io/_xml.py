"""GraphML and GEXF, which differ only in where they put an edge's attributes.

networkx's readers refuse a file for things that do not matter here, such as graph-tool's vector
attributes or a mix of directed and undirected edges, and their errors have no line.
"""

from collections import defaultdict
from xml.parsers import expat

import numpy as np

from graphkit.io._edge_columns import weight_attribute
from graphkit.io._edges import Edges, named_edges, parse_weight
from graphkit.io._errors import FormatError, quoted
from graphkit.io._text import Text

Cell = tuple[str, int]  # as written, and its line


def read_xml(text: Text, root: str, weight: str | None, weighted: bool) -> Edges:
    """``root`` is ``"graphml"`` or ``"gexf"``."""
    document = _Document(text, root)
    try:
        weight = weight_attribute(list(document.values), weight) if weighted else None
    except ValueError as error:
        raise text.error(str(error)) from None
    weights = None
    if weight is not None:
        default = document.defaults.get(weight)
        weights = np.full(len(document.ends) // 2, parse_weight(text, *default) if default else 1.0)
        for edge, cell in document.values[weight].items():
            weights[edge] = parse_weight(text, *cell)

    row_of = document.row_of
    ends = np.array([row_of.setdefault(name, len(row_of)) for name in document.ends], np.int64)
    edges = named_edges(list(row_of), ends[::2], ends[1::2], weights)
    if weight is not None:
        edges.notes.append(f"The attribute {quoted(weight)} is the weight.")
    if document.n_graphs > 1:
        edges.notes.append(f"The file has {document.n_graphs} graphs; read the first.")
    return edges


class _Document:
    """The nodes, edges and edge attributes of a file's first graph, nested graphs included."""

    def __init__(self, text: Text, root: str) -> None:
        self.row_of: dict[str, int] = {}
        self.ends: list[str] = []
        self.values: dict[str, dict[int, Cell]] = defaultdict(dict)
        self.defaults: dict[str, Cell] = {}
        self.n_graphs = 0
        self._text, self._root = text, root
        self._title_of: dict[str, str] = {}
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
        self._open.append((tag, fields))
        self._characters.clear()
        self.n_graphs += tag == "graph" and parent == self._root
        if self.n_graphs > 1:
            return
        try:
            if tag == "node" and parent in ("graph", "nodes"):
                self.row_of.setdefault(fields["id"], len(self.row_of))
            elif tag == "edge" and parent in ("graph", "edges"):
                self.ends += fields["source"], fields["target"]
                if "weight" in fields:
                    self._set("weight", fields["weight"])
            elif tag == "key" and fields.get("for", "all") in ("edge", "all"):
                self._title_of[fields["id"]] = fields.get("attr.name", fields["id"])
            elif tag == "attribute" and parent_fields.get("class") == "edge":
                self._title_of[fields["id"]] = fields.get("title", fields["id"])
            elif tag == "attvalue" and [name for name, _ in self._open[-3:-2]] == ["edge"]:
                key = fields.get("for") or fields["id"]
                self._set(self._title_of.get(key, key), fields["value"])
            elif tag == "hyperedge":
                raise self._error("a hyperedge has no place in a graph")
        except KeyError as missing:
            raise self._error(f"the element <{tag}> lacks its {missing}") from None

    def _end(self, _: str) -> None:
        tag, fields = self._open.pop()
        if tag not in ("data", "default") or self.n_graphs > 1:
            return
        parent, parent_fields = self._open[-1]
        content = "".join(self._characters).strip()
        if tag == "data" and parent == "edge" and "key" in fields:
            self._set(self._title_of.get(fields["key"], fields["key"]), content)
        elif tag == "default" and self._declares_edge_attribute(parent, parent_fields):
            title = self._title_of[parent_fields["id"]]
            self.defaults[title] = content, self._line
            self.values.setdefault(title, {})

    def _declares_edge_attribute(self, tag: str, fields: dict[str, str]) -> bool:
        if tag == "attribute":  # GEXF numbers node and edge attributes separately
            return self._open[-2][1].get("class") == "edge"
        return tag == "key" and fields.get("for", "all") in ("edge", "all")

    def _set(self, title: str, value: str) -> None:
        if self.ends:
            self.values[title][len(self.ends) // 2 - 1] = value, self._line
