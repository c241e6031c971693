"""The one tightening loop: an augmented Lagrangian over the factor, as inequalities come and go."""

from collections.abc import Sequence

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._simd import aligned_zeros, padded_width
from graphkit.sdp._tightening._certify import Certificate, certify
from graphkit.sdp._tightening._descent import Descent
from graphkit.sdp._tightening._family import Family, Point
from graphkit.sdp._tightening._gradient import Gradient
from graphkit.sdp._tightening._problem import Labellings
from graphkit.sdp._tightening._ties import Ties

_WIDEST, _SPARE_COLUMNS = 128, 6
_DEAD_COLUMN = 0.01  # Of the mean squared length of a column.
_WEAK_COLUMN = 0.2  # Of the squared length of all.
# Dense inequalities soon take the rank to about half the rows, far above the basic relaxation's.
_FIRST_DENSE_RANK, _WIDEST_FIRST = 0.4, 64
_SHAKE = 0.01
_CACHED_BYTES = 1 << 20  # A larger factor, with its dozen companions, waits for memory.


class Tightening:
    """The relaxation at one node of the tree. Values are in the engine's units.

    It takes `families` over, and changes them.
    """

    def __init__(
        self,
        problem: Labellings,
        ties: Ties,
        families: Sequence[Family],
        factor: Array,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.ties, self.families = problem, ties, families
        self._budget, self._rng = budget, rng
        self.estimates: list[float] = []  # Of the bound, after each round. They prove nothing.
        self.seconds = 0.0  # Nominal: counted from sizes, so that a seed fixes the result.
        self._n_renewals = 0
        self._widest = max(_WIDEST, padded_width(factor.shape[1]))
        self._start_at(factor, np.float32)

    @property
    def factor(self) -> Array:
        return self._descent.factor

    def point(self) -> Point:
        problem, ties = self.problem, self.ties
        state = problem.scales, problem.apart, self._rng, self._n_renewals
        return Point(self.factor, ties.rows, ties.parted, *state)

    def advance(self, steps: int, *, renew: bool = True, shake: bool = False) -> None:
        """One round: renew the inequalities, descend, and update the multipliers."""
        if renew:
            self._renew()
        if shake:  # A column that has fallen to zero would never come back.
            noise = self._rng.random(self.factor.shape, np.float32) - np.float32(0.5)
            self._place(self.factor + _SHAKE * noise)
        count = self._descent.run(self._gradient.fill, steps, self._budget)
        for family in self.families:
            family.accept()
        work = self._gradient.cost_work + 25 * self.problem.n + sum(f.work for f in self.families)
        work *= self.factor[0].nbytes / 128 * (2 if self.factor.nbytes > _CACHED_BYTES else 1)
        self.seconds += 1e-9 * count * (work + 4000)
        self.estimates.append(self._descent.value + sum(f.constant() for f in self.families))

    def certify(self, accuracy: float, budget: Budget, polish: bool) -> Certificate:
        state = self.problem, self.ties, self.families, self.factor
        certificate = certify(*state, accuracy, budget, self._rng, polish)
        self.seconds += certificate.seconds
        return certificate

    def sharpen(self) -> None:
        """Go on in float64."""
        self._start_at(self.factor, np.float64)
        self._renew()

    def _renew(self) -> None:
        self._n_renewals += 1
        if self._n_renewals >= self._next_alignment:
            self._start_at(self.factor, self.factor.dtype.type)
        point = self.point()
        for family in self.families:
            family.renew(point)
            self.seconds += 1e-9 * family.renewal_work + 1e-4

    def _start_at(self, factor: Array, precision: type) -> None:
        """Turn the factor to its principal axes, and fit its width to its rank."""
        rows = factor[self.ties.rows]
        strengths, axes = np.linalg.eigh(rows.T @ rows)
        strengths, axes = np.maximum(strengths[::-1], 0) / len(rows), axes[:, ::-1]
        width = self._width_for(int(np.count_nonzero(strengths > _DEAD_COLUMN / len(axes))))
        self._next_alignment = 3 + (
            self._n_renewals if width > len(axes) else 1 + 1.3 * self._n_renewals
        )
        turned = aligned_zeros(len(factor), width, precision)
        turned[:, : len(axes)] = factor @ axes[:, :width]
        # Inequalities curve the objective most along the strong axes.
        columns = np.full(width, _WEAK_COLUMN)
        columns[: len(axes)] += strengths[:width]
        eases = np.outer(1 / self.ties.summed(self.problem.scales), _WEAK_COLUMN / columns)
        self._descent = Descent(turned, self.ties, eases)
        self._gradient = Gradient(self.problem, self.families, precision)
        self._place(turned)

    def _width_for(self, rank: int) -> int:
        n, wanted = len(self.ties.rows), rank + _SPARE_COLUMNS
        if not any(family.on_gram for family in self.families):
            # Row kernels are compiled for each width, so these take few.
            return max(min(padded_width(wanted), padded_width(n), self._widest), 32)
        if not self.estimates and not self.ties.path:
            wanted = max(wanted, min(int(_FIRST_DENSE_RANK * n), _WIDEST_FIRST))
        return min(-(-wanted // 16) * 16, padded_width(n), self._widest)

    def _place(self, rows: Array) -> None:
        rows = rows[self.ties.homes]
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        np.multiply(rows, (self.ties.signs / lengths)[:, None], out=self.factor)
