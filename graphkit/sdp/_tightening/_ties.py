"""What branching has decided: which nodes share a group, and which do not."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array


@dataclass(frozen=True)
class Ties:
    """Row i of the factor is ``signs[i]`` times row ``homes[i]``, the first of its set.

    With two groups, parted nodes are tied with opposite signs. With more, they are listed.
    """

    homes: Array
    signs: Array
    parted: Array
    path: tuple[tuple[int, int, int], ...] = ()  # Two nodes, and 1 if they share a group.

    @classmethod
    def none(cls, n: int) -> "Ties":
        return cls(np.arange(n), np.ones(n, np.float32), np.empty((0, 2), np.int64))

    @cached_property
    def rows(self) -> Array:
        return np.flatnonzero(self.homes == np.arange(len(self.homes)))

    @cached_property
    def places(self) -> Array:
        """Each node's set, as a place in `rows`."""
        return np.searchsorted(self.rows, self.homes)

    @property
    def decides_all(self) -> bool:
        return len(self.parted) == len(self.rows) * (len(self.rows) - 1) // 2

    def with_decision(self, pair: tuple[int, int], same: bool, two_groups: bool) -> "Ties":
        """The nodes of `pair` are homes."""
        (first, second), path = sorted(pair), (*self.path, (*pair, int(same)))
        if not same and not two_groups:
            return replace(self, parted=np.vstack([self.parted, [first, second]]), path=path)
        moved = self.homes == second
        homes = np.where(moved, first, self.homes)
        signs = self.signs if same else np.where(moved, -self.signs, self.signs)
        parted = np.unique(np.sort(homes[self.parted]), axis=0) if len(self.parted) else self.parted
        return Ties(homes, signs, parted, path)

    def lifting(self) -> sp.csr_array:
        """P, which takes a row for each set to a row for each node."""
        n = len(self.homes)
        arrays = self.signs.astype(np.float64), self.places, np.arange(n + 1)
        return sp.csr_array(arrays, shape=(n, len(self.rows)))

    def merged(self, dense: Array) -> Array:
        """``Pᵀ dense P``."""
        if len(self.rows) == len(self.homes):
            return dense
        for _ in range(2):
            sums = dense[self.rows]
            for node in np.flatnonzero(self.rows[self.places] != np.arange(len(self.homes))):
                sums[self.places[node]] += self.signs[node] * dense[node]
            dense = sums.T
        return dense

    def summed(self, values: Array) -> Array:
        return np.bincount(self.places, values)
