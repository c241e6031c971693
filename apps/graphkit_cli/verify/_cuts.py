"""What the checks of graph tasks share."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted
from graphkit_cli.verify._claims import (
    EPSILON,
    require_close,
    require_unedited,
)
from graphkit_cli.verify._result import Array, Result

_FINEST_UNIT = 10**5


def checked_cut(result: Result, links: sp.csr_array, labels: Array) -> float:
    entries = links.tocoo()
    cut = math.fsum(entries.data[labels[entries.row] < labels[entries.col]])
    require_close("objective", result.number("objective"), cut)
    require_unedited(result, labels)
    return cut


def degree_error(links: sp.csr_array) -> float:
    return float(EPSILON * (np.diff(links.indptr) + 4) @ abs(links).sum(axis=1))


def graph_size(graph: Any) -> str:
    return f"{counted(graph.n_nodes, 'node')} and {counted(graph.n_edges, 'edge')}"


def off_diagonal(adjacency: sp.csr_array) -> sp.csr_array:
    return sp.csr_array(sp.triu(adjacency, 1) + sp.tril(adjacency, -1))


def was_factorised(result: Result) -> bool:
    """A hint that a factorisation is cheap. A false one costs time, and proves nothing false."""
    return result.part("relaxation").take("certificate", str) in ("factorization", "shortest-paths")


def dual_sum(result: Result, dual: Array) -> tuple[float, float]:
    """The sum, which must be the relaxation's bound, and how far two ways of adding may differ."""
    total, error = math.fsum(dual), float(64 * EPSILON * abs(dual).sum())
    require_close("relaxation.bound", result.part("relaxation").number("bound"), total, error)
    return total, error


def common_unit(weights: Array) -> float:
    """A number of which every weight is a whole multiple, up to rounding; or 0."""
    sizes = np.unique(abs(weights))
    if np.array_equal(sizes, sizes.round()) and abs(weights).sum() < 2**53:
        return float(math.gcd(*map(int, sizes)))
    denominator = 1
    for ratio in sizes / sizes[-1]:
        fraction = Fraction(ratio).limit_denominator(_FINEST_UNIT)
        denominator = math.lcm(denominator, fraction.denominator)
        if denominator > _FINEST_UNIT or abs(fraction - ratio) > 2e-14 * ratio:
            return 0.0
    return max(float(sizes[-1] / denominator - 4e-14 * abs(weights).sum()), 0.0)
