"""New points as weighted means of the training points."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._mvu._distances import Search

_RIDGE = 1e-3
_PAIRS_AT_ONCE = 2**18
_MOST_STRETCH = 2.0  # Of the width of a query's neighbourhood.


def local_weights(
    search: Search, queries: Any, count: int, resolution: float, places: Array | None = None
) -> sp.csr_array:
    """The weights that best rebuild each query from its nearest points, as in LLE.

    They need only distances, so they exist for any metric. A query within `resolution` of a point
    is that point. With the points' `places`, those that landed far from the nearest get no weight:
    a mean across a tear would lie on neither side.
    """
    space, n, k = search.space, queries.shape[0], min(count, len(search.members))
    neighbours = search.nearest(queries, np.arange(n), k)
    weights = np.empty((n, k))
    first, second = np.triu_indices(k, 1)
    for rows in np.array_split(np.arange(n), min(n * k * k // _PAIRS_AT_ONCE + 1, n)):
        near = neighbours[rows]
        reach = space.between(queries, np.repeat(rows, k), near.ravel()).reshape(-1, k)
        sides = space.between(space.points, near[:, first].ravel(), near[:, second].ravel())
        apart = np.zeros((len(rows), k, k))
        apart[:, first, second] = apart[:, second, first] = sides.reshape(len(rows), -1)
        usable = np.ones(near.shape, bool)
        if places is not None:
            spans = np.linalg.norm(places[near] - places[near[:, :1]], axis=2)
            usable = spans <= _MOST_STRETCH * apart.max(axis=(1, 2))[:, None]
        weights[rows] = _barycentric(reach, apart, usable)
        matched = reach.min(axis=1) <= resolution
        weights[rows[matched]] = np.eye(k)[reach[matched].argmin(axis=1)]
    starts = np.arange(0, n * k + 1, k)
    return sp.csr_array((weights.ravel(), neighbours.ravel(), starts), (n, space.points.shape[0]))


def inverse_square_weights(lengths: Any, count: int) -> sp.csr_array:
    """For a sparse graph, where the distances among a query's neighbours are unknown.

    Every stored length counts. Of a dense row, the `count` shortest do.
    """
    if not sp.issparse(lengths):
        nearest = np.argsort(lengths, axis=1, kind="stable")[:, :count]
        starts = np.arange(0, nearest.size + 1, nearest.shape[1])
        kept = np.take_along_axis(lengths, nearest, axis=1)
        lengths = sp.csr_array((kept.ravel(), nearest.ravel(), starts), lengths.shape)
    counts = np.diff(lengths.indptr)
    if not counts.all():
        raise ValueError(f"row {counts.argmin()} of X stores no distance to a training point")
    shortest = np.repeat(np.minimum.reduceat(lengths.data, lengths.indptr[:-1]), counts)
    shares = np.divide(shortest, lengths.data, np.ones_like(shortest), where=lengths.data > 0) ** 2
    shares /= np.repeat(np.add.reduceat(shares, lengths.indptr[:-1]), counts)
    return sp.csr_array((shares, lengths.indices, lengths.indptr), lengths.shape)


def _barycentric(reach: Array, apart: Array, usable: Array) -> Array:
    scale = np.maximum(reach.max(axis=1), np.finfo(float).tiny)[:, None]
    squares = (reach / scale) ** 2
    gram = (squares[:, :, None] + squares[:, None, :] - (apart / scale[:, None]) ** 2) / 2
    values, vectors = np.linalg.eigh(gram * (usable[:, :, None] & usable[:, None, :]))
    # Negative values come from a metric that is not Euclidean, and say how far to trust the rest.
    ridge = _RIDGE * np.maximum(squares.sum(axis=1), 1) + np.maximum(-values[:, 0], 0)
    inverse = vectors.sum(axis=1) / (np.abs(values) + ridge[:, None])
    weights = np.einsum("nij,nj->ni", vectors, inverse) * usable
    return weights / weights.sum(axis=1, keepdims=True)
