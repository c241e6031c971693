"""A stretch of work for one of several searches that share a thread."""

import math
from dataclasses import dataclass

from graphkit._runtime._budget import Budget


@dataclass
class Turn:
    """Under a time limit the clock ends it. Otherwise counted work does, so that a fit repeats."""

    budget: Budget
    effort: float  # What is left, in the seconds that the work would take on a typical core.
    ended: bool = False

    @classmethod
    def of(cls, budget: Budget, seconds: float) -> "Turn":
        if not budget.limited:
            return cls(budget, seconds)
        remaining = budget.remaining
        return cls(budget.share(seconds / remaining) if seconds < remaining else budget, math.inf)

    @property
    def over(self) -> bool:
        return self.ended or self.effort <= 0 or self.budget.exhausted

    def spend(self, effort: float) -> None:
        self.effort -= effort

    def end(self) -> None:
        self.ended = True
