"""L-BFGS on a factor with unit rows, some of which are tied.

It needs gradients alone. A step is judged by the trapezoid rule on the gradients at its ends, which
float32 still resolves long after it has lost the difference of two values. Arrays are flat, so that
one compiled kernel serves every width.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import aligned_zeros, load, store, total, zeros
from graphkit.sdp._tightening._ties import Ties

_MEMORY = 3
_SLOTS = _MEMORY + 1  # One more for the pair that is being written.
_LONGEST_MOVE = 0.5  # Of a row, as a root mean square.
_MOST_RETREATS = 4
_ENTRIES_BETWEEN_LOOKS = 100_000
_PIECE, _PIECE_LANES = 16, (0, 0)  # Of a row.
_RUN, _RUN_LANES = 64, (0,) * 8  # Of a whole block.
# Blocks of the workspace, after the steps and the changes of the gradient.
_BEFORE, _GRADIENT, _DIRECTION, _EASES = range(2 * _SLOTS, 2 * _SLOTS + 4)
# Entries of the state, after a curvature and a coefficient for each slot.
_NEWEST, _COUNT, _GAIN = range(2 * _SLOTS, 2 * _SLOTS + 3)


class Descent:
    """Moves `factor` in place. What it learns of the curvature carries over between runs.

    `eases` has a row for each tied set, and guesses the inverse curvature of each entry.
    """

    def __init__(self, factor: Array, ties: Ties, eases: Array) -> None:
        self.factor = factor
        self._gradient = aligned_zeros(len(factor), factor.shape[1], factor.dtype)
        self._duals = np.zeros(len(factor))  # (M V)_i · v_i for each tied set, at its home.
        space = aligned_zeros(_EASES + 1, -(-eases.size // _RUN) * _RUN, factor.dtype)
        space[_EASES, : eases.size] = eases.ravel()
        self._state = np.zeros(_GAIN + 1)
        self._state[_GAIN] = 0.3
        followers = np.flatnonzero(ties.homes != np.arange(len(factor)))
        self._arguments = (
            *(ties.rows, followers, ties.homes, ties.signs),
            *(factor.ravel(), self._gradient.ravel(), space.ravel(), self._state, self._duals),
        )

    @property
    def value(self) -> float:
        """``⟨M, X⟩`` at the end of the latest run, where the gradient was ``M V``."""
        return float(self._duals.sum())

    def run(self, fill_gradient: Callable[[Array, Array], None], steps: int, budget: Budget) -> int:
        """End at a point where the gradient was the last one filled. Returns how many were."""
        arguments, slow = self._arguments, self.factor.size > _ENTRIES_BETWEEN_LOOKS
        for done in range(steps + _MOST_RETREATS):
            fill_gradient(self.factor, self._gradient)
            forced = done == steps + _MOST_RETREATS - 1 or (slow and budget.exhausted)
            last = forced or done >= steps
            if _step(*arguments, done == 0, last, forced) and last:
                break
        return done + 1


@inlined
def _piece(values: Array, place: int) -> Any:
    return load(values, place, _PIECE_LANES)


@inlined
def _add_then_overlap(space: Array, size: int, share: float, added: int, other: int) -> float:
    """Add a share of one block to the direction, and return its overlap with another."""
    sums = zeros(space, _RUN_LANES)
    for p in range(0, size, _RUN):
        run = load(space, _DIRECTION * size + p, _RUN_LANES)
        run += share * load(space, added * size + p, _RUN_LANES)
        store(space, _DIRECTION * size + p, run)
        sums += run * load(space, other * size + p, _RUN_LANES)
    return total(sums)


@bare_kernel
def _direct(space: Array, state: Array, size: int) -> float:
    """The two-loop recursion, on the gradient in the direction's block. Its squared length."""
    newest, count = int(state[_NEWEST]), int(state[_COUNT])
    share, added = 0.0, _SLOTS + newest
    for age in range(count):
        slot = (newest + _SLOTS - age) % _SLOTS
        state[_SLOTS + slot] = _add_then_overlap(space, size, share, added, slot) / state[slot]
        share, added = -state[_SLOTS + slot], _SLOTS + slot
    gain = min(state[_GAIN], 1e4)
    for p in range(0, size, _RUN):
        run = load(space, _DIRECTION * size + p, _RUN_LANES)
        run += share * load(space, added * size + p, _RUN_LANES)
        store(space, _DIRECTION * size + p, gain * run * load(space, _EASES * size + p, _RUN_LANES))
    share = 0.0
    for age in range(count - 1, -1, -1):
        slot = (newest + _SLOTS - age) % _SLOTS
        back = _add_then_overlap(space, size, share, added, _SLOTS + slot) / state[slot]
        share, added = state[_SLOTS + slot] - back, slot
    return _add_then_overlap(space, size, share, added, _DIRECTION)


@bare_kernel
def _step(
    rows: Array,
    followers: Array,
    homes: Array,
    signs: Array,
    factor: Array,
    gradient: Array,
    space: Array,
    state: Array,
    duals: Array,
    first: bool,
    last: bool,
    forced: bool,
) -> bool:
    """Judge the step that led here. Then retreat, which returns False, or go on unless `last`."""
    width, size = len(factor) // len(homes), len(space) // (_EASES + 1)
    for i in followers:
        for c in range(0, width, _PIECE):
            home = homes[i] * width + c
            store(
                gradient, home, _piece(gradient, home) + signs[i] * _piece(gradient, i * width + c)
            )

    slot = (int(state[_NEWEST]) + 1) % _SLOTS
    slopes = curvatures = changes = zeros(factor, _PIECE_LANES)
    for k in range(len(rows)):
        sums, at = zeros(factor, _PIECE_LANES), rows[k] * width
        for c in range(0, width, _PIECE):
            sums += _piece(factor, at + c) * _piece(gradient, at + c)
        duals[rows[k]] = radial = total(sums)
        for c in range(0, width, _PIECE):
            p, row = k * width + c, _piece(factor, at + c)
            pull, earlier = (
                _piece(gradient, at + c) - radial * row,
                _piece(space, _GRADIENT * size + p),
            )
            step, change = row - _piece(space, _BEFORE * size + p), pull - earlier
            store(space, slot * size + p, step)
            store(space, (_SLOTS + slot) * size + p, change)
            store(space, _DIRECTION * size + p, pull)
            slopes += step * earlier
            curvatures += step * change
            changes += _piece(space, _EASES * size + p) * change * change
    slope, curvature = total(slopes), total(curvatures)

    accepted = first or forced or curvature < -1.999 * slope or slope >= 0
    if not accepted:
        block, length = slot, max(-slope / curvature, 0.1)
    elif last:
        return True
    else:
        if not first and slope >= 0:  # Rounding errors, or a memory that has gone stale.
            state[_COUNT] = 0
        elif not first and curvature > -1e-4 * slope:
            state[_NEWEST], state[_COUNT] = slot, min(state[_COUNT] + 1, _MEMORY)
            state[slot], state[_GAIN] = curvature, curvature / (total(changes) + 1e-38)
        elif not first:
            state[_GAIN] *= 2
        for k in range(len(rows)):
            for c in range(0, width, _PIECE):
                p = k * width + c
                store(space, _BEFORE * size + p, _piece(factor, rows[k] * width + c))
                store(space, _GRADIENT * size + p, _piece(space, _DIRECTION * size + p))
        move = np.sqrt(_direct(space, state, size) / len(rows))
        block, length = _DIRECTION, -min(1.0, _LONGEST_MOVE / (move + 1e-30))

    for k in range(len(rows)):
        sums, at = zeros(factor, _PIECE_LANES), rows[k] * width
        for c in range(0, width, _PIECE):
            p = k * width + c
            row = _piece(space, _BEFORE * size + p) + length * _piece(space, block * size + p)
            store(factor, at + c, row)
            sums += row * row
        shrink = 1 / np.sqrt(total(sums) + 1e-30)
        for c in range(0, width, _PIECE):
            store(factor, at + c, shrink * _piece(factor, at + c))
    for i in followers:
        for c in range(0, width, _PIECE):
            store(factor, i * width + c, signs[i] * _piece(factor, homes[i] * width + c))
    return accepted
