"""The augmented Lagrangian of the spectral bound ``V Vᵀ ⪯ ceiling * I``.

The multiplier is the n-by-n matrix W Wᵀ, where the paper has an r-by-r one for VᵀV. That one is
tied to the columns of V, so a method that takes long steps escapes it by rotating them. This one
costs no more: all that it needs follows from the Gram matrix of W and V side by side.
"""

import math
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array


class Pressure(NamedTuple):
    """The multiplier that a factor V implies, as ``lifts @ from_lifts + V @ from_factor``."""

    merit: float
    from_lifts: Array
    from_factor: Array
    overlaps: Array  # Of its columns with those of V.
    violation: float  # The squared change in the multiplier, over the squared penalty.


class Ceiling:
    def __init__(self, n: int, n_parts: int) -> None:
        self.height, self.penalty = n / (n_parts - 1), 1.0
        self.lifts, self._gram = np.empty((n, 0)), np.empty((0, 0))

    @property
    def load(self) -> float:
        """What the multiplier takes off the dual value."""
        return self.height * float(np.trace(self._gram))

    def pressure(self, factor: Array) -> Pressure:
        """The positive part of ``W Wᵀ + penalty * (V Vᵀ - height * I)``."""
        count, root = self.lifts.shape[1], math.sqrt(self.penalty)
        across, own = self.lifts.T @ factor, factor.T @ factor
        gram = np.empty((count + len(own),) * 2)  # Only its lower triangle is read.
        gram[:count, :count], gram[count:, :count] = self._gram, root * across.T
        gram[:count, count:], gram[count:, count:] = 0, self.penalty * own
        strengths, axes = np.linalg.eigh(gram)
        forces = strengths - self.penalty * self.height
        active = forces > 0
        mix = axes[:, active] * np.sqrt(forces[active] / strengths[active])
        from_lifts, from_factor = mix[:count], root * mix[count:]
        overlaps = from_lifts.T @ across + from_factor.T @ own
        change = (overlaps.T @ overlaps - across.T @ across) / (self.height * self.penalty)
        merit = float(forces[active] @ forces[active]) / (2 * self.penalty)
        return Pressure(merit, from_lifts, from_factor, overlaps, float(np.vdot(change, change)))

    def fields(self, factor: Array, pressure: Pressure) -> Array:
        """Half the gradient of the merit."""
        return self.lifts_of(factor, pressure) @ pressure.overlaps

    def lifts_of(self, factor: Array, pressure: Pressure) -> Array:
        lifts = factor @ pressure.from_factor
        lifts += self.lifts @ pressure.from_lifts
        return lifts

    def adopt(self, lifts: Array) -> None:
        self.lifts, self._gram = lifts, lifts.T @ lifts
