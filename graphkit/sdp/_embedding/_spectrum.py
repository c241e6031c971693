"""The second eigenvalue κ of a weighted Laplacian, against the masses of the points.

Any weights bound the trace by ``weights · limits / κ``, so a proof needs a floor under κ. Ritz
values lie above κ: they only say where to try.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._certificate import Slack, second_eigenvalue_floor
from graphkit.sdp._embedding._factor import BlockFactor
from graphkit.sdp._embedding._graph import EdgeGraph
from graphkit.sdp._operator import Operator

_INVERSE_STEPS = 24
_SCOUTING_STEPS, _MOST_STEPS = 200, 200_000


class Finding(NamedTuple):
    """What one look at the spectrum gave."""

    floor: float  # Proved to be at most κ. 0 proves nothing.
    ritz_values: Array  # Rising. The first is at least κ.
    ritz_vectors: Array  # One column for each, of unit length in the masses.
    certificate: str = "factorization"


class FactorSpectrum:
    """For graphs with a sparse factor, whose pivots prove the floor."""

    def __init__(self, graph: EdgeGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng
        self._factor = BlockFactor(graph, 1)

    def examine(
        self, weights: Array, ceiling: float, wanted: float, tol: float, budget: Budget
    ) -> Finding:
        """Prove a floor near κ, which is at most `ceiling`. One of `wanted` would end the solve."""
        values, vectors = self.lowest_pairs(weights, ceiling, budget)

        def factor_at(point: float) -> Array | None:
            below = self._factor.factorize(weights, -point * self._graph.masses, 1, budget)
            return self._factor.values if below else None

        estimate = min(ceiling, values.min(initial=math.inf))
        return Finding(second_eigenvalue_floor(factor_at, estimate, tol), values, vectors)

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


class LanczosSpectrum:
    """For graphs that cannot be factorised. Its floor holds with high probability."""

    def __init__(self, graph: EdgeGraph, rng: np.random.Generator) -> None:
        self._graph, self._rng = graph, rng

    def examine(
        self, weights: Array, ceiling: float, wanted: float, tol: float, budget: Budget
    ) -> Finding:
        """Decide whether κ is above `wanted`. If that is 0, prove what a moderate effort can."""
        masses, room = self._graph.masses, ceiling - wanted
        slack = Slack(self._shifted_laplacian(weights, ceiling), masses, self._rng)
        if not wanted:
            shift, needed = slack.prove_best(tol * ceiling / 4, budget), 0.0
        elif room > tol * ceiling / 10:
            most_steps = min(4 * slack.steps_for(room), _MOST_STEPS)
            shift, needed = slack.probe(room, _SCOUTING_STEPS // 4, most_steps, budget)
        else:  # No proof is in reach, but a missing direction would show early.
            shift, needed = slack.probe(0.0, _SCOUTING_STEPS, _SCOUTING_STEPS, budget)
        floor, vectors = max(ceiling - shift.size, 0.0), np.empty((len(masses), 0))
        # Only a value under the ceiling has a vector that the points do not span already.
        if needed > tol * ceiling / 4 and floor < wanted:
            roots = np.sqrt(masses)[:, None]
            directions = roots * slack.descent_directions(needed, budget)
            vectors, sizes, _ = np.linalg.svd(directions, full_matrices=False)
            vectors = vectors[:, sizes > 0.05 * sizes[0]] / roots
        values = np.full(vectors.shape[1], ceiling - needed)
        return Finding(floor, values, vectors, shift.certificate)

    def _shifted_laplacian(self, weights: Array, ceiling: float) -> Operator:
        """``L - ceiling M``, with the constant vector raised out of sight."""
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
        )
