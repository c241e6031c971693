"""The two objectives of community detection, and what can be read off a graph and its groups."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._cuts import cut_resolution, without_loops
from graphkit.sdp._certificate import EPSILON

_SAMPLED_WEDGES = 2000
_FEW_TRIANGLES = 0.05
_FEWEST_NODES_TO_TELL = 200


def modularity_objective(adjacency: sp.csr_array, resolution: float) -> Potts:
    """As in networkx, a self-loop adds twice its weight to its node's degree."""
    edges, loops = without_loops(adjacency), 2 * adjacency.diagonal()
    degrees = edges.sum(axis=1) + loops
    total = degrees.sum()
    if total == 0:  # Modularity is undefined, and counts as 0.
        return Potts.of(sp.csr_array(edges.shape), 0 * degrees, resolution)
    return Potts.of(edges / total, degrees / total, resolution, loops / total)


def block_objective(edges: sp.csr_array, penalty: float) -> Potts:
    """Each pair of nodes in one group earns its edge's weight, less `penalty`."""
    return Potts.of(edges / 2, np.ones(edges.shape[0]), penalty / 2, penalty / 2)


def modularity_step(adjacency: sp.csr_array, resolution: float) -> float:
    """Two modularities differ by at least this, or 0 if that is unknown."""
    if adjacency.nnz == 0 or resolution != round(resolution):
        return 0.0
    total = adjacency.sum() + adjacency.diagonal().sum()
    return float(cut_resolution(adjacency.data) / total) ** 2


def counting_bound(potts: Potts, most_groups: int) -> float:
    """A bound that needs no solver, for one nonnegative column of masses."""
    masses, weight = potts.masses[:, 0], potts.weights[0]
    # Every edge inside a group, and the groups of equal mass.
    balanced = np.maximum(potts.values, 0).sum() - weight * masses.sum() ** 2 / most_groups
    # Every pair that gains together, and no pair that loses.
    costs = weight * np.repeat(masses, np.diff(potts.indptr)) * masses[potts.indices]
    choosy = np.maximum(potts.values - costs, 0).sum() - weight * masses @ masses
    return float(min(balanced, choosy) + potts.diagonal.sum())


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
    """The weight and the number of pairs, each within groups and between them."""
    within = np.repeat(labels, np.diff(edges.indptr)) == labels[edges.indices]
    weights = np.array([edges.data[within].sum(), edges.data[~within].sum()])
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
