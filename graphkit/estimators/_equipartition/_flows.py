"""A lower bound from flows along trees, which is the strong one on meshes.

Take any tree in the graph whose nodes weigh R, where no part may weigh over M. At least R - M, the
tree's demand, lies outside the part of its centre, in pieces that each hang on a cut edge. Give an
edge with b on its lighter side the load min(b, M, R - M): then the loads on the cut edges add up to
the demand. Many trees that avoid each other's loads show that the cut needs many edges.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._pattern import csr_arrays
from graphkit.estimators._equipartition._request import Request
from graphkit.estimators._equipartition._trees import Network, Room, Tolls, plant, set_lengths

_WIDEST_BALL = 5  # In parts.
_BALLS = 0.125, 0.25, 0.5, 0.75, 1.0  # Of the way from one part to the widest.
_CANDIDATES = 48
_TOP_LENGTH = 1024  # Of an edge that is just full.
_SHARPENING = 0.4
_STEEP, _MOST_SQUARINGS = 6, 7
_SLOW, _DWELL = 0.03, 1.3
_HANDICAP = 1.5
_NODES_BETWEEN_LOOKS = 1e6
_FEWEST_TREES = 100
_AMPLE_TREES, _TREES_PER_EDGE = 3000, 5
_SMALLEST_CAPACITY = 1e-100  # Of the largest. A lighter edge is left out, so nothing overflows.


class Flows:
    """Trees can be added at any time, and `bound` is always valid."""

    def __init__(self, edges: sp.csr_array, request: Request, rng: np.random.Generator) -> None:
        self._rng, self._heaviest = rng, float(edges.data.max(initial=0))
        # Whole sizes, rounded down: a part still holds no more than `_most`.
        total = float(request.weights.sum())
        self._exponent = 0 if request.is_whole and total < 2**30 else 30 - math.frexp(total)[1]
        sizes = np.ldexp(request.weights, self._exponent).astype(np.int64)
        self._most = int(math.ldexp(request.most.max(), self._exponent))

        positive = edges.copy()
        positive.data[positive.data <= _SMALLEST_CAPACITY * self._heaviest] = 0
        positive.eliminate_zeros()
        self._network = _network(positive, self._heaviest or 1.0, sizes)
        self._room = Room.of(len(sizes), positive.nnz)
        components = connected_components(positive, connection="strong")[1]
        self._sources = np.flatnonzero((np.bincount(components, sizes) > self._most)[components])
        widest = min(_WIDEST_BALL * self._most, sizes.sum())
        beyond = np.ceil(np.array(_BALLS) * (widest - self._most))
        self._reaches = self._most + beyond.astype(np.int64)
        self._prices = np.zeros(len(sizes))
        self._tree_work = (positive.nnz + 4 * len(sizes)) / len(sizes)  # For each node reached.

        self._negative = math.fsum(edges.data[edges.data < 0].data) / 2
        self._rounds: list[tuple[Tolls, Array]] = []
        self._demand, self._level, self._top = 0, 1.0, float(_TOP_LENGTH)
        self._best_round, self._best_level = 0, 1.0
        self._squarings, self._steepened_at = 1, 0.0
        self._course: list[tuple[float, float]] = []
        self.bound, self.work, self.n_trees = self._negative, 0.0, 0

    @property
    def is_proved(self) -> bool:
        """`bound` rests on some trees."""
        return self._best_round > 0

    @property
    def has_ample_trees(self) -> bool:
        """Uneven loads cost a share that falls with the trees for each edge of the cut."""
        edges = self._demand / self._level / (self._top / _TOP_LENGTH)
        return self.n_trees >= max(_AMPLE_TREES, _TREES_PER_EDGE * edges)

    def improve(self, work: float, least_gain: float, budget: Budget) -> Iterator[float]:
        """Yield `bound` for `work`, or until the latest third added under `least_gain` of it."""
        began, until = self.work, self.work + work
        while len(self._sources) and self.work < until and not budget.exhausted:
            if self._has_stalled(least_gain):
                return
            self._add_round(budget)
            self._review()
            budget.progress.show("flows", (self.work - began) / work, f"bound {self.bound:.6g}")
            yield self.bound

    def forecast(self, work: float) -> float:
        """More than `bound` is likely to be after `work` more: as if it never slowed down."""
        if not self._course:
            return self.bound
        return self.bound + (self.bound - self._bound_at(self.work / 2)) * 2 * work / self.work

    def proof(self) -> dict[str, Any]:
        """What it takes to grow the same trees again."""
        rounds = [
            tolls._asdict() | {"sources": trees[:, 0].tolist(), "radii": trees[:, 1].tolist()}
            for tolls, trees in self._rounds[: self._best_round]
        ]
        return {
            "bound": self.bound,
            "exponent": self._exponent,
            "level": self._best_level,
            "rounds": rounds,
        }

    def _add_round(self, budget: Budget) -> None:
        """The trees of a round share their tolls, which get steeper as the loads even out."""
        done, n = self.n_trees, len(self._prices)
        self._steepen()
        squarings = self._squarings
        count = max(done >> squarings + 1, 1)
        tolls = Tolls(self._level * (1 + count / (done + 1)), self._top, squarings)
        set_lengths(self._network, tolls)
        # A small ball adds little demand for its work, which matters while the trees are few.
        handicaps = 1 + _HANDICAP / math.sqrt(done + 1) * (1 - np.array([0, *_BALLS]))
        candidates = self._sources[
            self._rng.integers(len(self._sources), size=(count, _CANDIDATES))
        ]
        trees, step = np.zeros((count, 3), np.int64), math.ceil(_NODES_BETWEEN_LOOKS / n)
        state = self._network, tolls, self._room, self._most, self._reaches, handicaps
        for start in range(0, count, step):
            batch = slice(start, start + step)
            reached = plant(*state, candidates[batch], self._prices, trees[batch])
            self.work += self._tree_work * (reached + n / 4) + 2000 * len(trees[batch])
            if budget.exhausted:
                trees = trees[: batch.stop]
                break
        # Old prices fade, so every place gets its turn.
        self._prices *= 1 - 0.002 * min(count, 100)
        self._rounds.append((tolls, trees))
        self.n_trees += len(trees)
        self._demand += int(trees[:, 2].sum())

    def _steepen(self) -> None:
        """Steep tolls make noisy loads, so they wait for many trees, or for progress to slow."""
        is_due = 2 ** (self._squarings + 1) <= _SHARPENING * math.sqrt(self.n_trees)
        is_slow = self.work > _DWELL * self._steepened_at and self._gains_under(_SLOW)
        if (is_due or is_slow) and self._squarings < _MOST_SQUARINGS:
            self._squarings, self._steepened_at = self._squarings + 1, self.work

    def _review(self) -> None:
        """For any level, the cut weighs at least (demand - load above level * capacity) / level."""
        loads, capacities = self._network.loads, self._network.capacities
        strains = loads / capacities
        full = np.flatnonzero(strains > 0.9 * self._level)
        if loads[full].sum() < self._demand:
            full = np.flatnonzero(loads)
        full = full[np.argsort(-strains[full])]
        full = full[: np.searchsorted(np.cumsum(loads[full]), self._demand) + 1]
        self._level = level = float(strains[full[-1]])
        self._top = _TOP_LENGTH * float(np.median(capacities[full]))
        overload = float(np.maximum(loads[full] - level * capacities[full], 0).sum())
        proved = (self._demand * (1 - 1e-13) - overload) / level * self._heaviest
        bound = proved + self._negative * (1 + 1e-15)
        if bound > self.bound:
            self.bound, self._best_round, self._best_level = bound, len(self._rounds), level
        self._course.append((self.work, self.bound))

    def _bound_at(self, work: float) -> float:
        return max((bound for at, bound in self._course if at <= work), default=self._negative)

    def _has_stalled(self, least_gain: float) -> bool:
        return self._squarings >= _STEEP and self._gains_under(least_gain)

    def _gains_under(self, least_gain: float) -> bool:
        gain = self.bound - self._bound_at(self.work * 2 / 3)
        return self.n_trees > _FEWEST_TREES and gain <= least_gain * (self.bound - self._negative)


def _network(positive: sp.csr_array, unit: float, sizes: Array) -> Network:
    indptr, indices, weights = csr_arrays(positive)
    rows = np.repeat(np.arange(len(sizes), dtype=np.uint32), np.diff(indptr))
    upper = rows < indices
    numbers = np.cumsum(upper, dtype=np.int32) * upper
    # The pattern is symmetric, so its transpose lists each entry's mirror image in the same place.
    mirrored = sp.csr_array((numbers, positive.indices, positive.indptr), positive.shape).tocsc()
    edge_of, m = (numbers + mirrored.data - 1).astype(np.uint32), len(indices) // 2
    books = np.zeros(m, np.int64), np.empty(m, np.int16)
    return Network(indptr, indices, rows, edge_of, weights[upper] / unit, sizes, *books)
