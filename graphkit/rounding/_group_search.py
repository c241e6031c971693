"""The search for groups: multilevel descents from fresh starts, each crossed with the best."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphkit._budget import Budget
from graphkit._restarts import Restart, run_restarts
from graphkit._simd import Array
from graphkit.rounding._group_count import with_exactly
from graphkit.rounding._group_moves import cohesive_parts, move_nodes
from graphkit.rounding._locale import loosen_and_round
from graphkit.rounding._potts import GROUP, Potts, renumbered

_LOCALE_SWEEPS = 4
_MOST_LOOSENED_WORK = 6e5  # Locale costs six times a level's other work, so large levels skip it.
_CROSSINGS = 2
_SMALL_GRAPH = 100
_MOST_RUNS = 16
_MODERATE_WORK = 5e6  # Fresh starts times the size of the graph: a few seconds.
_MOST_DOUBLINGS = 12
_CLOSING_SECONDS = 0.3
_CLOSING_ROUNDS = 8


class BestGroups:
    """The best labels offered so far, and when each improvement came."""

    def __init__(self, potts: Potts, labels: Array, budget: Budget) -> None:
        self._potts, self._budget = potts, budget
        self.value = -math.inf
        self.history: list[tuple[float, float]] = []
        self.offer(labels)

    def offer(self, labels: Array) -> bool:
        value = self._potts.value(labels)
        if better := value > self.value:
            self.adopt(labels, value)
        return better

    def adopt(self, labels: Array, value: float) -> None:
        self.labels, self.value = labels, value
        self.history.append((self._budget.elapsed, value))


@dataclass(frozen=True)
class GroupSearch:
    """The steps of a search for exactly `n_groups`, or for any number if that is None."""

    n_groups: int | None
    rng: np.random.Generator
    budget: Budget

    def descend(self, potts: Potts, labels: Array, loosen: bool = False) -> Array:
        """One round of Leiden: move nodes, contract the cohesive parts, and repeat on those."""
        rng, budget = self.rng, self.budget
        node_of = np.arange(potts.n, dtype=GROUP)
        while not budget.exhausted:
            if loosen and self.n_groups is None and potts.work < _MOST_LOOSENED_WORK:
                labels = loosen_and_round(potts, labels, _LOCALE_SWEEPS, rng, budget)
            labels = renumbered(move_nodes(potts, labels, self.n_groups, rng, budget))
            parts = cohesive_parts(potts, labels, rng, budget)
            if parts.max() + 1 == potts.n or budget.exhausted:
                break
            potts, labels, node_of = potts.contracted(parts), _of(parts, labels), parts[node_of]
        return labels[node_of]

    def start_afresh(self, potts: Potts) -> Array:
        """From single nodes. For a given number, groups finer than needed are merged down to it."""
        free, singles = replace(self, n_groups=None), np.arange(potts.n, dtype=GROUP)
        if self.n_groups is None:
            return self.descend(potts, self.descend(potts, singles, True), True)
        weights = potts.weights * 2 ** self.rng.uniform(-0.5, 1.5)
        for _ in range(_MOST_DOUBLINGS):
            labels = free.descend(potts._replace(weights=weights), singles, True)
            if labels.max() + 1 >= self.n_groups:
                break
            weights = 2 * weights
        if self.budget.exhausted:  # Any valid labels will do, and merging takes time.
            return singles % GROUP(self.n_groups)
        return self.descend(potts, with_exactly(potts, labels, self.n_groups))

    def _start_at_random(self, potts: Potts, n_groups: int) -> Array:
        """By way of a nearby number of groups. It finds lopsided optima that merging misses."""
        count = int(np.clip(n_groups + self.rng.integers(-2, 3), 1, potts.n))
        labels = (self.rng.permutation(potts.n) % count).astype(GROUP)
        labels = replace(self, n_groups=count).descend(potts, labels)
        return self.descend(potts, with_exactly(potts, labels, n_groups))

    def cross(self, potts: Potts, best: Array, other: Array) -> Array:
        """Search among the parts on which two answers agree, which are few."""
        pairs = best.astype(np.int64) * (int(other.max()) + 1) + other
        parts = np.unique(pairs, return_inverse=True)[1].astype(GROUP)
        coarse = potts.contracted(parts)
        children = [self.descend(coarse, _of(parts, labels), True) for labels in (best, other)]
        children += [self.start_afresh(coarse) for _ in range(_CROSSINGS)]
        return self.descend(potts, max(children, key=coarse.value)[parts])

    def improve(self, potts: Potts, start: Array, runs: int, enough: float) -> BestGroups:
        """`runs` fresh starts, or as many as a time limit allows."""
        budget = self.budget
        best = BestGroups(potts, start, budget)
        # Fresh starts grow along edges, and would not keep the labels of pinned nodes.
        restartable = len(potts.indices) > 0 and not potts.pinned.any()
        if self.n_groups:
            best.offer(self.descend(potts, start))
        for run in itertools.count() if budget.limited else range(runs):
            if best.value >= enough or budget.exhausted:
                break
            shown = budget.elapsed / (budget.elapsed + budget.remaining + 1e-9)
            budget.progress.show("search", shown if budget.limited else run / runs)
            if not restartable:
                best.offer(self.descend(potts, best.labels))
                continue
            earlier, fresh = best.labels, self.start_afresh(potts)
            best.offer(fresh)
            # With the number free, the rounding is too coarse to be worth crossing.
            if (run or self.n_groups) and not budget.exhausted:
                best.offer(self.cross(potts, earlier, fresh))
            if self.n_groups and potts.n <= _SMALL_GRAPH:
                best.offer(self._start_at_random(potts, self.n_groups))
        closing = budget.with_grace(_CLOSING_SECONDS)
        for _ in range(_CLOSING_ROUNDS):
            moved = move_nodes(potts, best.labels, self.n_groups, self.rng, closing)
            if not best.offer(renumbered(moved)) or closing.exhausted:
                break
        return best


def search_groups(
    potts: Potts,
    start: Array,
    search: GroupSearch,
    enough: float,
    n_jobs: int | None = None,
    most_runs: int = _MOST_RUNS,
) -> BestGroups:
    """Improve on `start`, and stop early at a value of `enough`. Each job searches on its own."""
    runs = int(np.clip(_MODERATE_WORK / potts.work, 1, most_runs))
    improve = partial(_improve, search.n_groups, potts, start, runs, enough)
    return max(
        run_restarts(improve, n_jobs, search.rng, search.budget), key=lambda best: best.value
    )


def _improve(
    n_groups: int | None, potts: Potts, start: Array, runs: int, enough: float, restart: Restart
) -> BestGroups:
    return GroupSearch(n_groups, restart.rng, restart.budget).improve(potts, start, runs, enough)


def _of(parts: Array, labels: Array) -> Array:
    """The label of each part."""
    coarse = np.empty(parts.max() + 1, GROUP)
    coarse[parts] = labels
    return coarse
