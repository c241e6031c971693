"""Proofs that a slack matrix S becomes positive semidefinite when ``shift * Diag(d)`` is added.

Weighting the shift by d, rather than adding a multiple of the identity, keeps isolated and light
rows from loosening the bound and hubs from slowing Lanczos down.
"""

import math
from typing import NamedTuple

import numpy as np
import qdldl
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._certificate._dense import EPSILON
from graphkit.sdp._certificate._fill import factorisation_work
from graphkit.sdp._certificate._lanczos import Lanczos, growth_needed
from graphkit.sdp._operator import Operator

_DENSE_ROWS = 200
# Work is counted in gathered rows, which take about as long as a step of a factorisation.
_ORDERING_WORK_PER_NONZERO = 100
_ALWAYS_AFFORDABLE = 3e6
_LONGEST_FACTORISATION = 5e8  # About half a second, in which nothing can interrupt it.
_WORK_BETWEEN_LOOKS = 3e6
_USUAL_STEPS = 600
_CLOSING_STEPS = 2000


class Shift(NamedTuple):
    size: float
    certificate: str


class Slack:
    """S scaled to ``Diag(d)^-1/2 S Diag(d)^-1/2``, whose smallest eigenvalue is minus the shift."""

    def __init__(self, matrix: Operator, weights: Array, rng: np.random.Generator) -> None:
        self._scales = 1 / np.sqrt(weights)
        self._matrix = matrix.scaled(self._scales)
        self._norm = float(np.max(matrix.row_sizes() / weights))
        self._margin = 4 * EPSILON * (matrix.longest_sum() + 16) * self._norm
        self._rng = rng
        self._latest_run: Lanczos | None = None

    def prove(self, wanted: float, expected: float, budget: Budget) -> Shift | None:
        """A shift of at most `wanted`, or None. The smallest one is at least `expected`."""
        if self._matrix.n <= _DENSE_ROWS:
            shift = self._by_dense_eigenvalues()
            return shift if shift.size <= wanted else None
        if wanted <= 2 * self._margin:
            return None
        steps = self.steps_for(max(wanted - expected, wanted / 10))
        point, self._latest_run = self._margin - wanted, None
        # Lanczos often beats its worst case by far, so it goes before a dearer factorisation.
        for hoped, allowed in (
            (min(steps, _USUAL_STEPS), 2 * _USUAL_STEPS),
            (steps, 4 * steps + 20),
        ):
            if self._cheap_to_factorise(hoped * self._matrix.work):
                factorised = self._by_factorisation(0.9 * wanted)
                if factorised is None or factorised.size <= wanted:
                    return factorised
            lanczos = self._run_until_decided(point, min(allowed, 4 * steps + 20), budget)
            if lanczos.side_of(point) > 0:
                return Shift(self._margin - lanczos.floor(point), "lanczos")
            if lanczos.side_of(point) < 0 or budget.exhausted:
                break
        return None

    def prove_best(self, wanted: float, budget: Budget) -> Shift:
        """A shift close to the smallest, or at most `wanted`, as far as time allows."""
        if self._matrix.n <= _DENSE_ROWS:
            return self._by_dense_eigenvalues()
        lanczos = self._new_lanczos(budget)
        while lanczos.steps < _CLOSING_STEPS and not lanczos.finished and not budget.exhausted:
            lanczos.advance(self._batch(lanczos))
            if lanczos.side_of(min(1.03 * lanczos.ritz_value(), self._margin - wanted)) > 0:
                break
        return Shift(self._margin - lanczos.floor(-self._norm), "lanczos")

    def probe(
        self, wanted: float, fewest_steps: int, most_steps: int, budget: Budget
    ) -> tuple[Shift, float]:
        """One run aimed at `wanted`: the shift that it proves, and one that S needs at least."""
        point = self._margin - wanted
        lanczos = self._run_until_decided(point, most_steps, budget, fewest_steps)
        return Shift(self._margin - lanczos.floor(-self._norm), "lanczos"), -lanczos.ritz_value()

    def steps_for(self, room: float) -> int:
        """What Lanczos takes at worst, for a shift that is `room` above the smallest."""
        return math.ceil(growth_needed(self._matrix.n) * math.sqrt(self._norm / room) / 2)

    def descent_directions(self, wanted: float, budget: Budget) -> Array:
        """Columns along which S curves down by more than `wanted`, where it does."""
        lanczos = self._latest_run or self._run_until_decided(-wanted, _CLOSING_STEPS, budget)
        return self._scales[:, None] * lanczos.ritz_columns(budget)

    def _new_lanczos(self, budget: Budget) -> Lanczos:
        return Lanczos(self._matrix, int(self._rng.integers(2**63)), budget.team)

    def _batch(self, lanczos: Lanczos) -> int:
        affordable = math.ceil(_WORK_BETWEEN_LOOKS / self._matrix.work)
        return min(affordable, max(16, lanczos.steps // 8))

    def _run_until_decided(
        self, point: float, most_steps: int, budget: Budget, fewest_steps: int = 0
    ) -> Lanczos:
        lanczos = self._latest_run = self._latest_run or self._new_lanczos(budget)
        while True:
            lanczos.advance(self._batch(lanczos))
            budget.progress.show("certificate", 4 * lanczos.steps / most_steps)
            spent = lanczos.steps >= most_steps or lanczos.finished or budget.exhausted
            if spent or (lanczos.steps >= fewest_steps and lanczos.side_of(point)):
                return lanczos

    def _by_dense_eigenvalues(self) -> Shift:
        lowest = np.linalg.eigvalsh(self._matrix.toarray())[0]
        margin = self._margin + 8 * EPSILON * self._matrix.n * self._norm
        return Shift(max(-float(lowest), 0.0) + margin, "factorization")

    def _cheap_to_factorise(self, lanczos_work: float) -> bool:
        """A factorisation leaves nothing to chance, so it may cost somewhat more than Lanczos."""
        matrix = self._matrix
        limit = min(max(2 * lanczos_work, _ALWAYS_AFFORDABLE), _LONGEST_FACTORISATION)
        limit -= _ORDERING_WORK_PER_NONZERO * len(matrix.indices)
        if len(matrix.term_indices) or limit <= 0:
            return False
        return factorisation_work(matrix.indptr, matrix.indices, limit) <= limit

    def _by_factorisation(self, shift: float) -> Shift | None:
        """Positive pivots prove a matrix positive definite, up to their rounding errors."""
        diagonal = self._matrix.diagonal + shift
        if diagonal.min() <= 0:
            return None
        upper = sp.triu(self._matrix.sparse_part(), 1) + sp.diags_array(diagonal)
        try:
            lower, pivots, _ = qdldl.Solver(sp.csc_matrix(upper), upper=True).factors()
        except RuntimeError:  # A pivot is zero.
            return None
        if not np.all(pivots > 0):
            return None
        # The backward error of a Cholesky factorisation, summed over its rows.
        error = 2 * EPSILON * (lower.nnz + 2 * len(pivots)) * diagonal.max()
        return Shift(shift + self._margin + float(error), "factorization")
