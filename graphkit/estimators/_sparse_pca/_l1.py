"""Sparse PCA's l1 relaxation: max ⟨Σ, X⟩ - rho ‖X‖₁ on the spectahedron."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit.sdp._certificate import top_eigenpairs
from graphkit.sdp._smooth._climber import SmoothClimber
from graphkit.sdp._smooth._domains import Spectahedron
from graphkit.sdp._smooth._quotient import Derivatives
from graphkit.sdp._smooth._trust_region import TrustRegion
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import Proof, StoppingRule


class L1Climber(SmoothClimber):
    """For any U with entries within ±rho, the top eigenvalue of Σ - U is a bound. U is the dual.

    The absolute value is smoothed over a width that shrinks gradually. Centring the smoothing on
    the latest U, as an augmented Lagrangian does, closes the gap long before the width is so small
    that the Hessian becomes ill-conditioned.
    """

    def __init__(self, covariance: Array, rho: float, rank: int | None) -> None:
        n = len(covariance)
        self._covariance, self._rho = covariance, rho
        self._dual, self._stiffness = np.clip(covariance, -rho, rho), rho * np.sqrt(n)
        axes = np.linalg.eigh(covariance - self._dual + np.diag(1e-9 * covariance.diagonal()))[1]
        rows = axes[:, ::-1][:, : rank or 1] * 0.5 ** np.arange(min(rank or 1, n))
        super().__init__(Spectahedron(n), rows, fixed_rank=rank is not None)

    def _derivatives(self, rows: Array) -> Derivatives:
        rho, stiffness, point = self._rho, self._stiffness, rows @ rows.T
        wanted = self._dual + stiffness * point
        dual = np.clip(wanted, -rho, rho)
        gradient, change = dual - self._covariance, dual - self._dual
        value = np.vdot(gradient, point) - np.vdot(change, change) / (2 * (stiffness or 1.0))
        curved = stiffness * (np.abs(wanted) < rho)

        def hessian(step: Array) -> Array:
            half = rows @ step.T
            return 2 * (gradient @ step + (curved * (half + half.T)) @ rows)

        return Derivatives(float(value), 2 * gradient @ rows, hessian)

    def _true_value(self) -> float:
        point = self.factor() @ self.factor().T
        return float(self._rho * np.abs(point).sum() - np.vdot(self._covariance, point))

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        rows, rho = self.factor(), self._rho
        dual = np.clip(self._dual + self._stiffness * (rows @ rows.T), -rho, rho)
        ceiling, values, axes = top_eigenpairs(self._covariance - dual)
        rule.offer(Proof(-ceiling, -dual, "factorization"))
        rule.record(0, rows.shape[1], self._true_value())

        # The gap has two parts: the factor is not yet the top eigenspace, and U not yet its sign.
        level = float(np.vdot(rows, (self._covariance - dual) @ rows))
        curvature, mismatch = values[-1] - level, rule.value + level
        higher = np.flatnonzero(values > level + curvature / 2)[::-1][: rows.shape[1]]
        outside = axes[:, higher] - rows @ np.linalg.lstsq(rows, axes[:, higher], rcond=1e-3)[0]
        directions = outside[:, np.linalg.norm(outside, axis=0) > 0.5]
        verdict = self._verdict(rule.value - rule.proof.bound, curvature, directions)
        if curvature > max(mismatch, rule.allowance(rule.value) / 2) and directions.size:
            return verdict
        self._dual = dual
        if mismatch > curvature:
            self._stiffness *= 1.5
        self._solver = TrustRegion(self._solver.local.at(rows))
        return Verdict.ITERATE if verdict is Verdict.GROW else verdict
