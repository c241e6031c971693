"""From the user's edges to a graph that the solvers can take, and back."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._pattern import csr_arrays
from graphkit.sdp._certificate import factorisation_work
from graphkit.sdp._embedding._graph import EdgeGraph, symmetric_matrix
from graphkit.sdp._embedding._pattern import elimination_order
from graphkit.sdp._embedding._trees import forest_weights

# Coordinates cannot resolve an edge below this share of the graph's radius.
_SHORTEST = 1e-8
DISCONNECTED = (
    "the edges do not connect all the points, so the parts could move apart without limit; "
    "add edges between the parts, or embed each on its own"
)


class Reduction:
    """Drops repeated and implied edges, contracts negligible ones, scales, and orders the points.

    Whatever is feasible for `graph` is feasible for the user's edges, and `lift` makes a dual
    of `graph` a dual of theirs. The graph gets a pattern if `work`, the cost of one factorisation
    at rank 1, is at most `most_work`.
    """

    def __init__(
        self, edges: Array, lengths: Array, tol: float, most_work: float, budget: Budget
    ) -> None:
        n = int(edges.max(initial=0)) + 1
        self._edges, self._tol = edges, min(tol, 1e-3)
        distinct = _shortest_of_each_pair(edges, lengths)
        radius = float(dijkstra(_matrix(n, edges[distinct], lengths[distinct]), indices=0).max())
        if radius == math.inf:
            raise ValueError(DISCONNECTED)
        if radius and not 1e-140 < radius < 1e140:
            raise ValueError(f"the graph is {radius:.0e} across, too extreme to square; rescale it")
        # A longer edge is implied by the paths from its ends to point 0.
        distinct = distinct[lengths[distinct] <= 2.01 * radius]
        typical = min(float(np.median(lengths[distinct])), radius / 10) if radius else 0.0
        short = lengths[distinct] <= max(_SHORTEST * radius, self._tol * typical / 100)
        self._contracted, distinct = distinct[short], distinct[~short]

        self.unit = 2.0 ** math.frexp(radius)[1]  # A power of two scales without rounding.
        self._limits = (np.minimum(lengths, 4 * radius) / self.unit) ** 2
        links = _matrix(n, edges[self._contracted], np.ones(short.sum()))
        n_groups, groups = connected_components(links, directed=False)
        if n_groups < n:
            distinct = distinct[_shortest_of_each_pair(groups[edges[distinct]], lengths[distinct])]

        self._order_points(groups, distinct, most_work, budget)

    def _order_points(
        self, groups: Array, distinct: Array, most_work: float, budget: Budget
    ) -> None:
        edges, n_groups = self._edges, int(groups.max()) + 1
        heads, tails = groups[edges[distinct]].T
        links = symmetric_matrix(n_groups, heads, tails, np.ones(len(heads)))
        self.work = math.inf
        if n_groups > 1 and not budget.exhausted:
            self.work = factorisation_work(*csr_arrays(links)[:2], most_work)
        if self.work <= most_work and not budget.exhausted:
            order, pattern = elimination_order(n_groups, heads, tails)
        else:
            order, pattern = reverse_cuthill_mckee(links, symmetric_mode=True), None
        self.groups = np.argsort(order)[groups]

        ends = np.sort(self.groups[edges[distinct]], axis=1)
        by_head = np.argsort(ends[:, 0] * n_groups + ends[:, 1])
        self._kept = distinct[by_head]
        heads, tails = np.ascontiguousarray(ends[by_head].T)
        edge_start = np.searchsorted(heads, np.arange(n_groups + 1)).astype(np.uint32)
        masses = np.bincount(self.groups).astype(float)
        self.graph = EdgeGraph(heads, tails, edge_start, self._limits[self._kept], masses, pattern)

    def lift(self, weights: Array) -> tuple[float, Array]:
        """The bound and the user's dual, from weights whose second eigenvalue is at least 1."""
        dual = np.zeros(len(self._edges))
        dual[self._kept] = weights
        if len(self._contracted):
            self._stiffen_contracted_edges(dual)
        return float(np.sum(dual * self._limits)) * (1 + 1e-13), dual

    def _stiffen_contracted_edges(self, dual: Array) -> None:
        """Write x as its value at each group's root plus an offset z. For any θ in (0, 1),

            Σ dual (Δx)² >= (1 - θ) Σ dual (Δroot)² - (2 / θ) Σ degree z², and
            variance(x) <= (1 + θ) variance(root) + (1 + 1 / θ) Σ z².

        So the second eigenvalue is at least (1 - θ) / (1 + θ) once the contracted edges outweigh
        ``Σ (2 degree + 1) z² / θ``.
        """
        degrees = np.bincount(self._edges.ravel(), np.repeat(dual, 2), len(self.groups))
        roots = np.unique(self.groups, return_index=True)[1]
        heads, tails = self._edges[self._contracted].T
        stiff = forest_weights(heads, tails, np.ones(len(heads)), roots, 2 * degrees + 1)
        cost, rest = stiff @ self._limits[self._contracted], dual @ self._limits
        theta = np.clip(math.sqrt(cost / (2 * rest)) if rest else 0.5, self._tol / 40, 0.5)
        dual[self._contracted] = stiff / theta
        dual *= (1 + theta) / (1 - theta)


def _matrix(n: int, edges: Array, values: Array) -> sp.csr_array:
    return symmetric_matrix(n, edges[:, 0], edges[:, 1], values)


def _shortest_of_each_pair(edges: Array, lengths: Array) -> Array:
    """The numbers of the edges that are neither loops nor repeats of a shorter one."""
    low, high = np.minimum(*edges.T).astype(np.int64), np.maximum(*edges.T).astype(np.int64)
    pairs = low * (high.max(initial=0) + 1) + high
    if np.all(pairs[1:] > pairs[:-1]):
        return np.flatnonzero(low != high)
    order = np.lexsort((lengths, pairs))
    return order[(np.diff(pairs[order], prepend=-1) > 0) & (low != high)[order]]
