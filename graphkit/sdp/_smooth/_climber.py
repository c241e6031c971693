"""Trust regions on the rank staircase, with the descent restart of Journée et al."""

import math
from abc import ABC, abstractmethod

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._memory import has_room_for_rank
from graphkit.sdp._smooth._domains import Domain
from graphkit.sdp._smooth._quotient import Derivatives, Local
from graphkit.sdp._smooth._trust_region import TrustRegion
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import StoppingRule

_STEPS_BETWEEN_CHECKS = 30
_PATIENCE = 30
_BYTES_PER_ENTRY = 90


class SmoothClimber(ABC):
    """A subclass supplies the function, and a `check` that ends by calling `_verdict`."""

    def __init__(self, domain: Domain, rows: Array, fixed_rank: bool) -> None:
        self._domain, self._top_rank = domain, rows.shape[1] if fixed_rank else domain.n
        self._directions = np.empty((domain.n, 0))
        self._least_excess, self._idle_checks = math.inf, 0
        self._solver = TrustRegion(Local(self._derivatives, domain, rows, np.ones(domain.n)))

    @abstractmethod
    def _derivatives(self, rows: Array) -> Derivatives: ...

    @abstractmethod
    def check(self, rule: StoppingRule, last: bool) -> Verdict: ...

    def _true_value(self) -> float:
        """For a function that only stands in for the objective."""
        return self._solver.local.value

    def descend(self, rule: StoppingRule) -> None:
        goal = 1e-3 * self._solver.local.slope
        for _ in range(_STEPS_BETWEEN_CHECKS):
            self._solver.improve(rule.budget)
            rule.record(1, self._solver.local.rows.shape[1], self._true_value())
            if self._solver.local.slope <= goal or rule.limit_reached():
                return

    def grow(self, rule: StoppingRule) -> bool:
        """Append the directions of negative curvature, as far as the value keeps falling."""
        local = self._solver.local
        directions = self._directions[:, : self._top_rank - local.rows.shape[1]]
        rank = local.rows.shape[1] + directions.shape[1]
        needed = _BYTES_PER_ENTRY * self._domain.n * rank
        if directions.shape[1] == 0 or not has_room_for_rank(rank, needed):
            return False
        directions = directions * math.sqrt(self._domain.trace) / np.linalg.norm(directions)
        for length in 0.5 ** np.arange(1, 20):
            trial = local.at(np.hstack([local.rows, length * directions]))
            if trial.value < local.value:
                break
        self._solver, self._idle_checks = TrustRegion(trial), 0
        return True

    def factor(self) -> Array:
        return self._solver.local.rows

    def _verdict(self, excess: float, curvature: float, directions: Array) -> Verdict:
        """`curvature` is how far the slack matrix bends down, along `directions`.

        `excess` is what separates value from bound, to tell whether there is progress.
        """
        improved = excess < 0.9 * self._least_excess
        self._least_excess = excess if improved else self._least_excess
        self._idle_checks = 0 if improved else self._idle_checks + 1
        # While the gradient is this large, it explains the curvature without a missing column.
        explained = 5 * math.sqrt(self._solver.local.slope / self._domain.trace)
        self._directions = directions
        if curvature > explained and self._solver.local.rows.shape[1] < self._domain.n:
            return Verdict.GROW
        return Verdict.STALLED if self._idle_checks > _PATIENCE else Verdict.ITERATE
