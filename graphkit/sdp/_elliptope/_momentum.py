"""Choosing the over-relaxation of Mixing sweeps from how they are going."""

import math

_FIRST = 0.75
_LEAST = 0.5
_FIRST_REVIEW = 128


def interval(sweeps: int) -> int:
    """How many more sweeps it takes to measure a rate."""
    return max(3, sweeps // 8)


class AdaptiveMomentum:
    def __init__(self) -> None:
        self.value, self._sweeps = _FIRST, 0
        self._residual = self._reviewed_residual = math.inf
        self._next_review, self._resting = _FIRST_REVIEW, False

    def observe(self, residual: float, sweeps: int) -> None:
        batch = sweeps - self._sweeps
        if batch < interval(self._sweeps):
            return
        if sweeps >= self._next_review:
            self._review(residual, sweeps)
        if self._resting:
            self.value = _LEAST
        elif residual > 0 and 0 < self._residual < math.inf:
            rate = (residual / self._residual) ** (0.5 / batch)
            # Early rates mislead, hence the cap.
            self.value = min(self._best_for(rate), max(1 - 3 / (sweeps + 12), self.value))
        self._residual, self._sweeps = residual, sweeps

    def _best_for(self, rate: float) -> float:
        """From the factor by which a sweep now shrinks the error.

        Past the best momentum that rate equals the momentum. Short of it, Young's relation for
        successive over-relaxation gives the best one. A slow escape from a saddle counts alike.
        """
        slack = 1 - self.value
        if abs(1 - rate) > slack / 2:
            return max(1 - 1.1 * slack, _LEAST) if rate < 1 else self.value
        rate = min(rate, 1 / rate)
        jacobi_rate = (rate + self.value) / ((1 + self.value) * math.sqrt(rate))
        return 2 / (1 + math.sqrt(max(1 - jacobi_rate**2, 0))) - 1

    def _review(self, residual: float, sweeps: int) -> None:
        """Rest for a while if the last half of the sweeps gained little.

        Near a degenerate optimum, high momentum keeps the factor spinning instead of settling.
        """
        barely_fell = 0.5 * self._reviewed_residual < residual <= self._reviewed_residual
        self._resting = barely_fell and not self._resting
        self._reviewed_residual, self._next_review = residual, 2 * sweeps
