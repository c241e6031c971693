"""The eigenvalue test and the escape direction, around either solver."""

import math
from typing import Protocol

import numpy as np
from scipy.linalg import eigvalsh

from graphkit._runtime._array import Array
from graphkit._runtime._memory import has_room_for_rank
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._embedding._graph import EdgeGraph, as_rows
from graphkit.sdp._embedding._reduction import Reduction
from graphkit.sdp._embedding._spectrum import FactorSpectrum, Finding, LanczosSpectrum
from graphkit.sdp._embedding._trees import path_weights
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import CLOSING_SECONDS, Proof, StoppingRule

# Axes that hold less than this share of ``tol`` between them are dropped.
_NEGLIGIBLE = 0.005
_FINEST_TOL = 1e-9  # Changes below this are rounding noise, and no progress.


class Method(Protocol):
    """A local solver. Its points are centred, and need not be feasible."""

    points: Array
    weights: Array
    rank: int
    patience: int  # Checks without progress before the solve counts as stalled.

    @property
    def error(self) -> float:
        """About how far from stationary the points are, as a share of the trace."""

    def descend(self, rule: StoppingRule) -> None:
        """Iterate until a check is worth its cost, or the rule reaches a limit."""

    @staticmethod
    def bytes_at(graph: EdgeGraph, rank: int) -> int:
        """The peak of a solve at this rank."""

    def tighten(self) -> None:
        """Aim lower: the method reached its own goal, and the gap is still open."""

    def grow(self, points: Array, directions: Array, deficit: float, most_rank: int) -> None:
        """Go on from `points` and `directions`, whose eigenvalue is `deficit` short of 1."""


class EmbeddingClimber:
    """Keeps the best feasible points, and turns the method's weights into proofs."""

    def __init__(
        self,
        reduction: Reduction,
        method: Method,
        spectrum: FactorSpectrum | LanczosSpectrum,
        fixed_rank: int | None,
    ) -> None:
        self._reduction, self._graph = reduction, reduction.graph
        self._method, self._spectrum, self._fixed_rank = method, spectrum, fixed_rank
        self._best, self._best_trace = np.zeros((self._graph.n, 1)), 0.0
        self._escape: tuple[Array, Array, float] | None = None
        self._progress, self._idle_checks = (math.inf, math.inf, 0.0), 0

    def descend(self, rule: StoppingRule) -> None:
        self._method.descend(rule)

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        method, graph = self._method, self._graph
        for points in (method.points, graph.shortened(method.points, rule.budget)):
            self._keep_if_better(points, rule.tol)
        axes, variances = self._principal_axes(method.points)
        axes = axes[:, : _count_wide(variances, max(1e-6 * min(rule.tol, 1e-3), 1e-12))]
        finding = self._offer_proof(axes, rule, last)
        if last and rule.proof.bound < -2 * self._best_trace:
            self._offer(path_weights(graph), "shortest-paths", rule)
        rule.record(0, method.rank, -self._best_trace)
        if last or rule.gap <= rule.tol:
            return Verdict.ITERATE

        stalled = self._has_stalled(rule)
        self._escape = self._find_escape(axes, finding, rule.tol)
        if stalled:
            self._escape = None
            return Verdict.GROW if axes.shape[1] == self._fixed_rank else Verdict.STALLED
        if self._escape and (self._fixed_rank is None or method.error < rule.tol):
            return Verdict.GROW
        if method.error < rule.tol and rule.gap < 3 * rule.tol:
            method.tighten()
        return Verdict.ITERATE

    def grow(self, rule: StoppingRule) -> bool:
        if self._escape is None:
            return False
        axes, directions, deficit = self._escape
        # A column that has collapsed is free for a new direction, even at a fixed rank.
        most = min(self._fixed_rank or self._graph.n, self._graph.n - 1)
        if axes.shape[1] >= most:
            return False
        directions = directions[:, : most - axes.shape[1]]
        rank, method = axes.shape[1] + directions.shape[1], self._method
        needed = method.bytes_at(self._graph, rank) - method.bytes_at(self._graph, method.rank)
        if not has_room_for_rank(rank, needed):
            return False
        method.grow(axes, directions, deficit, most)
        return True

    def factor(self) -> Array:
        return self._best[self._reduction.groups] * self._reduction.unit

    def _principal_axes(self, points: Array) -> tuple[Array, Array]:
        points = points[:, : self._method.rank]
        variances, rotation = np.linalg.eigh(points.T @ (self._graph.masses[:, None] * points))
        return points @ rotation[:, ::-1], np.maximum(variances[::-1], 0)

    def _keep_if_better(self, points: Array, tol: float) -> None:
        """Scale the points until the most stretched edge just fits."""
        axes, variances = self._principal_axes(points)
        axes = axes[:, : _count_wide(variances, _NEGLIGIBLE * min(tol, 1e-3))]
        # Scaling rounds the coordinates, which shows in the shortest edges.
        blur = 4 * EPSILON * np.abs(axes).max() / math.sqrt(self._graph.limits.min())
        axes = axes / (math.sqrt(self._graph.stretch(as_rows(axes))) * (1 + blur))
        if self._graph.trace(axes) > self._best_trace:
            self._best, self._best_trace = axes, self._graph.trace(axes)

    def _offer_proof(self, axes: Array, rule: StoppingRule, last: bool) -> Finding:
        graph, weights = self._graph, self._method.weights
        # The points span nearly the lowest eigenvectors, so their Ritz value is a close ceiling.
        units = graph.centre(axes / np.sqrt(graph.masses @ axes**2))
        energies = units.T @ graph.pull(weights, as_rows(units))[:, : units.shape[1]]
        ceiling = float(eigvalsh(energies, units.T @ (graph.masses[:, None] * units))[0])
        if not ceiling > 0:
            return Finding(0.0, np.empty(0), np.empty((graph.n, 0)))
        tol = min(max(rule.tol, _FINEST_TOL), 0.5)
        wanted = self._reduction.lift(weights)[0] * (1 - 0.99 * tol) / self._best_trace
        budget = rule.budget.with_grace(CLOSING_SECONDS) if last else rule.budget
        finding = self._spectrum.examine(weights, ceiling, 0 if last else wanted, tol, budget)
        if finding.floor > 0:
            self._offer(weights / finding.floor, finding.certificate, rule)
        return finding

    def _offer(self, weights: Array, certificate: str, rule: StoppingRule) -> None:
        bound, dual = self._reduction.lift(weights)
        rule.offer(Proof(-bound, dual, certificate))

    def _find_escape(
        self, axes: Array, finding: Finding, tol: float
    ) -> tuple[Array, Array, float] | None:
        """Eigenvectors that are held too weakly, and that no rotation of the points reaches."""
        masses = self._graph.masses
        weak = finding.ritz_values < 1 - max(tol / 4, 2 * self._method.error)
        units, vectors = axes / np.sqrt(masses @ axes**2), finding.ritz_vectors[:, weak]
        vectors = vectors - units @ (units.T @ (masses[:, None] * vectors))
        new = np.flatnonzero(masses @ vectors**2 > 0.5)[: max(2, axes.shape[1] // 2)]
        if not len(new):
            return None
        return axes, vectors[:, new], 1 - float(finding.ritz_values[new[0]])

    def _has_stalled(self, rule: StoppingRule) -> bool:
        """Progress is a smaller gap, a smaller error or a larger trace."""
        gap, error, trace = self._progress
        tol = max(rule.tol, _FINEST_TOL)
        if (
            rule.gap < 0.9 * gap
            or tol < self._method.error < 0.9 * error
            or self._best_trace > trace * (1 + max(tol, rule.gap / 100) / 50)
        ):
            self._progress = rule.gap, min(error, self._method.error), self._best_trace
            self._idle_checks = 0
        self._idle_checks += 1
        return self._idle_checks > self._method.patience


def _count_wide(variances: Array, share: float) -> int:
    """How many of the falling `variances` it takes to leave out no more than `share`."""
    return max(int(np.sum(np.cumsum(variances[::-1]) > share * variances.sum())), 1)
