"""Cuts that are annealed side by side in vector lanes, and bred with each other."""

from functools import partial

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pieces import stages_of
from graphkit._runtime._simd import (
    Lanes,
    aligned_zeros,
    gather,
    lanes_of,
    load,
    lookahead_for,
    prefetch,
    store,
    where_positive,
)
from graphkit._runtime._team import ALONE, Team
from graphkit.estimators._maxcut._spins import REPLICAS, SpinGraph

_NOISE_BITS = 12
_SEED_STRIDE = 1_000_000_007
_BRED = REPLICAS // 4
_QUEUE_LOOKAHEAD = 8


class Population:
    def __init__(
        self, graph: SpinGraph, starts: Array, rng: np.random.Generator, team: Team = ALONE
    ) -> None:
        self._graph, self._rng = graph, rng
        self._stages = stages_of(graph.indptr, graph.indices)
        self._is_whole = len(self._stages) == len(self._stages[0]) == 1
        self._team = ALONE if self._is_whole else team
        self._replicas = aligned_zeros(graph.n, REPLICAS, np.int8)
        self._replicas[:] = np.take(starts, np.arange(REPLICAS), axis=1, mode="wrap")
        # Metropolis thresholds are read from a shuffled table of the exponential's quantiles.
        size = 2**_NOISE_BITS + REPLICAS
        self._noise = (-np.log((rng.permutation(size) + 0.5) / size) / 2).astype(np.float32)

    def sweep(self, temperatures: Array) -> None:
        graph, replicas = self._graph, self._replicas
        edges = graph.indptr, graph.indices, graph.single_weights
        state = edges, replicas, lanes_of(replicas), lookahead_for(replicas), self._noise

        def anneal(batch: Array, seed: int, runs: Array) -> None:
            _metropolis(*state, batch, seed + int(runs[0]) * _SEED_STRIDE, runs[0], runs[-1])

        for batch in temperatures.astype(np.float32).reshape(
            (1, -1) if self._is_whole else (-1, 1)
        ):
            seed = int(self._rng.integers(2**62))
            for stage in self._stages:
                self._team.map(partial(anneal, batch, seed), stage)

    def ranking(self) -> Array:
        return np.argsort(self._graph.energies(self._replicas, self._team), kind="stable")

    def member(self, lane: int) -> Array:
        return self._replicas[:, lane].copy()

    def breed(self, ranking: Array, budget: Budget) -> None:
        """Cross each of the worst with one of the best.

        On a grid two cuts differ in many small regions, and the child takes the better of each.
        On a random graph they differ in one large region, and this is plain selection.
        """

        def child(parents: tuple[int, int]) -> Array | None:
            return None if budget.exhausted else crossed(self._graph, *map(self.member, parents))

        pairs = list(zip(ranking[-_BRED:], self._rng.permutation(ranking[:_BRED]), strict=True))
        for (weak, _), spins in zip(pairs, self._team.map(child, pairs), strict=True):
            if spins is not None:
                self._replicas[:, weak] = spins


def crossed(graph: SpinGraph, spins: Array, other: Array) -> Array:
    """`spins`, with each connected region in which `other` or its mirror is better taken over."""
    child, queue = spins.copy(), np.empty(graph.n + 1, np.uint32)
    for mirror in (other, -other):
        differing = (child != mirror).view(np.int8)
        _flip_regions((graph.indptr, graph.indices, graph.single_weights), child, differing, queue)
    return child


@bare_kernel
def _metropolis(
    graph: tuple[Array, Array, Array],
    replicas: Array,
    lanes: Lanes,
    lookahead: int,
    noise: Array,
    temperatures: Array,
    seed: int,
    start: int,
    stop: int,
) -> None:
    indptr, indices, weights = graph
    state = np.uint64(seed)
    for temperature in temperatures:
        for i in range(start, stop):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            allowed_loss = temperature * load(noise, state >> np.uint64(64 - _NOISE_BITS), lanes)
            spins = load(replicas, i, lanes)
            gain = spins * gather(indptr, indices, weights, i, replicas, lanes, lookahead)
            store(replicas, i, where_positive(gain + allowed_loss, -1 * spins, spins))


@bare_kernel
def _flip_regions(
    graph: tuple[Array, Array, Array], spins: Array, marks: Array, queue: Array
) -> None:
    """Marks are 0 outside the regions, 1 inside, and 2 once visited."""
    indptr, indices, weights = graph
    for root in range(len(spins)):
        if marks[root] != 1:
            continue
        queue[0], marks[root] = root, 2
        head, tail, gain = 0, 1, 0.0
        while head < tail:
            if head + _QUEUE_LOOKAHEAD < tail:
                ahead = min(np.intp(indptr[queue[head + _QUEUE_LOOKAHEAD]]), len(indices) - 8)
                prefetch(indices, ahead, (0,))
                prefetch(weights, ahead, (0,))
            i = queue[head]
            head += 1
            field = 0.0
            for p in range(indptr[i], indptr[i + 1]):
                j = indices[p]
                mark = marks[j]
                field += weights[p] * spins[j] * (mark == 0)
                # No branch: whether a neighbour is new cannot be predicted.
                queue[tail], marks[j] = j, mark + (mark == 1)
                tail += mark == 1
            gain += field * spins[i]
        if gain > 0:
            for k in range(tail):
                spins[queue[k]] = -spins[queue[k]]
