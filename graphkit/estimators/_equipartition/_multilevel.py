"""Multilevel Fiduccia-Mattheyses refinement, loosely balanced on coarse levels and exactly last."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._equipartition._annealing import anneal
from graphkit.estimators._equipartition._balancing import plan_transfers, swap_into_limits
from graphkit.estimators._equipartition._board import Board
from graphkit.estimators._equipartition._exchange import (
    EVERYONE,
    NEGLIGIBLE,
    NO_ENTRIES,
    Heaps,
    exchange,
)
from graphkit.estimators._equipartition._levels import Level, coarsen
from graphkit.estimators._equipartition._limits import Limits
from graphkit.rounding._labels import common_parts, labels_of_parts

_CALL_WORK = 4000  # What a call from Python costs, in edges visited.
_LEAST_SHRINKING = 0.95
_CHAINED_TRIES = 3
_SWAPPING_SECONDS = 0.25


class Style(NamedTuple):
    """No one setting suits every graph, so each cycle draws from these."""

    loosenesses: tuple[int, ...] = (1, 2, 4, 8, 16, 16)  # In nodes of the level.
    by_communities: float = 0.2  # The chance that coarsening follows communities.
    from_everyone: float = 0.15  # The chance that a round also tries nodes far from any border.
    nodes_per_part: int = 20  # On the coarsest level.
    growing_tries: int = 4
    rounds: int = 6
    patience: int = 20


class Multilevel:
    """Every method returns labels within the limits, even when the budget has run out.

    Only nodes of unequal sizes can make one fall short of them.
    """

    def __init__(
        self,
        graph: Level,
        limits: Limits,
        rng: np.random.Generator,
        budget: Budget,
        style: Style | None = None,
    ) -> None:
        self._graph, self._limits, self._rng, self._budget = graph, limits, rng, budget
        self._style, self._heaps = style or Style(), Heaps.of(graph.n)
        self._total = int(graph.sizes.sum())
        self.work = 0

    def refine(self, labels: Array) -> Array:
        """Balance and improve `labels` on the input graph alone."""
        return self._refine(self._graph, labels.copy(), self._limits).labels

    def anneal(self, labels: Array, heat: float, sweeps: int) -> Array:
        """The same, after annealing."""
        return self._refine(self._graph, labels.copy(), self._limits, heat, sweeps).labels

    def balance(self, labels: Array) -> Array:
        """Move as few nodes as the limits require."""
        if not self._limits.violation(self._graph.loads(labels, self._limits.n_parts)):
            return labels
        return self._balanced(
            self._graph, self._board(self._graph, labels.copy()), self._limits
        ).labels

    def cycle(self, labels: Array, other: Array | None = None) -> Array:
        """Improve `labels` from coarse to fine.

        No edge that either partition cuts is contracted, so a region where `other` differs can
        change sides in one move.
        """
        levels, parents = self._hierarchy(labels if other is None else common_parts(labels, other))
        for parent in parents:
            labels = labels_of_parts(parent, labels)
        return self._uncoarsen(levels, parents, labels.copy())

    def fresh(self) -> Array:
        """A partition from nothing: grow the parts on the coarsest graph."""
        levels, parents = self._hierarchy(np.zeros(self._graph.n, np.int32))
        return self._uncoarsen(levels, parents, self._grow(levels[-1]))

    def _hierarchy(self, groups: Array) -> tuple[list[Level], list[Array]]:
        levels, parents, rng = [self._graph], [], self._rng
        target = self._style.nodes_per_part * self._limits.n_parts
        largest = max(rng.uniform(1, 3) * self._total / target, 2 * self._total / self._graph.n)
        largest = min(largest, max(self._limits.most.min() / 2, self._total / (8 * target)))
        rounds = 3 if rng.random() < self._style.by_communities else 1
        while levels[-1].n > target and not self._budget.exhausted:
            level = levels[-1]
            allowed = min(largest, max(16 * self._total // level.n, level.sizes.max()))
            coarse, parent = coarsen(level, groups, int(allowed), rounds, rng)
            self.work += (3 + 3 * rounds) * level.work + 10 * _CALL_WORK
            if coarse.n > _LEAST_SHRINKING * level.n:
                break
            groups = labels_of_parts(parent, groups)
            levels.append(coarse)
            parents.append(parent)
        return levels, parents

    def _uncoarsen(self, levels: list[Level], parents: list[Array], labels: Array) -> Array:
        loosenesses = self._style.loosenesses
        looseness = loosenesses[self._rng.integers(len(loosenesses))]
        while parents:
            level = levels.pop()
            if not self._budget.exhausted:
                # A few of the level's nodes, so that the balance tightens as they get smaller.
                limits = self._limits.loosened(looseness * self._total / level.n)
                labels = self._refine(level, labels, limits).labels
            labels = labels[parents.pop()]
        return self._refine(self._graph, labels, self._limits).labels

    def _grow(self, level: Level) -> Array:
        """Split part 0 in two, and each half again. Every split is the best of a few."""
        n_parts, labels = self._limits.n_parts, np.zeros(level.n, np.int32)
        room = np.r_[0, np.cumsum(self._limits.most, dtype=float)]
        starts, stops = np.array([0]), np.array([n_parts])
        while (splitting := stops - starts > 1).any():
            starts, stops = starts[splitting], stops[splitting]
            middles, loads = (starts + stops) // 2, level.loads(labels, n_parts)
            shares = (room[stops] - room[middles]) / (room[stops] - room[starts])
            loads[middles] = loads[starts] * shares
            loads[starts] -= loads[middles]
            limits = Limits(loads, loads).loosened(2 * self._total / level.n)
            pairs = np.zeros((len(starts), 4), np.int64)
            pairs[:, 0], pairs[:, 1], pairs[:, 2] = starts, middles, EVERYONE
            unsplit, best = labels.copy(), np.full(n_parts, -np.inf)
            for _ in range(1 if self._budget.exhausted else self._style.growing_tries):
                board, scores = self._board(level, unsplit.copy()), np.full(n_parts, -np.inf)
                gains = self._exchange(level, board, limits, np.tile(pairs, (3, 1)), NO_ENTRIES)
                misses = limits.misses(board.loads)[middles] * (level.work / self._total)
                scores[starts] = gains.reshape(3, -1).sum(axis=0) - misses
                labels = np.where((scores > best)[unsplit], board.labels, labels)
                best = np.maximum(best, scores)
            starts, stops = np.r_[starts, middles], np.r_[middles, stops]
        return labels

    def _refine(
        self, level: Level, labels: Array, limits: Limits, heat: float = 0.0, sweeps: int = 0
    ) -> Board:
        """This may change `labels`. Only pairs with a part that changed get another pass."""
        board = self._board(level, labels)
        if sweeps:
            self.work += anneal(level, board, limits, heat, sweeps, self._rng, self._budget)
        board, active = self._balanced(level, board, limits), np.ones(limits.n_parts, bool)
        for _ in range(self._style.rounds):
            if self._budget.exhausted:
                break
            pairs, entries = board.borders(level, active)
            pairs = pairs[self._rng.permutation(len(pairs))]
            if self._rng.random() * len(pairs) < self._style.from_everyone * limits.n_parts / 2:
                pairs[:, 2] = EVERYONE
            improved = pairs[self._exchange(level, board, limits, pairs, entries) > NEGLIGIBLE]
            self.work += 2 * level.n + _CALL_WORK
            if len(improved) == 0:
                break
            active[:] = False
            active[improved[:, :2]] = True
        return board

    def _balanced(self, level: Level, board: Board, limits: Limits) -> Board:
        """Pass nodes along chains of touching parts, and failing that between any two."""
        labels, is_input = board.labels, level is self._graph
        violation, chains_left = limits.violation(board.loads), _CHAINED_TRIES
        while violation:
            by_chains = chains_left > 0 and not self._budget.exhausted
            touching, entries = board.borders(level, np.full(limits.n_parts, by_chains))
            transfers = plan_transfers(board.loads, limits, touching)
            self._exchange(level, board, limits, transfers, entries)
            self.work += 2 * level.n + (4 + len(transfers) // 4) * _CALL_WORK
            before, violation = violation, limits.violation(board.loads)
            if violation >= before and not by_chains:
                break
            chains_left = chains_left - 1 if violation < before else 0
            if not (is_input or chains_left):
                break
        if violation and is_input:
            swap_into_limits(level, labels, limits, self._budget.with_grace(_SWAPPING_SECONDS))
            return self._board(level, labels)
        return board

    def _board(self, level: Level, labels: Array) -> Board:
        self.work += level.work + 4 * _CALL_WORK
        return Board.of(level, labels, self._limits.n_parts)

    def _exchange(
        self, level: Level, board: Board, limits: Limits, pairs: Array, entries: Array
    ) -> Array:
        gains, seed = np.empty(len(pairs)), int(self._rng.integers(2**62))
        settings = self._total // level.n, self._style.patience, seed
        work = exchange(level, board, self._heaps, limits, pairs, entries, gains, *settings)
        self.work += work + _CALL_WORK
        return gains
