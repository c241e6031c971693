"""The search for light balanced cuts: a small population, bred by multilevel refinement."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit.estimators._equipartition._exchange import NEGLIGIBLE
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel
from graphkit.rounding._best import Best, improve_in_jobs

_POPULATION = 10
_FOUNDING = 0.35  # The share of the effort that goes to the first generation.
_ANNEALED, _IMMIGRANTS = 0.15, 0.2  # The shares of later children; the rest have two parents.
_HEATS = 0.15, 0.5  # Annealing starts between these, in units of a typical node's field.
# Efforts, in passes over the graph for two parts.
_MODERATE_PASSES, _SWEEPS = 2000, 150
_MOST_STEPS = 200


def partition_value(graph: Level, limits: Limits, labels: Array) -> float:
    """Greater for a lighter cut, and minus infinity outside the limits."""
    if limits.violation(graph.loads(labels, limits.n_parts)):
        return -math.inf
    return -graph.cut_weight(labels)


def search_partitions(
    graph: Level,
    limits: Limits,
    starts: list[Array],
    best: Best,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    effort: float = 1.0,
) -> Best:
    """Improve on `best` from `starts`. The winning job's cut is crossed with the others'."""
    if best.finished:
        return best
    budget = best.budget
    best, *others = improve_in_jobs(
        partial(_search, graph, limits, starts, effort), best, rng, n_jobs
    )
    for other in others:
        if not budget.exhausted:
            best.offer(Multilevel(graph, limits, rng, budget).cycle(best.labels, other.labels))
    return best


class _Member(NamedTuple):
    weight: float
    labels: Array


def _search(
    graph: Level,
    limits: Limits,
    starts: list[Array],
    effort: float,
    best: Best,
    rng: np.random.Generator,
) -> None:
    _Search(graph, limits, best, rng).run(starts, effort)


class _Search:
    def __init__(self, graph: Level, limits: Limits, best: Best, rng: np.random.Generator) -> None:
        self._graph, self._limits, self._best = graph, limits, best
        self._rng, self._budget = rng, best.budget
        self._multilevel = Multilevel(graph, limits, rng, best.budget)

    def run(self, starts: list[Array], effort: float) -> None:
        """One population with moderate effort; or, given time, ever larger ones until it is up."""
        while not self._best.finished:
            earlier = self._best.labels
            champion = self._evolve(starts, effort)
            if not self._budget.limited or self._best.finished:
                return
            self._best.offer(self._multilevel.cycle(earlier, champion))
            self._best.offer(self._multilevel.cycle(champion, earlier))
            effort = min(2 * effort, 16)

    def _evolve(self, starts: list[Array], effort: float) -> Array:
        multilevel, budget = self._multilevel, self._budget
        work = effort * moderate_work(self._graph, self._limits)
        size = int(_POPULATION * effort**0.5)
        first_work, began, seconds = multilevel.work, budget.elapsed, budget.remaining + 1e-9
        members: list[_Member] = []
        step, course = 0, 0.0
        while course < 1 and not self._best.finished:
            if course >= _FOUNDING and len(members) > 1:
                child = self._offspring(members, effort)
            elif step % 3 == 0 and step // 3 < len(starts):
                child = multilevel.cycle(multilevel.refine(starts[step // 3]))
            else:
                child = multilevel.fresh()
            _admit(members, _Member(-self._best.offer(child), child), size)
            step += 1
            course = max(
                (multilevel.work - first_work) / work,
                step / (effort * _MOST_STEPS),
                (budget.elapsed - began) / seconds,
            )
            self._best.show(course)
        return members[0].labels if members else self._best.labels

    def _offspring(self, members: list[_Member], effort: float) -> Array:
        rng, multilevel, choice = self._rng, self._multilevel, self._rng.random()
        # The members are in order of weight, so the lower of two draws favours the good ones.
        parent, mate = (members[k].labels for k in sorted(rng.choice(len(members), 2, False)))
        if choice < _ANNEALED:
            mate = parent
            parent = multilevel.anneal(parent, rng.uniform(*_HEATS), int(effort * _SWEEPS))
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


def moderate_work(graph: Level, limits: Limits) -> float:
    """In proportion to the graph up to 200,000 edges; from there, to the square root of it."""
    size = min(max(graph.work, 2e4), math.sqrt(5e5 * graph.work))
    return _MODERATE_PASSES * size * math.sqrt(min(limits.n_parts, 16) / 2)
