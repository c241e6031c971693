"""Arithmetic on cuts, for the estimators whose objective is one."""

import math

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from graphkit.estimators._base import Labels

_FINEST_UNIT = 1e-6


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
    crossing = np.repeat(labels, np.diff(adjacency.indptr)) < labels[adjacency.indices]
    return _exact_sum(adjacency.data[crossing])


def positive_weight(edges: sp.csr_array) -> float:
    """No cut weighs more."""
    return _exact_sum(edges.data[edges.data > 0]) / 2


def _exact_sum(weights: NDArray[np.float64]) -> float:
    """Independent of order, so that a cut of all the positive edges equals its bound."""
    return math.fsum(weights.data)


def cut_resolution(weights: NDArray[np.float64]) -> float:
    """Two cuts of different weight differ by at least this: 1 for integers, 0 if unknown."""
    sizes = np.abs(weights)
    if len(sizes) == 0:
        return 0.0
    if sizes.sum() < 2**53 and np.array_equal(sizes, np.round(sizes)):
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    # Euclid's algorithm, for weights such as 0.25 and 0.75 or multiples of 1e-9.
    largest = unit = float(sizes.max())
    while True:
        remainders = np.abs(sizes - np.round(sizes / unit) * unit)
        if remainders.max() <= 1e-14 * largest:
            return max(unit - 1e-13 * largest * len(sizes), 0.0)
        smallest = float(remainders[remainders > 1e-14 * largest].min())
        if smallest < _FINEST_UNIT * largest:
            return 0.0
        unit = largest / round(largest / smallest)
