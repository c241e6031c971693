"""Edge weights that spanning trees prove, with no eigenvalue."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from graphkit._runtime._array import Array
from graphkit.sdp._embedding._graph import EdgeGraph, symmetric_matrix


def forest_weights(heads: Array, tails: Array, lengths: Array, roots: Array, loads: Array) -> Array:
    """Weights w with ``Σ w_e (x_head - x_tail)² >= Σ loads_i (x_i - x_root(i))²`` for every x.

    By Cauchy-Schwarz along the shortest path from i to its root, ``(x_i - x_root)²`` is at most
    the path's length times the sum of ``(x_head - x_tail)² / length`` over its edges.
    """
    n = len(loads)
    matrix = symmetric_matrix(n, heads, tails, lengths)
    distances, parents, _ = dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)
    parents[roots] = n
    tree = symmetric_matrix(n + 1, np.arange(n), parents, np.ones(n))
    leaves_first = breadth_first_order(tree, n, return_predecessors=False)[:0:-1]
    carried = [*(loads * distances).tolist(), 0.0]
    for point, parent in zip(leaves_first.tolist(), parents[leaves_first].tolist(), strict=True):
        carried[parent] += carried[point]
    sums = np.array(carried)
    below = np.where(parents[heads] == tails, sums[heads], 0.0)
    below += np.where(parents[tails] == heads, sums[tails], 0.0)
    return below / lengths * (1 + 4 * n * np.finfo(float).eps)


def path_weights(graph: EdgeGraph) -> Array:
    """A valid dual from the fact that no point is farther from the last than its path is long."""
    root = np.array([graph.n - 1])
    return forest_weights(graph.heads, graph.tails, np.sqrt(graph.limits), root, graph.masses)
