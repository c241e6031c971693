"""``read_graph``: from a file in any supported format to a ``Graph``."""

import warnings
from typing import Literal

from graphkit._graph import MERGE_RULES, Graph
from graphkit._runtime._checks import check_choice, check_flag
from graphkit._sides import with_sides
from graphkit.io._adjacency_matrix import find_matrix, read_matrix
from graphkit.io._detect import marked_format, numeric_formats
from graphkit.io._dimacs import read_dimacs
from graphkit.io._edge_list import edge_table, read_edge_list
from graphkit.io._edges import Edges
from graphkit.io._errors import FormatError
from graphkit.io._excel import refuse_sheet, sheet_or_text
from graphkit.io._formats import GRAPH_FORMATS
from graphkit.io._gset import read_gset
from graphkit.io._konect import KONECT_BANNER
from graphkit.io._matrix_market import read_matrix_market
from graphkit.io._metis import read_metis
from graphkit.io._names import with_checked_names
from graphkit.io._neighbour_lists import (
    is_adjacency_list,
    is_sif,
    list_table,
    read_adjacency_list,
    read_lgl,
    read_sif,
)
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._pajek import read_pajek
from graphkit.io._parquet import is_parquet, parquet_as_text
from graphkit.io._reading import Reading
from graphkit.io._sniff import sniff_table
from graphkit.io._text import Source, Text, read_content
from graphkit.io._xml import read_xml

_TITLES = {
    "gset": "Gset",
    "edgelist": "an edge list",
    "dimacs": "DIMACS",
    "metis": "METIS",
    "mtx": "Matrix Market",
    "gml": "GML",
    "graphml": "GraphML",
    "gexf": "GEXF",
    "pajek": "Pajek",
    "matrix": "an adjacency matrix",
    "adjlist": "an adjacency list",
    "sif": "SIF",
    "lgl": "LGL",
}
_MARKUP = ("gml", "graphml", "gexf")
_TABLES = ("edgelist", "matrix", "adjlist")


def read_graph(
    source: Source,
    format: str | None = None,
    *,
    merge: str = "mean",
    header: bool | None = None,
    delimiter: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    weight: str | int | Literal[False] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    comments: bool | None = None,
    bipartite: bool | None = None,
    directed: bool = False,
    node_names: str | None = None,
    relation: str | int | None = None,
    normalize: bool | None = None,
) -> Graph:
    """Read a graph from a file, plain or compressed with gz, bz2, xz or lzma.

    Where another reading would fit about as well, a warning names the argument that settles it.

    Parameters
    ----------
    source : path, "-" or open file
        ``"-"`` is standard input. A workbook or a Parquet file is read as a table.
    format : str, default=None
        One of ``graphkit.io.GRAPH_FORMATS``. None detects it.
    merge : {"mean", "sum"}, default="mean"
        With ``"mean"``, repeats of an edge in one direction add up (or count once in an
        unweighted list) and the two directions are averaged. ``"sum"`` adds everything.
    header : bool, default=None
        Whether an edge list's first row names the columns. None detects it.
    delimiter : str, default=None
        The character between an edge list's fields; ``" "`` is any run of blanks.
    source_column, target_column : str or int, default=None
        An edge list's columns, by name or by number from 1.
    weight : str, int or False, default=None
        The weight's column, or its attribute in GML, GraphML and GEXF. None detects it, and
        False reads any format as unweighted.
    encoding : str, default=None
        None detects UTF-8, UTF-16, UTF-32 and Windows-1252.
    sheet : str or int, default=None
        A workbook's sheet, by name or by number from 1. None is the first that shows any cells.
    comments : bool, default=None
        Whether a table's lines that start with ``#`` or ``%`` are skipped. None skips them, with a
        warning if one would fit as a row, except in a workbook.
    bipartite : bool, default=None
        The two columns of a list, or the rows and columns of a matrix, are two kinds of node.
        ``sides`` tells them apart. If they share names, those get the prefixes L and R. None
        is False, with a warning if the columns seem to be two kinds.
    directed : bool, default=False
        The directions will be used, through ``arcs()``, so unequal ones need no warning.
    node_names : str, default=None
        The attribute that names the nodes of GML, GraphML or GEXF, such as ``"label"`` or ``"id"``.
    relation : str or int, default=None
        The one relation to read from Pajek or SIF, by name or by Pajek's number, or ``"all"``.
    normalize : bool, default=None
        Whether names that differ only in their Unicode form are one node. None is False,
        with a warning if there are any.

    Returns
    -------
    Graph
        Its ``nodes`` are strings, as written, and its ``notes`` say what was chosen or merged.

    Raises
    ------
    graphkit.io.FormatError
        A ``ValueError`` that names the file, the line and the cause.

    Examples
    --------
    >>> import io
    >>> graph = read_graph(io.StringIO("from,to,weight\\nAda,Bo,2\\nBo,Cy,0.5\\n"))
    >>> graph, graph.nodes.tolist()
    (Graph(n_nodes=3, n_edges=2), ['Ada', 'Bo', 'Cy'])
    """
    if format is not None:
        check_choice("format", format, GRAPH_FORMATS)
    check_choice("merge", merge, MERGE_RULES)
    check_flag("directed", directed)
    columns = source_column, target_column, None if weight is False else weight
    reading = Reading(
        *(header, delimiter, *columns),
        weighted=weight is not False,
        comments=comments,
        bipartite=bipartite,
        normalize=normalize,
        node_names=node_names,
        relation=relation,
    )
    text = _open(source, encoding, sheet)
    if text.delimiter and format not in (None, *_TABLES):
        what = "a workbook" if text.has_header is None else "a Parquet file"
        raise text.error(
            f"{what} is read as an edge list or a matrix, not as {_TITLES[str(format)]}"
        )
    found, edges = (format, _read_as(text, format, reading)) if format else _detect(text, reading)
    _check_applies(text, found, reading)

    if weight is False and edges.weights is not None:
        edges.weights = None
        edges.notes.append("Ignored the weights.")
    edges = with_checked_names(text, edges, normalize)
    if bipartite and edges.sides is None and found == "edgelist":
        edges = edges.split_sides()
    is_plain = format or (text.delimiter and found == "edgelist")
    detected = [] if is_plain else [f"Read as {_TITLES[found]}."]
    edges.notes = [*detected, *text.notes, *edges.notes, *edges.doubts]
    for doubt in edges.doubts:
        warnings.warn(doubt, stacklevel=2)
    try:
        graph = edges.graph(merge, for_arcs=directed)
        return with_sides(graph) if bipartite else graph
    except ValueError as error:
        raise text.error(str(error)) from None


def _open(source: Source, encoding: str | None, sheet: str | int | None) -> Text:
    name, content = read_content(source)
    if isinstance(content, bytes) and is_parquet(content):
        refuse_sheet(name, sheet)
        return parquet_as_text(name, content)
    text = sheet_or_text(name, content, encoding, sheet)
    if not text.data or text.data.isspace():
        raise text.error("the file is empty")
    return text


def _detect(text: Text, reading: Reading) -> tuple[str, Edges]:
    format = "edgelist" if text.delimiter else marked_format(text)
    if format not in (None, "edgelist"):
        return str(format), _read_as(text, str(format), reading)
    text.check_line_lengths()
    if format or reading.describes_table or reading.names_columns:
        return _detect_table(text, reading)
    numbers = scan_numbers(text)
    errors = []
    for format in numeric_formats(numbers):
        try:
            if format == "edgelist":
                return _detect_table(text, reading, numbers)
            return format, _read_as(text, format, reading, numbers)
        except FormatError as error:
            guess = f" (read as {_TITLES[format]}; name the format if it is another)"
            errors.append(text.error(error.cause + guess, error.line))
    table = sniff_table(text, header=False)
    if is_adjacency_list(table):  # Its first row may look like counts.
        return "adjlist", read_adjacency_list(table)
    raise errors[0]


def _detect_table(
    text: Text, reading: Reading, numbers: Numbers | None = None
) -> tuple[str, Edges]:
    table = edge_table(text, reading)
    if reading.names_columns or KONECT_BANNER.match("".join(table.comments[:1])):
        found, edges = "edgelist", read_edge_list(table, reading, numbers)
    elif is_sif(table) and not reading.describes_table:
        return "sif", read_sif(text, reading)
    elif is_adjacency_list(table):
        found, edges = "adjlist", read_adjacency_list(table)
    elif layout := find_matrix(table, reading):
        found, edges = "matrix", read_matrix(table, reading, layout)
    else:
        found, edges = "edgelist", read_edge_list(table, reading, numbers)
    edges.doubts += table.doubts
    return found, edges


def _check_applies(text: Text, format: str, reading: Reading) -> None:
    title = _TITLES[format]
    names_weight = reading.weight is not None and format not in _MARKUP
    names_ends = (reading.source, reading.target) != (None, None)
    describes_table = reading.describes_table and format not in _TABLES
    if format != "edgelist" and (names_weight or names_ends or describes_table):
        raise text.error(f"header, delimiter and column options do not apply to {title}")
    if reading.node_names is not None and format not in _MARKUP:
        raise text.error(f"node_names applies to GML, GraphML and GEXF, not to {title}")
    if reading.relation is not None and format not in ("pajek", "sif"):
        raise text.error(f"relation applies to Pajek and SIF, not to {title}")


def _read_as(text: Text, format: str, reading: Reading, numbers: Numbers | None = None) -> Edges:
    _check_applies(text, format, reading)
    if format == "gml":
        from graphkit.io._gml import read_gml  # networkx is slow to import

        return read_gml(text, reading)
    if format in ("graphml", "gexf"):
        return read_xml(text, format, reading)

    text.check_line_lengths()
    if format in _TABLES:
        if format == "adjlist":
            table = list_table(text, reading)
            edges = read_adjacency_list(table)
        else:
            table = edge_table(text, reading)
            edges = (read_edge_list if format == "edgelist" else read_matrix)(table, reading)
        edges.doubts += table.doubts
        return edges
    if format in ("gset", "metis"):
        numbers = numbers or scan_numbers(text)
        if len(numbers.values) == 0:
            raise text.error("the file is empty: it has only comments")
        return read_gset(numbers) if format == "gset" else read_metis(numbers)
    if format in ("dimacs", "lgl"):
        return read_dimacs(text) if format == "dimacs" else read_lgl(text)
    return {"mtx": read_matrix_market, "pajek": read_pajek, "sif": read_sif}[format](text, reading)
