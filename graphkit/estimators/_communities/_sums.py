"""Inequalities on X, summed over groups of nodes so that they stay low rank.

Each node belongs to one *anchor*, and ``u[i, g]`` is the weighted mean of ``X[i, l]`` over the
nodes l of anchor g. Averaging inequalities that hold for every l gives

    u[i, g] >= apart                       for every node and anchor,
    X[i, j] + u[i, g] - u[j, g] <= 1       for edges: i brings j along into any group that it joins,
    X[i, j] >= apart                       for edges.

They hold whichever anchors are used, and lose least where an anchor's rows of the factor agree.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import Lanes, dot, lanes_of, load, store
from graphkit.estimators._communities._round import cluster_rows
from graphkit.sdp._tightening import Family, Point, Terms, apart_value

_FLOOR_STIFFNESS, _EDGE_STIFFNESS = 20.0, 12.0
_STIFFEST = 8  # Times the usual floors.
_VIOLATION = 0.003
_REGROUPINGS = {2: 0.5, 5: 1.0, 10: 1.0}  # The round, and the share of the most anchors.
_NO_ANCHOR = -1  # Marks ``X[i, j] >= apart`` among the inequalities of edges.
_MOST_EXACT_ENTRIES = 200_000  # Beyond this, multipliers keep ten bits, for a small result file.
_BYTES_PER_NODE, _BYTES_PER_ANCHOR, _BYTES_PER_NONZERO = 6000, 150, 100


def sums_bytes(n: int, nonzeros: int, n_anchors: int) -> int:
    """The memory that tightening by `GroupSums` takes, the engine's share included."""
    return (_BYTES_PER_NODE + _BYTES_PER_ANCHOR * n_anchors) * n + _BYTES_PER_NONZERO * nonzeros


class GroupSums(Family):
    """`multipliers` has those of the nodes and anchors, row by row, and then those of `_listed`.

    `masses` weigh the nodes within an anchor. The first anchors are replaced by up to
    `most_anchors` clusters of the factor's rows. The floors must cancel what the cost charges all
    pairs, so they get stiffer as the `masses`, its rows' sizes, outweigh the edges.
    """

    kind = "group sums"

    def __init__(
        self,
        edges: sp.csr_array,
        masses: Array,
        anchors: Array,
        most_anchors: int,
        n_groups: int | None,
    ) -> None:
        upper = sp.triu(edges, 1).tocoo()
        self._ends = np.column_stack([upper.row, upper.col]).astype(np.int32)
        linked = 2 * float(np.abs(upper.data).sum()) or float(masses.sum())
        self._strengths = np.abs(upper.data) / linked
        self._stiffness = _FLOOR_STIFFNESS * float(np.clip(masses.sum() / linked / 2, 1, _STIFFEST))
        self._masses = (masses / masses.sum()).astype(np.float32).astype(np.float64)
        self._most_anchors, self._apart = most_anchors, apart_value(n_groups)
        self._listed = np.empty((0, 4), np.int32)  # i, j, the anchor and the edge's number.
        self._has_branched = False
        self._set_anchors(anchors)
        self.multipliers, self.prices = np.zeros((2, self._members.shape[0] * self._count))

    def renew(self, point: Point) -> None:
        factor, n = point.factor, len(self._masses)
        floors, loads = self._split(self.multipliers)
        self._has_branched |= len(point.rows) < n or len(point.parted) > 0
        count = int(_REGROUPINGS.get(point.round, 0) * self._most_anchors)
        if count >= self._count and n > self._count and not self._has_branched:
            floors = self._regroup(floors, cluster_rows(factor, self._masses, count, point.rng))
        self._means = sp.csr_array(self._members.T, dtype=factor.dtype)

        found, kept = np.empty((3 * len(self._ends), 4), np.int32), loads > 0
        overlaps = factor @ (self._means @ factor).T
        count = _find_violated(self._ends, factor, lanes_of(factor), overlaps, self._apart, found)
        listed = np.concatenate([self._listed[kept], found[:count]])
        keys = (2 * listed[:, 3].astype(np.int64) + (listed[:, 0] > listed[:, 1])) * (n + 1)
        first = np.unique(keys + listed[:, 2], return_index=True)[1]
        self._listed, loads = listed[first], np.concatenate([loads[kept], np.zeros(count)])[first]
        self.multipliers = np.concatenate([floors.ravel(), loads], dtype=factor.dtype)
        self.prices = self.multipliers.copy()

        size, totals = point.scales.sum(), np.bincount(self._anchors, self._masses)
        rivals = np.bincount(self._listed[:, 3], minlength=len(self._ends))
        strengths = (self._strengths / np.sqrt(np.maximum(rivals, 1)))[self._listed[:, 3]]
        penalties = (
            self._stiffness * size * self._masses,
            totals,
            _EDGE_STIFFNESS * size * strengths,
        )
        self._penalties = tuple(part.astype(factor.dtype) for part in penalties)

    def add_gradient(self, factor: Array, gradient: Array) -> None:
        centres = self._means @ factor
        work = factor @ centres.T  # It comes in as u, and goes out as half the price of each u.
        _set_prices(
            self._listed,
            self._penalties,
            self._split(self.multipliers),
            self._split(self.prices),
            work,
            factor,
            gradient,
            lanes_of(factor),
            self._apart,
        )
        gradient -= work @ centres
        _pull_members(
            self._anchors, self._members.data, work.T @ factor, gradient, lanes_of(factor)
        )

    def accept(self) -> None:
        super().accept()
        floors = self._split(self.multipliers)[0]
        if floors.size > _MOST_EXACT_ENTRIES:
            units = self._units(floors)[:, None]
            floors[:] = np.rint(floors / units) * units

    def constant(self) -> float:
        floors, loads = self._split(self.multipliers)
        limits = np.where(self._listed[:, 2] == _NO_ANCHOR, self._apart, -1.0)
        return float(self._apart * floors.sum(dtype=np.float64) + limits @ loads)

    def terms(self) -> Terms:
        floors, loads = (part.astype(np.float64) for part in self._split(self.multipliers))
        (first, second, anchor, _), n = self._listed.T, len(floors)
        is_triangle = anchor != _NO_ANCHOR
        half = sp.csr_array((np.where(is_triangle, loads, -loads) / 2, (first, second)), (n, n))
        for nodes, sign in ((first, -1), (second, 1)):
            np.add.at(floors, (nodes, anchor), sign * is_triangle * loads)
        # F Zᵀ + Z Fᵀ is a difference of squares, which cancel least when F and Z are alike in size.
        sizes = np.sqrt(np.abs(floors).sum(axis=0))
        floors, members = floors[:, sizes > 0], self._members.toarray()[:, sizes > 0]
        floors, members = floors / sizes[sizes > 0], members * sizes[sizes > 0]
        vectors = np.hstack([floors + members, floors - members])
        return Terms(half + half.T, vectors, np.repeat([-0.25, 0.25], floors.shape[1]))

    def record(self) -> dict[str, Any]:
        floors, loads = self._split(self.multipliers)
        units = np.ones(len(floors))
        if floors.size > _MOST_EXACT_ENTRIES:
            units = self._units(floors)
            floors = (floors / units[:, None]).astype(np.int16)
        return {
            "anchors": self._anchors,
            "masses": self._masses,
            "floors": floors,
            "units": units,
            "edges": self._listed[loads > 0, :3],
            "multipliers": loads[loads > 0],
        }

    @property
    def work(self) -> float:
        return 30_000 + len(self._masses) * (20 + 3.5 * self._count) + 12 * len(self._listed)

    def _set_anchors(self, anchors: Array) -> None:
        self._anchors, self._count = anchors.astype(np.int32), int(anchors.max()) + 1
        shares = self._masses / np.bincount(anchors, self._masses)[anchors]
        self._members = sp.csr_array((shares, anchors, np.arange(len(anchors) + 1)))

    def _regroup(self, floors: Array, anchors: Array) -> Array:
        """Multipliers follow the nodes of the old anchors into the new ones."""
        shares = self._members.data
        moved = sp.coo_array((shares, (self._anchors, anchors))).toarray()
        heirs = np.append(moved.argmax(axis=1), _NO_ANCHOR)
        self._listed = self._listed.copy()
        self._listed[:, 2] = heirs[self._listed[:, 2]]
        self._set_anchors(anchors)
        return floors @ moved.astype(floors.dtype)

    def _split(self, numbers: Array) -> tuple[Array, Array]:
        size = len(self._masses) * self._count
        return numbers[:size].reshape(-1, self._count), numbers[size:]

    @staticmethod
    def _units(floors: Array) -> Array:
        """For each row, the power of two of which its largest entry is 512 to 1,024."""
        exponents = np.frexp(floors.max(axis=1) * np.float32(1 - 2**-20))[1]
        return np.ldexp(np.float32(1), np.maximum(exponents - 10, -100))


@bare_kernel
def _find_violated(
    ends: Array, factor: Array, lanes: Lanes, overlaps: Array, apart: float, found: Array
) -> int:
    """For each edge its floor, and each way the triangle with the anchor that parts it most."""
    count = 0
    for edge in range(len(ends)):
        i, j = ends[edge, 0], ends[edge, 1]
        product = dot(load(factor, i, lanes), load(factor, j, lanes))
        lead = lag = 1 - product + _VIOLATION
        ahead = behind = _NO_ANCHOR
        for g in range(overlaps.shape[1]):
            difference = overlaps[np.uint32(i), g] - overlaps[np.uint32(j), g]
            if difference > lead:
                lead, ahead = difference, g
            if -difference > lag:
                lag, behind = -difference, g
        for first, second, anchor, is_violated in (
            (i, j, ahead, ahead >= 0),
            (j, i, behind, behind >= 0),
            (i, j, np.int64(_NO_ANCHOR), product < apart - _VIOLATION),
        ):
            found[count, 0], found[count, 1] = first, second
            found[count, 2], found[count, 3] = anchor, edge
            count += is_violated
    return count


@bare_kernel
def _set_prices(
    listed: Array,
    penalties: tuple[Array, ...],
    multipliers: tuple[Array, Array],
    prices: tuple[Array, Array],
    work: Array,
    factor: Array,
    gradient: Array,
    lanes: Lanes,
    apart: float,
) -> None:
    of_nodes, of_anchors, of_edges = penalties
    floors, loads = multipliers
    floor_prices, load_prices = prices
    real = factor.dtype.type
    zero, half, least = real(0), real(0.5), real(apart)
    t = 0
    while t < len(listed):  # An edge's inequalities lie together, and share its two rows.
        i, j, edge, pull = np.uint32(listed[t, 0]), np.uint32(listed[t, 1]), listed[t, 3], zero
        first, second = load(factor, i, lanes), load(factor, j, lanes)
        product = dot(first, second)
        while t < len(listed) and listed[t, 3] == edge:
            at = np.uint32(t)
            ahead, behind, g = np.uint32(listed[at, 0]), np.uint32(listed[at, 1]), listed[at, 2]
            column = np.uint32(max(g, 0))
            lead = work[ahead, column] - work[behind, column]
            excess = product + lead - real(1) if g >= 0 else least - product
            load_prices[at] = price = max(loads[at] + of_edges[at] * excess, zero)
            pull += half * price if g >= 0 else -half * price
            t += 1
        store(gradient, i, load(gradient, i, lanes) + pull * second)
        store(gradient, j, load(gradient, j, lanes) + pull * first)
    for node in range(len(work)):
        penalty = of_nodes[node]
        for anchor in range(len(of_anchors)):
            shortfall = least - work[node, anchor]
            price = floors[node, anchor] + penalty * of_anchors[anchor] * shortfall
            floor_prices[node, anchor] = price = price if price > zero else zero
            work[node, anchor] = half * price
    for t in range(len(listed)):
        column, share = np.uint32(max(listed[t, 2], 0)), half * real(listed[t, 2] >= 0)
        work[np.uint32(listed[t, 0]), column] -= share * load_prices[t]
        work[np.uint32(listed[t, 1]), column] += share * load_prices[t]


@bare_kernel
def _pull_members(
    anchors: Array, shares: Array, pulls: Array, gradient: Array, lanes: Lanes
) -> None:
    for i in range(len(anchors)):
        store(gradient, i, load(gradient, i, lanes) - shares[i] * load(pulls, anchors[i], lanes))
