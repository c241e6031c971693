"""The check that MVU's edges are the neighbour graph of the points, found here by brute force."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from graphkit_cli.verify._claims import Refuted, require
from graphkit_cli.verify._result import Array

_SCIPY_NAMES = {
    **dict.fromkeys(("l2", "minkowski", "p", "nan_euclidean"), "euclidean"),
    **dict.fromkeys(("l1", "manhattan"), "cityblock"),
    "infinity": "chebyshev",
}
_NUMBERS_AT_ONCE = 2**21
_ROWS_AT_ONCE = 128
_FEW_COORDINATES = 15
_TIE = 1e-9


class Distances:
    """Among the rows of an array, or of a sparse matrix, which is made dense piece by piece."""

    def __init__(self, points: Any, metric: str) -> None:
        self.n, self._points = points.shape[0], points
        self._metric = _SCIPY_NAMES.get(metric, metric)
        require(metric != "precomputed" or points.shape[1] == self.n, "the input is not square")
        self._by_products = False
        self.width = 2 * float(self.block(np.arange(1), np.arange(self.n)).max())
        if self._metric == "euclidean" and points.shape[1] > _FEW_COORDINATES:
            self._by_products = True
            self._moved = points if sp.issparse(points) else points - points[0]
            self._squares = (self._moved * self._moved).sum(axis=1)
            self._size = max(self.width, np.sqrt(self._squares.max()))

    def block(self, rows: Array, columns: Array) -> Array:
        if self._by_products:
            products = _dense(self._moved[rows] @ self._moved.T)[:, columns]
            squares = self._squares[rows, None] + self._squares[columns] - 2 * products
            return np.sqrt(squares.clip(0))
        if self._metric == "precomputed":
            return self._points[np.ix_(rows, columns)]
        if not sp.issparse(self._points):
            return self._between(self._points[rows], self._points[columns])
        step, pieces = _ROWS_AT_ONCE, []
        for part in np.split(columns, range(step, len(columns), step)):
            both = self._narrowed(np.r_[rows, part])
            pieces.append(self._between(both[: len(rows)], both[len(rows) :]))
        return np.hstack(pieces)

    def _narrowed(self, rows: Array) -> Array:
        """These points, without the columns that are zero in all: no sparse metric sees those."""
        points = self._points[rows]
        if sp.issparse(points) and points.shape[1] > _FEW_COORDINATES:
            points = points[:, np.union1d(points.indices, [0])]
        return _dense(points)

    def _between(self, first: Array, second: Array) -> Array:
        if self._metric == "haversine":
            north, east = (np.sin((first[:, [j]] - second[:, j]) / 2) ** 2 for j in (0, -1))
            chords = north + np.cos(first[:, :1]) * np.cos(second[:, 0]) * east
            return 2 * np.arcsin(np.sqrt(chords.clip(0, 1)))
        distances = cdist(first, second, self._metric)
        # scikit-learn puts a zero vector at a right angle to all others.
        return np.nan_to_num(distances, nan=1.0) if self._metric == "cosine" else distances

    def blocks(self, rows: Array, columns: Array) -> Iterator[tuple[Array, Array]]:
        """Places in `rows`, and their distances to `columns`."""
        step = _NUMBERS_AT_ONCE // self.n + 1
        step = min(step, _ROWS_AT_ONCE) if sp.issparse(self._points) else step
        for places in np.split(np.arange(len(rows)), range(step, len(rows), step)):
            yield places, self.block(rows[places], columns)

    def along(self, edges: Array) -> Array:
        """The lengths of edges that are sorted by their first ends."""
        heads, starts = np.unique(edges[:, 0], return_index=True)
        lengths = [np.empty(0)]
        for head, tails in zip(heads, np.split(edges[:, 1], starts)[1:], strict=True):
            if self._by_products:  # Those would lose the short distances.
                points = self._narrowed(np.r_[head, tails])
                lengths.append(np.linalg.norm(points[1:] - points[0], axis=1))
            else:
                lengths.append(self.block(head[None], tails)[0])
        return np.concatenate(lengths)

    def blur(self, distances: Array) -> Array:
        """Distances this close are a tie, which rounding may break either way."""
        blur = _TIE * distances + 1e-14 * self.width
        if self._by_products:
            blur += np.sqrt(distances**2 + 1e-13 * self._size**2) - distances
        return blur


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sp.issparse(matrix) else matrix


def stored_lengths(matrix: sp.csr_array, edges: Array) -> Array:
    """The edges must be the entries off the diagonal. Of two directions, the shorter counts."""
    require(matrix.shape[0] == matrix.shape[1], "the input is not square")
    entries = matrix.tocoo()
    require(entries.data.min(initial=0) >= 0, "the input has a negative length")
    rising = np.argsort(entries.data)
    rising = rising[entries.row[rising] != entries.col[rising]]
    pairs = np.sort(np.c_[entries.row, entries.col][rising], axis=1)
    stored, shortest = np.unique(pairs, axis=0, return_index=True)
    require(np.array_equal(stored, edges), "the edges are not the stored entries of the input")
    return entries.data[rising[shortest]]


def check_edges(space: Distances, edges: Array, lengths: Array, count: int, cliques: bool) -> bool:
    """True if ties leave a choice of edges. `cliques` joins all of each neighbourhood."""
    copies = _copies(space, edges, lengths, count)
    distinct = np.setdiff1d(np.arange(space.n), edges[copies, 1])
    require(np.isin(edges[:, 0], distinct).all(), "a copy of a point is tied to another copy")
    edges, lengths = np.searchsorted(distinct, edges[~copies]), lengths[~copies]
    n, count = len(distinct), min(count, len(distinct) - 1)
    if n == 1:
        return False
    require(lengths.min(initial=1) > 0, "copies of a point count as neighbours")
    sure, possible = _neighbourhoods(space, distinct, count)
    given = _symmetric(edges, n)
    needed = sp.triu(sure.T @ sure if cliques else sure + sure.T, 1, format="csr")
    if len(missing := distinct[np.transpose((needed > given).nonzero())]):
        raise Refuted(f"the edge between the neighbours {missing[0].tolist()} is missing")
    enough = given.multiply(possible).sum(axis=1) >= count
    require(enough.all(), f"point {distinct[enough.argmin()]} is joined to too few neighbours")
    allowed = possible.T @ possible if cliques else possible + possible.T
    local = np.asarray(allowed[edges[:, 0], edges[:, 1]]).ravel()
    _, parts = connected_components(_symmetric(edges[local], n))
    _check_links(space, distinct, parts, edges[~local], lengths[~local])
    return bool(sure.nnz != possible.nnz)


def _symmetric(edges: Array, n: int) -> sp.csr_array:
    upper = sp.csr_array((np.ones(len(edges), bool), edges.T.astype(np.int32)), shape=(n, n))
    return upper + upper.T


def _copies(space: Distances, edges: Array, lengths: Array, count: int) -> Array:
    """The edges by which a point hangs on an earlier one at a negligible distance."""
    hanging = np.bincount(edges.ravel(), minlength=space.n)[edges[:, 1]] == 1
    if not hanging.any():
        return hanging
    everyone, place = np.arange(space.n), min(count, space.n - 1)
    radii = [np.partition(block, place)[:, place] for _, block in space.blocks(everyone, everyone)]
    reach = max(1e-5 * np.median(np.concatenate(radii)), 1e-6 * space.width) * (1 + _TIE)
    # Copies can form a chain, each within reach of the next.
    chained = np.bincount(edges[hanging, 0], minlength=space.n)[edges[:, 0]]
    return hanging & (lengths <= reach * chained)


def _neighbourhoods(space: Distances, members: Array, count: int) -> list[sp.csr_array]:
    """Each point with those that must be among its nearest, and with those that may be."""
    sure, possible = [], []
    for places, block in space.blocks(members, members):
        block[np.arange(len(places)), places] = -np.inf
        nearest = np.partition(block, min(count + 1, len(members) - 1))[:, : count + 2]
        nearest = np.c_[np.sort(nearest), np.full(len(places), np.finfo(float).max ** 0.25)]
        last_in, first_out = nearest[:, [count]], nearest[:, [count + 1]]
        sure.append(sp.csr_array(block < first_out - space.blur(first_out)))
        possible.append(sp.csr_array(block <= last_in + space.blur(last_in)))
    return [sp.vstack(rows, format="csr") for rows in (sure, possible)]


def _check_links(
    space: Distances, members: Array, parts: Array, links: Array, lengths: Array
) -> None:
    """Other edges must be the shortest that join the parts, as in Kruskal's spanning tree."""
    latest = 0.0
    for link in np.argsort(lengths):
        smaller, larger = sorted((parts == parts[end] for end in links[link]), key=np.sum)
        if not np.any(smaller & larger):  # Otherwise it must tie with the link that joined them.
            blocks = space.blocks(members[smaller], members[~smaller])
            latest = min(block.min() for _, block in blocks)
            parts[smaller] = parts[larger][0]
        shortest = lengths[link] <= latest + space.blur(lengths[link])
        require(shortest, f"the points {members[links[link]].tolist()} are not neighbours")
    require(np.all(parts == parts[0]), "the edges do not connect the points")
