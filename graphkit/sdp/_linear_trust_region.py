"""Trust regions as a method for linear costs on the elliptope."""

import numpy as np

from graphkit._budget import Budget
from graphkit._kernel import bare_kernel
from graphkit._simd import Array, Lanes, aligned, dot, lanes_of, load, lookahead_for, store
from graphkit.sdp._cost import Cost
from graphkit.sdp._domains import Elliptope
from graphkit.sdp._method import Advance, Method
from graphkit.sdp._operator import Operator, row_product
from graphkit.sdp._quotient import Derivatives, Local
from graphkit.sdp._trust_region import TrustRegion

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
    """The same Hessian in one pass."""

    inner_precision = np.float32
    _function: _LinearFunction
    _slack: Operator | None = None

    def hessian(self, step: Array) -> Array:
        if self._slack is None:
            self._slack = self._function.doubled.shifted(-self.multipliers[:, 0]).astype(np.float32)
            self._curved = aligned(step, np.float32)
        slack, curved = self._slack, self._curved
        projected = slack.projections(step)
        _tangent_product(
            slack, step, projected, self.inner_rows, lanes_of(step), lookahead_for(step), curved
        )
        return curved


@bare_kernel
def _tangent_product(
    slack: Operator,
    step: Array,
    projected: Array,
    rows: Array,
    lanes: Lanes,
    lookahead: int,
    curved: Array,
) -> None:
    for i in range(len(rows)):
        product = row_product(slack, i, step, projected, lanes, lookahead)
        row = load(rows, i, lanes)
        store(curved, i, product - dot(product, row) * row)
