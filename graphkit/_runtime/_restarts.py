"""Independent searches of one fit, on threads or on whatever joblib backend is active."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from graphkit._runtime._budget import Budget, Flag
from graphkit._runtime._progress import Progress
from graphkit._runtime._team import ALONE

_Result = TypeVar("_Result")


class Restart(NamedTuple):
    rng: np.random.Generator
    budget: Budget
    found: Flag  # Set by a search that has proved its answer optimal.


def run_restarts(
    search: Callable[[Restart], _Result],
    n_jobs: int | None,
    rng: np.random.Generator,
    budget: Budget,
) -> list[_Result]:
    """`search` must pickle, and so must its result."""
    count = n_jobs if n_jobs and n_jobs > 0 else effective_n_jobs(n_jobs)
    # Without a time limit no search may stop another, or the answer would depend on their speed.
    found, budget = Flag(), budget if count == 1 else replace(budget, team=ALONE)
    quiet = replace(budget, progress=Progress(False))
    restarts = [
        Restart(
            np.random.default_rng(seed),
            quiet if job else budget,
            found if budget.limited else Flag(),
        )
        for job, seed in enumerate(rng.integers(2**63, size=count))
    ]
    if count == 1:
        return [search(restarts[0])]
    # Memory maps are read-only, and would make every kernel compile again.
    return Parallel(count, prefer="threads", max_nbytes=None)(map(delayed(search), restarts))
