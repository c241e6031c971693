"""The local search for heavy cuts: cool a population, and keep the best that it passes."""

import math
from functools import partial

import numpy as np

from graphkit._budget import Budget
from graphkit._restarts import Restart, run_restarts
from graphkit._simd import Array
from graphkit.rounding._population import Population, crossed
from graphkit.rounding._spins import SpinGraph

# Temperatures, in units of a typical node's field, over the course of a run.
_COURSE, _TEMPERATURES = (0.0, 0.93, 1.0), (0.5, 0.12, 0.0)
_MOST_GENERATIONS = 40
_SWEEPS_PER_GENERATION = 100
_WORK_BETWEEN_LOOKS = 4e6
_LONGEST_RUN = 500_000
_CLOSING_SECONDS = 0.2


class BestCut:
    """The heaviest cut offered so far, and when each improvement came."""

    def __init__(self, graph: SpinGraph, spins: Array, budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        self.weight = -math.inf
        self.history: list[tuple[float, float]] = []
        self.offer(spins)

    def offer(self, spins: Array) -> None:
        weight = self._graph.cut_weight(spins)
        if weight > self.weight:
            self.spins, self.weight = spins, weight
            self.history.append((self._budget.elapsed, weight))

    def absorb(self, other: Array) -> None:
        self.offer(crossed(self._graph, self.spins, other))

    def settle(self) -> None:
        """Move single nodes until none gains."""
        spins, budget = self.spins.copy(), self._budget.with_grace(_CLOSING_SECONDS)
        while self._graph.settle(spins) and not budget.exhausted:
            pass
        self.offer(spins)


def search_cuts(
    graph: SpinGraph,
    starts: Array,
    enough: float,
    rng: np.random.Generator,
    budget: Budget,
    n_jobs: int | None = None,
) -> BestCut:
    """Improve on the columns of `starts`, and stop early at a cut that weighs `enough`.

    Each job is an independent search; their best cuts are crossed at the end.
    """
    cuts = run_restarts(partial(_search, graph, starts, enough), n_jobs, rng, budget)
    best, *others = sorted(cuts, key=lambda cut: -cut.weight)
    for other in others:
        best.absorb(other.spins)
    best.offer(np.ones(graph.n, np.int8))  # With negative weights, cutting nothing may be best.
    best.settle()
    return best


def _search(graph: SpinGraph, starts: Array, enough: float, restart: Restart) -> BestCut:
    search = _Search(graph, starts, enough, restart)
    search.run()
    return search.best


class _Search:
    def __init__(self, graph: SpinGraph, starts: Array, enough: float, restart: Restart) -> None:
        self._graph, self._starts, self._enough = graph, starts, enough
        self._rng, self._budget, self._found = restart
        self.best = BestCut(graph, starts[:, 0].copy(), self._budget)

    def run(self) -> None:
        """One run of moderate length; or, given time, ever longer runs until it is up."""
        self.best.settle()
        if self._finished():
            return
        squares = np.square(self._graph.single_weights, dtype=np.float64)
        self._field = math.sqrt(np.median(np.add.reduceat(squares, self._graph.indptr[:-1])))
        sweeps = _moderate_sweeps(self._graph)
        if not self._budget.limited:
            self._cool(sweeps)
            return
        # A first short run measures the speed, and gives Ctrl-C a good answer to return.
        sweeps = max(sweeps // 16, 10)
        while not self._finished():
            before = self._budget.elapsed
            self._cool(sweeps)
            affordable = sweeps * self._budget.remaining / (self._budget.elapsed - before)
            sweeps = min(16 * sweeps if affordable > 128 * sweeps else 2 * affordable, _LONGEST_RUN)
            sweeps = max(sweeps, 10)

    def _finished(self) -> bool:
        if self.best.weight >= self._enough:
            self._found.set()
        return self._found.is_set() or self._budget.exhausted

    def _cool(self, sweeps: float) -> None:
        """Anneal over `sweeps`, or over nearly all the time that is left if that ends sooner."""
        budget = self._budget
        population = Population(self._graph, self._starts, self._rng)
        generations = min(_MOST_GENERATIONS, sweeps / _SWEEPS_PER_GENERATION)
        batch = math.ceil(min(_WORK_BETWEEN_LOOKS / self._graph.work, sweeps / 100))
        began, seconds = budget.elapsed, 0.97 * budget.remaining + 1e-9
        done, course, generation = 0, 0.0, 1
        while course < 1 and not self._finished():
            ahead = course + np.arange(batch) / sweeps
            population.sweep(self._field * np.interp(ahead, _COURSE, _TEMPERATURES))
            done += batch
            course = max(done / sweeps, (budget.elapsed - began) / seconds)
            if generation <= course * generations and course < 1:
                generation = int(course * generations) + 1
                ranking = population.ranking()
                self.best.offer(population.member(ranking[0]))
                population.breed(ranking, budget)
            shown = budget.elapsed / (budget.elapsed + budget.remaining)
            detail = f"cut {self.best.weight:.10g}"
            budget.progress.show("search", shown if budget.limited else course, detail)
        self._harvest(population, parents=1 + int(generations))

    def _harvest(self, population: Population, parents: int) -> None:
        population.sweep(np.zeros(2))
        ranking = population.ranking()
        earlier = self.best.spins
        self.best.offer(population.member(ranking[0]))
        self.best.absorb(earlier)
        for lane in ranking[:parents]:
            if self._finished():
                return
            self.best.absorb(population.member(lane))


def _moderate_sweeps(graph: SpinGraph) -> float:
    """A few tenths of a second up to 50,000 edges; from there, time grows slowly."""
    return min(20 * graph.n + 100, 4000, max(4000 * (1e5 / graph.work) ** 0.7, 200))
