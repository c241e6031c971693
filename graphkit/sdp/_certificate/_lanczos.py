"""Lanczos with a lower bound on the smallest eigenvalue that holds after any number of steps.

A Ritz value lies above the smallest eigenvalue λ, so it proves nothing. The Lanczos polynomials
do (van Dorsselaer, Hochstenbach and van der Vorst's argument): the j-th Lanczos vector is
``p_j(S) q`` and has length 1, so ``|p_j(λ)| c <= 1``, where c is the length of the part of q in
λ's eigenspace. A random q makes a tiny c improbable, and ``|p_j|`` only grows to the left of its
roots. So λ cannot lie left of a point where it has reached ``1 / c``. This uses the three-term
recurrence alone, and survives the loss of orthogonality.

Here q has eight Gaussian columns and counts as one vector. They share each gather, and all eight
would have to miss the eigenspace, so c is far larger at the same risk.
"""

import math

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy
from scipy.special import betaincinv

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pieces import Span, pieces_of
from graphkit._runtime._simd import (
    Lanes,
    aligned_zeros,
    lanes_of,
    load,
    lookahead_for,
    store,
    total,
    zeros,
)
from graphkit._runtime._team import ALONE, Team
from graphkit.sdp._operator import Operator, row_product

FAILURE_PROBABILITY = 1e-12
_COLUMNS = 8


def growth_needed(n: int) -> float:
    """``log(1 / c)``: the square of c has a beta distribution."""
    if n == 1:
        return 0.0
    return -math.log(betaincinv(_COLUMNS / 2, _COLUMNS * (n - 1) / 2, FAILURE_PROBABILITY)) / 2


class Lanczos:
    """The recurrence on one matrix, from the start that `seed` draws."""

    def __init__(self, matrix: Operator, seed: int, team: Team = ALONE) -> None:
        self._matrix, self._seed, self._team = matrix, seed, team
        self._pieces = pieces_of(matrix.indptr)

        self._growth_needed = growth_needed(matrix.n)
        self._current = aligned_zeros(matrix.n, _COLUMNS, np.float64)
        self._previous = aligned_zeros(matrix.n, _COLUMNS, np.float64)
        np.random.default_rng(seed).standard_normal(out=self._current)
        self._layout = lanes_of(self._current), lookahead_for(self._current)
        # The vectors are stored unnormalised, with their lengths in `_betas`.
        self._alphas: list[float] = []
        self._betas = [float(np.linalg.norm(self._current))]

    @property
    def steps(self) -> int:
        return len(self._alphas)

    @property
    def finished(self) -> bool:
        """The vectors span an invariant subspace, so there is no next one."""
        return self._betas[-1] < 1e-100

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if not self.finished:
                self._step()

    def _step(self) -> None:
        """The next vector overwrites the previous one."""
        matrix, rows, (lanes, lookahead) = (
            self._matrix,
            (self._current, self._previous),
            self._layout,
        )
        projected, length = matrix.projections(self._current), self._betas[-1]
        back = length / self._betas[-2] if self._alphas else 0.0

        def multiply(span: Span) -> float:
            return _multiply(matrix, *rows, projected, lanes, lookahead, 1 / length, back, *span)

        def subtract(span: Span) -> float:
            return _subtract(*rows, lanes, alpha / length, *span)

        alpha = sum(self._team.map(multiply, self._pieces)) / length
        self._alphas.append(alpha)
        self._betas.append(math.sqrt(sum(self._team.map(subtract, self._pieces))))
        self._previous, self._current = rows

    def ritz_value(self) -> float:
        """The smallest eigenvalue is at most this."""
        return float(self._lowest_ritz_pair()[0])

    def side_of(self, point: float) -> int:
        """1 if the spectrum is proved to lie above `point`, -1 if it reaches below, else 0."""
        return _side_of(np.array(self._alphas), np.array(self._betas), self._growth_needed, point)

    def floor(self, known: float) -> float:
        """The highest point, between `known` and 0, that the spectrum is proved to lie above."""
        alphas, betas = np.array(self._alphas), np.array(self._betas)
        low, high = known, 0.0
        for _ in range(64):
            middle = (low + high) / 2
            if _side_of(alphas, betas, self._growth_needed, middle) > 0:
                low = middle
            else:
                high = middle
        return low

    def ritz_columns(self, budget: Budget) -> Array:
        """Columns of the lowest curvature found. They take a second run, since none is stored."""
        replay = Lanczos(self._matrix, self._seed, self._team)
        columns = np.zeros_like(self._current)
        for coefficient in self._lowest_ritz_pair()[1]:
            daxpy(replay._current.ravel(), columns.ravel(), a=coefficient / replay._betas[-1])
            if budget.exhausted:
                break
            replay.advance(1)
        return columns

    def _lowest_ritz_pair(self) -> tuple[float, Array]:
        if self.steps == 1:
            return self._alphas[0], np.ones(1)
        values, vectors = eigh_tridiagonal(
            self._alphas, self._betas[1:-1], select="i", select_range=(0, 0)
        )
        return values[0], vectors[:, 0]


@bare_kernel
def _multiply(
    matrix: Operator,
    current: Array,
    previous: Array,
    projected: Array,
    lanes: Lanes,
    lookahead: int,
    scale: float,
    back: float,
    start: int,
    stop: int,
) -> float:
    """Set `previous` to ``scale * S current - back * previous``. Its overlap with `current`."""
    overlap = zeros(current, lanes)
    for i in range(start, stop):
        product = row_product(matrix, i, current, projected, lanes, lookahead)
        row = scale * product - back * load(previous, i, lanes)
        store(previous, i, row)
        overlap += row * load(current, i, lanes)
    return total(overlap)


@bare_kernel
def _subtract(
    current: Array, following: Array, lanes: Lanes, share: float, start: int, stop: int
) -> float:
    """Take a `share` of `current` off `following`. The squared length of what is left."""
    squares = zeros(current, lanes)
    for i in range(start, stop):
        row = load(following, i, lanes) - share * load(current, i, lanes)
        store(following, i, row)
        squares += row * row
    return total(squares)


@bare_kernel
def _side_of(alphas: Array, betas: Array, growth_needed: float, point: float) -> int:
    """The pivots of ``T - point I`` over the betas are the ratios of successive polynomials."""
    pivot, size, enough = np.inf, 1.0, np.exp(growth_needed)
    for j in range(len(alphas)):
        pivot = alphas[j] - point - betas[j] * betas[j] / pivot
        if not pivot > 0:
            return -1
        size *= pivot / betas[j + 1]
        if size > enough:
            return 1
    return 0
