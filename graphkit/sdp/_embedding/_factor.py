"""A supernodal LDLᵀ for matrices that have one small block for each edge of a graph.

With ``d`` the difference between the ends of an edge, the edge's block is
``weight * I + stiffness * d dᵀ``. The matrix is the Laplacian of those blocks plus a diagonal.
Panels are stored by columns, each padded with zeros to a whole number of vector registers.
"""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import aligned_zeros, load, store, total, zeros
from graphkit.sdp._embedding._graph import EdgeGraph
from graphkit.sdp._embedding._pattern import Pattern

_EIGHT, _SIXTEEN = (0,), (0, 0)
_FLOPS_BETWEEN_CLOCKS = 2e9


class BlockFactor:
    """Storage for one rank, which `factorize` fills again and again."""

    def __init__(self, graph: EdgeGraph, rank: int) -> None:
        assert graph.pattern is not None
        self.graph, self.pattern, self.rank = graph, graph.pattern, rank
        widths, heights = _panel_shapes(self.pattern, rank)
        self.offsets = np.r_[0, np.cumsum(widths * heights)]
        self.values = aligned_zeros(1, self.offsets[-1] + 16, np.float64)[0]
        self.pivots = np.zeros(rank * graph.n)
        self.work = aligned_zeros(1, 4 * (heights.max() + 16), np.float64)[0]
        chunks = np.cumsum(widths * heights**2.0) // _FLOPS_BETWEEN_CLOCKS
        self.pauses = np.r_[0, np.flatnonzero(np.diff(chunks)) + 1, len(widths)]

    @staticmethod
    def bytes_at(graph: EdgeGraph, rank: int) -> int:
        assert graph.pattern is not None
        widths, heights = _panel_shapes(graph.pattern, rank)
        return int(8 * (widths @ heights.astype(np.float64) + graph.n * float(rank) ** 2))

    def factorize(
        self,
        weights: Array,
        diagonal: Array,
        most_negative: int,
        budget: Budget,
        stiffness: Array | None = None,
        points: Array | None = None,
    ) -> bool:
        """False if more than `most_negative` pivots are not positive, or if time runs out.

        `diagonal` has one entry for each point.
        """
        graph, rank = self.graph, self.rank
        if stiffness is None or points is None:
            stiffness, points = np.zeros_like(weights), np.zeros((graph.n, rank))
        own_blocks = np.zeros((graph.n, rank, rank))
        row_sums, places = diagonal.copy(), np.empty(graph.n, np.int64)
        targets = np.empty(len(self.work), np.uint64)
        for begin, end in zip(self.pauses[:-1], self.pauses[1:], strict=True):
            if begin and budget.exhausted:
                return False
            most_negative -= _factorize(
                self.pattern,
                (graph.edge_start, graph.tails, weights, stiffness, points),
                (self.offsets, self.values, self.pivots, self.work),
                (own_blocks, row_sums, places, targets),
                begin,
                end,
                most_negative,
            )
            if most_negative < 0:
                return False
        return True

    def solve(self, right_side: Array) -> Array:
        """Solve for the first `rank` columns of `right_side`. The others stay as they are."""
        result = right_side.copy()
        _solve(self.pattern, self.offsets, self.values, self.pivots, self.work, result, self.rank)
        return result


def _panel_shapes(pattern: Pattern, rank: int) -> tuple[Array, Array]:
    return rank * np.diff(pattern.first), -(-rank * np.diff(pattern.row_start) // 8) * 8


@inlined
def _four_products(
    values: Array,
    pivots: Array,
    work: Array,
    offset: int,
    height: int,
    first_pivot: int,
    depth: int,
    column: int,
) -> None:
    """Four columns of L D Lᵀ from `column` on, over the first `depth` columns of a panel.

    They go to the quarters of `work`, starting at the register that holds the diagonal.
    """
    quarter = len(work) // 4
    for top in range(column & -8, height, 16):
        a = b = c = d = zeros(values, _SIXTEEN)
        for k in range(depth):
            start = offset + k * height
            scaled = pivots[np.uint64(first_pivot + k)] * load(values, start + top, _SIXTEEN)
            at = np.uint64(start + column)
            a += values[at] * scaled
            b += values[at + np.uint64(1)] * scaled
            c += values[at + np.uint64(2)] * scaled
            d += values[at + np.uint64(3)] * scaled
        store(work, top, a)
        store(work, quarter + top, b)
        store(work, 2 * quarter + top, c)
        store(work, 3 * quarter + top, d)


@bare_kernel
def _factorize(
    pattern: Pattern,
    matrix: tuple[Array, Array, Array, Array, Array],
    factor: tuple[Array, Array, Array, Array],
    scratch: tuple[Array, Array, Array, Array],
    begin: int,
    end: int,
    most_negative: int,
) -> int:
    """Compute the panels from `begin` to `end`, and count the pivots that are not positive."""
    first, row_start, rows, update_start, updates = pattern
    edge_start, tails, weights, stiffness, points = matrix
    offsets, values, pivots, work = factor
    own_blocks, row_sums, places, targets = scratch
    rank, quarter, negative = own_blocks.shape[1], len(work) // 4, 0
    for s in range(begin, end):
        offset, width = offsets[s], rank * (first[s + 1] - first[s])
        used = rank * (row_start[s + 1] - row_start[s])
        height = (used + 7) & -8
        for p in range(row_start[s], row_start[s + 1]):
            places[rows[p]] = rank * (p - row_start[s])
        for p in range(offset, offsets[s + 1], 8):
            store(values, p, zeros(values, _EIGHT))

        # The matrix's own entries. Every edge is listed under its earlier end.
        for i in range(first[s], first[s + 1]):
            for e in range(edge_start[i], edge_start[i + 1]):
                j = np.uint64(tails[e])
                for a in range(np.uint64(rank)):
                    pull = stiffness[e] * (points[i, a] - points[j, a])
                    at = np.uint64(offset + (places[i] + np.int64(a)) * height + places[j])
                    for b in range(np.uint64(rank)):
                        entry = pull * (points[i, b] - points[j, b]) + (weights[e] if a == b else 0)
                        values[at + b] -= entry
                        own_blocks[i, a, b] += entry
                        own_blocks[j, a, b] += entry
            for a in range(rank):
                corner = offset + (places[i] + a) * height + places[i]
                own_blocks[i, a, a] += row_sums[i]
                for b in range(a, rank):
                    values[corner + b] = own_blocks[i, a, b]

        for u in range(update_start[s], update_start[s + 1]):
            t, low, high = updates[u, 0], updates[u, 1], updates[u, 2]
            count = row_start[t + 1] - row_start[t]
            for p in range(low, count):
                place = places[rows[row_start[t] + p]]
                for a in range(rank):
                    targets[np.uint64(rank * p + a)] = place + a
            depth, tall = rank * (first[t + 1] - first[t]), (rank * count + 7) & -8
            for left in range(rank * low, rank * high, 4):
                _four_products(values, pivots, work, offsets[t], tall, rank * first[t], depth, left)
                for c in range(left, min(left + 4, rank * high)):
                    at = np.uint64(offset + np.int64(targets[c]) * height)
                    source = np.uint64((c - left) * quarter)
                    for row in range(np.uint64(c), np.uint64(rank * count)):
                        values[at + targets[row]] -= work[source + row]

        for c in range(width):
            left, top, column = c & -4, c & -8, offset + c * height
            if c == left:
                _four_products(values, pivots, work, offset, height, rank * first[s], left, left)
            for p in range(top, height, 8):
                entries = load(values, column + p, _EIGHT)
                entries -= load(work, (c - left) * quarter + p, _EIGHT)
                for k in range(left, c):
                    earlier = offset + k * height
                    scale = pivots[rank * first[s] + k] * values[earlier + c]
                    entries -= scale * load(values, earlier + p, _EIGHT)
                store(values, column + p, entries)
            pivot = values[column + c]
            if rank == 1:
                # A pivot that comes from its row's sum loses no digits to heavy edges, which a
                # proof needs (Grassmann, Taksar and Heyman).
                pivot = own_sum = row_sums[first[s] + c]
                for p in range(c + 1, used):
                    pivot -= values[column + p]
                for p in range(c + 1, used):
                    row_sums[rows[row_start[s] + p]] -= values[column + p] * (own_sum / pivot)
            if not pivot > 0:
                negative += 1
                if negative > most_negative or not pivot < 0:
                    return most_negative + 1
            pivots[rank * first[s] + c] = pivot
            for p in range(top, height, 8):
                store(values, column + p, load(values, column + p, _EIGHT) * (1 / pivot))
            for p in range(top, c + 1):
                values[column + p] = 0.0
    return negative


@bare_kernel
def _solve(
    pattern: Pattern,
    offsets: Array,
    values: Array,
    pivots: Array,
    work: Array,
    x: Array,
    rank: int,
) -> None:
    first, row_start, rows = pattern.first, pattern.row_start, pattern.rows
    n_panels, columns = len(first) - 1, np.uint64(rank)
    for turn in range(2 * n_panels):
        forward = turn < n_panels
        s = turn if forward else 2 * n_panels - 1 - turn
        own, count = first[s + 1] - first[s], row_start[s + 1] - row_start[s]
        height = (rank * count + 7) & -8
        store(work, height - 8, zeros(work, _EIGHT))
        for p in range(count):
            point, at = np.uint64(rows[row_start[s] + p]), np.uint64(rank * p)
            for a in range(columns):
                work[at + a] = x[point, a]
        if forward:
            for c in range(rank * own):
                known, column = work[c], offsets[s] + c * height
                for p in range(c & -8, height, 8):
                    store(work, p, load(work, p, _EIGHT) - known * load(values, column + p, _EIGHT))
        else:
            for c in range(rank * own - 1, -1, -1):
                sums, column = zeros(work, _EIGHT), offsets[s] + c * height
                for p in range(height - 8, (c & -8) - 1, -8):
                    sums += load(work, p, _EIGHT) * load(values, column + p, _EIGHT)
                work[c] = work[c] / pivots[rank * first[s] + c] - total(sums)
        for p in range(count if forward else own):
            point, at = np.uint64(rows[row_start[s] + p]), np.uint64(rank * p)
            for a in range(columns):
                x[point, a] = work[at + a]
