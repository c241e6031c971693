"""The local search for heavy cuts: cool a population, and keep the best that it passes."""

import math
from functools import partial

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._pieces import is_worth_sharing
from graphkit.estimators._maxcut._population import Population, crossed
from graphkit.estimators._maxcut._spins import SpinGraph
from graphkit.rounding._best import Best, improve_in_jobs

# Temperatures, in units of a typical node's field, over the course of a run.
_COURSE, _TEMPERATURES = (0.0, 0.93, 1.0), (0.5, 0.12, 0.0)
_MOST_GENERATIONS = 40
_SWEEPS_PER_GENERATION = 100
_WORK_BETWEEN_LOOKS = 4e6
_LONGEST_RUN = 500_000
_CLOSING_SECONDS = 0.2


def search_cuts(
    graph: SpinGraph,
    starts: Array,
    best: Best,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    *,
    moderate: bool = False,
) -> Best:
    """Improve on `best` from the columns of `starts`.

    Each job is an independent search, and their cuts are crossed at the end. On a large graph
    with no time to fill, the jobs share the sweeps of one search instead. A `moderate` search does
    not fill its time.
    """
    moderate = moderate or not best.budget.limited
    if is_worth_sharing(graph.indptr) and moderate:
        n_jobs = 1
    best, *others = improve_in_jobs(partial(_search, graph, starts, moderate), best, rng, n_jobs)
    for other in others:
        best.offer(crossed(graph, best.labels, other.labels))
    best.offer(np.ones(graph.n, np.int8))  # With negative weights, cutting nothing may be best.
    _settle(graph, best)
    return best


def _settle(graph: SpinGraph, best: Best) -> None:
    """Move single nodes until none gains."""
    spins, budget = best.labels.copy(), best.budget.with_grace(_CLOSING_SECONDS)
    while graph.settle(spins) and not budget.exhausted:
        pass
    best.offer(spins)


def _search(
    graph: SpinGraph, starts: Array, moderate: bool, best: Best, rng: np.random.Generator
) -> None:
    _Search(graph, starts, best, rng).run(moderate)


class _Search:
    def __init__(
        self, graph: SpinGraph, starts: Array, best: Best, rng: np.random.Generator
    ) -> None:
        self._graph, self._starts, self._best = graph, starts, best
        self._rng, self._budget = rng, best.budget

    def run(self, moderate: bool) -> None:
        """One run of moderate length; or, given time, ever longer runs until it is up."""
        _settle(self._graph, self._best)
        if self._best.finished:
            return
        squares = np.square(self._graph.single_weights, dtype=np.float64)
        self._field = math.sqrt(np.median(np.add.reduceat(squares, self._graph.indptr[:-1])))
        sweeps = _moderate_sweeps(self._graph)
        if moderate:
            self._cool(sweeps)
            return
        # A first short run measures the speed, and gives Ctrl-C a good answer to return.
        sweeps = max(sweeps // 16, 10)
        while not self._best.finished:
            before = self._budget.elapsed
            self._cool(sweeps)
            affordable = sweeps * self._budget.remaining / (self._budget.elapsed - before)
            sweeps = min(16 * sweeps if affordable > 128 * sweeps else 2 * affordable, _LONGEST_RUN)
            sweeps = max(sweeps, 10)

    def _cool(self, sweeps: float) -> None:
        """Anneal over `sweeps`, or over nearly all the time that is left if that ends sooner."""
        budget = self._budget
        population = Population(self._graph, self._starts, self._rng, budget.team)
        generations = min(_MOST_GENERATIONS, sweeps / _SWEEPS_PER_GENERATION)
        batch = math.ceil(min(_WORK_BETWEEN_LOOKS / self._graph.work, sweeps / 100))
        began, seconds = budget.elapsed, 0.97 * budget.remaining + 1e-9
        done, course, generation = 0, 0.0, 1
        while course < 1 and not self._best.finished:
            ahead = course + np.arange(batch) / sweeps
            population.sweep(self._field * np.interp(ahead, _COURSE, _TEMPERATURES))
            done += batch
            course = max(done / sweeps, (budget.elapsed - began) / seconds)
            if generation <= course * generations and course < 1:
                generation = int(course * generations) + 1
                ranking = population.ranking()
                self._best.offer(population.member(ranking[0]))
                population.breed(ranking, budget)
            self._best.show(course, f"cut {self._best.value:.10g}")
        self._harvest(population, parents=1 + int(generations))

    def _harvest(self, population: Population, parents: int) -> None:
        population.sweep(np.zeros(2))
        ranking = population.ranking()
        earlier = self._best.labels
        self._best.offer(population.member(ranking[0]))
        self._absorb(earlier)
        for lane in ranking[:parents]:
            if self._best.finished:
                return
            self._absorb(population.member(lane))

    def _absorb(self, spins: Array) -> None:
        self._best.offer(crossed(self._graph, self._best.labels, spins))


def moderate_seconds(graph: SpinGraph) -> float:
    """Nominal: from sizes alone."""
    return 1e-9 * (_moderate_sweeps(graph) * 1.3 * graph.work if graph.n else 0)


def _moderate_sweeps(graph: SpinGraph) -> float:
    """A few tenths of a second up to 50,000 edges; from there, time grows slowly."""
    return min(20 * graph.n + 100, 4000, max(4000 * (1e5 / graph.work) ** 0.7, 200))
