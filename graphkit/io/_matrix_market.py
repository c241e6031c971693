"""Matrix Market files, as graphs and as tables.

scipy's reader allocates whatever size a header declares, and fills in the mirror image of a
symmetric matrix, which would then pass for repeated edges.
"""

import re
from dataclasses import dataclass

import numpy as np

from graphkit.io._edges import (
    Edges,
    check_row_count,
    declared_count,
    declared_nodes,
    finite_weights,
    integer_names,
    is_whole_graph,
    node_rows,
    two_mode_edges,
)
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._reading import Reading
from graphkit.io._text import Text

SIGNATURE = re.compile(rb"(?i)\s*%%?MatrixMarket")
_BANNER = re.compile(
    SIGNATURE.pattern + rb"[ \t]+matrix[ \t]+(coordinate|array)[ \t]+([\w-]+)[ \t]+([\w-]+)"
)
_FIELDS = ("real", "double", "integer", "unsigned", "unsigned-integer", "pattern")
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


@dataclass(frozen=True, repr=False)
class Entries:
    """As the file lists them. Each also stands across the diagonal, times ``mirror``."""

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray | None
    mirror: int
    is_dense: bool
    size_line: int


def read_matrix_market(text: Text, reading: Reading) -> Edges:
    entries = read_entries(text)
    (n, n_columns), rows, columns = entries.shape, entries.rows, entries.columns
    if entries.mirror < 0:
        raise text.error("a skew-symmetric matrix is not the matrix of an undirected graph", 1)
    names = integer_names(range(1, max(entries.shape) + 1))
    cells = entries.rows, entries.columns, entries.values
    if reading.bipartite and not entries.mirror and (n != n_columns or not is_whole_graph(*cells)):
        sides = names[:n].tolist(), names[:n_columns].tolist()
        return two_mode_edges(*sides, rows, columns, entries.values)
    if n != n_columns:
        cause = f"the matrix must be square, but it is {n} by {n_columns}; if its rows and columns"
        cause += " are two kinds of node, pass bipartite=True (--bipartite)"
        raise text.error(cause, entries.size_line)
    is_full = bool((rows < columns).any() and (rows > columns).any())
    directed = False if entries.mirror else is_full or None
    return Edges(names, rows, columns, entries.values, directed=directed)


def read_entries(text: Text) -> Entries:
    banner = _BANNER.match(text.data)
    if banner is None:
        raise text.error("expected a line like '%%MatrixMarket matrix coordinate real general'", 1)
    layout, field, symmetry = (word.decode().lower() for word in banner.groups())
    if field not in _FIELDS:
        raise text.error(f"the weights must be real numbers, but they are {field}", 1)
    if symmetry not in _MIRRORS:
        raise text.error(f"the symmetry {symmetry} is unknown", 1)

    numbers = scan_numbers(text)
    if len(numbers.values) == 0:
        raise text.error("the matrix's size is missing; the file may be truncated", 1)
    line, mirror = numbers.line_of_row(0), _MIRRORS[symmetry]
    size, body = numbers.split_first_row()
    expected = "rows columns entries" if layout == "coordinate" else "rows columns"
    if len(size) != len(expected.split()):
        raise text.error(f"expected the matrix's size, as '{expected}'", line)
    shape = n, n_columns = declared_nodes(text, size[0], line), declared_nodes(text, size[1], line)
    if mirror and n != n_columns:
        raise text.error(f"a {symmetry} matrix must be square, but it is {n} by {n_columns}", line)
    if layout == "array":
        return Entries(shape, *_dense_entries(body, n, n_columns, mirror), mirror, True, line)
    check_row_count(body, declared_count(text, size[2], "entries", line), "matrix element")
    width = 2 if field == "pattern" else 3
    body.table(width, "two nodes" + " and a weight" * (width == 3))
    rows, columns = (node_rows(body, slice(at, None, width), shape[at]) for at in (0, 1))
    values = finite_weights(body, slice(2, None, 3)) if width == 3 else None
    return Entries(shape, rows, columns, values, mirror, False, line)


def _dense_entries(
    body: Numbers, n: int, n_columns: int, mirror: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    check_row_count(body, n * (n + mirror) // 2 if mirror else n * n_columns, "matrix element")
    body.table(1, "a weight")
    values = finite_weights(body, slice(None))
    by_column = np.triu_indices(n, mirror < 0) if mirror else np.divmod(np.arange(len(values)), n)
    filled = values != 0
    return by_column[1][filled], by_column[0][filled], values[filled]
