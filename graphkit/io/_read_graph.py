"""``read_graph``: from a file in any supported format to a ``Graph``."""

import re
from numbers import Integral
from typing import Literal

from graphkit._graph import MERGE_RULES, Graph
from graphkit._runtime._checks import check_choice, check_flag
from graphkit._sides import with_sides
from graphkit.io._detect import marked_format, numeric_formats
from graphkit.io._dimacs import read_dimacs
from graphkit.io._edge_list import EdgeListOptions, read_edge_list
from graphkit.io._edges import Edges
from graphkit.io._errors import FormatError
from graphkit.io._excel import sheet_or_text
from graphkit.io._formats import GRAPH_FORMATS
from graphkit.io._gset import read_gset
from graphkit.io._matrix_market import read_matrix_market
from graphkit.io._metis import read_metis
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._pajek import read_pajek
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
}
_MARKUP = ("gml", "graphml", "gexf")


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
    bipartite: bool = False,
    directed: bool = False,
) -> Graph:
    """Read an undirected graph from a file, plain or compressed with gz, bz2 or xz.

    Parameters
    ----------
    source : path, "-" or open file
        ``"-"`` is standard input. An Excel workbook is read as an edge list.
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
    bipartite : bool, default=False
        The two columns of a list, or the rows and columns of a matrix, are two kinds of node.
        ``sides`` tells them apart. If they share names, those get the prefixes L and R.
    directed : bool, default=False
        The directions will be used, through ``arcs()``, so unequal ones need no warning.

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
    check_flag("bipartite", bipartite)
    check_flag("directed", directed)
    column = None if weight is False else weight
    options = EdgeListOptions(
        header, delimiter, source_column, target_column, column, weight is not False, bipartite
    )
    _check_options(options)

    text = sheet_or_text(*read_content(source), encoding, sheet)
    if text.delimiter:
        if format not in (None, "edgelist"):
            raise text.error(f"a workbook is read as an edge list, not as {_TITLES[str(format)]}")
        format = "edgelist"
    if not re.search(rb"\S", text.data):
        raise text.error("the file is empty")
    found, edges = _read_as(text, format, options) if format else _detect_and_read(text, options)
    detected = [] if format else [f"Read as {_TITLES[found]}."]
    if weight is False and edges.weights is not None:
        edges.weights = None
        edges.notes.append("Ignored the weights.")
    edges.notes[:0] = [*detected, *text.notes]
    try:
        graph = edges.graph(merge, for_arcs=directed)
        return with_sides(graph) if bipartite else graph
    except ValueError as error:
        raise text.error(str(error)) from None


def _check_options(options: EdgeListOptions) -> None:
    if options.header is not None and not isinstance(options.header, bool):
        raise ValueError(f"header must be True, False or None; got {options.header!r}")
    if options.delimiter is not None and not re.fullmatch(r'[^"\r\n\0]', str(options.delimiter)):
        raise ValueError(f"delimiter must be one character; got {options.delimiter!r}")
    for column in (options.source, options.target, options.weight):
        if isinstance(column, bool) or not isinstance(column, str | Integral | None):
            raise ValueError(f"a column must be a name or a number from 1; got {column!r}")


def _has_table_options(options: EdgeListOptions) -> bool:
    choices = (options.header, options.delimiter, options.source, options.target)
    return any(choice is not None for choice in choices)


def _detect_and_read(text: Text, options: EdgeListOptions) -> tuple[str, Edges]:
    format = marked_format(text)
    if format or _has_table_options(options) or options.weight is not None:
        return _read_as(text, format or "edgelist", options)
    text.check_line_lengths()
    numbers = scan_numbers(text)
    errors = []
    for format in numeric_formats(numbers):
        try:
            return _read_as(text, format, options, numbers)
        except FormatError as error:
            guess = f" (read as {_TITLES[format]}; name the format if it is another)"
            errors.append(text.error(error.cause + guess, error.line))
    raise errors[0]


def _read_as(
    text: Text, format: str, options: EdgeListOptions, numbers: Numbers | None = None
) -> tuple[str, Edges]:
    names_weight = options.weight is not None and format not in _MARKUP
    if format != "edgelist" and (names_weight or _has_table_options(options)):
        raise text.error(f"header, delimiter and column options do not apply to {_TITLES[format]}")
    attribute = None if options.weight is None else str(options.weight)
    if format == "gml":
        from graphkit.io._gml import read_gml  # networkx is slow to import

        return format, read_gml(text, attribute, options.weighted)
    if format in ("graphml", "gexf"):
        return format, read_xml(text, format, attribute, options.weighted)

    text.check_line_lengths()
    if format == "edgelist":
        return format, read_edge_list(text, options, numbers)
    if format in ("gset", "metis"):
        numbers = numbers or scan_numbers(text)
        if len(numbers.values) == 0:
            raise text.error("the file is empty: it has only comments")
        return format, read_gset(numbers) if format == "gset" else read_metis(numbers)
    readers = {"dimacs": read_dimacs, "mtx": read_matrix_market, "pajek": read_pajek}
    return format, readers[format](text)
