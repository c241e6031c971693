"""The phases of a fit, and the time that each may take."""

from dataclasses import replace

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._problem import Problem
from graphkit.estimators._communities._relaxation import relax_groups
from graphkit.estimators._communities._request import USUAL_TOL
from graphkit.estimators._communities._round import round_to_groups
from graphkit.estimators._communities._sampling import denoised
from graphkit.estimators._communities._search import search_groups
from graphkit.rounding._best import Best
from graphkit.sdp._solution import Solution

_NEGLIGIBLE = 0.05  # Of the total weight. A star's optimum is 0, and has no relative gap.
_RUNS_BEFORE_SAMPLING = 3  # Sampling forgets the last digits that more runs would gain.


def relax(problem: Problem, rng: np.random.Generator, budget: Budget) -> Solution:
    request = problem.request
    return relax_groups(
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


def find_groups(
    problem: Problem, factor: Array, bound: float, rng: np.random.Generator, budget: Budget
) -> tuple[float, Best]:
    """The rounding's value, and the active nodes' final labels."""
    request, active, n_groups = problem.request, problem.active, problem.n_groups
    slack = 0.0 if budget.limited else min(problem.tol, USUAL_TOL) * abs(bound)
    potts, rows = problem.whole.restricted(active), factor if active.all() else factor[active]
    rounded = round_to_groups(potts, rows, n_groups, request.n_rounds, rng, budget.share(0.2))
    best = Best(potts.value, budget, bound - max(problem.step, slack))
    rounded_value = best.offer(rounded)
    if not request.refine or n_groups in (1, potts.n):
        return rounded_value, best
    if not request.wants_denoising(potts, rng):
        return rounded_value, search_groups(potts, n_groups, best, rng, request.n_jobs)
    first = replace(best, budget=budget.share(0.7))
    best = search_groups(potts, n_groups, first, rng, request.n_jobs, _RUNS_BEFORE_SAMPLING)
    if best.value < best.enough and not budget.exhausted:
        labels = denoised(potts, best.labels, n_groups, rng, budget)
        # Without planted groups the samples share nothing, and the best partition stands.
        if (value := potts.value(labels)) >= max(rounded_value, 0.9 * best.value):
            best.adopt(labels, value)
    return rounded_value, best
