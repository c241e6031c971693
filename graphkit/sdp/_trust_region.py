"""Riemannian trust regions, with truncated conjugate gradients for each step."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import get_blas_funcs

from graphkit._budget import Budget
from graphkit._simd import Array, aligned
from graphkit.sdp._quotient import Local

_MOST_CG_STEPS = 1000
# The Hessian leaks into rotations only as much as the gradient, so a rare projection is enough.
_STEPS_BETWEEN_PROJECTIONS = 8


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
        if slope < 1e-34 * self._widest**2:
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
    change, downhill, size = np.zeros_like(residual), np.empty_like(residual), local.slope
    add = get_blas_funcs("axpy", [residual])
    # Lengths in the metric follow from the recurrences.
    change_squared, overlap, direction_squared, promised = 0.0, 0.0, size, 0.0
    for count in range(1, _MOST_CG_STEPS + 1):
        curved = local.hessian(direction)
        curvature = float(np.vdot(direction, curved))
        room = max(radius**2 - change_squared, 0.0)
        reach = (math.sqrt(overlap**2 + direction_squared * room) - overlap) / direction_squared
        at_boundary = curvature * reach <= size
        length = reach if at_boundary else size / curvature
        add(direction.ravel(), change.ravel(), a=length)
        promised += length * size - length**2 * curvature / 2
        if at_boundary or budget.exhausted:
            break
        change_squared += length * (2 * overlap + length * direction_squared)
        add(curved.ravel(), residual.ravel(), a=length)
        if count % _STEPS_BETWEEN_PROJECTIONS == 0:
            local.remove_rotation(residual)
        np.multiply(residual, local.inverse_weights, out=downhill)
        previous, size = size, float(np.vdot(residual, downhill))
        if size <= goal:
            break
        keep = size / previous
        direction *= keep
        direction -= downhill
        overlap = keep * (overlap + length * direction_squared)
        direction_squared = size + keep**2 * direction_squared
    return _Step(change, promised, at_boundary)
