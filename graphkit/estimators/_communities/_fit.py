"""The phases of a fit, and the time that each may take."""

from dataclasses import replace

import numpy as np

from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._problem import Problem
from graphkit.estimators._communities._relaxation import relax_groups, unsolved_relaxation
from graphkit.estimators._communities._request import USUAL_TOL
from graphkit.estimators._communities._round import round_to_groups
from graphkit.estimators._communities._sampling import denoised
from graphkit.estimators._communities._search import GroupSearch, search_groups
from graphkit.rounding._best import Best
from graphkit.sdp._solution import Solution

_FIRST_SECONDS = 0.3  # The first groups may take this long, whatever the limit.
_RELAXATION_COST = 4  # In times that the first groups took. Less time would not beat counting.
_NEGLIGIBLE = 0.05  # Of the total weight. A star's optimum is 0, and has no relative gap.
_RUNS = 15
_RUNS_BEFORE_SAMPLING = 3  # Sampling forgets the last digits that more runs would gain.


class Fit:
    """The best groups of the active nodes, and the best bound, as the phases improve them."""

    def __init__(self, problem: Problem, rng: np.random.Generator, budget: Budget) -> None:
        self.problem, self._request, self._rng, self._budget = problem, problem.request, rng, budget
        self.best = Best(problem.potts.value, budget)
        self.rounded, self._first_seconds = -np.inf, 0.0
        self.relaxation: Solution | None = None
        self.bounds: list[tuple[float, float]] = []  # Seconds and bound, at each improvement.
        self._note(problem.counted)

    @property
    def bound(self) -> float:
        return self.bounds[-1][1]

    def find_first_groups(self) -> None:
        """A good answer comes before any time goes to the bound."""
        if self._request.refine:
            budget, began = self._budget.with_grace(_FIRST_SECONDS), self._budget.elapsed
            search = GroupSearch(self.problem.n_groups, self._rng, budget)
            self.rounded = self.best.offer(search.start_quickly(self.problem.potts))
            self._first_seconds = budget.elapsed - began

    def relax_and_round(self) -> None:
        problem, request, rng, budget = self.problem, self._request, self._rng, self._budget
        if request.refine and budget.remaining <= _RELAXATION_COST * self._first_seconds:
            self.relaxation = unsolved_relaxation(problem.whole, problem.most_groups, budget)
            self._note(self.relaxation.bound)
            return
        self.relaxation = relax_groups(
            problem.whole,
            problem.most_groups,
            budget.share(0.5 if request.refine else 0.9),
            rng,
            solver=request.solver,
            rank=request.rank,
            tol=problem.tol,
            max_iter=request.max_iter,
            least_size=_NEGLIGIBLE * float(np.abs(problem.whole.values).sum()),
        )
        self._note(self.relaxation.bound)

        potts, n_groups, factor = problem.potts, problem.n_groups, self.relaxation.factor
        rows = factor if problem.active.all() else factor[problem.active]
        labels = round_to_groups(potts, rows, n_groups, request.n_rounds, rng, budget.share(0.2))
        first = self.best.labels
        self.rounded = self.best.offer(labels)
        # With the number free, the rounding is too coarse to be worth going on from.
        if request.refine and n_groups and not self.best.finished:
            search = GroupSearch(n_groups, rng, budget)
            self.best.offer(labels := search.descend(potts, labels))
            if not self.best.finished:
                self.best.offer(search.cross(potts, first, labels))

    def search(self) -> None:
        request, rng, budget = self._request, self._rng, self._budget
        potts, n_groups = self.problem.potts, self.problem.n_groups
        if not request.refine or n_groups in (1, potts.n) or budget.exhausted:
            return
        sampling = request.wants_denoising(potts, rng)
        if request.bound != "quick" or budget.limited:
            runs = _RUNS_BEFORE_SAMPLING if sampling else _RUNS
            best = replace(self.best, budget=budget.share(0.7) if sampling else budget)
            best = search_groups(potts, n_groups, best, rng, request.n_jobs, runs, fewest_runs=0)
            self.best = replace(best, budget=budget)
        if sampling and self.best.value < self.best.enough and not budget.exhausted:
            labels = denoised(potts, self.best.labels, n_groups, rng, budget)
            least = 0.9 * self.best.value  # Without planted groups the samples share nothing.
            if self.relaxation and self.relaxation.n_iter:
                least = max(least, self.rounded)
            if (value := potts.value(labels)) >= least:
                self.best.adopt(labels, value)
                self.rounded = min(self.rounded, value)

    def _note(self, bound: float) -> None:
        if self.bounds and bound >= self.bound:
            return
        self.bounds.append((self._budget.elapsed, bound))
        slack = 0.0 if self._budget.limited else min(self.problem.tol, USUAL_TOL) * abs(bound)
        self.best.enough = bound - max(self.problem.step, slack)
