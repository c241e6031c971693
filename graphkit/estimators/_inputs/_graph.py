"""From whatever a user passes as a graph to a ``Graph``, and from new nodes to their links."""

import os
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from graphkit._graph import Graph, graph_from_edges, index_dtype, networkx_edges, node_array
from graphkit.io._edge_columns import (
    choose_columns,
    describe_columns,
    named_ends,
    warn_of_unused_numbers,
)
from graphkit.io._edges import MAX_NODES


def as_graph(X: Any) -> Graph:
    """Convert a networkx graph, a square matrix, an edge DataFrame, a path or a ``Graph``."""
    if isinstance(X, Graph):
        return _checked(X)
    if isinstance(X, str | os.PathLike):
        from graphkit.io._read_graph import read_graph

        return read_graph(X)
    if _is_instance(X, "networkx", "Graph"):
        # Every edge has a weight, so parallel edges add up, as in networkx's own cut_size.
        names, sources, targets, weights = networkx_edges(X, "weight")
        return graph_from_edges(node_array(names), sources, targets, weights)
    if _is_instance(X, "pandas", "DataFrame"):
        if _is_adjacency_frame(X):
            return _from_matrix(_as_matrix(X), node_array(X.index.tolist()))
        return _from_edge_frame(X)
    return _from_matrix(_as_matrix(X))


def has_node_names(X: Any) -> bool:
    """Whether the input names its nodes, and so is a whole graph and not a matrix of links."""
    if _is_instance(X, "pandas", "DataFrame"):
        return not _is_default_index(X.columns) or X.shape[1] <= 3
    return isinstance(X, Graph | str | os.PathLike) or _is_instance(X, "networkx", "Graph")


def links_to_fitted(X: Any, fitted: Graph, owner: str = "the estimator") -> sparse.csr_array | None:
    """The weights from new nodes (rows) to the fitted ones, or None for the fitted graph itself.

    An input that ``has_node_names`` must be the fitted graph; ``extend_fitted`` takes the rest.
    """
    if has_node_names(X):
        graph, rows = extend_fitted(X, fitted)
        if graph.n_nodes > fitted.n_nodes or not _same_edges(graph, rows, fitted):
            raise ValueError("X is a graph that differs from the fitted one, not a matrix of links")
        return None
    links = _as_matrix(X)
    if links.shape[1] != fitted.n_nodes:
        raise ValueError(
            f"X has {links.shape[1]} features, but {owner} is expecting {fitted.n_nodes} features "
            "as input: one column for each fitted node"
        )
    return None if _is_fitted_matrix(links, fitted) else links


def extend_fitted(X: Any, fitted: Graph) -> tuple[Graph, np.ndarray]:
    """A graph that has every fitted node, and for each of its nodes the fitted row or -1."""
    graph = fitted if X is fitted else as_graph(X)
    names, known = graph.nodes.tolist(), fitted.nodes.tolist()
    if names == known:
        return graph, np.arange(len(names))
    rows = _rows_of(names, known)
    if rows.max() < 0:
        # A file's names are strings, where the same graph in memory may have integers.
        rows = _rows_of(list(map(str, names)), list(map(str, known)))
    missing = np.setdiff1d(np.arange(len(known)), rows)
    if len(missing):
        raise ValueError(
            f"X must extend the fitted graph, but it lacks {len(missing)} of the fitted nodes, "
            f"such as {known[missing[0]]!r}"
        )
    return graph, rows


def _rows_of(names: list[Any], known: list[Any]) -> np.ndarray:
    row_of = {name: row for row, name in enumerate(known)}
    return np.array([row_of.pop(name, -1) for name in names], np.int64)


def _same_edges(graph: Graph, rows: np.ndarray, fitted: Graph) -> bool:
    return graph is fitted or _equal(graph.adjacency, fitted.adjacency[rows][:, rows])


def _is_fitted_matrix(matrix: sparse.csr_array, fitted: Graph) -> bool:
    if matrix.shape != fitted.adjacency.shape:
        return False
    if _equal(matrix, fitted.adjacency):
        return True
    # The fitted input may have been triangular or asymmetric. This repeats the merge, quietly.
    listed = matrix.astype(bool).astype(np.float64)
    halves = matrix - matrix.multiply(listed.T) / 2
    return _equal(halves + halves.T, fitted.adjacency)


def _equal(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    return first.nnz == second.nnz and (first != second).nnz == 0


def _is_instance(X: Any, module: str, name: str) -> bool:
    """An instance implies that its module is loaded, so there is never a need to import it."""
    return isinstance(X, getattr(sys.modules.get(module), name, ()))


def _checked(graph: Graph) -> Graph:
    """A user can build or edit a ``Graph``, and a bound holds only for a symmetric matrix."""
    matrix = graph.adjacency
    if np.shape(graph.nodes) != matrix.shape[:1]:
        raise ValueError(f"the graph has {matrix.shape[0]} rows but {len(graph.nodes)} node names")
    if (
        isinstance(matrix, sparse.csr_array)
        and matrix.dtype == np.float64
        and matrix.has_canonical_format
        and np.isfinite(matrix.data).all()
        and matrix.data.all()
        and matrix.shape[0] > 0
        and _is_symmetric(matrix)
    ):
        return graph
    rebuilt = _from_matrix(_as_matrix(matrix), np.asarray(graph.nodes))
    return replace(rebuilt, notes=graph.notes + rebuilt.notes, node_weights=graph.node_weights)


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    mirror = matrix.T.tocsr()
    parts = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(matrix, part), getattr(mirror, part)) for part in parts)


def _as_matrix(X: Any) -> sparse.csr_array:
    """A canonical, finite float64 copy of a matrix of any shape."""
    if not sparse.issparse(X):
        kind = type(X).__name__
        try:
            X = np.asarray(X)
        except ValueError:
            raise ValueError("X is not a matrix: its rows have different lengths") from None
        if X.ndim == 0 and X.dtype == object:
            raise ValueError(
                "X must be a networkx graph, a square matrix, an edge DataFrame, a path or a "
                f"Graph; got {kind}"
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


def _from_matrix(matrix: sparse.csr_array, nodes: np.ndarray | None = None) -> Graph:
    n, n_columns = matrix.shape
    if n != n_columns:
        raise ValueError(
            f"X must be a square matrix of weights, but its shape is {matrix.shape} "
            f"(n_samples={n}, n_features={n_columns}). Pass a list of edges as a DataFrame or a "
            "networkx graph"
        )
    nodes = np.arange(n) if nodes is None else nodes
    if _is_symmetric(matrix):
        return Graph(matrix, nodes)
    entries = matrix.tocoo()
    return graph_from_edges(nodes, entries.row, entries.col, entries.data)


def _is_default_index(index: Any) -> bool:
    return index.tolist() == list(range(len(index)))


def _is_adjacency_frame(frame: Any) -> bool:
    """Rows and columns have the same labels. Two or three unnamed edges look like that too."""
    if frame.shape[0] != frame.shape[1] or frame.index.tolist() != frame.columns.tolist():
        return False
    ambiguous = len(frame) in (2, 3) and _is_default_index(frame.index)
    return not ambiguous or np.array_equal(frame.to_numpy(), frame.to_numpy().T)


def _from_edge_frame(frame: Any) -> Graph:
    width = frame.shape[1]
    header = None if _is_default_index(frame.columns) else list(map(str, frame.columns))
    if width > 3 and not (header and named_ends(header)):
        numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
        if numeric and (header is None or len(frame) == width):
            return _from_matrix(_as_matrix(frame))
    columns = choose_columns(header, width)
    ends = frame.iloc[:, [columns.source, columns.target]]
    if (missing := ends.isna().any(axis=1)).any():
        raise ValueError(f"a node's name is missing (NaN) in row {missing.idxmax()!r} of the edges")
    weights = None
    if columns.weight is not None:
        column = frame.iloc[:, columns.weight]
        try:
            if column.dtype.kind in "cmM":
                raise TypeError
            weights = column.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            raise ValueError(f"the weights in column {column.name!r} must be real") from None
    elif header:
        warn_of_unused_numbers(
            columns, header, lambda at: frame.dtypes.iloc[at].kind in "iuf", "rename it 'weight'"
        )
    nodes, rows = _number_nodes(ends)
    notes = describe_columns(columns, header, width)
    return graph_from_edges(nodes, rows[::2], rows[1::2], weights, notes=notes)


def _number_nodes(ends: Any) -> tuple[np.ndarray, np.ndarray]:
    """The names (integers sorted, others as they first appear), and the row of each end."""
    same_type = ends.dtypes.iloc[0] == ends.dtypes.iloc[1]
    # Columns of two types go through objects, because floats would merge large ids.
    listed = (ends if same_type else ends.astype(object)).to_numpy().ravel()
    rows, names = sys.modules["pandas"].factorize(listed)
    nodes = node_array(names.tolist())
    if not all(type(name) is int for name in nodes.tolist()):
        return nodes, rows
    order = np.argsort(nodes)
    return nodes[order], np.argsort(order)[rows]
