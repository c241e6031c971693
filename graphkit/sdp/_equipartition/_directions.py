"""Two ways to turn a gradient into a step, from what the earlier steps did to it."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.linalg.blas import saxpy

from graphkit._runtime._array import Array
from graphkit.sdp._operator import row_dots

_PAIRS = 5
_FIRST_LENGTH = 0.5

Preconditioner = Callable[[Array], Array]


class Directions(Protocol):
    bytes_per_entry: int  # The peak of a solve with these directions, for each entry of the factor.

    def propose(self, gradient: Array, precondition: Preconditioner, is_scaled: bool) -> Array:
        """The step to subtract. `is_scaled` says that `precondition` gives the right length."""

    def learn(self, moved: Array, change: Array, lightness: Array) -> None:
        """A step `moved` the point and made this `change` in the gradient."""

    def forget(self) -> None:
        """Start afresh."""


class BarzilaiBorwein:
    """The long and the short length take turns."""

    bytes_per_entry = 72

    def __init__(self) -> None:
        self._length, self._long = _FIRST_LENGTH, False

    def propose(self, gradient: Array, precondition: Preconditioner, is_scaled: bool) -> Array:
        return (1.0 if is_scaled else self._length) * precondition(gradient)

    def learn(self, moved: Array, change: Array, lightness: Array) -> None:
        self._long, overlap = not self._long, abs(float(np.vdot(moved, change)))
        if self._long:
            above, below = float(row_dots(moved, moved) @ (1 / lightness)), overlap
        else:
            above, below = overlap, float(row_dots(change, change) @ lightness)
        self._length = above / below if 1e-10 * below < above < 1e10 * below else _FIRST_LENGTH

    def forget(self) -> None:
        self._length = _FIRST_LENGTH


class LimitedMemory:
    """L-BFGS. Its pairs only shape a direction, so float32 is enough for them."""

    bytes_per_entry = 118

    def __init__(self) -> None:
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_PAIRS)
        self._length = _FIRST_LENGTH

    def propose(self, gradient: Array, precondition: Preconditioner, is_scaled: bool) -> Array:
        rest, shares = _flat(gradient), []
        for moved, change, overlap in reversed(self._pairs):
            shares.append(float(moved @ rest) / overlap)
            rest = saxpy(change, rest, a=-shares[-1])
        step = _flat(precondition(rest.astype(np.float64).reshape(gradient.shape)))
        step *= 1.0 if is_scaled else self._length
        for moved, change, overlap in self._pairs:
            step = saxpy(moved, step, a=shares.pop() - float(change @ step) / overlap)
        return step.astype(np.float64).reshape(gradient.shape)

    def learn(self, moved: Array, change: Array, lightness: Array) -> None:
        overlap, square = float(np.vdot(moved, change)), float(row_dots(change, change) @ lightness)
        if 1e-30 < overlap < 1e10 * square:
            self._pairs.append((_flat(moved), _flat(change), overlap))
            self._length = overlap / square

    def forget(self) -> None:
        self._pairs.clear()
        self._length = _FIRST_LENGTH


def _flat(rows: Array) -> Array:
    return rows.astype(np.float32).ravel()
