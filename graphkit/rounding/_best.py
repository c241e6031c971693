"""The best labels that a search has met, and searches that improve on them side by side."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, Flag
from graphkit._runtime._restarts import Restart, run_restarts


@dataclass
class Best:
    """The labels of the greatest value so far, and when each improvement came."""

    value_of: Callable[[Array], float]
    budget: Budget
    enough: float = math.inf  # The bound leaves no room above this.
    labels: Array = field(default_factory=lambda: np.empty(0, np.int32))
    value: float = -math.inf
    history: list[tuple[float, float]] = field(default_factory=list)
    found: Flag = field(default_factory=Flag)  # Set once this search or another has `enough`.

    @property
    def finished(self) -> bool:
        if self.value >= self.enough:
            self.found.set()
        return self.found.is_set() or self.budget.exhausted

    def offer(self, labels: Array) -> float:
        """Keep `labels` if they are better, and return their value."""
        value = self.value_of(labels)
        if value > self.value:
            self.adopt(labels, value)
        return value

    def adopt(self, labels: Array, value: float) -> None:
        self.labels, self.value = labels, value
        self.history.append((self.budget.elapsed, value))

    def show(self, course: float, detail: str = "") -> None:
        """`course` is how far a search without a time limit has come, from 0 to 1."""
        budget = self.budget
        budget.progress.show("search", budget.spent if budget.limited else course, detail)


Improve = Callable[[Best, np.random.Generator], None]


def improve_in_jobs(
    improve: Improve, best: Best, rng: np.random.Generator, n_jobs: int | None
) -> list[Best]:
    """Each job improves its own copy of `best`. The winner comes first. `improve` must pickle."""
    results = run_restarts(partial(_improve_copy, improve, best), n_jobs, rng, best.budget)
    return sorted(results, key=lambda result: -result.value)


def _improve_copy(improve: Improve, best: Best, restart: Restart) -> Best:
    own = replace(best, budget=restart.budget, history=list(best.history), found=restart.found)
    improve(own, restart.rng)
    return own
