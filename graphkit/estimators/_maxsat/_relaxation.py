"""The Mixing relaxation of MaxSAT: a vector for each variable, and one for truth in row 0.

A clause of L literals has the vector ``z = Σ ±v_i - v_0`` and the loss ``(|z|² - (L-1)²) / 4L``.
On an assignment that is 1 if the clause is false and at most 0 if it is true. So the least weighted
sum of losses is a lower bound on the cost, whatever weights of at least 0 the hard clauses get.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._formula import starts_of
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._maxsat._clauses import Clauses
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._elliptope._solve import relax_on_elliptope
from graphkit.sdp._solution import Solution, in_units

# Up to this length, a clause's pairs of literals cost a sweep less than keeping its z does.
_LONGEST_FOLDED = 4
_HARD_MULTIPLIER = 2.0
_MOST_LITERALS = 1_000_000
_MODERATE_WORK = 4e7
_FEWEST_SWEEPS = 30
_EFFORT_WHERE_TIGHT = 30


class Relaxed(NamedTuple):
    solution: Solution  # In the user's units.
    multipliers: Array  # The weight of each of the user's clauses in the sum of losses.
    bound: int  # In the units of `Clauses`.
    ceiling: int  # More sweeps could not prove more than this.


def relaxed_part(clauses: Clauses) -> Clauses:
    """What a search needs relaxed. A large formula's hard clauses cost much and prove little."""
    if len(clauses.codes) <= _MOST_LITERALS or clauses.is_soft_2sat:
        return clauses
    fitting = int(np.searchsorted(clauses.starts, _MOST_LITERALS, side="right")) - 1
    return clauses.first(min(clauses.n_soft, fitting))


def relax_clauses(
    clauses: Clauses, budget: Budget, rng: np.random.Generator, max_iter: int | None, **options: Any
) -> Relaxed:
    multipliers = _multipliers(clauses)
    if max_iter is None:
        max_iter = _moderate_sweeps(clauses)
    cost = clause_cost(clauses, multipliers)
    minimum = relax_on_elliptope(cost, budget, rng, max_iter=max_iter, known_bound=0.0, **options)

    # The engine's proof is for the matrix as it was rounded. No entry of that, and no sum of the
    # duals, adds up more numbers than there are rows and clauses.
    size = float(multipliers @ (clauses.lengths + 3)) + float(np.abs(minimum.dual).sum())
    margin = EPSILON * (clauses.n + clauses.n_clauses + 8) * size
    bound, ceiling = (
        max(math.ceil(Fraction(value) / clauses.unit), 0)
        for value in (minimum.bound - margin, minimum.value - margin)
    )
    shift = float(clauses.paid) * (1 - 4 * EPSILON) - margin
    dual = minimum.dual.copy()
    dual[0] += shift
    given = clauses.formula
    by_origin = np.where(np.diff(given.starts) == 0, given.weights.astype(np.float64), 0.0)
    by_origin[clauses.origins] = multipliers
    return Relaxed(replace(in_units(minimum, 1.0, shift), dual=dual), by_origin, bound, ceiling)


def clause_cost(clauses: Clauses, multipliers: Array) -> SparsePlusLowRank:
    """C, where ⟨C, X⟩ is the weighted sum of losses. Its constant stands in the corner."""
    lengths = clauses.lengths
    scales = multipliers / (4 * lengths)
    signs, short = _signs(clauses), lengths <= _LONGEST_FOLDED
    folded = signs if short.all() else signs[short]
    scaled = folded.copy()
    scaled.data *= np.repeat(scales[short], lengths[short] + 1)
    constant = -float(scales @ (lengths - 1) ** 2)
    corner = sp.csr_array(([constant], ([0], [0])), shape=(clauses.n + 1,) * 2)
    # The product is symmetric, so its columns serve as rows; the conversion sorts them.
    sparse = (folded.T @ scaled).tocsr() + corner
    return SparsePlusLowRank(sparse, signs[~short].T, scales[~short])


def _signs(clauses: Clauses) -> sp.csr_array:
    """Row j holds the coefficients of clause j's z."""
    columns = np.insert((clauses.codes >> 1).astype(np.int32) + 1, clauses.starts[:-1], 0)
    signs = np.insert(1.0 - 2.0 * (clauses.codes & 1), clauses.starts[:-1], -1.0)
    indptr = starts_of(clauses.lengths + 1).astype(np.int32)
    return sp.csr_array((signs, columns, indptr), shape=(clauses.n_clauses, clauses.n + 1))


def _multipliers(clauses: Clauses) -> Array:
    weights = clauses.formula.weights[clauses.origins].astype(np.float64)
    soft = weights[: clauses.n_soft]
    weights[clauses.n_soft :] = _HARD_MULTIPLIER * soft.mean() if len(soft) else 1.0
    return weights


def _moderate_sweeps(clauses: Clauses) -> int:
    """Where the bound is weak, the sweeps serve the rounding, which needs few."""
    sweeps = max(_MODERATE_WORK / (2 * len(clauses.codes) + 4 * clauses.n + 1), _FEWEST_SWEEPS)
    return int(sweeps * (_EFFORT_WHERE_TIGHT if clauses.is_soft_2sat else 1))
