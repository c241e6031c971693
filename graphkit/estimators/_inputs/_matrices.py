"""Graphs that come as a matrix of weights."""

from typing import Any

import numpy as np
from scipy import sparse

from graphkit._graph import Graph, graph_from_edges, index_dtype
from graphkit._runtime import _pattern
from graphkit._sides import is_bipartite
from graphkit.io._edges import MAX_NODES, two_mode_edges


def from_matrix(
    matrix: sparse.csr_array, nodes: np.ndarray | None = None, *, for_arcs: bool = False
) -> Graph:
    n, n_columns = matrix.shape
    if n != n_columns:
        raise ValueError(
            f"X must be a square matrix of weights, but its shape is {matrix.shape} "
            f"(n_samples={n}, n_features={n_columns}). A list of edges has two columns of nodes, "
            'and perhaps one of weights; a two-mode matrix takes model="bipartite"'
        )
    nodes = np.arange(n) if nodes is None else nodes
    if is_symmetric(matrix):
        return Graph(matrix, nodes)
    entries = matrix.tocoo()
    # One triangle may stand for a symmetric matrix.
    directed = bool((entries.row < entries.col).any() and (entries.row > entries.col).any()) or None
    edges = nodes, entries.row, entries.col, entries.data
    return graph_from_edges(*edges, directed=directed, for_arcs=for_arcs)


def from_two_mode_matrix(
    matrix: sparse.csr_array, names: tuple[list[Any], list[Any]] | None = None
) -> Graph:
    """Rows are one side and columns the other, unless this is a whole bipartite graph's matrix."""
    n, n_columns = matrix.shape
    if names is None and n == n_columns and is_symmetric(matrix) and is_bipartite(matrix):
        return Graph(matrix, np.arange(n))
    left, right = names or (list(range(n)), list(range(n, n + n_columns)))
    entries = matrix.tocoo()
    return two_mode_edges(left, right, entries.row, entries.col, entries.data).graph()


def is_symmetric(matrix: sparse.csr_array) -> bool:
    """For a matrix in canonical form."""
    is_square = matrix.shape[0] == matrix.shape[1]
    return is_square and _pattern.is_symmetric(*_pattern.csr_arrays(matrix))


def as_matrix(X: Any) -> sparse.csr_array:
    """A canonical, finite float64 copy of a matrix of any shape."""
    if not sparse.issparse(X):
        kind = type(X).__name__
        try:
            X = np.asarray(X)
        except ValueError:
            raise ValueError("X is not a matrix: its rows have different lengths") from None
        if X.ndim == 0 and X.dtype == object:
            raise ValueError(
                "X must be a networkx or igraph graph, a square matrix, a DataFrame or array of "
                f"edges, a path or a Graph; got {kind}"
            )
    if X.dtype.kind == "c":
        raise ValueError("Complex data not supported: weights must be real")
    if X.ndim != 2:
        raise ValueError(
            f"Expected 2D array, got {X.ndim}D array instead. Reshape your data into a matrix "
            "with one column for each node"
        )
    for size, what in zip(X.shape, ("sample", "feature"), strict=True):
        if size == 0:
            raise ValueError(
                f"The graph is empty. Found array with 0 {what}(s) (shape={X.shape}) while a "
                "minimum of 1 is required."
            )
    if max(X.shape) > MAX_NODES:  # A sparse matrix may declare any shape, and hold nothing.
        raise ValueError(f"X has the shape {X.shape}, above the limit of {MAX_NODES:,} nodes")
    try:
        # Casting first keeps repeated entries of a narrow integer type from overflowing.
        matrix = sparse.csr_array(X.astype(np.float64, copy=sparse.issparse(X)))
    except ValueError as error:
        raise ValueError(f"the weights in X must be numbers: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        at = int(np.argmin(np.isfinite(matrix.data)))
        row = int(np.searchsorted(matrix.indptr, at, side="right")) - 1
        cause = "NaN" if np.isnan(matrix.data[at]) else "infinity"
        raise ValueError(f"Input X contains {cause}, in row {row}, column {matrix.indices[at]}")
    index_type = index_dtype(max(matrix.shape), matrix.nnz)
    matrix.indices = matrix.indices.astype(index_type, copy=False)
    matrix.indptr = matrix.indptr.astype(index_type, copy=False)
    return matrix
