"""The search for light balanced cuts: a small population, bred by multilevel refinement."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from graphkit._budget import Budget
from graphkit._restarts import Restart, run_restarts
from graphkit._simd import Array
from graphkit.rounding._levels import Level
from graphkit.rounding._multilevel import Limits, Multilevel
from graphkit.rounding._part_annealing import MOST_PARTS, anneal
from graphkit.rounding._part_exchange import NEGLIGIBLE

_POPULATION = 10
_FOUNDING = 0.35  # The share of the effort that goes to the first generation.
_ANNEALED, _IMMIGRANTS = 0.15, 0.2  # The shares of later children; the rest have two parents.
_HEATS = 0.15, 0.5  # Annealing starts between these, in units of a typical node's field.
# Efforts, in passes over the graph for two parts.
_MODERATE_PASSES, _ANNEALING_PASSES = 2000, 35
_MOST_STEPS = 200


@dataclass
class BestPartition:
    """The lightest partition offered so far, and when each improvement came."""

    graph: Level
    budget: Budget
    labels: Array = field(default_factory=lambda: np.empty(0, np.int32))
    weight: float = math.inf
    history: list[tuple[float, float]] = field(default_factory=list)

    def offer(self, labels: Array) -> float:
        weight = self.graph.cut_weight(labels)
        if weight < self.weight:
            self.labels, self.weight = labels, weight
            self.history.append((self.budget.elapsed, weight))
        return weight


def search_partitions(
    best: BestPartition,
    limits: Limits,
    starts: list[Array],
    enough: float,
    rng: np.random.Generator,
    n_jobs: int | None = None,
) -> BestPartition:
    """Improve on `best` from `starts`, and stop early at a cut that weighs only `enough`.

    Each job is an independent search. The winner's cut is crossed with the others' at the end.
    """
    graph, budget = best.graph, best.budget
    if best.weight <= enough:
        return best
    cuts = run_restarts(partial(_search, best, limits, starts, enough), n_jobs, rng, budget)
    best, *others = sorted(cuts, key=lambda cut: cut.weight)
    for other in others:
        if not budget.exhausted:
            best.offer(Multilevel(graph, limits, rng, budget).cycle(best.labels, other.labels))
    return best


class _Member(NamedTuple):
    weight: float
    labels: Array


def _search(
    best: BestPartition, limits: Limits, starts: list[Array], enough: float, restart: Restart
) -> BestPartition:
    search = _Search(best, limits, enough, restart)
    search.run(starts)
    return search.best


class _Search:
    def __init__(
        self, best: BestPartition, limits: Limits, enough: float, restart: Restart
    ) -> None:
        self._graph, self._limits, self._enough = best.graph, limits, enough
        self._rng, self._budget, self._found = restart
        self.best = replace(best, budget=self._budget, history=list(best.history))
        self._multilevel = Multilevel(best.graph, limits, self._rng, self._budget)
        # The weight that pulls on a typical node, when its neighbours' parts are random.
        self._field = math.sqrt(float(np.square(best.graph.weights).sum()) / best.graph.n)

    def run(self, starts: list[Array]) -> None:
        """One population with moderate effort; or, given time, ever larger ones until it is up."""
        effort = 1.0
        while not self._finished():
            earlier = self.best.labels
            champion = self._evolve(starts, effort)
            if not self._budget.limited or self._finished():
                return
            self.best.offer(self._multilevel.cycle(earlier, champion))
            self.best.offer(self._multilevel.cycle(champion, earlier))
            effort = min(2 * effort, 16)

    def _finished(self) -> bool:
        if self.best.weight <= self._enough:
            self._found.set()
        return self._found.is_set() or self._budget.exhausted

    def _evolve(self, starts: list[Array], effort: float) -> Array:
        multilevel, budget = self._multilevel, self._budget
        work, size = (
            effort * _moderate_work(self._graph, self._limits),
            int(_POPULATION * effort**0.5),
        )
        first_work, began, seconds = multilevel.work, budget.elapsed, budget.remaining + 1e-9
        members: list[_Member] = []
        step, course = 0, 0.0
        while course < 1 and not self._finished():
            if course >= _FOUNDING and len(members) > 1:
                child = self._offspring(members, effort)
            elif step % 3 == 0 and step // 3 < len(starts):
                child = multilevel.cycle(multilevel.refine(starts[step // 3]))
            else:
                child = multilevel.fresh()
            _admit(members, _Member(self.best.offer(child), child), size)
            step += 1
            course = max(
                (multilevel.work - first_work) / work,
                step / (effort * _MOST_STEPS),
                (budget.elapsed - began) / seconds,
            )
            shown = budget.elapsed / (budget.elapsed + budget.remaining)
            budget.progress.show("search", shown if budget.limited else course)
        return members[0].labels if members else self.best.labels

    def _offspring(self, members: list[_Member], effort: float) -> Array:
        rng, multilevel, choice = self._rng, self._multilevel, self._rng.random()
        # The members are in order of weight, so the lower of two draws favours the good ones.
        parent, mate = (members[k].labels for k in sorted(rng.choice(len(members), 2, False)))
        if choice < _ANNEALED and self._limits.n_parts <= MOST_PARTS:
            heat = self._field * rng.uniform(*_HEATS)
            work = (
                _ANNEALING_PASSES * effort * math.sqrt(self._limits.n_parts / 2) * self._graph.work
            )
            multilevel.work += int(work)
            cooled = anneal(self._graph, parent, self._limits, heat, work, rng, self._budget)
            parent, mate = multilevel.refine(cooled), parent
        elif choice > 1 - _IMMIGRANTS:
            mate = multilevel.fresh()
        return multilevel.cycle(parent, mate)


def _admit(members: list[_Member], child: _Member, size: int) -> None:
    """A child takes the place of the most similar member that is no better, to keep variety."""
    rivals = [k for k, member in enumerate(members) if member.weight > child.weight - NEGLIGIBLE]
    twins = [k for k in rivals if members[k].weight < child.weight + NEGLIGIBLE]
    if twins or (rivals and len(members) >= size):
        del members[max(twins or rivals, key=lambda k: _likeness(members[k].labels, child.labels))]
    if len(members) < size:
        members.append(child)
        members.sort(key=lambda member: member.weight)


def _likeness(first: Array, second: Array) -> int:
    """The pairs of nodes that are together in both partitions, in a sample of the nodes."""
    stride = 1 + len(first) // 2000
    cells = first[::stride].astype(np.int64) * len(first) + second[::stride]
    return int(np.square(np.unique(cells, return_counts=True)[1]).sum())


def _moderate_work(graph: Level, limits: Limits) -> float:
    """In proportion to the graph up to 200,000 edges; from there, to the square root of it."""
    size = min(max(graph.work, 2e4), math.sqrt(5e5 * graph.work))
    return _MODERATE_PASSES * size * math.sqrt(min(limits.n_parts, 16) / 2)
