"""Graphs whose nodes have sizes, and coarser graphs made by merging those nodes."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pattern import csr_arrays
from graphkit.rounding._labels import contract

# Kernels widen their indices, so that each helper compiles once. To a type checker they are ints.
as_index: Callable[[Any], int] = cast(Any, np.intp)


class Level(NamedTuple):
    """A graph in CSR, without self-loops. `sizes` are positive whole numbers."""

    indptr: Array
    indices: Array
    weights: Array
    sizes: Array

    @classmethod
    def of(cls, edges: sp.csr_array, unit: float, sizes: Array | None = None) -> "Level":
        indptr, indices, weights = csr_arrays(edges)
        sizes = np.ones(edges.shape[0], np.int64) if sizes is None else sizes
        return cls(indptr, indices, weights if unit == 1 else weights / unit, sizes)

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def work(self) -> int:
        """The cost of a pass over the graph, in edges visited."""
        return len(self.indices) + 4 * self.n

    def cut_weight(self, labels: Array) -> float:
        return _crossing_weight(self, labels) / 2

    def loads(self, labels: Array, n_parts: int) -> Array:
        loads = np.zeros(n_parts, np.int64)
        np.add.at(loads, labels, self.sizes)
        return loads


def coarsen(
    level: Level, groups: Array, largest: int, rounds: int, rng: np.random.Generator
) -> tuple[Level, Array]:
    """Merge nodes of the same group into nodes of at most `largest`. Also gives each one's parent.

    With one round, nodes merge in twos and threes, which suits meshes. Further `rounds` let nodes
    move to the cluster that holds most of their edges, which finds the communities of a network.
    Groups are numbers under the number of nodes.
    """
    n = level.n
    clusters, loads = np.arange(n, dtype=np.int32), level.sizes.copy()
    strengths, seen, favourites = np.zeros(n), np.empty(n, np.int32), np.empty(n, np.int32)
    order, luck = _local_shuffle(n, rng), 1 + rng.random(n) / 8
    for _ in range(rounds):
        state = clusters, loads, favourites, seen
        _join_clusters(level, groups, order, luck, largest, rounds == 1, state, strengths)
    _join_strays(level, groups, largest, clusters, loads, favourites, np.full(2 * n, -1, np.int32))

    parents = (np.cumsum(loads > 0, dtype=np.int32) - 1)[clusters]
    sizes = loads[loads > 0]
    indptr, indices, weights, _ = contract(level[:3], parents, len(sizes))
    return Level(indptr, indices.copy(), weights.copy(), sizes), parents


def _local_shuffle(n: int, rng: np.random.Generator) -> Array:
    """A random order of short runs of nodes. It is kinder to the cache than a full shuffle."""
    run = int(np.clip(n // 500, 1, 16))
    starts = run * rng.permutation(-(-n // run))
    order = (starts[:, None] + rng.permutation(run)).ravel()
    return order[order < n]


@bare_kernel
def _crossing_weight(level: Level, labels: Array) -> float:
    total = 0.0
    for v in range(len(labels)):
        for p in range(level.indptr[v], level.indptr[v + 1]):
            total += level.weights[p] * (labels[level.indices[p]] != labels[v])
    return total


@bare_kernel
def _join_clusters(
    level: Level,
    groups: Array,
    order: Array,
    luck: Array,
    largest: int,
    sparingly: bool,
    state: tuple[Array, ...],
    strengths: Array,
) -> None:
    """Each node joins its best neighbouring cluster. `sparingly`, only lone nodes do."""
    clusters, loads, favourites, seen = state
    for v in order:
        own, size = clusters[v], level.sizes[v]
        if sparingly and loads[own] > size:
            continue
        count = 0
        for p in range(level.indptr[v], level.indptr[v + 1]):
            u = level.indices[p]
            if groups[u] == groups[v] and level.weights[p] > 0:
                seen[count] = clusters[u]
                count += strengths[clusters[u]] == 0
                strengths[clusters[u]] += level.weights[p]
        loads[own] -= size
        best, best_rating, favourites[v] = own, 0.0, seen[0] if count else -1
        for cluster in seen[:count]:
            rating = strengths[cluster] * luck[cluster]
            if sparingly:
                rating *= strengths[cluster] / loads[cluster]
            if rating > best_rating and loads[cluster] + size <= largest:
                best, best_rating = cluster, rating
            strengths[cluster] = 0
        clusters[v] = best
        loads[best] += size


@bare_kernel
def _join_strays(
    level: Level,
    groups: Array,
    largest: int,
    clusters: Array,
    loads: Array,
    favourites: Array,
    waiting: Array,
) -> None:
    """Pair off the lone nodes that a full cluster turned away, and those with no neighbour."""
    n = len(clusters)
    for v in range(n):
        own, size = clusters[v], level.sizes[v]
        isolated = level.indptr[v] == level.indptr[v + 1]
        if loads[own] > size or (favourites[v] < 0 and not isolated):
            continue
        place = n + groups[v] if isolated else favourites[v]
        mate = waiting[place]
        if mate >= 0 and groups[mate] == groups[v] and level.sizes[mate] + size <= largest:
            clusters[v], loads[own], waiting[place] = clusters[mate], 0, -1
            loads[clusters[v]] += size
        else:
            waiting[place] = v
