"""The objective that every clustering task maximises: a sum over the pairs that share a group."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pattern import csr_arrays
from graphkit.rounding._labels import GROUP, contract


class Potts(NamedTuple):
    """``B = edges + Diag(diagonal) - masses Diag(weights) massesᵀ``, as plain arrays.

    A labelling is worth the sum of B over the ordered pairs in one group, each node with itself
    included. The edges are in CSR, without a diagonal. Pinned nodes keep their labels.
    """

    indptr: Array
    indices: Array
    values: Array
    diagonal: Array
    masses: Array
    weights: Array
    pinned: Array

    @classmethod
    def of(
        cls, edges: sp.csr_array, masses: Array, weights: ArrayLike, diagonal: ArrayLike = 0.0
    ) -> "Potts":
        n = edges.shape[0]
        columns = np.array(masses, np.float64, order="C").reshape(n, np.size(weights))
        scales = np.array(weights, np.float64, ndmin=1)
        own = np.full(n, diagonal, np.float64)
        return cls(*csr_arrays(edges), own, columns, scales, np.zeros(n, bool))

    @property
    def n(self) -> int:
        return len(self.diagonal)

    @property
    def work(self) -> int:
        """The cost of a pass over the nodes, in visited edges."""
        return len(self.indices) + 4 * self.masses.size + self.n

    def edges(self) -> sp.csr_array:
        arrays = self.values, self.indices.view(np.int32), self.indptr.view(np.int32)
        return sp.csr_array(arrays, shape=(self.n, self.n))

    def totals(self, labels: Array, n_groups: int) -> Array:
        """The masses of each group. Nodes with a negative label belong to none."""
        totals = np.zeros((n_groups, len(self.weights)))
        _add_masses(self.masses, labels, totals)
        return totals

    def value(self, labels: Array) -> float:
        labels = np.require(labels, GROUP, ["C", "W"])
        squares = np.square(self.totals(labels, labels.max() + 1)).sum(axis=0)
        return float(self.inside(labels).sum() + self.diagonal.sum() - squares @ self.weights)

    def inside(self, labels: Array) -> Array:
        """The weight of each node's edges within its group."""
        sums = np.empty(self.n)
        _sum_inside(self, labels, sums)
        return sums

    def row_sums(self) -> Array:
        spread = self.masses @ (self.weights * self.masses.sum(axis=0))
        return self.inside(np.zeros(self.n, GROUP)) + self.diagonal - spread

    def row_sizes(self) -> Array:
        """At least the sums of the absolute values along the rows of B."""
        masses = np.abs(self.masses)
        links = self._replace(values=np.abs(self.values)).inside(np.zeros(self.n, GROUP))
        return links + np.abs(self.diagonal) + masses @ (np.abs(self.weights) * masses.sum(axis=0))

    def restricted(self, kept: Array) -> "Potts":
        """The objective among the nodes of a mask."""
        if kept.all():
            return self
        edges = self.edges()[kept][:, kept]
        smaller = Potts.of(edges, self.masses[kept], self.weights, self.diagonal[kept])
        return smaller._replace(pinned=self.pinned[kept])

    def contracted(self, parts: Array) -> "Potts":
        """Each part, numbered from 0 without gaps, as one node. Values stay the same."""
        count = int(parts.max()) + 1
        indptr, indices, values, inside = contract(self[:3], parts, count)
        diagonal, pinned = inside + np.bincount(parts, self.diagonal), np.zeros(count, bool)
        pinned[parts[self.pinned]] = True
        totals = self.totals(parts, count)
        return Potts(indptr, indices, values, diagonal, totals, self.weights, pinned)


@bare_kernel
def _add_masses(masses: Array, labels: Array, totals: Array) -> None:
    for i in range(len(labels)):
        if labels[i] >= 0:
            for t in range(masses.shape[1]):
                totals[labels[i], t] += masses[i, t]


@bare_kernel
def _sum_inside(potts: Potts, labels: Array, sums: Array) -> None:
    for i in range(len(labels)):
        total = 0.0
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            total += potts.values[p] * (labels[potts.indices[p]] == labels[i])
        sums[i] = total
