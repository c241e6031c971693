"""Arithmetic on cuts, for the estimators whose objective is one."""

import math
from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from graphkit.estimators._base import Labels

_MOST_PARTS = 10**5


def without_loops(adjacency: sp.csr_array) -> sp.csr_array:
    """Self-loops never count in a cut. This also refuses weights that no float can add up."""
    loops = adjacency.diagonal()
    edges = sp.csr_array(adjacency - sp.diags_array(loops)) if loops.any() else adjacency
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(edges.data).sum()):
            raise ValueError("the weights are too large: their sum overflows")
    return edges


def laplacian(edges: sp.csr_array) -> sp.csr_array:
    return sp.csr_array(sp.diags_array(edges.sum(axis=1)) - edges)


def cut_weight(adjacency: sp.csr_array, labels: Labels) -> float:
    labels = labels.astype(np.min_scalar_type(labels.max(initial=0)))  # So that they stay in cache.
    crossing = np.repeat(labels, np.diff(adjacency.indptr)) < labels[adjacency.indices]
    return _exact_sum(adjacency.data[crossing])


def positive_weight(edges: sp.csr_array) -> float:
    """No cut weighs more."""
    return _exact_sum(edges.data[edges.data > 0]) / 2


def _exact_sum(weights: NDArray[np.float64]) -> float:
    """Independent of order, so that a cut of all the positive edges equals its bound."""
    return math.fsum(weights.data)


def proof_margin(bound: float, resolution: float) -> float:
    """A cut this near the bound is optimal, so a search can stop there."""
    return max(0.999 * resolution, 1e-12 * abs(bound))


def cut_resolution(weights: NDArray[np.float64]) -> float:
    """Two cuts of different weight differ by at least this: 1 for integers, 0 if unknown."""
    unit, total = whole_unit(weights), float(np.abs(weights).sum())
    if total < 2**53 and np.array_equal(weights, np.round(weights)):
        return unit
    return max(unit - 1e-13 * total, 0.0)


def usual_spacing(weights: NDArray[np.float64]) -> float:
    """The median step between weights of different size. A coarser bound cannot rank cuts."""
    sizes = np.unique(np.r_[0.0, np.abs(weights)])
    steps = np.diff(sizes)
    steps = steps[steps > 1e-14 * sizes[1:]]
    return float(np.median(steps)) if len(steps) else math.inf


def whole_unit(weights: NDArray[np.float64]) -> float:
    """A number of which every weight is a whole multiple, up to rounding; or 0."""
    sizes = np.abs(weights)
    if len(sizes) == 0:
        return 0.0
    if sizes.sum() < 2**53 and np.array_equal(sizes, np.round(sizes)):
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    # Weights such as 0.2 and 0.3, or multiples of 1e-9, are whole numbers in some other unit.
    largest, parts = float(sizes.max()), 1
    while parts <= _MOST_PARTS:
        counts = sizes / largest * parts
        uneven = np.abs(counts - np.round(counts)) > 1e-14 * counts
        if not uneven.any():
            return largest / parts
        finer = Fraction(counts[np.argmax(uneven)]).limit_denominator(_MOST_PARTS).denominator
        if finer == 1:
            break
        parts *= finer
    return 0.0
