"""The one tightening loop: an augmented Lagrangian over the factor, with inequalities that come and go."""

from collections.abc import Sequence

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._simd import aligned_zeros, padded_width
from graphkit.sdp._tightening._certify import Certificate, certify
from graphkit.sdp._tightening._descent import Descent
from graphkit.sdp._tightening._family import Family, Point
from graphkit.sdp._tightening._knobs import K
from graphkit.sdp._tightening._problem import Labellings
from graphkit.sdp._tightening._ties import Ties

_SINGLE_PRECISION = 2e-5  # Of the cost's size.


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
        self._n_renewals, self._escapes = 0, np.empty((0, 0))
        self.seconds = 0.0  # Nominal: counted from sizes, so that a seed fixes the result.
        self._widest = max(K.widest, padded_width(factor.shape[1]))
        self._start_at(factor, np.float32)

    @property
    def factor(self) -> Array:
        return self._descent.factor

    @property
    def duals(self) -> Array:
        return self._descent.duals

    @property
    def residual(self) -> float:
        return self._descent.residual

    def weights(self) -> Array:
        """How much each tied set matters to the bound, at its home."""
        weights = np.zeros(self.problem.n)
        weights[self.ties.rows] = K.weigh(self)
        return weights

    def point(self) -> Point:
        problem, ties, done = self.problem, self.ties, self._n_renewals
        return Point(
            self.factor, ties.rows, ties.parted, problem.scales, problem.apart, self._rng, done
        )

    def advance(self, steps: int, shake: float = 0.0, renew: bool = True) -> float:
        """One round: renew the inequalities, descend, and update the multipliers."""
        if renew:
            self._n_renewals += 1
            if self._n_renewals in K.realign or (self._is_full and self._n_renewals % 3 == 0):
                self.realign()
            point = self.point()
            for family in self.families:
                family.renew(point)
        if shake:  # A column that has fallen to zero would never come back.
            self._place(self.factor + shake * self._noise())
        count = self._descent.run(self._fill_gradient, steps, self._budget)
        for family in self.families:
            family.accept()
        work = self._cost_work + 25 * len(self.factor) + sum(f.work for f in self.families)
        work = count * (work * self.factor[0].nbytes / 128 + 4000)
        self.seconds += 1e-9 * (work + renew * sum(f.renewal_work + 1e5 for f in self.families))
        self.estimates.append(self.duals.sum() + sum(f.constant() for f in self.families))
        return self.estimates[-1]

    def certify(self, accuracy: float, budget: Budget, polish: bool = False) -> Certificate:
        state = self.problem, self.ties, self.families, self.factor
        certificate, self._escapes = certify(*state, accuracy, budget, self._rng, polish)
        self.seconds += 1e-9 * (1 + 8 * polish) * (4e5 + 400 * self._cost_work)  * K.cw
        return certificate

    def escape(self) -> None:
        """Grow along the directions that spoiled the latest certificate. Descent finds them slowly."""
        self.realign()
        grown, count = self.factor.copy(), min(self._escapes.shape[1], self.factor.shape[1] // 4)
        if count:
            grown[self.ties.rows, -count:] += K.esc * np.sqrt(len(self._escapes)) * self._escapes[:, :count]
            self._place(grown)

    def realign(self, precision: type | None = None) -> None:
        """Turn the factor to its principal axes, and fit its width to its rank."""
        self._start_at(self.factor, precision or self.factor.dtype.type)

    def _start_at(self, factor: Array, precision: type) -> None:
        problem, rows = self.problem, factor[self.ties.rows]
        strengths, axes = np.linalg.eigh(rows.T @ rows)
        strengths, axes = np.maximum(strengths[::-1], 0) / len(rows), axes[:, ::-1]
        self.rank = int(np.count_nonzero(strengths > K.dead / len(strengths)))
        width = min(-(-(self.rank + K.spare) // 16) * 16, padded_width(len(rows)), self._widest)
        if not self.estimates and not self.ties.path and any(f.on_gram for f in self.families):
            width = max(width, min(-(-int(K.w0 * len(rows)) // 16) * 16, 64))
        if not any(family.on_gram for family in self.families):
            width = max(padded_width(width), 32)
        turned = aligned_zeros(len(factor), width, precision)
        turned[:, : len(axes)] = factor @ axes[:, :width]
        # Inequalities curve the objective most along the strong axes.
        columns = np.full(width, K.delta)
        columns[: len(axes)] += strengths[:width]
        eases = np.outer(1 / self.ties.summed(problem.scales), K.delta / columns)
        self._descent = Descent(turned, self.ties, eases)
        self._place(turned)
        self._is_full = self.rank + K.spare > len(axes) and width > len(axes)

        self._gram = self._dense = self._operator = None
        if any(family.on_gram for family in self.families):
            self._gram, self._matrix = np.empty((2, problem.n, problem.n), precision)
        if self._gram is not None or isinstance(problem.terms.matrix, np.ndarray):
            self._dense, self._cost_work = problem.dense.astype(precision), 0.8 * problem.n**2
        else:
            self._operator = problem.operator.astype(precision)
            self._cost_work = 1.2 * self._operator.work

    def _place(self, rows: Array) -> None:
        rows = rows[self.ties.homes]
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        np.multiply(rows, (self.ties.signs / lengths)[:, None], out=self.factor)

    def _noise(self) -> Array:
        return self._rng.random(self.factor.shape, np.float32) - np.float32(0.5)

    def _fill_gradient(self) -> None:
        factor, gradient = self._descent.factor, self._descent.gradient
        if self._operator is not None:
            self._operator.product_into(factor, gradient)
        elif self._gram is None:
            np.matmul(self._dense, factor, out=gradient)
        else:
            np.matmul(factor, factor.T.copy(), out=self._gram)
            self._matrix[:] = self._dense
            for family in self.families:
                if family.on_gram:
                    family.add_gradient(self._gram, self._matrix)
            np.matmul(self._matrix, factor, out=gradient)
        for family in self.families:
            if not family.on_gram:
                family.add_gradient(factor, gradient)
