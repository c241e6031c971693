"""The graph as the solvers see it, and sums over its edges."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import Lanes, aligned_zeros, dot, lanes_of, load, store, zeros
from graphkit.sdp._embedding._pattern import Pattern

_SHORTENING_SWEEPS, _HURRIED_SWEEPS = 30, 8


class EdgeGraph(NamedTuple):
    """A connected graph with positive lengths, whose points may stand for several of the user's.

    Edges are sorted by `heads`, which are below `tails`. Coordinates are matrices from
    `as_rows`.
    """

    heads: Array
    tails: Array
    edge_start: Array  # The edges with head i are edge_start[i]:edge_start[i + 1].
    limits: Array  # Squared lengths.
    masses: Array
    pattern: Pattern | None  # None when a factor would fill in.

    @property
    def n(self) -> int:
        return len(self.masses)

    def matrix(self, values: Array) -> sp.csr_array:
        """The symmetric matrix with one of `values` on each edge."""
        return symmetric_matrix(self.n, self.heads, self.tails, values)

    def degrees(self, weights: Array) -> Array:
        return np.bincount(self.heads, weights, self.n) + np.bincount(self.tails, weights, self.n)

    def centre(self, points: Array) -> Array:
        """Move the centre of mass to the origin, in place."""
        points -= self.masses @ points / self.masses.sum()
        return points

    def trace(self, points: Array) -> float:
        return float(np.einsum("ij,ij->i", points, points) @ self.masses)

    def products(self, x: Array, y: Array) -> Array:
        """For each edge, the inner product of its vectors in `x` and in `y`."""
        products = np.empty(len(self.tails))
        _products(self.edge_start, self.tails, x, y, lanes_of(x), products)
        return products

    def pull(self, weights: Array, points: Array) -> Array:
        """The product of the weighted Laplacian and `points`."""
        forces = aligned_zeros(self.n, points.shape[1], np.float64)
        _pull(self.edge_start, self.tails, weights, points, lanes_of(points), forces)
        return forces

    def stretch(self, points: Array) -> float:
        """The largest ratio of an edge's squared length to its limit."""
        return float(np.max(self.products(points, points) / self.limits))

    def scaled_to_fit(self, columns: Array, room: Array) -> Array:
        """Each column, as large as it can be while it adds at most `room` to a squared length."""
        worst = [np.max((x[self.heads] - x[self.tails]) ** 2 / room) for x in columns.T]
        return columns / np.sqrt(worst)

    def shortened(self, points: Array, budget: Budget) -> Array:
        """A copy in which the ends of overlong edges have been drawn together.

        A few loose edges may be far too long when the rest is accurate, and shrinking all the
        points for their sake would waste the accuracy.
        """
        points, chosen = points.copy(), np.arange(len(self.limits))
        longest = float(np.median(self.limits))
        # Mending a long edge can break a much shorter one, so those get further turns.
        while len(chosen):
            for _ in range(_HURRIED_SWEEPS if budget.exhausted else _SHORTENING_SWEEPS):
                if not _shorten(
                    self.heads, self.tails, self.limits, chosen, points, lanes_of(points)
                ):
                    break
            longest /= 100
            chosen = chosen[self.limits[chosen] < longest]
        return self.centre(points)


def symmetric_matrix(n: int, heads: Array, tails: Array, values: Array) -> sp.csr_array:
    """Zeros among `values` stay stored, so graph searches follow them."""
    ends = np.r_[heads, tails].astype(np.int32), np.r_[tails, heads].astype(np.int32)
    return sp.csr_array((np.r_[values, values], ends), shape=(n, n))


def as_rows(points: Array) -> Array:
    """A copy with zero columns up to a width that kernels take."""
    rows = aligned_zeros(len(points), -(-points.shape[1] // 8) * 8, np.float64)
    rows[:, : points.shape[1]] = points
    return rows


@bare_kernel
def _products(
    edge_start: Array, tails: Array, x: Array, y: Array, lanes: Lanes, products: Array
) -> None:
    for i in range(len(x)):
        x_head, y_head = load(x, i, lanes), load(y, i, lanes)
        for e in range(edge_start[i], edge_start[i + 1]):
            products[e] = dot(x_head - load(x, tails[e], lanes), y_head - load(y, tails[e], lanes))


@bare_kernel
def _pull(
    edge_start: Array, tails: Array, weights: Array, points: Array, lanes: Lanes, forces: Array
) -> None:
    for i in range(len(points)):
        head, on_head = load(points, i, lanes), zeros(points, lanes)
        for e in range(edge_start[i], edge_start[i + 1]):
            if weights[e] != 0:
                force = weights[e] * (head - load(points, tails[e], lanes))
                on_head += force
                store(forces, tails[e], load(forces, tails[e], lanes) - force)
        store(forces, i, load(forces, i, lanes) + on_head)


@bare_kernel
def _shorten(
    heads: Array, tails: Array, limits: Array, chosen: Array, points: Array, lanes: Lanes
) -> bool:
    moved = False
    for k in range(len(chosen)):
        e = chosen[k]
        head, tail = load(points, heads[e], lanes), load(points, tails[e], lanes)
        edge = head - tail
        square = dot(edge, edge)
        if square > limits[e] * (1 + 1e-12):
            excess = 0.5 * (1 - np.sqrt(limits[e] / square)) * edge
            store(points, heads[e], head - excess)
            store(points, tails[e], tail + excess)
            moved = True
    return moved
