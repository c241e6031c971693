"""Matrix Market files, read as adjacency matrices.

scipy's reader allocates whatever size a header declares, and fills in the mirror image of a
symmetric matrix, which would then pass for repeated edges.
"""

import re

import numpy as np

from graphkit.io._edges import (
    Edges,
    check_row_count,
    declared_count,
    declared_nodes,
    finite_weights,
    integer_names,
    numbered_edges,
)
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._text import Text

_BANNER = re.compile(
    rb"\s*%%?MatrixMarket[ \t]+matrix[ \t]+(coordinate|array)[ \t]+(\w+)[ \t]+([\w-]+)", re.I
)


def read_matrix_market(text: Text) -> Edges:
    banner = _BANNER.match(text.data)
    if banner is None:
        raise text.error("expected a line like '%%MatrixMarket matrix coordinate real general'", 1)
    layout, field, symmetry = (word.decode().lower() for word in banner.groups())
    if field not in ("real", "double", "integer", "unsigned", "pattern"):
        raise text.error(f"the weights must be real numbers, but they are {field}", 1)
    if symmetry not in ("general", "symmetric", "hermitian"):
        raise text.error(f"a {symmetry} matrix is not the matrix of an undirected graph", 1)

    numbers = scan_numbers(text)
    if len(numbers.values) == 0:
        raise text.error("the matrix's size is missing; the file may be truncated", 1)
    line = numbers.line_of_row(0)
    size, body = numbers.split_first_row()
    expected = "rows columns entries" if layout == "coordinate" else "rows columns"
    if len(size) != len(expected.split()):
        raise text.error(f"expected the matrix's size, as '{expected}'", line)
    n = declared_nodes(text, size[0], line)
    if (n_columns := declared_count(text, size[1], "columns", line)) != n:
        raise text.error(f"the matrix must be square, but it is {n} by {n_columns}", line)
    if layout == "array":
        return _dense_edges(body, n, triangle=symmetry != "general")
    check_row_count(body, declared_count(text, size[2], "entries", line), "matrix element")
    return numbered_edges(body, n, weighted=field != "pattern")


def _dense_edges(body: Numbers, n: int, triangle: bool) -> Edges:
    check_row_count(body, n * (n + 1) // 2 if triangle else n * n, "matrix element")
    body.table(1, "a weight")
    weights = finite_weights(body, slice(None))
    columns, rows = np.triu_indices(n) if triangle else np.divmod(np.arange(n * n), n)
    filled = weights != 0
    return Edges(integer_names(range(1, n + 1)), rows[filled], columns[filled], weights[filled])
