"""Warnings for a graph that was read correctly, but that makes no sense for the task."""

import warnings

import numpy as np

from graphkit._graph import Graph, counted


def warn_if_all_negative(graph: Graph) -> None:
    """For partitions. A system matrix, such as a Laplacian, turns the least cut into the most."""
    loops = graph.adjacency.diagonal()
    weights = graph.adjacency.data
    has_edges = len(weights) > np.count_nonzero(loops)
    if has_edges and np.count_nonzero(weights > 0) == np.count_nonzero(loops > 0):
        warnings.warn(
            "Every edge has a negative weight, so the best partition cuts as many as it can. If "
            "this is the matrix of a linear system, partition its pattern: read it with "
            "weight=False (--unweighted), or pass abs(X).",
            stacklevel=3,
        )


def warn_if_qubo(graph: Graph) -> None:
    """For max-cut, which ignores the diagonal that holds a QUBO's linear terms."""
    loops = graph.adjacency.diagonal()
    n_loops, weights = int(np.count_nonzero(loops)), graph.adjacency.data
    # A sparse QUBO has few linear terms, but a negative loop has no other use.
    is_varied = 2 * n_loops >= graph.n_nodes and np.ptp(loops) > 0
    if (loops < 0).any() or (is_varied and weights.min() < 0):
        warnings.warn(
            f"This looks like a QUBO: it has weights below 0 and {counted(n_loops, 'term')} on the "
            "diagonal, which no cut counts. To minimise x'Qx, use QUBO (graphkit qubo).",
            stacklevel=3,
        )


def warn_if_directed(graph: Graph) -> None:
    """For undirected communities, on input that declares arcs."""
    if graph.directed and not any("unequal weights" in note for note in graph.notes):
        arcs = graph.arcs()
        if (arcs != arcs.T).nnz:
            warnings.warn(
                'The input is directed, and its directions are ignored. model="directed" '
                "(--model directed) uses them.",
                stacklevel=3,
            )
