"""Labels of nodes, and the coarser graph whose nodes are their groups."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel

# Kernels are compiled for labels of this type.
GROUP = np.int32


def renumbered(labels: Array) -> Array:
    """The same groups in the same order, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(labels.ravel()) > 0, dtype=GROUP) - GROUP(1))[labels]


def size_ranks(labels: Array) -> Array:
    """Each group's new number: 0 for the largest. A tie goes to the earlier first node."""
    sizes = np.bincount(labels)
    firsts = np.full(len(sizes), len(labels))
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    return np.argsort(np.lexsort((firsts, -sizes)))


def common_parts(labels: Array, other: Array) -> Array:
    """The largest groups that neither labelling splits."""
    pairs = labels.astype(np.int64) * (int(other.max()) + 1) + other
    return np.unique(pairs, return_inverse=True)[1].astype(GROUP)


def labels_of_parts(parts: Array, labels: Array) -> Array:
    """The label that the nodes of each part share."""
    coarse = np.empty(parts.max() + 1, GROUP)
    coarse[parts] = labels
    return coarse


def contract(
    edges: tuple[Array, Array, Array], parts: Array, n_parts: int
) -> tuple[Array, Array, Array, Array]:
    """The CSR arrays with each part as one node, and the sum of the entries within each part."""
    coarse = np.zeros(n_parts + 1, np.uint32), np.empty_like(edges[1]), np.empty_like(edges[2])
    inside, (first, place) = np.zeros(n_parts), np.full((2, n_parts), -1, GROUP)
    kept = _contract(edges, parts, coarse, inside, first, np.empty_like(parts), place)
    return coarse[0], coarse[1][:kept], coarse[2][:kept], inside


@bare_kernel
def _contract(
    fine: tuple[Array, Array, Array],
    parts: Array,
    coarse: tuple[Array, Array, Array],
    inside: Array,
    first: Array,
    following: Array,
    place: Array,
) -> int:
    indptr, indices, values = fine
    new_indptr, new_indices, new_values = coarse
    for i in range(len(parts) - 1, -1, -1):
        following[i], first[parts[i]] = first[parts[i]], i
    kept = 0
    for part in range(len(first)):
        row_start, i, within = kept, first[part], 0.0
        while i >= 0:
            for p in range(indptr[i], indptr[i + 1]):
                other = np.uint32(parts[indices[p]])
                if other == part:
                    within += values[p]
                elif place[other] >= row_start:
                    new_values[np.uint32(place[other])] += values[p]
                else:
                    place[other], new_indices[kept], new_values[kept] = kept, other, values[p]
                    kept += 1
            i = following[i]
        new_indptr[part + 1], inside[part] = kept, within
    return kept
