"""A graph made ready for searches over cuts, which are vectors of ±1 spins."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pattern import csr_arrays, reorder, sweep_order
from graphkit._runtime._pieces import Span, pieces_of
from graphkit._runtime._simd import Lanes, double, gather, lanes_of, load, lookahead_for, store
from graphkit._runtime._team import Team

# Cuts are handled this many at a time, one to a vector lane.
REPLICAS = 32


@dataclass(frozen=True)
class SpinGraph:
    """The nodes that have edges, in sweep order, without self-loops."""

    indptr: Array
    indices: Array
    weights: Array
    single_weights: Array  # In float32, over the largest. They rank cuts, but never value one.
    nodes: Array  # The user's row for each row here.

    @classmethod
    def of(cls, adjacency: sp.csr_array) -> "SpinGraph":
        arrays = csr_arrays(adjacency)
        linked = np.diff(adjacency.indptr) > (adjacency.diagonal() != 0)
        order = sweep_order(*arrays[:2])
        order = np.concatenate([order[linked[order]], order[~linked[order]]])
        indptr, indices, weights, _ = reorder(*arrays, order)
        n = np.count_nonzero(linked)
        single = (weights / np.abs(weights).max(initial=0)).astype(np.float32)
        return cls(indptr[: n + 1], indices, weights, single, order[:n])

    @property
    def n(self) -> int:
        return len(self.nodes)

    @property
    def work(self) -> int:
        """The cost of a sweep, in gathered rows."""
        return len(self.indices) + 2 * self.n

    def cut_weight(self, spins: Array) -> float:
        return _cut_weight(self.indptr, self.indices, self.weights, spins)

    def energies(self, replicas: Array, team: Team) -> Array:
        """For each column of `replicas`, a number that is lower for a heavier cut."""
        graph = self.indptr, self.indices, self.single_weights

        def add_up(span: Span) -> Array:
            sums = np.zeros((1, replicas.shape[1]))
            _add_energies(
                *graph, replicas, lanes_of(replicas), lookahead_for(replicas), sums, *span
            )
            return sums[0]

        return np.sum(team.map(add_up, pieces_of(self.indptr)), axis=0)

    def settle(self, spins: Array, movable: Array | None = None) -> bool:
        """One pass that turns each spin against its neighbours. False if none had to turn.

        A spin of 0 has no side yet.
        """
        movable = np.arange(self.n) if movable is None else movable
        return _settle(self.indptr, self.indices, self.weights, spins, movable)


@bare_kernel
def _cut_weight(indptr: Array, indices: Array, weights: Array, spins: Array) -> float:
    total = 0.0
    for i in range(len(spins)):
        if spins[i] > 0:
            for p in range(indptr[i], indptr[i + 1]):
                total += weights[p] * (spins[indices[p]] < 0)
    return total


@bare_kernel
def _add_energies(
    indptr: Array,
    indices: Array,
    weights: Array,
    replicas: Array,
    lanes: Lanes,
    lookahead: int,
    sums: Array,
    start: int,
    stop: int,
) -> None:
    total = load(sums, 0, lanes)
    for i in range(start, stop):
        field = gather(indptr, indices, weights, i, replicas, lanes, lookahead)
        total += double(field * load(replicas, i, lanes))
    store(sums, 0, total)


@bare_kernel
def _settle(indptr: Array, indices: Array, weights: Array, spins: Array, movable: Array) -> bool:
    turned = False
    for i in movable:
        field = size = 0.0
        for p in range(indptr[i], indptr[i + 1]):
            field += weights[p] * spins[indices[p]]
            size += abs(weights[p])
        # A gain within rounding error could turn a spin to and fro for ever.
        if spins[i] == 0 or field * spins[i] > 1e-14 * size:
            spins[i] = -1 if field > 0 else 1
            turned = True
    return turned
