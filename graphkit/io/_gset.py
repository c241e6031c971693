"""Gset (rudy) files: a line ``n m``, then ``m`` lines ``u v w``."""

import numpy as np

from graphkit.io._edges import (
    Edges,
    check_row_count,
    declared_count,
    declared_nodes,
    numbered_edges,
)
from graphkit.io._numbers import Numbers


def read_gset(numbers: Numbers) -> Edges:
    text, line = numbers.text, numbers.line_of_row(0)
    header, body = numbers.split_first_row()
    if len(header) != 2:
        raise text.error("a Gset file starts with the numbers of nodes and edges", line)
    n = declared_nodes(text, header[0], line)
    check_row_count(body, declared_count(text, header[1], "edges", line), "edge")

    width = 2 if 2 * np.count_nonzero(body.row_widths == 2) > len(body.row_widths) else 3
    ends = body.values[0::width], body.values[1::width]
    from_zero = any((ids == 0).any() for ids in ends) and not any((ids == n).any() for ids in ends)
    edges = numbered_edges(body, n, weighted=width == 3, first_id=0 if from_zero else 1)
    if width == 2:
        edges.notes.append(
            f"Took line {line} for the numbers of nodes and edges; "
            "if it is an edge, name the format 'edgelist'."
        )
    if from_zero:
        edges.notes.append("The nodes are numbered from 0.")
    return edges
