"""Checks on the names of nodes, in any format."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from graphkit.io._edges import Edges
from graphkit.io._errors import quoted
from graphkit.io._text import Text

_SPREADSHEET_ERROR = re.compile(rb"#(N/A|(REF|VALUE|NUM|NULL|DIV/0|SPILL)!|NAME\?)")
# Spaces that do not break become plain, and those with no width go.
_UNSEEN = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff")


def with_checked_names(text: Text, edges: Edges, normalize: bool | None) -> Edges:
    """Names that look the same but are not, and errors that a spreadsheet left for names."""
    if b"#" in text.data and _SPREADSHEET_ERROR.search(text.data):
        for name in [name for name in edges.nodes if _SPREADSHEET_ERROR.fullmatch(name.encode())][
            :1
        ]:
            edges.doubts.append(
                f"A node is named {name}, a spreadsheet's error; correct those cells."
            )
    if normalize is False or (text.data.isascii() and b"&" not in text.data):
        return edges
    row_of: dict[str, int] = {}
    composed = [unicodedata.normalize("NFC", name.translate(_UNSEEN)) for name in edges.nodes]
    rows = np.array([row_of.setdefault(name, len(row_of)) for name in composed], np.int64)
    if normalize:
        firsts = np.unique(rows, return_index=True)[1]
        sides = None if edges.sides is None else edges.sides[firsts]
        ends = {"sources": rows[edges.sources], "targets": rows[edges.targets]}
        return replace(edges, nodes=np.fromiter(row_of, object), sides=sides, **ends)
    if len(row_of) < len(rows):
        name = quoted(list(row_of)[np.bincount(rows).argmax()])
        edges.doubts.append(
            f"Two nodes look like {name}, but differ in their Unicode form. normalize=True "
            "(--normalize) makes them one; normalize=False settles that they are two."
        )
    return edges
