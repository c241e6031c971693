"""Telling the graph formats apart by content, helped by the extension."""

import re
from itertools import islice

import numpy as np

from graphkit.io._edges import node_limit
from graphkit.io._formats import GRAPH_EXTENSIONS
from graphkit.io._konect import KONECT_BANNER
from graphkit.io._metis import LAYOUTS
from graphkit.io._neighbour_lists import is_lgl
from graphkit.io._numbers import Numbers
from graphkit.io._text import Text

_HEAD_BYTES = 2**18
_COMMENTS = rb"(?:\s|[#%].*\n)*+"
_SIGNATURES = {
    "mtx": rb"(?i)\s*%%?MatrixMarket",
    "graphml": rb"(?s)\s*(?=<).*?<(\w+:)?graphml[\s>]",
    "gexf": rb"(?s)\s*(?=<).*?<(\w+:)?gexf[\s>]",
    "pajek": _COMMENTS + rb"(?i:\*(vertices|network)\b|(?:[^*].*+\s++){1,5}\*vertices[ \t]+\d)",
    "gml": rb'(?:\s|#.*\n|(?!graph\b)\w++[ \t]+(?:"[^"]*"|[\d.]+))*+graph\s*\[',
    "dimacs": rb"(?:\s|[c#%].*\n)*+p[ \t]+[a-zA-Z]\w*[ \t]+\d+[ \t]+\d+",
}
_COUNTS = re.compile(_COMMENTS + rb"[1-9]\d*[ \t]+(0|[1-9]\d*)([ \t]+\d+){,2}[ \t]*(\n|\Z)")
_DIMACS_COMMENTS = re.compile(rb"(?:\s|c(?:[ \t].*)?(?:\n|\Z))*+(p\b.*+\s*)?")


def suggested_format(text: Text) -> str | None:
    return next((name for name, known in GRAPH_EXTENSIONS.items() if text.suffix in known), None)


def marked_format(text: Text) -> str | None:
    """The format, unless the file is bare numbers that may start with counts."""
    head, suggested = text.data[:_HEAD_BYTES], suggested_format(text)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return name
    if re.match(rb"\s*<(\?xml|!DOCTYPE|html)", head, re.I) and suggested not in ("graphml", "gexf"):
        raise text.error("this is XML or HTML, but neither GraphML nor GEXF", 1)
    if re.match(rb'\s*[{\[]\s*["{\[]', head):
        raise text.error("this is JSON, which is not one of the graph formats", 1)
    if head.lstrip().startswith((b"c ", b"c\n")) and _DIMACS_COMMENTS.fullmatch(head):
        # Cut short before its 'p' line was complete, unless these are the edges of a star.
        widths = {len(line.split()) for line in head.splitlines() if line.strip()}
        if widths != {2} and not re.fullmatch(rb"(\s*\S+ \S+ [-\d.]+)*+\s*", head):
            return "dimacs"
    if suggested in ("adjlist", "sif", "lgl"):
        return suggested
    if is_lgl(text):
        return "lgl"
    # The extensions .net and .gr are also given to plain edge lists.
    if suggested in ("mtx", "gml", "graphml", "gexf") or text.suffix in (".clq", ".col"):
        return suggested
    if suggested in ("gset", "metis") and not _COUNTS.match(head) and text.suffix != ".graph":
        return suggested
    return None if _COUNTS.match(head) and not _has_edge_list_banner(text) else "edgelist"


def numeric_formats(numbers: Numbers) -> list[str]:
    """The formats to try on bare numbers, the likeliest first.

    An edge list has no counts to check it by, so it is never a fallback for a file that is
    shaped like Gset or METIS.
    """
    header, body = numbers.split_first_row()
    n, m = header[:2]
    suggested, widths = suggested_format(numbers.text), body.row_widths
    metis_header = len(header) == 2 or header[2] in LAYOUTS
    metis_fits = metis_header and len(widths) <= n <= len(body.widths) + 1
    metis = ["metis"] if metis_fits else []
    if suggested == "gset":
        return ["gset"]
    # No list of edges writes a weight as 010.
    if metis_header and len(header) > 2 and not numbers.plain[2] and numbers.plain[:2].all():
        return ["metis", *["edgelist"] * (suggested == "edgelist")]

    if (widths != len(header)).any():
        if len(header) == 2 and suggested != "metis" and _mostly(widths == 3):
            return ["gset", *metis]
        ids_fit = len(header) > 2 or _mostly(body.values <= n)
        like_edges = _mostly(widths == len(header)) and not metis_fits
        if metis_header and (suggested == "metis" or (ids_fit and not like_edges)):
            return ["metis"]
        return ["edgelist", *metis]

    # Every row is as wide as the first, which may be counts or an edge.
    if suggested == "edgelist" or n > node_limit(numbers.text):
        return ["edgelist"]
    ids = body.values.reshape(-1, len(header))[:, :2]
    low, high = ids.min(initial=np.inf), ids.max(initial=0)
    if not (metis_header and n > 0 and low >= 0 and high <= (n if low else n - 1)):
        return [*metis, "edgelist"]  # A node's weight may be larger than any id.
    if suggested == "metis":
        return ["metis", "gset"]
    if metis_fits and len(header) == 2 and low > 0 and len(ids) == n and _mostly_mutual(ids):
        return ["metis"]
    if len(header) == 2 and len(widths) == m:
        return [*metis, "gset"]
    # As an edge, such a first row would have the two largest ids in the file.
    if (m == n or m > n + 1) and len(widths) < m <= n * (n - 1) / 2:
        return ["gset", *metis] if len(header) == 2 else ["metis"]
    return [*metis, "edgelist"]


def _mostly(flags: np.ndarray) -> bool:
    return 2 * int(np.count_nonzero(flags)) >= len(flags)


def _mostly_mutual(ids: np.ndarray) -> bool:
    """Whether row i lists j where row j lists i, as in a METIS file of rings, even if damaged."""
    neighbours = ids.astype(np.int64) - 1
    nodes = np.arange(len(ids))[:, None]
    mutual = (neighbours[neighbours] == nodes[:, None]).any(axis=2) & (neighbours != nodes)
    return bool(mutual.mean() > 0.8)


def _has_edge_list_banner(text: Text) -> bool:
    return any(
        KONECT_BANNER.match(line) or re.match(r"#\s*FromNodeId", line)
        for line in islice(text.lines(), 10)
    )
