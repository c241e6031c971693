"""Exact reductions of max-cut: nodes of degree three or less go, and blocks are solved apart.

A cut is a vector s of ±1 spins, and a heavy one has a low energy ``sum(w_ij s_i s_j)``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, depth_first_order

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget

_MOST_ROUNDS = 200
_LEAST_SHARE = 0.002  # Of the nodes that are left, for a round to be worth its pass.


class Removal(NamedTuple):
    """Nodes with no edge between them, and their edges at the time."""

    nodes: Array
    edges: sp.csr_array


def remove_light_nodes(edges: sp.csr_array, budget: Budget) -> tuple[sp.csr_array, list[Removal]]:
    """At its best, such a node adds ``-|a s_1 + b s_2 + c s_3|``: a constant and a triangle."""
    n = edges.shape[0]
    priorities = np.random.default_rng(0).permutation(n)
    removals: list[Removal] = []
    while len(removals) < _MOST_ROUNDS and not budget.exhausted:
        degrees = np.diff(edges.indptr)
        nodes = _independent(edges, np.flatnonzero((degrees > 0) & (degrees <= 3)), priorities)
        if len(nodes) <= _LEAST_SHARE * np.count_nonzero(degrees):
            break
        removals.append(Removal(nodes, edges[nodes]))
        kept = np.ones(n)
        kept[nodes] = 0
        rest = sp.diags_array(kept) @ edges @ sp.diags_array(kept)
        triangles = _triangles(removals[-1].edges)
        edges = sp.csr_array(rest + (triangles + triangles.T))
        edges.eliminate_zeros()
        edges.sort_indices()
    return edges, removals


def put_back(spins: Array, removals: list[Removal]) -> None:
    for nodes, edges in reversed(removals):
        spins[nodes] = np.where(edges @ spins > 0, -1, 1)


def _independent(edges: sp.csr_array, nodes: Array, priorities: Array) -> Array:
    among = edges[nodes][:, nodes].tocoo()
    return np.delete(nodes, among.row[priorities[nodes[among.row]] > priorities[nodes[among.col]]])


def _triangles(stars: sp.csr_array) -> sp.csr_array:
    count, n = stars.shape
    present = np.arange(3) < np.diff(stars.indptr)[:, None]
    ends, weights = np.zeros((count, 3), np.int64), np.zeros((count, 3))
    ends[present], weights[present] = stars.indices, stars.data
    # The four ways to set three spins, up to a mirror image.
    settings = np.array([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]])
    first, second = [0, 0, 1], [1, 2, 2]
    sides = -abs(weights @ settings.T) @ (settings[:, first] * settings[:, second]) / 4
    real = present[:, second]
    return sp.csr_array((sides[real], (ends[:, first][real], ends[:, second][real])), (n, n))


def blocks_of(edges: sp.csr_array) -> Iterator[Array]:
    """The nodes of each biconnected block. Only its first node can be in an earlier block."""
    linked = np.flatnonzero(np.diff(edges.indptr))
    if not len(linked):
        return
    pattern = abs(edges[linked][:, linked])
    # Bridges between the components let one search visit them all, and change no block.
    heads = np.unique(connected_components(pattern, directed=False)[1], return_index=True)[1]
    bridges = sp.csr_array((np.ones(len(heads) - 1), (heads[:-1], heads[1:])), pattern.shape)
    pattern = sp.csr_array(pattern + bridges + bridges.T)
    order, parents = depth_first_order(pattern, 0)
    places = np.argsort(order)
    lowest = np.minimum.reduceat(places[pattern.indices], pattern.indptr[:-1])[order].tolist()
    above = [0, *places[parents[order[1:]]].tolist()]
    for place in range(len(order) - 1, 0, -1):
        lowest[above[place]] = min(lowest[above[place]], lowest[place])
    blocks: list[list[int]] = []
    block_of = [0] * len(order)
    for place in range(1, len(order)):
        if lowest[place] >= above[place]:
            block_of[place] = len(blocks)
            blocks.append([above[place]])
        else:
            block_of[place] = block_of[above[place]]
        blocks[block_of[place]].append(place)
    yield from (linked[order[block]] for block in blocks)
