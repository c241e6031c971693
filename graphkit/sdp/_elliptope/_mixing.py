"""The Mixing method of Wang, Chang and Kolter: each row in turn moves against its field."""

import math
import threading
from typing import Literal

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pieces import stages_of
from graphkit._runtime._simd import (
    Lanes,
    aligned_zeros,
    dot,
    gather,
    lanes_of,
    load,
    lookahead_for,
    padded,
    store,
)
from graphkit.sdp._cost import Cost
from graphkit.sdp._elliptope._method import Method
from graphkit.sdp._elliptope._momentum import AdaptiveMomentum, interval
from graphkit.sdp._elliptope._point import normalise
from graphkit.sdp._operator import Operator, add_to_projections, row_product
from graphkit.sdp._staircase import Advance

_WORK_BETWEEN_LOOKS = 2e7
_BLOCK_ROWS = 32
_FAINT = 1e-30  # A row stays put in a field whose square is under this.
# A precision serves until rows move by little more than its rounding, which momentum piles up.
_SINGLE_PRECISION_MOVE = 2e-6
# Past the caches a sweep waits for memory, and rows of int16 halve the wait.
_NARROW_FROM_BYTES = 32e6
_NARROW_LENGTH = 32000.0


class Mixing(Method):
    """Sweeps with a fixed or an adaptive over-relaxation, or with the paper's step size."""

    def __init__(
        self,
        cost: Cost,
        momentum: float | Literal["auto"] = "auto",
        step_size: float | Literal["auto"] | None = None,
    ) -> None:
        matrix = self._matrix = cost.off_diagonal
        self._single = cost.single
        self._size = float(cost.row_sizes.sum())
        terms = matrix.term_indptr, matrix.term_indices, len(matrix.term_weights)
        self._stages = stages_of(matrix.indptr, matrix.indices, terms)
        self._inertia = 0.0
        if step_size is not None:
            # normalise(v - θ g) is a plain step against the field g - v / θ.
            safe = 1.01 * float(cost.row_sizes.max())
            self._inertia = safe if step_size == "auto" else 1 / (step_size * cost.unit)
            self._matrix = self._matrix.shifted(-self._inertia)
            self._single = self._matrix.astype(np.float32)
            momentum = 0.0 if momentum == "auto" else momentum
        self._adaptive = AdaptiveMomentum() if momentum == "auto" else None
        self._momentum = self._adaptive.value if self._adaptive else float(momentum)
        self._sweeps = 0

    def start(self, factor: Array) -> None:
        only_sparse = not (len(self._matrix.term_weights) or self._inertia)
        is_large = factor.nbytes > _NARROW_FROM_BYTES
        self._adopt(_narrowed(factor) if only_sparse and is_large else factor)

    def _adopt(self, factor: Array) -> None:
        self.factor, self._length, self._least_move = factor, 1.0, 0.0
        if factor.dtype == np.int16:
            self._length = _NARROW_LENGTH
            self._least_move = math.sqrt(factor.shape[1]) / _NARROW_LENGTH
        elif factor.dtype == np.float32:
            self._least_move = _SINGLE_PRECISION_MOVE
        self._working = self._matrix if factor.dtype == np.float64 else self._single
        self._layout = lanes_of(factor), lookahead_for(factor)
        self._affordable = math.ceil(_WORK_BETWEEN_LOOKS / self._matrix.work * 32 / factor.shape[1])
        self._scratch = threading.local()

    def advance(self, most: float, budget: Budget) -> Advance:
        sweeps = int(min(interval(self._sweeps), self._affordable, most))
        decrease, residual = self._sweep(sweeps, budget)
        self._sweeps += sweeps
        if self._adaptive:
            self._adaptive.observe(residual, self._sweeps)
            self._momentum = self._adaptive.value
        strength = self._size + self._inertia * self._matrix.n
        if residual < (self._least_move / (1 - self._momentum)) ** 2 * strength:
            wider = np.float32 if self.factor.dtype == np.int16 else np.float64
            self._adopt(normalise(padded(self.factor, wider)))
        return Advance(sweeps, decrease, residual)

    def _sweep(self, sweeps: int, budget: Budget) -> tuple[float, float]:
        """The decrease over all the sweeps, and what plain steps would have gained in the last."""
        matrix, factor = self._working, self.factor
        steps = *self._layout, self._momentum, self._inertia, self._length
        projected = matrix.projections(factor)

        def update(runs: Array, repeats: int = 1) -> tuple[float, float]:
            return _update(matrix, runs, factor, projected, self._own_scratch(), *steps, repeats)

        if len(self._stages) == len(self._stages[0]) == 1:
            return update(self._stages[0][0], sweeps)
        decrease = 0.0
        for _ in range(sweeps):
            sums = [done for stage in self._stages for done in budget.team.map(update, stage)]
            gained, residual = map(sum, zip(*sums, strict=True))
            decrease += gained
        return decrease, residual

    def _own_scratch(self) -> tuple[Array, ...]:
        if not hasattr(self._scratch, "arrays"):
            real = self._working.values.dtype
            fields = aligned_zeros(_BLOCK_ROWS, self.factor.shape[1], real)
            self._scratch.arrays = fields, *np.empty((7, _BLOCK_ROWS), real)
        return self._scratch.arrays


def _narrowed(factor: Array) -> Array:
    narrow = aligned_zeros(len(factor), factor.shape[1], np.int16)
    np.multiply(factor, _NARROW_LENGTH, out=narrow, casting="unsafe")
    return narrow


@bare_kernel
def _update(
    matrix: Operator,
    runs: Array,
    factor: Array,
    projected: Array,
    scratch: tuple[Array, ...],
    lanes: Lanes,
    lookahead: int,
    momentum: float,
    inertia: float,
    length: float,
    sweeps: int,
) -> tuple[float, float]:
    """Sweep the rows of these runs, in each of which no row's field depends on another's.

    A row's update is a long chain with two square roots. Taking a block of rows through it one
    stage at a time overlaps the chains, and doubles the speed on graphs of low degree.
    Rows have the given `length`.
    """
    fields, squares, to_target, distances, of_field, of_row, gains, unspent = scratch
    real = fields.dtype.type
    one, beta, stretch = real(1), real(momentum), real(momentum * (1 + momentum))
    size, area, drag = real(length), real(1 / length**2), real(inertia)
    indptr, indices, values = matrix.indptr, matrix.indices, matrix.values
    only_sparse = len(projected) == 0 and inertia == 0  # Then the diagonal is zero too.
    decrease = residual = 0.0
    for _ in range(sweeps):
        residual, first, run = 0.0, np.uint64(runs[0]), 1  # Unsigned rows need no test of sign.
        while run < len(runs):
            count = min(np.uint64(runs[run]) - first, np.uint64(_BLOCK_ROWS))
            for k in range(count):
                if only_sparse:
                    field = gather(indptr, indices, values, first + k, factor, lanes, lookahead)
                else:
                    field = row_product(matrix, first + k, factor, projected, lanes, lookahead)
                store(fields, k, field)
                squares[k] = dot(field, field)
            for k in range(count):
                to_target[k] = -size / np.sqrt(max(squares[k], real(_FAINT)))
            for k in range(count):
                move = to_target[k] * load(fields, k, lanes) - load(factor, first + k, lanes)
                distances[k] = area * dot(move, move)
            # The distance between a row and its target gives the overshoot's length, and the gain.
            for k in range(count):
                distance, moves = distances[k], squares[k] > real(_FAINT)
                to_unit = one / np.sqrt(one + stretch * distance)
                pull = -area * squares[k] * to_target[k] if moves else real(0)
                bend = real(2) * stretch * to_unit * to_unit / (one + to_unit)
                gain = pull * (one + beta * to_unit - bend) + drag * (bend + (one + beta) * to_unit)
                gains[k], unspent[k] = distance * gain if moves else real(0), distance * pull
                of_field[k] = (one + beta) * to_unit * to_target[k] if moves else real(0)
                of_row[k] = -beta * to_unit if moves else one
            block_gain = block_unspent = real(0)
            for k in range(count):
                old = load(factor, first + k, lanes)
                new = of_field[k] * load(fields, k, lanes) + of_row[k] * old
                store(factor, first + k, new)
                if not only_sparse:
                    add_to_projections(matrix, first + k, new - old, projected, lanes)
                block_gain += gains[k]
                block_unspent += unspent[k]
            decrease += block_gain
            residual += block_unspent
            first += count
            run += first == np.uint64(runs[run])
    return decrease, residual
