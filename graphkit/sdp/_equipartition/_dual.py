"""From a nearly optimal balanced factor to a lower bound.

For any y and any W, feasible X have ``⟨C, X⟩ >= sum(y) - ceiling * |W|²`` as long as the slack
``S = C - Diag(y) + W Wᵀ`` is positive semidefinite on the vectors that add up to zero. So one proof
about a smallest eigenvalue bounds the sum of the k - 1 smallest. With unequal shares the rows of W
are scaled by their roots in S, and the vectors add up to zero when weighted by them.
"""

import math
from dataclasses import dataclass

import numpy as np

from graphkit._runtime._array import Array
from graphkit.sdp._certificate import EPSILON, Slack, lowest_on_span
from graphkit.sdp._cost import Cost
from graphkit.sdp._equipartition._geometry import Shares, widened
from graphkit.sdp._operator import Operator, row_dots


def product(matrix: Operator, columns: Array) -> Array:
    rows = widened(columns)
    return matrix.product_block(rows, matrix.projections(rows), 0, matrix.n)[:, : columns.shape[1]]


@dataclass(frozen=True)
class Dual:
    """Multipliers for the cost's off-diagonal part, and what they would prove with no shift."""

    multipliers: Array  # y
    lifts: Array  # W
    weights: Array  # A shift of s lowers y by ``s * weights``.
    value: float
    shares: Shares

    @classmethod
    def of(
        cls, cost: Cost, shares: Shares, multipliers: Array, lifts: Array, ceiling: float
    ) -> "Dual":
        sizes = (cost.row_sizes + np.abs(multipliers)) / 2
        lifted = ceiling * float(np.square(lifts).sum()) * (1 + 64 * EPSILON)
        value = float((multipliers + cost.diagonal).sum()) - lifted
        return cls(multipliers, lifts, sizes + (0.02 * sizes.mean() or 1.0), value, shares)

    def slack(self, matrix: Operator, rng: np.random.Generator) -> Slack:
        """S on the whole space. Terms ``1 uᵀ + u 1ᵀ`` change nothing on the vectors that count.

        This u makes the scaled matrix its own projection on them, with the direction that is left
        over as an eigenvector of eigenvalue 1.
        """
        slack, lifts = matrix.shifted(-self.multipliers), self.shares.scaled(self.lifts)
        shares, weights = self.shares.values, self.weights
        mass = float(np.sum(np.square(shares) / weights))
        probe = shares / (weights * math.sqrt(mass))
        image = slack.sparse_part() @ probe + slack.diagonal * probe + lifts @ (probe @ lifts)
        ones = shares / math.sqrt(mass)
        other = (1 + probe @ image) / 2 * ones - image
        vectors = np.column_stack([ones + other, ones - other, lifts])
        n, count = vectors.shape
        full = slack._replace(
            term_indptr=np.arange(n + 1, dtype=np.uint32) * np.uint32(count),
            term_indices=np.tile(np.arange(count, dtype=np.uint32), n),
            term_values=vectors.ravel(),
            term_weights=np.r_[0.5, -0.5, np.ones(count - 2)],
        )
        return Slack(full, weights, rng)


@dataclass(frozen=True)
class Estimate:
    value: float  # Of the factor, which may be above the ceiling.
    dual: Dual
    shift: float  # What S needs on the span of the factor. It needs at least as much overall.
    weakest: float  # The factor's least squared singular value, over its greatest.


def row_multipliers(
    factor: Array, shares: Shares, products: Array, pull: Array, lifts: Array
) -> Array:
    """y: the part of each row's whole field that lies along the row."""
    lifts = shares.scaled(lifts)
    return row_dots(products + lifts @ (lifts.T @ factor), factor) + shares.values * (factor @ pull)


def estimate(
    cost: Cost, shares: Shares, factor: Array, pull: Array, lifts: Array, ceiling: float
) -> Estimate:
    """The dual that makes `factor` stationary, given the multipliers of its other constraints."""
    matrix = cost.off_diagonal
    fields = product(matrix, factor)
    multipliers = row_multipliers(factor, shares, fields, pull, lifts)
    overlaps = factor.T @ shares.scaled(lifts)
    dual = Dual.of(cost, shares, multipliers, lifts, ceiling)
    curvature = factor.T @ (fields - multipliers[:, None] * factor) + overlaps @ overlaps.T
    shift, weakest = lowest_on_span(curvature, factor.T @ (dual.weights[:, None] * factor))
    value = float((row_dots(fields, factor) + cost.diagonal).sum())
    return Estimate(value, dual, shift, weakest)
