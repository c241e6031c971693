"""Trust regions as a method for linear costs on the elliptope."""

from functools import cached_property

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import (
    Lanes,
    aligned,
    dot,
    lanes_of,
    load,
    lookahead_for,
    store,
    total,
    zeros,
)
from graphkit.sdp._cost import Cost
from graphkit.sdp._elliptope._method import Method
from graphkit.sdp._operator import Operator, row_product
from graphkit.sdp._smooth._domains import Elliptope
from graphkit.sdp._smooth._quotient import Derivatives, Local
from graphkit.sdp._smooth._trust_region import TrustRegion
from graphkit.sdp._staircase import Advance

_FADED = 1e-6
_SHEDDING_STARTS = 4  # So that dropping and regaining a column cannot go on for ever.


class LinearTrustRegion(Method):
    """With `shed`, columns that fade away are dropped, which leaves the rank of the optimum."""

    first_rank = 16
    bytes_per_entry = 90

    def __init__(self, cost: Cost, shed: bool) -> None:
        self._doubled, self._weights, self._shed = cost.off_diagonal.times(2), cost.weights, shed
        self._starts = 0

    def start(self, factor: Array) -> None:
        function, domain = _LinearFunction(self._doubled), Elliptope(len(factor))
        rows = factor.astype(np.float64)
        self._solver = TrustRegion(_LinearLocal(function, domain, rows, self._weights))
        self.factor = self._solver.local.rows
        self._starts += 1

    def advance(self, most: float, budget: Budget) -> Advance:
        solver = self._solver
        before = solver.local
        solver.improve(budget)
        strengths = solver.local.strengths
        faded = (strengths < _FADED * strengths[0]) & (2 * strengths < before.strengths)
        if self._shed and self._starts <= _SHEDDING_STARTS and faded.any():
            rows = solver.local.rows.copy()
            rows[:, np.argmax(faded) :] = 0
            solver.local = before.at(rows)
        self.factor = solver.local.rows
        return Advance(1, before.value - solver.local.value, solver.local.slope)


class _LinearFunction:
    def __init__(self, doubled: Operator) -> None:
        self.doubled = doubled

    def __call__(self, rows: Array) -> Derivatives:
        gradient = self.doubled.product(rows)
        return Derivatives(float(np.vdot(rows, gradient)) / 2, gradient, self.doubled.product)


class _LinearLocal(Local):
    """The same steps of conjugate gradients, each in one pass."""

    inner_precision = np.float32
    _function: _LinearFunction

    @cached_property
    def _slack(self) -> Operator:
        return self._function.doubled.shifted(-self.multipliers[:, 0]).astype(np.float32)

    @cached_property
    def _curved(self) -> Array:
        return aligned(self.inner_rows, np.float32)

    @cached_property
    def _lanes(self) -> Lanes:
        return lanes_of(self.inner_rows)

    def curve(self, direction: Array) -> tuple[Array, float]:
        slack, curved = self._slack, self._curved
        rows = direction, slack.projections(direction), self.inner_rows
        return curved, _curve(slack, *rows, self._lanes, lookahead_for(direction), curved)

    def move(
        self, length: float, direction: Array, curved: Array, change: Array, residual: Array
    ) -> float:
        return _move(length, direction, curved, change, residual, self.inverse_weights, self._lanes)

    def turn(self, keep: float, direction: Array, residual: Array) -> None:
        _turn(keep, direction, residual, self.inverse_weights, self._lanes)


@bare_kernel
def _curve(
    slack: Operator,
    step: Array,
    projected: Array,
    rows: Array,
    lanes: Lanes,
    lookahead: int,
    curved: Array,
) -> float:
    curvature = zeros(rows, lanes)
    for i in range(len(rows)):
        product = row_product(slack, i, step, projected, lanes, lookahead)
        row = load(rows, i, lanes)
        product -= dot(product, row) * row
        store(curved, i, product)
        curvature += product * load(step, i, lanes)
    return total(curvature)


@bare_kernel
def _move(
    length: float,
    direction: Array,
    curved: Array,
    change: Array,
    residual: Array,
    scales: Array,
    lanes: Lanes,
) -> float:
    size = zeros(residual, lanes)
    for i in range(len(residual)):
        store(change, i, load(change, i, lanes) + length * load(direction, i, lanes))
        row = load(residual, i, lanes) + length * load(curved, i, lanes)
        store(residual, i, row)
        size += scales[i, 0] * row * row
    return total(size)


@bare_kernel
def _turn(keep: float, direction: Array, residual: Array, scales: Array, lanes: Lanes) -> None:
    for i in range(len(residual)):
        row = keep * load(direction, i, lanes) - scales[i, 0] * load(residual, i, lanes)
        store(direction, i, row)
