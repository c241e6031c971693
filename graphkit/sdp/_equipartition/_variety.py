"""Tang and Toh's method: descent on the variety of balanced factors.

Steps pass a nonmonotone search, and an augmented Lagrangian holds the spectral bound. One change
from the paper: each row has a mass that grows with its degree, without which hubs force tiny steps.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit.sdp._cost import Cost
from graphkit.sdp._equipartition._ceiling import Ceiling, Pressure
from graphkit.sdp._equipartition._directions import Directions
from graphkit.sdp._equipartition._dual import product, row_multipliers
from graphkit.sdp._equipartition._geometry import Shares, TangentSpace, retract, widened
from graphkit.sdp._equipartition._smoother import Smoother, is_affordable
from graphkit.sdp._staircase import Advance

_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
_HALVINGS = 20
_LONGEST_STEP = 1.0  # For the average row, whose length is 1.
_STEPS_BETWEEN_REVIEWS = 10
_SINGULAR_VALUE_GAP = 10
_LONGEST_INNER_SOLVE = 200
_INNER_ACCURACY = 0.03
_FIRMEST = 30  # The largest penalty, in units of a row's share of the multipliers.
_WORK_BETWEEN_LOOKS = 1e7
# Rows that feel less force than this share of their edges' weight are slow to settle.
_SLACK_FORCE = 0.01
_STEPS_SAVED = 500  # By smoothing, so its factorisation may cost as much.


class _Iterate(NamedTuple):
    factor: Array  # Widened.
    products: Array  # With the cost.
    cost: float
    merit: float  # The augmented Lagrangian.
    pressure: Pressure | None  # None for two parts, where the trace implies the spectral bound.


class Variety:
    """At a tenfold gap after j singular values, ``columns_kept(j)`` stay. None keeps them all.

    With `smooth`, steps on a mesh are preconditioned by its Laplacian.
    """

    def __init__(
        self,
        cost: Cost,
        shares: Shares,
        n_parts: int,
        directions: Directions,
        columns_kept: Callable[[int], int] | None,
        smooth: bool = False,
    ) -> None:
        self._matrix, self._sizes = cost.off_diagonal, cost.row_sizes
        self._n_parts, self._ceiling = n_parts, Ceiling(self._matrix.n, n_parts)
        self.shares = shares
        self._directions, self._columns_kept = directions, columns_kept
        self._cost, self._may_smooth = cost, smooth
        self._smoother: Smoother | None = None
        self.bytes_per_entry = directions.bytes_per_entry
        self._size = float(cost.row_sizes.sum()) or 1.0
        self._steps, self._pull = 0, np.empty(0)
        self._firmness, self._violation = 1.0, math.inf

    def start(self, rows: Array) -> None:
        """Take over a balanced factor. After the first one, no column is dropped again."""
        if self._steps:
            self._columns_kept = None
        self._hold(rows)

    @property
    def factor(self) -> Array:
        return self._point.factor[:, : self._rank]

    @property
    def multipliers(self) -> tuple[Array, Array]:
        """The pull that centres the rows, and W, where W Wᵀ holds the spectral bound."""
        point, lifts = self._point, self._ceiling.lifts
        if point.pressure:
            lifts = self._ceiling.lifts_of(self.shares.scaled(point.factor), point.pressure)
        return self._pull[: self._rank], lifts

    def advance(self, most: float) -> Advance:
        """Take at least one step and at most `most`, and return within a moment."""
        affordable = math.ceil(
            _WORK_BETWEEN_LOOKS / step_work(self._matrix.work, *self.factor.shape)
        )
        steps, before = int(min(_STEPS_BETWEEN_REVIEWS, affordable, most)), self._point.cost
        for _ in range(steps):
            self._step()
            self._steps += 1
            self._inner_steps += 1
            if self._columns_kept and self._steps % _STEPS_BETWEEN_REVIEWS == 0:
                self._drop_weak_columns(self._columns_kept)
            self._review()
        return Advance(steps, before - self._point.cost, self._slope)

    def _hold(self, rows: Array) -> None:
        self._rank, factor = rows.shape[1], widened(rows)
        self._directions.forget()
        self._slope, self._inner_steps = math.inf, 0
        self._rescale(factor, product(self._matrix, factor))

    def _rescale(self, factor: Array, products: Array) -> None:
        """Fit the masses and the penalty to the multipliers as they now are.

        A row's own multiplier is its curvature. What the other constraints add is about the value
        for each row, counted from the point where all rows are equal.
        """
        value = abs(np.vdot(products, factor) - self._matrix.values.sum())
        force = max(
            value + self._ceiling.load, (1e-6 if self._smoother else 1e-4) * self._size
        ) / len(factor)
        curvatures = self._sizes
        if self._inner_steps:
            own = row_multipliers(factor, self.shares, products, self._pull, self._ceiling.lifts)
            curvatures = np.maximum(-own, 0.3 * self._sizes)
        self._refit_smoother(force, step_work(self._matrix.work, *factor.shape))
        # Unequal masses would roughen a smooth step when they centre it.
        masses = curvatures + force * (1 + self.shares.values) / 4
        self._lightness = np.ones(len(factor)) if self._smoother else 1 / masses
        self._ceiling.penalty = self._firmness * force / self._ceiling.height
        self._move_to(self._evaluate(factor, products))
        self._merits = deque([self._point.merit], _MEMORY)
        self._inner_steps = 0

    def _refit_smoother(self, force: float, work: float) -> None:
        if self._smoother is None:
            if not self._may_smooth or force > _SLACK_FORCE * self._size / self._matrix.n:
                return
            self._may_smooth = is_affordable(self._cost, _STEPS_SAVED * work)
        if self._may_smooth and (self._smoother is None or self._smoother.shift > 4 * force):
            self._smoother = Smoother(self._cost, force)
            self._directions.forget()

    def _precondition(self, gradient: Array) -> Array:
        if self._smoother is None:
            return self._tangents.step_along(gradient)
        return self._tangents.step_along(self._smoother.solve(self._tangents.step_along(gradient)))

    def _evaluate(self, factor: Array, products: Array) -> _Iterate:
        cost = float(np.vdot(products, factor))
        pressure = self._ceiling.pressure(self.shares.scaled(factor)) if self._n_parts > 2 else None
        return _Iterate(
            factor, products, cost, cost + (pressure.merit if pressure else 0), pressure
        )

    def _move_to(self, point: _Iterate) -> None:
        self._point, self._tangents = (
            point,
            TangentSpace(point.factor, self._lightness, self.shares),
        )
        fields = point.products
        if point.pressure:
            scaled = self.shares.scaled
            fields = scaled(self._ceiling.fields(scaled(point.factor), point.pressure))
            fields += point.products
        self._gradient, self._pull = self._tangents.gradient(fields)

    def _step(self) -> None:
        old, gradient = self._point, self._gradient
        step = self._directions.propose(gradient, self._precondition, bool(self._smoother))
        length = float(np.linalg.norm(step)) / math.sqrt(len(step))
        if length > _LONGEST_STEP:
            step *= _LONGEST_STEP / length
        self._slope = decrease = float(np.vdot(step, gradient))
        # Near the optimum, decreases drown in the rounding errors of the merit.
        allowed = max(self._merits) + 1e-12 * self._size
        for _ in range(_HALVINGS if decrease > 0 else 0):
            factor = retract(old.factor - step, self.shares)
            if factor is not None:
                trial = self._evaluate(factor, product(self._matrix, factor))
                if trial.merit <= allowed - 2 * _SUFFICIENT_DECREASE * decrease:
                    self._move_to(trial)
                    self._merits.append(trial.merit)
                    change = self._gradient - gradient
                    self._directions.learn(factor - old.factor, change, self._lightness)
                    return
            step /= 2
            decrease /= 2
        self._directions.forget()

    def _review(self) -> None:
        """Update the multiplier once the inner problem's error is small beside the violation."""
        point = self._point
        violation = point.pressure.violation if point.pressure else 0.0
        solved = (
            self._inner_steps and self._slope < _INNER_ACCURACY * self._ceiling.penalty * violation
        )
        patience = _LONGEST_INNER_SOLVE if violation else _STEPS_BETWEEN_REVIEWS
        if not solved and self._inner_steps < patience:
            return
        self._ceiling.adopt(self.multipliers[1])
        if solved and violation > self._violation / 2:
            self._firmness = min(1.5 * self._firmness, _FIRMEST)
        self._violation = violation or math.inf
        self._rescale(point.factor, point.products)

    def _drop_weak_columns(self, columns_kept: Callable[[int], int]) -> None:
        strengths, axes = np.linalg.eigh(self.factor.T @ self.factor)
        sizes = np.sqrt(np.maximum(strengths[::-1], 1e-16 * strengths[-1]))
        gaps = (sizes[:-1] / sizes[1:])[self._n_parts - 1 :]  # At least k columns stay.
        if gaps.max(initial=0) <= _SINGULAR_VALUE_GAP:
            return
        kept = columns_kept(self._n_parts + int(gaps.argmax()))
        if kept >= self._rank:
            return
        factor = retract(self.factor @ axes[:, ::-1][:, :kept], self.shares)
        if factor is not None:
            self._hold(factor)


def step_work(product_work: int, n: int, rank: int) -> float:
    """The cost of a step, in gathered rows of 8 numbers."""
    return (product_work + (40 + rank) * n) * max(rank, 8) / 8
