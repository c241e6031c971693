"""A graph that is rebuilt without its long loops."""

from copy import copy
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel

_FEW_HOPS = 6
# Sampling leaves larger holes in a sheet too, which are small beside the way across the graph.
_SHARE_OF_HOPS, _MOST_HOPS = 0.25, 24
_CROWD, _WEIGHT_OF_CROWD = 12, 0.3
_EDGES_AT_ONCE = 2**14
_OUT, _INVITED, _IN = 0, 1, 2


class OpenGraph:
    """A spanning tree of the most trusted edges, and every edge whose ends are a few hops apart.

    An edge that would close a long loop stays out, and so do those beside it. Each loop is thus
    open at its least trusted place. `edges` and `lengths` are in falling order of trust.
    """

    def __init__(self, n: int, edges: Array, lengths: Array, budget: Budget) -> None:
        doubts = _doubts(n, edges, lengths)
        self.order = np.argsort(doubts)
        self.n, self.edges, self.lengths = n, edges[self.order], lengths[self.order]
        self._doubts, self._budget = doubts[self.order], budget
        heads, tails = self.edges.T.astype(np.int32)
        places = np.tile(np.arange(1.0, len(edges) + 1), 2)  # From 1, since 0 is no edge.
        self._places = sp.csr_array((places, (np.r_[heads, tails], np.r_[tails, heads])), (n, n))
        self._edge_of_entry = self._places.data.astype(np.int64) - 1

        self._states = np.full(len(edges), _OUT, np.int8)
        self._starts = self._places.indptr[:-1].astype(np.int64)
        self._ends, self._neighbours = self._starts.copy(), np.empty(2 * len(edges), np.int64)
        tree = minimum_spanning_tree(sp.csr_array((places[: len(edges)], (heads, tails)), (n, n)))
        branches = tree.data.astype(np.int64) - 1
        parents = breadth_first_order(tree, 0, directed=False)[1]
        children = np.where(parents[heads] == tails, heads, tails)[branches]
        # For each point, its parent in the tree and the doubt about the edge between them.
        self._parents = parents.tolist()
        self._upward = np.bincount(children, self._doubts[branches], n).tolist()
        self._states[branches] = _INVITED
        self._fill()
        if self.missing.any():
            across = dijkstra(self._places, indices=0, unweighted=True).max()
            if self._sweep(min(int(_SHARE_OF_HOPS * across), _MOST_HOPS)):
                self._fill()

    @property
    def missing(self) -> Array:
        return self._states == _OUT

    def closed_at(self, edge: int) -> Self:
        """A copy with `edge`, and with all that its presence lets in."""
        closed = copy(self)
        closed._states, closed._ends = self._states.copy(), self._ends.copy()
        closed._neighbours = self._neighbours.copy()
        closed._states[edge] = _INVITED
        closed._fill()
        return closed

    def weakness(self, edge: int) -> float:
        """The doubt about `edge`, over that about the worst edge on the best way around it."""
        way: set[int] = set()
        for point in self.edges[edge].tolist():
            ancestors = []
            while point:
                ancestors.append(point)
                point = self._parents[point]
            way ^= set(ancestors)
        return float(self._doubts[edge] / (max(self._upward[point] for point in way) or 1))

    def paths_from(self, points: Array, *, whole: bool = False) -> Array:
        """The lengths of shortest paths. With `whole`, they may use the missing edges too."""
        lengths = self.lengths if whole else np.where(self.missing, np.inf, self.lengths)
        entries = lengths[self._edge_of_entry], self._places.indices, self._places.indptr
        return dijkstra(sp.csr_array(entries, self._places.shape), indices=points)

    def _fill(self) -> None:
        while self._sweep(_FEW_HOPS):
            pass

    def _sweep(self, hops: int) -> bool:
        """Give each absent edge one turn. True if any came in."""
        waiting = np.flatnonzero(self._states != _IN)
        lists = self._starts, self._ends, self._neighbours
        for first in range(0, len(waiting), _EDGES_AT_ONCE):
            if self._budget.exhausted:
                return False
            part, scratch = waiting[first : first + _EDGES_AT_ONCE], np.zeros((3, self.n), np.int64)
            _admit_near(self.edges, part, self._states, hops, *lists, *scratch)
        return bool(np.any(self._states[waiting] == _IN))


def _doubts(n: int, edges: Array, lengths: Array) -> Array:
    """A long edge is doubtful, and so is one that ends at a stray point."""
    by_length, m = np.argsort(lengths), len(edges)
    # One sort of integers lists the edges of each point in turn, the shortest first.
    around = np.sort(edges[by_length] * m + np.arange(m)[:, None], axis=None)
    degrees = np.bincount(edges.ravel(), minlength=n)[:, None]
    nearest = degrees.cumsum(axis=0) - degrees + np.minimum(np.arange(_CROWD), degrees - 1)
    reach = lengths[by_length[around[nearest] % m]].mean(axis=1)
    return lengths + _WEIGHT_OF_CROWD * (reach[edges[:, 0]] + reach[edges[:, 1]])


@bare_kernel
def _admit_near(
    edges: Array,
    waiting: Array,
    states: Array,
    hops: int,
    starts: Array,
    ends: Array,
    neighbours: Array,
    marks: Array,
    depths: Array,
    queue: Array,
) -> None:
    """Add each waiting edge that is invited, or whose ends a search from both finds in `hops`."""
    for turn in range(len(waiting)):
        e, fresh = waiting[turn], 2 * turn + 1
        for side in range(2):
            i = edges[e, side]
            queue[side], marks[i], depths[i] = i, fresh + side, 0
        near, done, found = states[e] == _INVITED, 0, 2
        while done < found and not near and 2 * depths[queue[done]] < hops:
            i = queue[done]
            done += 1
            for place in range(starts[i], ends[i]):
                j = neighbours[place]
                if marks[j] >= fresh:
                    near |= marks[j] != marks[i] and depths[i] + depths[j] < hops
                else:
                    queue[found], marks[j], depths[j] = j, marks[i], depths[i] + 1
                    found += 1
        if near:
            states[e] = _IN
            for side in range(2):
                i = edges[e, side]
                neighbours[ends[i]] = edges[e, 1 - side]
                ends[i] += 1
