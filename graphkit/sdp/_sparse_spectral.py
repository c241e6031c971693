"""Sparse PCA's spectral relaxation, which lives in the space of the samples.

With a_i the columns of A and B_i = a_i a_iᵀ - rho I, the best value of xᵀ AᵀA x - rho Card(x) is
the maximum over unit z of Σ (zᵀ B_i z)₊. The relaxation maximises the concave function
Σ Tr(Z^½ B_i Z^½)₊ on the spectahedron. A step costs features times samples squared.
"""

from typing import NamedTuple

import numpy as np

from graphkit._budget import Budget
from graphkit._kernel import bare_kernel
from graphkit._simd import Array
from graphkit.sdp._certificate import EPSILON, top_eigenpairs
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import Proof, StoppingRule

# The function has kinks where Z loses rank, so no eigenvalue of Z is let fall below this.
_FLOOR = 1e-11
_PATIENCE = 300
_HOMOTOPY_STEPS = 3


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


@bare_kernel
def _solve_secular(squares: Array, poles: Array, roots: Array) -> None:
    """For each row, the t at which Σ squares / (t + poles) is 1.

    Newton's method on the reciprocal rises to it from below.
    """
    for i in range(len(squares)):
        root = 0.0
        for k in range(len(poles)):
            root = max(root, squares[i, k] - poles[k])
        for _ in range(50):
            total = slope = 0.0
            for k in range(len(poles)):
                inverse = 1 / (root + poles[k])
                total += squares[i, k] * inverse
                slope += squares[i, k] * inverse * inverse
            step = total * (total - 1) / slope
            root = max(root + step, 0.0)
            if step <= 1e-7 * root:
                break
        roots[i] = root


def concave_part(columns: Array, rho: float, point: Spectrum) -> tuple[float, Array]:
    """The relaxation's value, and W such that its gradient is W Wᵀ.

    For any x with xᵀ B x > 0, the matrix B x xᵀ B / xᵀ B x lies above both B and 0. The gradient
    is the sum of these, at x_i = (t_i I + rho Z)⁻¹ Z a_i, where t_i is the feature's part of the
    value. So its top eigenvalue is a bound, however inexact the t_i are.
    """
    shares, turned = point.shares[:, None], (columns.T @ point.axes).T
    roots = np.empty(columns.shape[1])
    _solve_secular(np.ascontiguousarray((shares * turned**2).T), rho * point.shares, roots)
    x = shares * turned / (roots + rho * shares)
    overlaps = np.einsum("ki,ki->i", turned, x)
    lengths = np.einsum("ki,ki->i", x, x)
    # Rounding may only shrink the denominator, which enlarges the matrix and keeps it valid.
    gains = overlaps**2 - rho * lengths - 8 * EPSILON * len(x) * overlaps**2
    fallback = gains <= 1e-9 * overlaps**2  # So near rho that a aᵀ (1 - rho / |a|²) serves better.
    sizes = np.einsum("ki,ki->i", turned, turned)
    images = np.where(
        fallback,
        turned * np.sqrt(np.maximum(1 - rho / sizes, 0)),
        (turned * overlaps - rho * x) / np.sqrt(np.where(fallback, 1, gains)),
    )
    return float(roots.sum()), point.axes @ images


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
        gradient = blend * (active @ active.T) + (1 - blend) * (images @ images.T)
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
        self._ceiling, self._values, self._axes = top_eigenpairs(images @ images.T)
        return True

    def descend(self, rule: StoppingRule) -> None:
        trial = ascend(self.point, self._values, self._axes, self._power)
        moved = self._move_to(trial, at_least=self._value * (1 - 1e-12))
        self._power = min(1.3 * self._power, 1e4) if moved else self._power / 3
        rule.record(1, len(self._columns), -self._value)

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        before = rule.gap
        rule.offer(Proof(-self._ceiling * (1 + 1e-9), -self._images, "factorization"))
        rule.record(0, len(self._columns), -self._value)
        self._idle = 0 if rule.gap < 0.999 * before else self._idle + 1
        return Verdict.STALLED if self._idle > _PATIENCE else Verdict.ITERATE

    def grow(self, rule: StoppingRule) -> bool:
        return False

    def factor(self) -> Array:
        return self.point.factor
