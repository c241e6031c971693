"""A bound on a partition from trees, which are grown again from their sources.

Let a tree's nodes weigh R, and no part over M. An edge with b on its lighter side gets the load
min(b, M, R - M). Every piece but that of the tree's centre hangs on a cut edge and weighs at most
M, so the loads on the cut edges add up to at least R - M. That holds for any tree: the tolls only
say which ones to grow.
"""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from graphkit_cli.verify._claims import EPSILON, require
from graphkit_cli.verify._part_limits import Parts
from graphkit_cli.verify._result import Array, Result


def check_flows(proof: Result, links: sp.csr_array, parts: Parts) -> tuple[float, int]:
    """A lower bound on every allowed cut, and the number of its trees."""
    exponent, level = proof.take("exponent", int), proof.number("level")
    require(abs(exponent) < 1200 and level > 0, "the flows have no valid exponent and level")
    sizes = np.floor(np.ldexp(parts.weights, exponent))
    require(sizes.sum() <= 2**31, "the flows have no valid exponent and level")
    most = math.floor(math.ldexp(parts.most.max(), exponent))
    require(sizes.max() <= most, "a node is heavier than a part")
    network, demand, count = _Network(links), 0, 0
    for part in proof.parts("rounds"):
        sources, radii = part.integers("sources"), part.integers("radii")
        is_valid = len(sources) == len(radii) and np.all((sources >= 0) & (sources < len(sizes)))
        require(
            is_valid and np.all(radii >= 0), "a tree must have a node as its source, and a radius"
        )
        tolls = part.number("level"), part.number("top"), part.take("squarings", int)
        require(min(tolls) > 0 and tolls[2] < 64, "the tolls of a round are not valid")
        for source, radius in zip(sources.tolist(), radii.tolist(), strict=True):
            demand += network.load_tree(source, radius, tolls, sizes, most)
        count += len(sources)
    # The cut edges carry the demand, and each at most level * capacity and its overload.
    overload = math.fsum(np.maximum(network.loads - level * network.capacities, 0))
    carried = (demand * (1 - 32 * EPSILON) - overload * (1 + 32 * EPSILON)) / level
    negative = math.fsum(links.data[links.data < 0]) / 2
    return carried * network.unit + negative * (1 + 2 * EPSILON), count


class _Network:
    """The positive edges, in units of the heaviest."""

    def __init__(self, links: sp.csr_array) -> None:
        self.unit, n = float(links.data.max(initial=0)), links.shape[0]
        self._lengths = sp.csr_array(links.multiply(links > 1e-100 * self.unit))
        self._lengths.eliminate_zeros()
        self._lengths.sort_indices()
        self._degrees = np.diff(self._lengths.indptr)
        self._heads = np.repeat(np.arange(n), self._degrees)
        self._tails = self._lengths.indices.astype(np.intp)
        pairs = np.minimum(self._heads, self._tails) * n + np.maximum(self._heads, self._tails)
        _, firsts, self._edge_of = np.unique(pairs, return_index=True, return_inverse=True)
        self.capacities = self._lengths.data[firsts] / self.unit
        self.loads = np.zeros(len(firsts), np.int64)

    def load_tree(
        self, source: int, radius: int, tolls: tuple[float, float, int], sizes: Array, most: int
    ) -> int:
        """Add the loads of the shortest paths to the nodes within `radius`. Returns the demand."""
        level, top, squarings = tolls
        strains = np.clip(self.loads / (level * self.capacities), 0.0625, 4.0)
        for _ in range(squarings):
            strains *= strains
        lengths = 1 + np.floor(np.minimum(top * strains / self.capacities, 4094))
        self._lengths.data = lengths[self._edge_of]
        distances = dijkstra(self._lengths, indices=source, limit=radius + 0.5)
        distances[distances > radius] = np.nan
        # A node's parent is its first neighbour on a shortest path. That is nearer: no cycles.
        steps = np.repeat(distances, self._degrees) - distances[self._tails]
        entries = np.flatnonzero(steps == self._lengths.data)
        entries = entries[np.diff(self._heads[entries], prepend=-1) > 0]
        children = self._heads[entries]
        is_tree = len(children) + 1 == np.count_nonzero(distances >= 0)
        require(is_tree, "a tree does not reach all of its nodes")
        held = sizes[source] + sizes[children].sum()
        if held <= most:
            return 0
        below = _subtree_sums(children, self._tails[entries], sizes)
        loads = np.minimum(np.minimum(below, held - below), min(most, held - most))
        self.loads[self._edge_of[entries]] += loads.astype(np.int64)
        return int(held - most)


def _subtree_sums(children: Array, parents: Array, sizes: Array) -> Array:
    """For each child. Every pass doubles the generations that the sums take in."""
    count = len(children)
    places = np.full(len(sizes), count)
    places[children] = np.arange(count)
    above, sums = np.append(places[parents], count), np.append(sizes[children], 0)
    while above.min() < count:
        sums += np.bincount(above, sums, count + 1)
        above = above[above]
    return sums[:count]
