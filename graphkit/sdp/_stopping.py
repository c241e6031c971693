"""The one stopping rule. Inside the engine every problem is a minimisation."""

import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphkit._runtime._budget import Budget
from graphkit._runtime._checks import check_count, check_number
from graphkit.sdp._solution import Record, Solution, Status, relative_gap

# An optimum of zero has no relative gap, so values count as no smaller than this share of the cost.
_SMALLEST_VALUE = 1e-6
# The last proof may take this long past a time limit or an interrupt.
CLOSING_SECONDS = 0.25


class Proof(NamedTuple):
    """A lower bound, the multipliers behind it, and the name of the argument."""

    bound: float
    dual: NDArray[np.float64]
    certificate: str


@dataclass
class StoppingRule:
    """Counts a solver's iterations, keeps its best proof and its history, and says when to stop."""

    tol: float
    max_iter: int | None
    budget: Budget
    cost_size: float = 0.0
    least_size: float = 0.0  # A task's own floor under the size of a value.
    reserve: float = 0.0  # Seconds before the deadline that are kept for the last proof.
    known_bound: float = -math.inf  # The caller's own. Under it, a last proof gains nothing.
    n_iter: int = 0
    value: float = math.inf
    proof: Proof = field(default_factory=lambda: Proof(-math.inf, np.empty(0), "none"))
    history: list[Record] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_number("tol", self.tol, above=0)
        check_count("max_iter", self.max_iter, optional=True)

    @property
    def _floor(self) -> float:
        return max(_SMALLEST_VALUE * self.cost_size, self.least_size)

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.proof.bound, self._floor)

    @property
    def iterations_left(self) -> float:
        return math.inf if self.max_iter is None else self.max_iter - self.n_iter

    def allowance(self, value: float) -> float:
        """How far below `value` a bound may lie and still meet ``tol``."""
        return self.tol * max(abs(value), self._floor)

    def offer(self, proof: Proof) -> None:
        """Keep `proof` if it is the best so far."""
        if proof.bound > self.proof.bound:
            self.proof = proof

    def record(self, iterations: int, rank: int, value: float, gap: float | None = None) -> None:
        """Note that further `iterations` reached `value`. `gap` is an estimate for the bar."""
        self.n_iter += iterations
        self.value = float(value)
        moment = Record(self.budget.elapsed, self.n_iter, rank, self.value, self.proof.bound)
        self.history.append(moment)
        if self.budget.progress.visible:
            gap = min(max(self.gap if gap is None else gap, self.tol), 1.0)
            done = math.log(gap) / math.log(self.tol) if self.tol < 1 else 1.0
            self.budget.progress.show("relaxation", done, f"rank {rank}, gap {gap:.0e}")

    def reserve_for_proof(self, seconds: float) -> None:
        """A late point is worth little without the `seconds` to prove a bound from it."""
        whole = self.budget.deadline - self.budget.started
        self.reserve = min(max(seconds - CLOSING_SECONDS, 0.0), 0.4 * max(whole, 0.0))

    def limit_reached(self) -> Status | None:
        if self.budget.interrupted:
            return Status.INTERRUPTED
        if self.budget.remaining <= self.reserve:
            return Status.TIME_LIMIT
        return Status.MAX_ITER if self.iterations_left <= 0 else None


_REMEDIES = {
    Status.MAX_ITER: "raise max_iter",
    Status.MAX_RANK: "it takes a higher rank to close the gap",
    Status.STALLED: "raise tol",
}


def warn_if_unfinished(solution: Solution | None, tol: float, budget: Budget) -> None:
    """Warn the caller of the public function that calls this. A time limit asks for no warning."""
    if budget.interrupted:
        warnings.warn("Interrupted: this is the best answer so far.", UserWarning, stacklevel=3)
    elif solution and solution.status in _REMEDIES and not budget.limited:
        from sklearn.exceptions import ConvergenceWarning  # Slow to import, and seldom needed.

        warnings.warn(
            f"The relaxation stopped ({solution.status}) at a gap of {solution.gap:.1e}, above "
            f"tol={tol:g}. The bound is valid but looser; {_REMEDIES[solution.status]}.",
            ConvergenceWarning,
            stacklevel=3,
        )
