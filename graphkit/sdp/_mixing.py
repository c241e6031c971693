"""The Mixing method of Wang, Chang and Kolter: each row in turn moves against its field."""

import math
from typing import Literal

import numpy as np

from graphkit._budget import Budget
from graphkit._kernel import bare_kernel
from graphkit._simd import (
    Array,
    Lanes,
    aligned_zeros,
    dot,
    lanes_of,
    load,
    lookahead_for,
    padded,
    store,
    total,
    zeros,
)
from graphkit.sdp._cost import Cost
from graphkit.sdp._method import Advance, Method
from graphkit.sdp._momentum import AdaptiveMomentum, interval
from graphkit.sdp._operator import Operator, add_to_projections, row_product

_WORK_BETWEEN_LOOKS = 2e7
_BLOCK_ROWS = 32
# float32 serves until rows move by little more than its rounding errors, which momentum piles up.
_SINGLE_PRECISION_MOVE = 2e-6


class Mixing(Method):
    """Sweeps with a fixed or an adaptive over-relaxation, or with the paper's step size."""

    def __init__(
        self,
        cost: Cost,
        momentum: float | Literal["auto"] = "auto",
        step_size: float | Literal["auto"] | None = None,
    ) -> None:
        self._matrix = cost.off_diagonal
        self._size = float(cost.row_sizes.sum())
        self._blocks = _independent_blocks(self._matrix)
        self._inertia = 0.0
        if step_size is not None:
            # normalise(v - θ g) is a plain step against the field g - v / θ.
            safe = 1.01 * float(cost.row_sizes.max())
            self._inertia = safe if step_size == "auto" else 1 / (step_size * cost.unit)
            self._matrix = self._matrix.shifted(-self._inertia)
            momentum = 0.0 if momentum == "auto" else momentum
        self._adaptive = AdaptiveMomentum() if momentum == "auto" else None
        self._momentum = self._adaptive.value if self._adaptive else float(momentum)
        self._sweeps = 0

    def start(self, factor: Array) -> None:
        self.factor = factor
        self._working = self._matrix.astype(np.float32)

    def advance(self, most: float, budget: Budget) -> Advance:
        matrix, factor = self._working, self.factor
        affordable = math.ceil(_WORK_BETWEEN_LOOKS / matrix.work * 32 / factor.shape[1])
        sweeps = int(min(interval(self._sweeps), affordable, most))
        fields = aligned_zeros(_BLOCK_ROWS, factor.shape[1], factor.dtype)
        decrease, residual = _sweep(
            matrix,
            self._blocks,
            factor,
            matrix.projections(factor),
            (fields, *np.empty((4, _BLOCK_ROWS), factor.dtype)),
            lanes_of(factor),
            lookahead_for(factor),
            self._momentum,
            self._inertia,
            sweeps,
        )
        self._sweeps += sweeps
        if self._adaptive:
            self._adaptive.observe(residual, self._sweeps)
            self._momentum = self._adaptive.value
        strength = self._size + self._inertia * matrix.n
        noise = _SINGLE_PRECISION_MOVE / (1 - self._momentum)
        if factor.dtype == np.float32 and residual < noise**2 * strength:
            self.factor, self._working = padded(factor, np.float64), self._matrix
        return Advance(sweeps, decrease, residual)


def _independent_blocks(matrix: Operator) -> Array:
    """Where runs of rows begin in which no row's field depends on another's."""
    starts = np.zeros(matrix.n + 1, np.intp)
    return starts[: _find_blocks(matrix, starts, np.full(len(matrix.term_weights), -1))]


@bare_kernel
def _find_blocks(matrix: Operator, starts: Array, last_row_of_term: Array) -> int:
    count = first = 0
    for i in range(len(matrix.diagonal)):
        depends = i - first == _BLOCK_ROWS
        for p in range(matrix.indptr[i], matrix.indptr[i + 1]):
            depends |= (first <= matrix.indices[p]) & (matrix.indices[p] < i)
        for p in range(matrix.term_indptr[i], matrix.term_indptr[i + 1]):
            depends |= last_row_of_term[matrix.term_indices[p]] >= first
            last_row_of_term[matrix.term_indices[p]] = i
        if depends:
            count += 1
            starts[count] = first = i
    starts[count + 1] = len(matrix.diagonal)
    return count + 2


@bare_kernel
def _sweep(
    matrix: Operator,
    blocks: Array,
    factor: Array,
    projected: Array,
    scratch: tuple[Array, ...],
    lanes: Lanes,
    lookahead: int,
    momentum: float,
    inertia: float,
    sweeps: int,
) -> tuple[float, float]:
    """The decrease over all the sweeps, and what plain steps would have gained in the last.

    A row's update is a long chain with two square roots. Taking a block of rows through it one
    stage at a time overlaps the chains, and doubles the speed on graphs of low degree.
    """
    fields, squares, to_target, distances, to_unit = scratch
    real = factor.dtype.type
    one, beta, stretch = real(1), real(momentum), real(momentum * (1 + momentum))
    decrease = residual = 0.0
    for _ in range(sweeps):
        residual = 0.0
        for block in range(len(blocks) - 1):
            first = blocks[block]
            count = blocks[block + 1] - first
            for k in range(count):
                field = row_product(matrix, first + k, factor, projected, lanes, lookahead)
                store(fields, k, field)
                squares[k] = dot(field, field)
            for k in range(count):
                to_target[k] = -one / np.sqrt(squares[k])
            for k in range(count):
                move = to_target[k] * load(fields, k, lanes) - load(factor, first + k, lanes)
                distances[k] = dot(move, move)
            # Row and target are unit vectors, so their distance gives the overshoot's length.
            for k in range(count):
                to_unit[k] = one / np.sqrt(one + stretch * distances[k])
            gain = zeros(factor, lanes)
            for k in range(count):
                if squares[k] > real(1e-30):
                    field, old = load(fields, k, lanes), load(factor, first + k, lanes)
                    target = to_target[k] * field
                    new = to_unit[k] * (target + beta * (target - old))
                    store(factor, first + k, new)
                    add_to_projections(matrix, first + k, new - old, projected, lanes)
                    gain += (field + inertia * old) * (old - new)
                    residual -= squares[k] * to_target[k] * distances[k]
            decrease += 2 * total(gain)
    return decrease, residual
