"""Sparse PCA's spectral relaxation, which lives in the space of the samples.

With a_i the columns of A and B_i = a_i a_iᵀ - rho I, the best value of xᵀ AᵀA x - rho Card(x) is
the maximum over unit z of Σ (zᵀ B_i z)₊. The relaxation maximises the concave function
Σ Tr(Z^½ B_i Z^½)₊ on the spectahedron. A step costs features times samples squared.
"""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import load, store, total, zeros
from graphkit.sdp._certificate import EPSILON, top_eigenpairs
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import Proof, StoppingRule

# The function has kinks where Z loses rank, so no eigenvalue of Z is let fall below this.
_FLOOR = 1e-11
_PATIENCE = 300
_HOMOTOPY_STEPS = 3
_EIGHT = (0,)


class Spectrum(NamedTuple):
    """A point Z of the spectahedron."""

    shares: Array
    axes: Array

    @classmethod
    def of(cls, factor: Array) -> "Spectrum":
        axes, lengths, _ = np.linalg.svd(factor)
        shares = np.maximum(lengths**2 / np.sum(lengths**2), _FLOOR)
        return cls(shares / shares.sum(), axes)

    @property
    def factor(self) -> Array:
        return self.axes * np.sqrt(self.shares)


@inlined
def _secular_root(squares: Array, poles: Array) -> float:
    """The t at which Σ squares / (t + poles) is 1, by Newton's method on the reciprocal."""
    root = 0.0
    for k in range(len(poles)):
        root = max(root, squares[k] - poles[k])
    for _ in range(50):
        sums = slopes = zeros(squares, _EIGHT)
        for k in range(0, len(poles), 8):
            inverses = 1.0 / (root + load(poles, k, _EIGHT))
            terms = load(squares, k, _EIGHT) * inverses
            sums += terms
            slopes += terms * inverses
        step = total(sums) * (total(sums) - 1) / total(slopes)
        root = max(root + step, 0.0)
        if step <= 1e-7 * root:
            break
    return root


@bare_kernel
def _to_images(turned: Array, shares: Array, poles: Array, squares: Array, rho: float) -> float:
    """Replace each a_i by its column of W, and add up the t_i."""
    value = 0.0
    for i in range(len(turned)):
        a = turned[i]
        for k in range(len(a)):
            squares[k] = shares[k] * a[k] * a[k]
        root = _secular_root(squares, poles)
        overlaps = lengths = sizes = zeros(a, _EIGHT)
        for k in range(0, len(a), 8):
            entries = load(a, k, _EIGHT)
            x = load(shares, k, _EIGHT) * entries / (root + load(poles, k, _EIGHT))
            store(squares, k, x)
            overlaps, lengths = overlaps + entries * x, lengths + x * x
            sizes += entries * entries
        overlap, size = total(overlaps), total(sizes)
        # Rounding may only shrink the denominator, which enlarges the matrix and keeps it valid.
        gain = overlap**2 - rho * total(lengths) - 8 * EPSILON * len(a) * overlap**2
        if gain > 1e-9 * overlap**2:
            along, against = overlap / np.sqrt(gain), rho / np.sqrt(gain)
        else:  # So near rho that a aᵀ (1 - rho / |a|²) serves better.
            along, against = np.sqrt(max(1 - rho / size, 0.0)), 0.0
        for k in range(len(a)):
            a[k] = along * a[k] - against * squares[k]
        value += root
    return value


def concave_part(columns: Array, rho: float, point: Spectrum) -> tuple[float, Array]:
    """The relaxation's value, and W such that its gradient is W Wᵀ, on the axes of `point`.

    For any x with xᵀ B x > 0, the matrix B x xᵀ B / xᵀ B x lies above both B and 0. The gradient
    is the sum of these, at x_i = (t_i I + rho Z)⁻¹ Z a_i, where t_i is the feature's part of the
    value. So its top eigenvalue is a bound, however inexact the t_i are.
    """
    size = len(point.shares)
    padding = 0, -size % 8
    shares, poles = np.pad(point.shares, padding), np.pad(rho * point.shares, padding, "edge")
    turned = columns.T @ np.pad(point.axes, ((0, 0), padding))
    return _to_images(turned, shares, poles, np.empty(len(shares)), rho), turned[:, :size].T


def _gradient(point: Spectrum, images: Array) -> Array:
    return point.axes @ (images @ images.T) @ point.axes.T


def ascend(point: Spectrum, values: Array, axes: Array, power: float) -> Spectrum:
    """Z becomes M^p Z M^p, for the gradient M with these eigenpairs. Optima stay fixed."""
    gains = np.maximum(values / values[-1], 1e-300) ** power
    return Spectrum.of((axes * np.maximum(gains, _FLOOR)) @ (axes.T @ point.factor))


def towards_rank_one(columns: Array, rho: float, point: Spectrum, budget: Budget) -> Array:
    """The paper's homotopy: blend in the convex Σ (a_iᵀ Z a_i - rho)₊, whose maxima have rank 1."""
    for blend in np.repeat(np.linspace(0.05, 1, 20), _HOMOTOPY_STEPS):
        if point.shares[0] > 0.999 or budget.exhausted:
            break
        images = concave_part(columns, rho, point)[1]
        active = columns[:, np.sum((point.factor.T @ columns) ** 2, axis=0) > rho]
        gradient = blend * (active @ active.T) + (1 - blend) * _gradient(point, images)
        if gradient.any():
            point = ascend(point, *np.linalg.eigh(gradient), power=1.0)
    return point.axes[:, 0]


class SpectralClimber:
    """Multiplicative ascent at full rank. Every step gives a bound, so there are no stairs."""

    def __init__(self, columns: Array, rho: float) -> None:
        self._columns, self._rho = columns, rho
        size = len(columns)
        self._power, self._idle = 1.0, 0
        self._move_to(Spectrum(np.full(size, 1 / size), np.eye(size)))

    def _move_to(self, point: Spectrum, at_least: float = -np.inf) -> bool:
        value, images = concave_part(self._columns, self._rho, point)
        if value < at_least:
            return False
        self.point, self._value, self._images = point, value, images
        self._ceiling, self._values, self._axes = top_eigenpairs(_gradient(point, images))
        return True

    def descend(self, rule: StoppingRule) -> None:
        trial = ascend(self.point, self._values, self._axes, self._power)
        moved = self._move_to(trial, at_least=self._value * (1 - 1e-12))
        self._power = min(1.3 * self._power, 1e4) if moved else self._power / 3
        rule.record(1, len(self._columns), -self._value)

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        before = rule.gap
        if (bound := -self._ceiling * (1 + 1e-9)) > rule.proof.bound:
            rule.offer(Proof(bound, -self.point.axes @ self._images, "factorization"))
        rule.record(0, len(self._columns), -self._value)
        self._idle = 0 if rule.gap < 0.999 * before else self._idle + 1
        return Verdict.STALLED if self._idle > _PATIENCE else Verdict.ITERATE

    def grow(self, rule: StoppingRule) -> bool:
        return False

    def factor(self) -> Array:
        return self.point.factor
