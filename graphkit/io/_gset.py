"""Gset (rudy) files: a line ``n m``, then ``m`` lines ``u v w``."""

import numpy as np

from graphkit.io._edges import Edges, counted_rows, numbered_edges
from graphkit.io._numbers import Numbers


def read_gset(numbers: Numbers) -> Edges:
    expected = "a Gset file starts with the numbers of nodes and edges"
    n, body = counted_rows(numbers, expected, "edges", "edge")
    width = 2 if 2 * np.count_nonzero(body.row_widths == 2) > len(body.row_widths) else 3
    ends = body.values[0::width], body.values[1::width]
    from_zero = any((ids == 0).any() for ids in ends) and not any((ids == n).any() for ids in ends)
    edges = numbered_edges(body, n, weighted=width == 3, first_id=0 if from_zero else 1)
    if width == 2:
        edges.notes.append(
            f"Took line {numbers.line_of_row(0)} for the numbers of nodes and edges; "
            "if it is an edge, name the format 'edgelist'."
        )
    if from_zero:
        edges.notes.append("The nodes are numbered from 0.")
    return edges
