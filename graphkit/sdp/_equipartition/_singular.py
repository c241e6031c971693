"""Singular points: factors of rank 1, which are bisections. One is optimal or has a way down.

At the signs a, the multipliers ``a * (C a) + t a`` are stationary for every t, and a is optimal if
some t makes the slack S(t) positive semidefinite. A vector h with ``hᵀ S(t) h < 0`` rules out the
half-line of t on one side. When two such vectors rule out every t, together they are a feasible
direction of negative curvature (Tang and Toh, appendix B).
"""

import math
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._certificate import Shift
from graphkit.sdp._cost import Cost
from graphkit.sdp._equipartition._dual import Dual, product
from graphkit.sdp._equipartition._geometry import Shares, retract
from graphkit.sdp._operator import row_dots

_MOST_PROBES = 40


class Certified(NamedTuple):
    dual: Dual
    shift: Shift


class _Witness(NamedTuple):
    """A unit vector h, with ``hᵀ S(t) h = curvature - t * slope``."""

    vector: Array
    curvature: float
    slope: float


def certify_or_escape(
    cost: Cost,
    shares: Shares,
    signs: Array,
    allowance: float,
    rng: np.random.Generator,
    budget: Budget,
) -> Certified | Array | None:
    """A proof that `signs` is within `allowance` of optimal, a smooth factor below it, or None."""
    matrix, sparse = cost.off_diagonal, cost.off_diagonal.sparse_part()
    stationary, no_lifts = signs * (sparse @ signs), np.empty((matrix.n, 0))
    low, high, t = -math.inf, math.inf, 0.0
    below = above = None
    pulls = shares.values * signs
    for _ in range(_MOST_PROBES):
        dual = Dual.of(cost, shares, stationary + t * pulls, no_lifts, matrix.n)
        slack, wanted = dual.slack(matrix, rng), allowance / float(dual.weights.sum())
        if shift := slack.prove(wanted, 0.0, budget):
            return Certified(dual, shift)
        if budget.exhausted:
            return None
        columns = slack.descent_directions(wanted, budget)
        # The probe vector of `Dual.slack` is the direction that its projection ignores.
        probe = shares.values / dual.weights
        columns -= np.outer(probe, shares.values @ columns / (shares.values @ probe))
        columns -= np.outer(signs, pulls @ columns / matrix.n)
        witnesses = [_witness(sparse @ h - stationary * h, h, pulls) for h in columns.T]
        witness = min(witnesses, key=lambda w: w.curvature - t * w.slope)
        if witness.curvature >= t * witness.slope:
            return None
        if abs(witness.slope) < 1e-12:
            return _leave(cost, shares, signs, witness.vector[:, None])
        if witness.slope > 0:
            high, above = witness.curvature / witness.slope, witness
        else:
            low, below = witness.curvature / witness.slope, witness
        if below and above and low > high:
            # In this proportion the slopes cancel, which keeps the two sides balanced.
            pair = above.vector * math.sqrt(-below.slope), below.vector * math.sqrt(above.slope)
            return _leave(cost, shares, signs, np.column_stack(pair))
        reach = abs(t) + float(cost.row_sizes.mean())
        t = (low + high) / 2 if below and above else low + reach if below else high - reach
    return None


def _witness(image: Array, vector: Array, pulls: Array) -> _Witness:
    square = float(vector @ vector) or 1.0
    slope = float(pulls @ np.square(vector)) / square
    return _Witness(vector / math.sqrt(square), float(vector @ image) / square, slope)


def _leave(cost: Cost, shares: Shares, signs: Array, directions: Array) -> Array | None:
    """Bend the rows towards `directions`, by the longest step that lowers the cost."""
    matrix = cost.off_diagonal
    level = signs @ (matrix.sparse_part() @ signs)
    directions = directions / math.sqrt(row_dots(directions, directions).max())
    for step in 0.7 * 0.5 ** np.arange(12):
        heights = np.sqrt(1 - step**2 * row_dots(directions, directions))
        factor = retract(np.column_stack([signs * heights, step * directions]), shares)
        if factor is not None and row_dots(product(matrix, factor), factor).sum() < level:
            return factor
    return None
