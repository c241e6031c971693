"""The search for groups: multilevel descents from fresh starts, each crossed with the best."""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._count import with_exactly
from graphkit.estimators._communities._locale import loosen_and_round
from graphkit.estimators._communities._moves import cohesive_parts, move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._best import Best, improve_in_jobs
from graphkit.rounding._labels import GROUP, common_parts, labels_of_parts, renumbered

_FIRST_PENALTY, _FIRST_PASSES = 2.0, 4
_SETTLED = 0.8  # Of a level's nodes. With so many groups left, Leiden's round does the rest.
_LOCALE_SWEEPS = 2
_MOST_LOOSENED_WORK = 6e5  # Locale costs six times a level's other work, so large levels skip it.
_CROSSINGS = 2
_SMALL_GRAPH = 100
_MOST_RUNS = 16
_MODERATE_WORK = 5e6  # Fresh starts times the size of the graph: a few seconds.
_MOST_DOUBLINGS = 12
_CLOSING_SECONDS = 0.3
_CLOSING_ROUNDS = 8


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
            if labels.max() + 1 == potts.n:
                break
            parts = cohesive_parts(potts, labels, rng, budget)
            if parts.max() + 1 == potts.n or budget.exhausted:
                break
            potts, labels = potts.contracted(parts), labels_of_parts(parts, labels)
            node_of = parts[node_of]
        return labels[node_of]

    def start_quickly(self, potts: Potts) -> Array:
        """The fastest good answer: Louvain from small first groups, then a round of Leiden."""
        rng, budget = self.rng, self.budget
        labels = node_of = np.arange(potts.n, dtype=GROUP)
        # Small first groups settle sooner, and make fewer merges that must be undone.
        level = potts._replace(weights=_FIRST_PENALTY * potts.weights)
        while not budget.exhausted:
            singles = np.arange(level.n, dtype=GROUP)
            groups = renumbered(move_nodes(level, singles, None, rng, budget, passes=_FIRST_PASSES))
            labels = node_of = groups[node_of]
            settled = groups.max() + 1 > _SETTLED * level.n and level.weights is potts.weights
            if settled or budget.exhausted:
                break
            level = level.contracted(groups)._replace(weights=potts.weights)
        if self.n_groups and labels.max() + 1 < self.n_groups:
            return self.start_afresh(potts)
        if self.n_groups:
            labels = with_exactly(potts, labels, self.n_groups)
        return renumbered(
            move_nodes(potts, self.descend(potts, labels), self.n_groups, rng, budget)
        )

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
        if self.n_groups:
            labels = with_exactly(potts, labels, self.n_groups)
        return self.descend(potts, labels)

    def cross(self, potts: Potts, best: Array, other: Array) -> Array:
        """Search among the parts on which two answers agree, which are few."""
        parts = common_parts(best, other)
        coarse = potts.contracted(parts)
        children = [self.descend(coarse, labels_of_parts(parts, x), True) for x in (best, other)]
        children += [self.start_afresh(coarse) for _ in range(_CROSSINGS)]
        return self.descend(potts, max(children, key=coarse.value)[parts])

    def improve(self, potts: Potts, best: Best, runs: int, fill: bool = True) -> None:
        """`runs` fresh starts. With `fill`, as many as a time limit allows."""
        budget = self.budget
        # Fresh starts grow along edges, and would not keep the labels of pinned nodes.
        restartable = len(potts.indices) > 0 and not potts.pinned.any()
        best.offer(self.descend(potts, best.labels, restartable))
        for run in itertools.count() if fill and budget.limited else range(runs):
            if best.finished:
                break
            best.show(run / runs)
            if not restartable:
                best.offer(self.descend(potts, best.labels))
                continue
            earlier, fresh = best.labels, self.start_afresh(potts)
            best.offer(fresh)
            if not budget.exhausted:
                best.offer(self.cross(potts, earlier, fresh))
            if potts.n <= _SMALL_GRAPH:
                best.offer(self._start_at_random(potts, int(best.labels.max()) + 1))
        closing = budget.with_grace(_CLOSING_SECONDS)
        for _ in range(_CLOSING_ROUNDS):
            before = best.value
            best.offer(renumbered(move_nodes(potts, best.labels, self.n_groups, self.rng, closing)))
            if best.value == before or closing.exhausted:
                break


def search_groups(
    potts: Potts,
    n_groups: int | None,
    best: Best,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    most_runs: int = _MOST_RUNS,
    fewest_runs: int = 1,
    fill: bool = True,
) -> Best:
    """Improve on `best`. Each job searches on its own, and the winner's answer stands."""
    runs = max(moderate_runs(potts, most_runs), fewest_runs)
    return improve_in_jobs(partial(_improve, potts, n_groups, runs, fill), best, rng, n_jobs)[0]


def moderate_runs(potts: Potts, most_runs: int) -> int:
    return min(int(_MODERATE_WORK / potts.work), most_runs)


def _improve(
    potts: Potts, n_groups: int | None, runs: int, fill: bool, best: Best, rng: np.random.Generator
) -> None:
    GroupSearch(n_groups, rng, best.budget).improve(potts, best, runs, fill)
