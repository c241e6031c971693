"""Riemannian trust regions, with truncated conjugate gradients for each step."""

import math
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._simd import aligned, aligned_zeros
from graphkit.sdp._smooth._quotient import Local

_MOST_CG_STEPS = 1000
# The Hessian leaks into rotations only as much as the gradient, so a rare projection is enough.
_STEPS_BETWEEN_PROJECTIONS = 16


class _Step(NamedTuple):
    change: Array
    promised: float
    at_boundary: bool


class TrustRegion:
    def __init__(self, local: Local) -> None:
        self.local = local
        self._widest = math.sqrt(local.strengths.sum())
        self._radius = self._widest / 4
        self._largest_slope = 0.0

    def improve(self, budget: Budget) -> None:
        """Try one step, and adapt the radius to how well the model foretold it."""
        local, slope = self.local, self.local.slope
        # A gradient that is the rounding error of its own projection points nowhere.
        if slope < max(1e-34 * self._widest**2, 1e-30 * float(np.sum(local.multipliers**2))):
            return
        self._largest_slope = max(self._largest_slope, slope)
        # Asking more of the model as the gradient shrinks makes convergence superlinear.
        goal = slope * min(0.01, max(math.sqrt(slope / self._largest_slope), 1e-6))
        step = _truncated_cg(local, self._radius, goal, budget)
        trial = local.at(local.rows + step.change)
        noise = 1e-13 * max(abs(local.value), float(np.abs(local.multipliers).sum())) or 1e-300
        agreement = (local.value - trial.value + noise) / (step.promised + noise)
        if agreement < 0.25:
            length = math.sqrt(np.vdot(step.change, local.weights[:, None] * step.change))
            self._radius = min(self._radius, length) / 3
        elif agreement > 0.75 and step.at_boundary:
            self._radius = min(2 * self._radius, self._widest)
        if agreement > 0.1:
            self.local = trial


def _truncated_cg(local: Local, radius: float, goal: float, budget: Budget) -> _Step:
    """Minimise the quadratic model until its squared gradient is under `goal`, or at the radius."""
    residual = aligned(local.gradient, local.inner_precision)
    direction = aligned(-local.inverse_weights * residual, local.inner_precision)
    change, size = aligned_zeros(len(residual), residual.shape[1], residual.dtype), local.slope
    # Lengths in the metric follow from the recurrences.
    change_squared, overlap, direction_squared, promised = 0.0, 0.0, size, 0.0
    for count in range(1, _MOST_CG_STEPS + 1):
        curved, curvature = local.curve(direction)
        room = max(radius**2 - change_squared, 0.0)
        reach = (math.sqrt(overlap**2 + direction_squared * room) - overlap) / direction_squared
        at_boundary = curvature * reach <= size
        length = reach if at_boundary else size / curvature
        promised += length * size - length**2 * curvature / 2
        previous, size = size, local.move(length, direction, curved, change, residual)
        if at_boundary or size <= goal or budget.exhausted:
            break
        change_squared += length * (2 * overlap + length * direction_squared)
        if count % _STEPS_BETWEEN_PROJECTIONS == 0:
            local.remove_rotation(residual)
        keep = size / previous
        local.turn(keep, direction, residual)
        overlap = keep * (overlap + length * direction_squared)
        direction_squared = size + keep**2 * direction_squared
    return _Step(change, promised, at_boundary)
