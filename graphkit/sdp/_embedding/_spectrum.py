"""The second eigenvalue κ of a weighted Laplacian, against the masses of the points.

Any weights bound the trace by ``weights · limits / κ``, so a proof needs a floor under κ. Ritz
values lie above κ: they only say where to try.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from graphkit._budget import Budget
from graphkit._simd import Array
from graphkit.sdp._embedding._factor import BlockFactor
from graphkit.sdp._embedding._graph import EdgeGraph
from graphkit.sdp._lanczos import Lanczos, growth_needed
from graphkit.sdp._operator import Operator

_INVERSE_STEPS = 24
_EPSILON = float(np.finfo(np.float64).eps)
_LEAST_MARGIN = 1e-10
_WORK_BETWEEN_LOOKS = 2e7
_SCOUTING_STEPS, _CLOSING_STEPS, _MOST_STEPS = 200, 3000, 200_000


class Finding(NamedTuple):
    """What one look at the spectrum gave."""

    floor: float  # Proved to be at most κ. 0 proves nothing.
    ritz_values: Array  # Rising. The first is at least κ.
    ritz_vectors: Array  # One column for each, of unit length in the masses.


class FactorSpectrum:
    """``L - t M`` has one negative pivot, for the constant vector, exactly when t is below κ."""

    certificate = "factorization"

    def __init__(self, graph: EdgeGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng
        self._factor = BlockFactor(graph, 1)

    def examine(
        self, weights: Array, ceiling: float, wanted: float, tol: float, budget: Budget
    ) -> Finding:
        """Prove a floor near κ, which is at most `ceiling`. One of `wanted` would end the solve."""
        values, vectors = self.lowest_pairs(weights, ceiling, budget)
        estimate, loss = min(ceiling, *values[:1], math.inf), tol / 50
        while loss < 100:
            margin = self._rounding_margin(estimate / (1 + loss), weights, budget)
            if margin < min(max(loss, 2 * _LEAST_MARGIN), 0.5):
                return Finding(estimate / (1 + loss) * (1 - margin), values, vectors)
            loss *= 6
        return Finding(0.0, values, vectors)

    def lowest_pairs(self, weights: Array, ceiling: float, budget: Budget) -> tuple[Array, Array]:
        """Ritz pairs from Lanczos on the inverse, where the low eigenvalues stand apart."""
        graph, shift = self._graph, ceiling / 100
        if not self._factor.factorize(weights, shift * graph.masses, 0, budget):
            return np.empty(0), np.empty((graph.n, 0))
        roots = np.sqrt(graph.masses)
        basis = np.empty((min(_INVERSE_STEPS, graph.n - 1) + 1, graph.n))
        basis[0], vector = roots / np.linalg.norm(roots), self._rng.standard_normal(graph.n)
        alphas, betas = [], []
        for j in range(1, len(basis)):
            before = np.linalg.norm(vector)
            for _ in range(2):
                vector -= (basis[:j] @ vector) @ basis[:j]
            length = np.linalg.norm(vector)
            if length < 1e-10 * before:
                break
            basis[j] = vector / length
            vector = roots * self._factor.solve((roots * basis[j])[:, None])[:, 0]
            alphas.append(vector @ basis[j])
            betas.append(length)
        inverses, mixtures = eigh_tridiagonal(alphas, betas[1:])
        lowest = np.flatnonzero(inverses > 1e-12 * inverses[-1])[::-1][:12]
        vectors = basis[1 : len(alphas) + 1].T @ mixtures[:, lowest] / roots[:, None]
        return np.maximum(1 / inverses[lowest] - shift, 1e-9 * shift), vectors

    def _rounding_margin(self, point: float, weights: Array, budget: Budget) -> float:
        """The share of `point` that rounding leaves unproved; infinite if κ is not above it."""
        factor = self._factor
        if not factor.factorize(weights, -point * self._graph.masses, 1, budget):
            return math.inf
        # Pivots from row sums lose digits only where one is near zero, which its column shows.
        return _LEAST_MARGIN + 64 * _EPSILON * max(factor.values.max(), -factor.values.min())


class LanczosSpectrum:
    """For graphs that cannot be factorised. Its floor holds with high probability."""

    certificate = "lanczos"

    def __init__(self, graph: EdgeGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng

    def examine(
        self, weights: Array, ceiling: float, wanted: float, tol: float, budget: Budget
    ) -> Finding:
        """Decide whether κ is above `wanted`. If that is 0, prove what a moderate effort can."""
        matrix = self._shifted_laplacian(weights, ceiling)
        norm = float(matrix.row_sizes().max())
        margin = 4 * _EPSILON * (matrix.longest_sum() + 16) * norm
        room = ceiling - wanted - margin
        if not wanted:
            most_steps = _CLOSING_STEPS
        elif room > tol * ceiling / 10:
            most_steps = min(int(2 * growth_needed(matrix.n) * math.sqrt(norm / room)), _MOST_STEPS)
        else:  # No proof is in reach, but a missing direction would show early.
            room, most_steps = math.inf, _SCOUTING_STEPS

        lanczos, decided = Lanczos(matrix, int(self._rng.integers(2**63))), False
        while not decided:
            batch = min(math.ceil(_WORK_BETWEEN_LOOKS / matrix.work), max(16, lanczos.steps // 8))
            lanczos.advance(batch)
            if not wanted:
                room = tol * ceiling / 4 - 1.03 * min(lanczos.ritz_value(), 0)
            decided = lanczos.steps > most_steps or lanczos.finished or budget.exhausted
            if room < math.inf and lanczos.steps >= _SCOUTING_STEPS // 4:
                decided |= lanczos.side_of(-room) != 0
        floor = max(ceiling + lanczos.floor(-ceiling) - margin, 0.0)

        # Only a value under the ceiling has a vector that the points do not span already.
        lowest, vectors = lanczos.ritz_value(), np.empty((matrix.n, 0))
        if wanted and lowest < -tol * ceiling / 4 and floor < wanted:
            vectors, sizes, _ = np.linalg.svd(lanczos.ritz_columns(budget), full_matrices=False)
            vectors = vectors[:, sizes > 0.05 * sizes[0]] / np.sqrt(self._graph.masses)[:, None]
        return Finding(floor, np.full(vectors.shape[1], ceiling + lowest), vectors)

    def _shifted_laplacian(self, weights: Array, ceiling: float) -> Operator:
        """``L - ceiling M``, scaled by the masses, with the constant vector raised out of sight."""
        graph = self._graph
        links = graph.matrix(-weights)
        links.eliminate_zeros()
        return Operator(
            indptr=links.indptr.astype(np.uint32),
            indices=links.indices.astype(np.uint32),
            values=links.data,
            diagonal=graph.degrees(weights) - ceiling * graph.masses,
            term_indptr=np.arange(graph.n + 1, dtype=np.uint32),
            term_indices=np.zeros(graph.n, np.uint32),
            term_values=graph.masses,
            term_weights=np.array([2 * ceiling / graph.masses.sum()]),
        ).scaled(1 / np.sqrt(graph.masses))
