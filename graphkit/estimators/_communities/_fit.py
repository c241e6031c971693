"""The phases of a fit, and the time that each may take."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._problem import Problem
from graphkit.estimators._communities._relaxation import relax_groups, unsolved_relaxation
from graphkit.estimators._communities._request import USUAL_TOL
from graphkit.estimators._communities._round import round_to_groups
from graphkit.estimators._communities._sampling import denoised
from graphkit.estimators._communities._search import GroupSearch, moderate_runs, search_groups
from graphkit.estimators._communities._tighten import is_affordable, tighten_groups
from graphkit.rounding._best import Best
from graphkit.rounding._labels import renumbered
from graphkit.sdp._solution import Solution

_FIRST_SECONDS = 0.3  # The first groups may take this long, whatever the limit.
# In times that the first groups took. With less time left, that phase would gain nothing.
_RELAXATION_COST, _TIGHTENING_COST = 4, 20
_FIRST_SEARCH_SHARE, _SEARCH_SHARE = 0.5, 0.4
_PROOF_SHARE = {"auto": 0.6, "tight": 0.9, "exact": 1.0}  # Of a time limit.
_PROOF_WORK = {"auto": 0.5, "tight": 5.6, "exact": np.inf}  # Without one.
# For each unit of `Potts.work`: a run of the search, and a column of a sweep.
_RUN_SECONDS, _SWEEP_SECONDS = 3e-7, 1e-10
_LEAST_PROOF_SECONDS = 0.21
_NEGLIGIBLE = 0.05  # Of the total weight. A star's optimum is 0, and has no relative gap.
_RUNS = 15
_RUNS_OF_ESTIMATE = 15  # About what it takes to estimate the block model.
_RUNS_BEFORE_SAMPLING = 3  # Sampling forgets the last digits that more runs would gain.


class Fit:
    """The best groups of the active nodes, and the best bound, as the phases improve them."""

    def __init__(self, problem: Problem, rng: np.random.Generator, budget: Budget) -> None:
        self.problem, self._request, self._rng, self._budget = problem, problem.request, rng, budget
        self.best = Best(problem.potts.value, budget)
        self.rounded, self._first_seconds = -np.inf, 0.0
        self.relaxation: Solution | None = None
        self.proof: dict[str, Any] | None = None  # Of a bound under the relaxation's.
        self.is_proved = False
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
            usual = _RUN_SECONDS * self.problem.potts.work
            # In a new process, most of a small graph's time went to loading kernels.
            self._first_seconds = min(budget.elapsed - began, usual)
        if self._budget.limited and self._request.bound != "quick":
            self._search(self._budget.share(_FIRST_SEARCH_SHARE), fill=False)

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
        """Until the time limit, unless a phase that follows needs a share of it."""
        if self._request.bound == "quick" and not self._budget.limited:
            return
        share = _SEARCH_SHARE if self._tightens else 0.7 if self._samples else 1.0
        self._search(self._budget.share(share), fill=not self._tightens)

    def tighten(self) -> None:
        """Time that the proof does not need goes back to the search."""
        problem, request, budget = self.problem, self._request, self._budget
        if not self._tightens or budget.exhausted or self.best.value >= self.bound - problem.step:
            return
        # Nodes without edges may have been made active only to fill the groups.
        linked = np.array_equal(problem.active, np.diff(problem.graph.adjacency.indptr) > 0)
        proof = tighten_groups(
            problem.potts if linked else problem.whole,
            self.best.labels if linked else problem.label_all(self.best.labels),
            request.n_communities and int(request.n_communities),
            request.bound,
            budget.share(_PROOF_SHARE[request.bound]),
            self._rng,
            step=problem.step if problem.step > 3 * problem.error else 0.0,
            seconds=self._seconds_for_proof(),
            n_jobs=request.n_jobs,
        )
        labels = renumbered(proof.labels if linked else proof.labels[problem.active])
        is_allowed = problem.n_groups in (None, labels.max() + 1)
        if is_allowed and (request.refine or request.bound == "exact"):
            self.best.offer(labels)
        # A proof of optimality rounds its bound down to the value of labels that we may not have.
        is_ours = self.best.value >= problem.potts.value(labels) - problem.error
        margin = problem.step * (proof.is_optimal and not is_ours) + problem.error
        self.is_proved = bool(proof.is_optimal and is_ours)
        if proof.bound + margin < self.bound or self.is_proved:
            self.proof = {"linked_only": linked and not problem.active.all()} | proof.record
            for seconds, bound in proof.history:
                self._note(bound + margin, seconds)
        if self.is_proved:
            self.best.enough = -np.inf
        elif budget.limited:
            self._search(budget.share(0.7 if self._samples else 1.0))

    def denoise(self) -> None:
        best, potts = self.best, self.problem.potts
        if not self._samples or best.value >= best.enough or self._budget.exhausted:
            return
        labels = denoised(potts, best.labels, self.problem.n_groups, self._rng, self._budget)
        least = 0.9 * best.value  # Without planted groups the samples share nothing.
        if self.relaxation and self.relaxation.n_iter:
            least = max(least, self.rounded)
        if (value := potts.value(labels)) >= least:
            best.adopt(labels, value)
            self.rounded = min(self.rounded, value)

    @cached_property
    def _searches(self) -> bool:
        return self._request.refine and self.problem.n_groups not in (1, self.problem.potts.n)

    @cached_property
    def _samples(self) -> bool:
        return self._searches and self._request.wants_denoising(self.problem.potts, self._rng)

    @property
    def _runs(self) -> int:
        return _RUNS_BEFORE_SAMPLING if self._samples else _RUNS

    @cached_property
    def _tightens(self) -> bool:
        """By default, not where the search needs the time that there is, or memory is short."""
        level, potts = self._request.bound, self.problem.potts
        if level in ("quick", "basic") or min(self.problem.most_groups, potts.n) < 2:
            return False
        if level != "auto":
            return True
        has_time = self._budget.remaining > _TIGHTENING_COST * self._first_seconds
        return has_time and is_affordable(potts)

    def _search(self, budget: Budget, fill: bool = True) -> None:
        if self._searches and not budget.exhausted:
            potts, n_groups = self.problem.potts, self.problem.n_groups
            best, n_jobs = replace(self.best, budget=budget), self._request.n_jobs
            best = search_groups(potts, n_groups, best, self._rng, n_jobs, self._runs, 0, fill)
            self.best = replace(best, budget=self._budget)

    def _seconds_for_proof(self) -> float:
        """A multiple of what the rest took, counted from sizes so that a seed fixes the result."""
        if self._budget.limited or self.relaxation is None:
            return np.inf
        potts, relaxation = self.problem.potts, self.relaxation
        runs = 1 + moderate_runs(potts, self._runs)
        runs += moderate_runs(potts, _RUNS_OF_ESTIMATE) * self._request.estimates_blocks
        per_work = _RUN_SECONDS * runs
        per_work += _SWEEP_SECONDS * relaxation.n_iter * relaxation.rank
        return _PROOF_WORK[self._request.bound] * max(per_work * potts.work, _LEAST_PROOF_SECONDS)

    def _note(self, bound: float, seconds: float | None = None) -> None:
        if self.bounds and bound >= self.bound:
            return
        self.bounds.append((self._budget.elapsed if seconds is None else seconds, bound))
        slack = 0.0 if self._budget.limited else min(self.problem.tol, USUAL_TOL) * abs(bound)
        self.best.enough = bound - max(self.problem.step, slack)
