"""A Laplacian's diagonal together with a spanning tree of its shortest edges.

The diagonal alone would pin nearly coincident points in place, each by its stiff edge to the
other. With that edge in the tree they move as one.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import Lanes, lanes_of, load, store
from graphkit.sdp._embedding._graph import EdgeGraph


class TreePreconditioner:
    def __init__(self, graph: EdgeGraph) -> None:
        self._graph = graph
        tree = minimum_spanning_tree(graph.matrix(graph.limits))
        self._order, self._parents = breadth_first_order(tree, 0, directed=False)
        up = self._parents[graph.heads] == graph.tails
        in_tree = up | (self._parents[graph.tails] == graph.heads)
        self._tree_edges = np.flatnonzero(in_tree)
        self._children = np.where(up, graph.heads, graph.tails)[in_tree]
        # Within a tight cluster the tree stands for the other edges too.
        self._on_diagonal = ~in_tree & (graph.limits > 1e-3 * np.median(graph.limits))
        self._links, self._pivots = np.zeros(graph.n), np.ones(graph.n)

    def update(self, weights: Array) -> None:
        self._links[self._children] = weights[self._tree_edges]
        self._pivots = self._graph.degrees(weights * self._on_diagonal) + self._graph.masses
        _eliminate(self._order, self._parents, self._links, self._pivots)

    def solve(self, right_side: Array, result: Array) -> None:
        result[:] = right_side
        _solve(self._order, self._parents, self._links, self._pivots, result, lanes_of(result))


@bare_kernel
def _eliminate(order: Array, parents: Array, links: Array, pivots: Array) -> None:
    """From the leaves up. `links` become the multipliers of the factor."""
    for k in range(len(order) - 1, 0, -1):
        i = order[k]
        rest = pivots[i]
        pivots[i] += links[i]
        links[i] /= pivots[i]
        pivots[parents[i]] += links[i] * rest


@bare_kernel
def _solve(
    order: Array, parents: Array, links: Array, pivots: Array, x: Array, lanes: Lanes
) -> None:
    for k in range(len(order) - 1, 0, -1):
        i = order[k]
        store(x, parents[i], load(x, parents[i], lanes) + links[i] * load(x, i, lanes))
    store(x, order[0], load(x, order[0], lanes) * (1 / pivots[order[0]]))
    for k in range(1, len(order)):
        i = order[k]
        store(x, i, load(x, i, lanes) * (1 / pivots[i]) + links[i] * load(x, parents[i], lanes))
