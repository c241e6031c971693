"""The directions that an undirected graph forgets, kept in one byte for each edge."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# How a pair was listed: low to high, high to low, both ways alike, or as in `Directions.others`.
UP, DOWN, BOTH, OTHER = range(4)


@dataclass(frozen=True, eq=False, repr=False)
class Directions:
    """``ways`` has a code for each entry of the adjacency matrix's upper triangle, row by row.

    Each arc of a pair listed both ways alike has ``share`` of its weight. ``others`` holds the arcs
    that the merged weights do not determine.
    """

    ways: np.ndarray
    share: float = 1.0
    others: sparse.coo_array | None = None

    def arcs(self, adjacency: sparse.csr_array) -> sparse.csr_array:
        entries = adjacency.tocoo()
        upper = entries.row <= entries.col
        low, high, weights = entries.row[upper], entries.col[upper], entries.data[upper]
        if len(weights) != len(self.ways):
            raise ValueError("the graph's edges have been changed, so their directions are lost")
        both = self.ways == BOTH
        weights[both] *= self.share
        up, down = both | (self.ways == UP), both | (self.ways == DOWN)
        parts = [(weights[up], low[up], high[up]), (weights[down], high[down], low[down])]
        if self.others is not None:
            parts.append((self.others.data, self.others.row, self.others.col))
        data, sources, targets = map(np.concatenate, zip(*parts, strict=True))
        ends = sources.astype(low.dtype), targets.astype(low.dtype)
        arcs = sparse.csr_array((data, ends), shape=adjacency.shape)
        arcs.sum_duplicates()  # scipy 1.13 does not sort on its own.
        arcs.eliminate_zeros()
        return arcs
