"""Odd cycles, for two groups (Barahona and Mahjoub).

Give the edges of a closed walk signs whose product is -1. No labelling agrees with them all, so
``sum(sign_e X_e) <= length - 2``. Only existing edges are used, so a sparse cost stays sparse.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import Lanes, dot, lanes_of, load, store
from graphkit.sdp._tightening._cycle_search import violated_cycles
from graphkit.sdp._tightening._family import Family, Point, Terms

_STIFFNESS = 10


class OddCycles(Family):
    """Cycle t is ``steps[starts[t]:starts[t + 1]]``: ``2 edge``, plus 1 where the sign is -1."""

    kind = "cycles"

    def __init__(self, links: sp.csr_array) -> None:
        upper = sp.triu(links, 1).tocoo()
        self._n, self._ends = (
            links.shape[0],
            np.column_stack([upper.row, upper.col]).astype(np.int32),
        )
        numbers = sp.csr_array((np.arange(1, upper.nnz + 1), (upper.row, upper.col)), links.shape)
        both = sp.csr_array(numbers + numbers.T)
        self._graph = tuple(a.astype(np.int32) for a in (both.indptr, both.indices, both.data - 1))
        self._starts, self._steps = np.zeros(1, np.int64), np.empty(0, np.int32)
        self._searched = 0
        self._firsts, self._keys = np.empty(0, np.int32), np.empty(0, np.int64)
        self.multipliers, self.prices, self._penalties = np.empty((3, 0))

    def renew(self, point: Point) -> None:
        products = np.empty(len(self._ends))
        _fill_products(self._ends, point.factor, lanes_of(point.factor), products)
        lengths, steps, firsts, keys, self._searched = violated_cycles(self._graph, products, point)
        kept, old_lengths = self.multipliers > 0, np.diff(self._starts)
        keys = np.concatenate([self._keys[kept], keys])
        steps = np.concatenate([self._steps[np.repeat(kept, old_lengths)], steps])
        multipliers = np.concatenate([self.multipliers[kept], np.zeros(len(lengths))])
        lengths = np.concatenate([old_lengths[kept], lengths])
        firsts = np.concatenate([self._firsts[kept], firsts])

        chosen = np.sort(np.unique(keys, return_index=True)[1])
        chosen = chosen[np.argsort(lengths[chosen], kind="stable")]  # For the branch predictor.
        sources, lengths = (np.cumsum(lengths) - lengths)[chosen], lengths[chosen]
        self._starts = np.concatenate([[0], np.cumsum(lengths)])
        shifts = np.repeat(sources - self._starts[:-1], lengths)
        self._steps = steps[np.arange(self._starts[-1]) + shifts]
        self._firsts, self._keys = firsts[chosen], keys[chosen]
        self.multipliers, self.prices = multipliers[chosen], multipliers[chosen]
        eases = (1 / point.scales)[self._ends].sum(axis=1)[self._steps >> 1]
        self._penalties = _STIFFNESS / np.add.reduceat(eases, self._starts[:-1])

    def add_gradient(self, factor: Array, gradient: Array) -> None:
        lanes, products = lanes_of(factor), np.empty(len(self._ends))
        _fill_products(self._ends, factor, lanes, products)
        table = self._starts, self._steps, self._penalties, self.multipliers, self.prices
        _add_gradient(
            *table, self._ends, products, np.zeros(len(products)), factor, gradient, lanes
        )

    def constant(self) -> float:
        return float(self.multipliers @ (2.0 - np.diff(self._starts)))

    def terms(self) -> Terms:
        shares = np.repeat(self.multipliers, np.diff(self._starts)) * (0.5 - (self._steps & 1))
        values = np.bincount(self._steps >> 1, shares, len(self._ends)).astype(np.float64)
        indptr, indices, edges = self._graph
        return Terms(sp.csr_array((values[edges], indices, indptr), (self._n, self._n)))

    def record(self) -> dict[str, Any]:
        """A walk's nodes from 1, negated where the edge that leaves has the sign -1."""
        used, lengths = self.multipliers > 0, np.diff(self._starts)
        nodes, here = np.empty(len(self._steps), np.int32), self._firsts.copy()
        for k in range(lengths.max(initial=0)):
            going = np.flatnonzero(lengths > k)
            steps = self._steps[self._starts[going] + k]
            nodes[self._starts[going] + k] = (here[going] + 1) * (1 - 2 * (steps & 1))
            here[going] = self._ends[steps >> 1].sum(axis=1) - here[going]
        nodes = nodes[np.repeat(used, lengths)]
        return {"sizes": lengths[used], "nodes": nodes, "multipliers": self.multipliers[used]}

    @property
    def renewal_work(self) -> float:
        return 60.0 * self._searched + 30.0 * len(self._steps)

    @property
    def work(self) -> float:
        return 4000 + 5.0 * len(self._ends) + 2.0 * len(self._steps)


@bare_kernel
def _fill_products(ends: Array, factor: Array, lanes: Lanes, products: Array) -> None:
    for e in range(len(ends)):
        products[e] = dot(load(factor, ends[e, 0], lanes), load(factor, ends[e, 1], lanes))


@bare_kernel
def _add_gradient(
    starts: Array,
    steps: Array,
    penalties: Array,
    multipliers: Array,
    prices: Array,
    ends: Array,
    products: Array,
    loads: Array,
    factor: Array,
    gradient: Array,
    lanes: Lanes,
) -> None:
    for t in range(len(prices)):
        excess = 2.0
        for p in range(np.uint64(starts[t]), np.uint64(starts[t + 1])):
            excess += (1 - 2 * (steps[p] & 1)) * products[np.uint32(steps[p] >> 1)] - 1
        price = prices[t] = max(multipliers[t] + penalties[t] * excess, 0.0)
        if price > 0:
            for p in range(np.uint64(starts[t]), np.uint64(starts[t + 1])):
                loads[np.uint32(steps[p] >> 1)] += (0.5 - (steps[p] & 1)) * price
    for e in range(len(ends)):
        i, j = ends[e, 0], ends[e, 1]
        store(gradient, i, load(gradient, i, lanes) + loads[e] * load(factor, j, lanes))
        store(gradient, j, load(gradient, j, lanes) + loads[e] * load(factor, i, lanes))
