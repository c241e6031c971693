"""What can be read off an objective, or off a graph and its groups, without a solver."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._cuts import without_loops
from graphkit.rounding._labels import GROUP
from graphkit.sdp._certificate import EPSILON

_SAMPLED_WEDGES = 2000
_FEW_TRIANGLES = 0.05
_FEWEST_NODES_TO_TELL = 200


def counting_bound(potts: Potts, most_groups: int) -> float:
    """A bound for the models' objectives, in which no two nodes gain without an edge."""
    masses, weight = potts.masses, potts.weights[0]
    inside = np.maximum(potts.values, 0).sum() + potts.diagonal.sum()
    if len(potts.weights) == 1:  # Every edge inside a group, and the groups of equal mass.
        balanced = inside - weight * masses.sum() ** 2 / most_groups
    else:  # A group sends and receives at least the arcs inside it.
        inside = min(inside, most_groups / (2 * weight)) if weight else inside
        balanced = inside - weight * inside**2 / most_groups
    # Every pair that gains together, and no pair that loses.
    choosy = _sum_gains(potts) + potts.diagonal.sum() - np.sum(masses * masses * potts.weights)
    return float(min(balanced, choosy))


@bare_kernel
def _sum_gains(potts: Potts) -> float:
    total, masses, last = 0.0, potts.masses, len(potts.weights) - 1
    for i in range(len(masses)):
        first_cost = potts.weights[0] * masses[i, 0]
        last_cost, row = potts.weights[last] * masses[i, last] * last, 0.0  # Of one or two columns.
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            j = potts.indices[p]
            row += max(potts.values[p] - first_cost * masses[j, 0] - last_cost * masses[j, last], 0)
        total += row
    return total


def rounding_error(potts: Potts) -> float:
    """More than the error in any value of a labelling, or in `counting_bound`."""
    spread = np.abs(potts.weights) @ np.abs(potts.masses).sum(axis=0) ** 2
    size = np.abs(potts.values).sum() + np.abs(potts.diagonal).sum() + spread
    return float(4 * EPSILON * (potts.n + 32) * size)


def block_densities(adjacency: sp.csr_array, labels: Array, n_groups: int) -> Array:
    """The mean weight of a pair of distinct nodes, for the first `n_groups` groups."""
    nodes = np.flatnonzero(labels < n_groups)
    shape = len(labels), n_groups
    members = sp.csr_array((np.ones(len(nodes)), (nodes, labels[nodes])), shape=shape)
    sizes = members.sum(axis=0)
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    return (members.T @ without_loops(adjacency) @ members).toarray() / np.maximum(pairs, 1)


def pooled_densities(edges: sp.csr_array, labels: Array) -> tuple[float, float]:
    """p and q: the mean weight of a pair within a group, and between groups."""
    weights, pairs = pooled_sums(edges, labels)
    p, q = weights / np.maximum(pairs, 1)
    return float(p), float(q)


def pooled_sums(edges: sp.csr_array, labels: Array) -> tuple[Array, Array]:
    """The weight and the number of pairs, each within groups and between. Loops do not count."""
    within = Potts.of(edges, np.empty(0), []).inside(labels.astype(GROUP)).sum()
    between = edges.data.sum() - within
    if abs(between) < 1e-6 * abs(within):  # The difference has lost its digits.
        between = edges.data[
            np.repeat(labels, np.diff(edges.indptr)) != labels[edges.indices]
        ].sum()
    weights = np.array([within - edges.diagonal().sum(), between])
    n, squares = len(labels), np.square(np.bincount(labels), dtype=np.float64).sum()
    return weights / 2, np.array([squares - n, n * n - squares]) / 2


def is_locally_treelike(edges: sp.csr_array, rng: np.random.Generator) -> bool:
    """Whether two neighbours of a node are seldom joined, as in a sparse random graph."""
    if edges.shape[0] < _FEWEST_NODES_TO_TELL or edges.nnz == 0:
        return False
    first = rng.integers(edges.nnz, size=_SAMPLED_WEDGES)
    centres = np.searchsorted(edges.indptr, first, side="right") - 1
    second = rng.integers(edges.indptr[centres], edges.indptr[centres + 1])
    closing = edges[edges.indices[first], edges.indices[second]]
    return bool(np.count_nonzero(closing) < _FEW_TRIANGLES * np.count_nonzero(first != second))
