"""The graph of nearby points that MVU unfolds."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._mvu._distances import Search, Space

GRAPHS = ("neighborhood", "knn")

# Points are copies within these shares of a neighbourhood's radius, or of the data's width.
_SHARE_OF_RADIUS, _SHARE_OF_WIDTH = 1e-5, 1e-6


class NeighbourGraph(NamedTuple):
    edges: Array  # Sorted pairs, the lower number first.
    lengths: Array
    n_parts: int  # Connected components, before they were joined.
    search: Search | None = None  # Among the distinct points.
    resolution: float = 0.0  # Points no farther apart than this count as copies.


def neighbour_graph(space: Space, n_neighbors: int, kind: str, budget: Budget) -> NeighbourGraph:
    """A connected graph of the distinct points, with each copy tied to its original.

    Left in, copies would fill each other's neighbourhoods and cut the graph apart.
    """
    n = space.points.shape[0]
    search, neighbours, originals, resolution = _distinct_points(space, n_neighbors, budget)
    distinct = search.members
    if kind == "neighborhood":
        members = np.c_[distinct, neighbours]
        starts = np.arange(0, members.size + 1, members.shape[1])
        shape = len(distinct), n
        sets = sp.csr_array((np.ones(members.size, bool), members.ravel(), starts), shape=shape)
        heads, tails = sp.triu(sets.T @ sets, 1).nonzero()
    else:
        heads, tails = np.repeat(distinct, neighbours.shape[1]), neighbours.ravel()
    edges = _sorted_pairs(np.r_[heads, originals], np.r_[tails, np.arange(n)], n)

    n_parts, parts = _components(edges, n)
    while parts.max():
        heads, tails = np.r_[edges, _shortest_links(space, distinct, parts[distinct], budget)].T
        edges = _sorted_pairs(heads, tails, n)
        _, parts = _components(edges, n)
    lengths = space.between(space.points, edges[:, 0], edges[:, 1])
    return NeighbourGraph(edges, lengths, n_parts, search, resolution)


def given_graph(matrix: sp.csr_array) -> NeighbourGraph:
    """The stored entries of a sparse matrix, zeros included. The shorter direction counts."""
    n, entries = matrix.shape[0], matrix.tocoo()
    pairs = np.sort(np.c_[entries.row, entries.col].astype(np.int64), axis=1)
    by_length = np.argsort(entries.data, kind="stable")
    by_length = by_length[(entries.row != entries.col)[by_length]]
    chosen = by_length[np.unique(pairs[by_length] @ [n, 1], return_index=True)[1]]
    n_parts, _ = _components(pairs[chosen], n)
    if n_parts > 1:
        raise ValueError(
            f"the precomputed graph has {n_parts} connected components, and holds no distances "
            "that could join them; build it with more neighbours, or embed each on its own"
        )
    return NeighbourGraph(pairs[chosen], entries.data[chosen], 1)


def _distinct_points(
    space: Space, count: int, budget: Budget
) -> tuple[Search, Array, Array, float]:
    """Merge copies until no point has one for a neighbour. Each point's original comes first."""
    points: Any = space.points
    n, resolution = points.shape[0], None
    distinct, originals = np.arange(n), np.arange(n)
    while True:
        search, k = Search(space, distinct), min(count, len(distinct) - 1)
        found = search.nearest(points, distinct, k + 1, budget)
        # Among copies a point need not be its own nearest, or be found at all.
        others_first = np.argsort(found == distinct[:, None], axis=1, kind="stable")
        neighbours = np.take_along_axis(found, others_first[:, :k], axis=1)
        pairs = np.c_[np.repeat(distinct, k), neighbours.ravel()]
        distances = space.between(points, pairs[:, 0], pairs[:, 1])
        if resolution is None:
            radius = np.median(distances.reshape(n, k).max(axis=1, initial=0))
            width = np.quantile(space.between(points, *_some_pairs(n)), 0.25)
            resolution = float(max(_SHARE_OF_RADIUS * radius, _SHARE_OF_WIDTH * width))
        if not np.any(distances <= resolution):
            return search, neighbours, originals, resolution
        _, groups = _components(pairs[distances <= resolution], n)
        originals = np.unique(groups, return_index=True)[1][groups[originals]]
        distinct = np.unique(originals)


def _some_pairs(n: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    rows = rng.integers(n, size=256)
    return rows, (rows + rng.integers(1, max(n, 2), size=len(rows))) % n


def _shortest_links(space: Space, points: Array, parts: Array, budget: Budget) -> Array:
    """The shortest link out of each part: one round of Borůvka's spanning tree.

    Two parts differ in some bit of their numbers, so a search across each bit finds every
    point's nearest stranger, however many parts there are.
    """
    strangers, distances = np.empty_like(points), np.full(len(points), np.inf)
    for bit in range(int(parts.max()).bit_length()):
        for side in (0, 1):
            asking = (parts >> bit) & 1 == side
            search = Search(space, points[~asking])
            found = search.nearest(space.points, points[asking], 1, budget)[:, 0]
            gaps = space.between(space.points, points[asking], found)
            strangers[asking] = np.where(gaps < distances[asking], found, strangers[asking])
            distances[asking] = np.minimum(gaps, distances[asking])
    by_distance = np.argsort(distances, kind="stable")
    nearest = by_distance[np.unique(parts[by_distance], return_index=True)[1]]
    return np.c_[points[nearest], strangers[nearest]]


def _sorted_pairs(heads: Array, tails: Array, n: int) -> Array:
    codes = np.sort((np.minimum(heads, tails) * n + np.maximum(heads, tails))[heads != tails])
    return np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], n))


def _components(edges: Array, n: int) -> tuple[int, Array]:
    ends = edges[:, 0].astype(np.int32), edges[:, 1].astype(np.int32)
    links = sp.csr_array((np.ones(len(edges)), ends), shape=(n, n))
    return connected_components(links, directed=False)
