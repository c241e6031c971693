"""From whatever a user passes as a graph to a ``Graph``, and from new nodes to their links."""

import os
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from graphkit._graph import Graph, networkx_edges, node_array
from graphkit._sides import SIDE_ATTRIBUTES, joins_sides, sides_of_values, with_sides
from graphkit.estimators._inputs._frames import (
    edge_rows,
    from_edge_rows,
    from_frame,
    is_default_index,
    warn_if_three_edges,
)
from graphkit.estimators._inputs._matrices import (
    as_matrix,
    from_matrix,
    from_two_mode_matrix,
    is_symmetric,
)
from graphkit.io._edges import Edges


def as_graph(X: Any, *, directed: bool = False, bipartite: bool = False) -> Graph:
    """Convert a networkx or igraph graph, a matrix, a table of edges, a path or a ``Graph``.

    ``directed`` says that the caller will use ``arcs()``, so unequal directions need no warning.
    With ``bipartite``, the graph has ``sides`` that every edge joins, and a matrix may be two-mode.
    """
    if isinstance(X, str | os.PathLike):
        from graphkit.io._read_graph import read_graph

        return read_graph(X, directed=directed, bipartite=bipartite)
    if isinstance(X, Graph):
        graph = _checked(X, directed)
    elif _is_instance(X, "networkx", "Graph"):
        graph = _networkx_edges(X, bipartite).graph(for_arcs=directed)
    elif _is_instance(X, "igraph", "Graph"):
        graph = _igraph_edges(X).graph(for_arcs=directed)
    elif _is_instance(X, "pandas", "DataFrame"):
        graph = from_frame(X, for_arcs=directed, bipartite=bipartite)
    elif (rows := edge_rows(X)) is not None and not (bipartite and _is_incidence(X)):
        graph = from_edge_rows(rows, for_arcs=directed, bipartite=bipartite)
    elif bipartite:
        graph = from_two_mode_matrix(as_matrix(X))
    else:
        graph = from_matrix(as_matrix(X), for_arcs=directed)
        warn_if_three_edges(X)
    return with_sides(graph) if bipartite else graph


def _is_incidence(X: Any) -> bool:
    """Whether an array that could list edges is rather a narrow two-mode matrix."""
    if not isinstance(X, np.ndarray | list) or isinstance(X[0], tuple):
        return False
    values = np.asarray(X)
    return values.dtype.kind in "iuf" and (values.shape[1] > 3 or values.max() <= 1)


def _networkx_edges(X: Any, bipartite: bool) -> Edges:
    # Every edge has a weight, so parallel edges add up, as in networkx's own cut_size.
    names, sources, targets, weights = networkx_edges(X, "weight")
    sides = sides_of_values([side for _, side in X.nodes(data="bipartite")])
    if sides is not None and not bipartite and not joins_sides(sides, sources, targets):
        sides = None
    return Edges(
        node_array(names), sources, targets, weights, sides=sides, directed=X.is_directed()
    )


def _igraph_edges(X: Any) -> Edges:
    names = X.vs["name"] if "name" in X.vs.attributes() else []
    notes = []
    if len(set(names) - {None}) != X.vcount():
        notes = ["Names repeat or are missing, so the nodes are named by number."] * bool(names)
        names = range(X.vcount())
    given = X.es["weight"] if "weight" in X.es.attributes() else [None] * X.ecount()
    try:
        weights = np.array([1.0 if weight is None else float(weight) for weight in given])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the attribute 'weight' must hold real numbers: {error}") from None
    sources, targets = np.array(X.get_edgelist(), np.int64).reshape(-1, 2).T
    edges = Edges(node_array(names), sources, targets, weights, notes, directed=X.is_directed())
    for name in set(SIDE_ATTRIBUTES).intersection(X.vs.attributes()):
        sides = sides_of_values(X.vs[name])
        if sides is not None and joins_sides(sides, sources, targets):
            edges.sides = sides
    return edges


def has_node_names(X: Any) -> bool:
    """Whether the input names its nodes, and so is a whole graph and not a matrix of links."""
    if _is_instance(X, "pandas", "DataFrame"):
        return not is_default_index(X.columns) or X.shape[1] <= 3
    is_object = _is_instance(X, "networkx", "Graph") or _is_instance(X, "igraph", "Graph")
    return is_object or isinstance(X, Graph | str | os.PathLike)


def links_to_fitted(X: Any, fitted: Graph, owner: str = "the estimator") -> sparse.csr_array | None:
    """The weights from new nodes (rows) to the fitted ones, or None for the fitted graph itself.

    An input that ``has_node_names`` must be the fitted graph; ``extend_fitted`` takes the rest.
    """
    is_edges = edge_rows(X) is not None and len(X[0]) != fitted.n_nodes
    if is_edges or has_node_names(X) or _is_fitted_table(X, fitted):
        graph, rows = extend_fitted(X, fitted)
        if graph.n_nodes > fitted.n_nodes or not _same_edges(graph, rows, fitted):
            raise ValueError("X is a graph that differs from the fitted one, not a matrix of links")
        return None
    links = as_matrix(X)
    if links.shape[1] != fitted.n_nodes:
        raise ValueError(
            f"X has {links.shape[1]} features, but {owner} is expecting {fitted.n_nodes} features "
            "as input: one column for each fitted node"
        )
    return None if _is_fitted_matrix(links, fitted) else links


def extend_fitted(X: Any, fitted: Graph) -> tuple[Graph, np.ndarray]:
    """A graph that has every fitted node, and for each of its nodes the fitted row or -1."""
    # A graph object has its own names, which no choice of sides changes.
    is_object = isinstance(X, Graph) or hasattr(X, "is_directed")
    two_mode = fitted.sides is not None and not is_object
    has_arcs = fitted.directions is not None
    graph = fitted if X is fitted else as_graph(X, directed=has_arcs, bipartite=two_mode)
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


def _is_fitted_table(X: Any, fitted: Graph) -> bool:
    """Whether `X` has the shape of the fitted graph's two-mode matrix."""
    shape = getattr(X, "shape", ())
    return fitted.sides is not None and shape == tuple(np.bincount(fitted.sides, minlength=2))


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


def _checked(graph: Graph, for_arcs: bool) -> Graph:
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
        and is_symmetric(matrix)
    ):
        return graph
    rebuilt = from_matrix(as_matrix(matrix), np.asarray(graph.nodes), for_arcs=for_arcs)
    notes = graph.notes + rebuilt.notes
    return replace(rebuilt, notes=notes, node_weights=graph.node_weights, sides=graph.sides)
