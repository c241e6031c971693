"""A tightened bound on the heaviest cut: removed nodes, blocks, and a tree for each block.

The energy of spins s is ``sum(w_ij s_i s_j)`` over the edges, and their cut weighs half of the
total weight less the energy. Each step keeps a floor under the least energy.
"""

import math

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON, require
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix
from graphkit_cli.verify._tree import Checked, check_tree


def check_cut_proof(proof: Result, links: sp.csr_array) -> Checked:
    """The `bound` of the result is one that no cut of `links`, without self-loops, exceeds."""
    unit, error = proof.number("unit"), 0.0
    require(unit >= 0, "the proof's unit is negative")
    if unit:
        weights, links = links.data, links.copy()
        links.data = np.round(weights / unit)
        error = float(abs(weights - unit * links.data).sum()) / 2
    size, total = float(abs(links.data).sum()), math.fsum(links.data) / 2
    energies, rounding = [], 0.0
    for nodes in proof.integer_lists("removed"):
        inexact = not _are_quarters(links.data)
        links, energy = _without(links, _distinct(nodes, links.shape[0]))
        energies.append(energy)
        rounding += (
            inexact * EPSILON * (16 + np.bincount(links.indices).max(initial=0) ** 0.5) * size
        )

    trees, left = [], links
    for block in proof.parts("blocks"):
        nodes = _distinct(block.integers("nodes"), links.shape[0])
        own = sp.csr_array(left[nodes][:, nodes])
        trees.append(check_tree(block, Matrix.of(own / 4), 2))
        energies.append(max(_on_lattice(2 * trees[-1].bound, own), -math.fsum(abs(own.data)) / 2))
        entries = own.tocoo()
        left = left - sp.csr_array(
            (entries.data, (nodes[entries.row], nodes[entries.col])), left.shape
        )
    energies.append(-math.fsum(abs(left.data)) / 2)

    bound = (unit or 1.0) * (math.fsum([total, *(-e for e in energies)]) / 2 + rounding) + error
    methods = frozenset().union(*(tree.methods for tree in trees)) | {"reductions"}
    count = sum(tree.n_certificates for tree in trees)
    return Checked(bound, count, methods, any(tree.is_abridged for tree in trees))


def _distinct(nodes: Array, n: int) -> Array:
    valid = (
        len(nodes) and np.all((nodes >= 0) & (nodes < n)) and len(set(nodes.tolist())) == len(nodes)
    )
    require(valid, "a reduction lists a node twice, an unknown one, or none")
    return nodes


def _are_quarters(weights: Array) -> bool:
    """Then sums of them are exact."""
    return bool(abs(weights).sum() < 2**48 and np.array_equal(4 * weights, np.round(4 * weights)))


def _without(links: sp.csr_array, nodes: Array) -> tuple[sp.csr_array, float]:
    """Each node's three heaviest edges become a triangle. Any others count as wholly gained.

    So do edges among the nodes, which rounding can leave where the solver's cancelled.
    """
    stays = sp.diags_array(np.isin(np.arange(links.shape[0]), nodes, invert=True).astype(float))
    stars, among = sp.coo_array(links[nodes] @ stays), links[nodes][:, nodes].data
    stars.eliminate_zeros()
    order = np.lexsort((-abs(stars.data), stars.row))
    rows, columns, values = stars.row[order], stars.col[order], stars.data[order]
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    ends, weights, top = np.full((3, len(nodes)), -1), np.zeros((3, len(nodes))), ranks < 3
    ends[ranks[top], rows[top]], weights[ranks[top], rows[top]] = columns[top], values[top]

    alike = abs(weights.sum(axis=0))
    odd_one = abs(weights.sum(axis=0) - 2 * weights)
    energy = -math.fsum([*(alike + odd_one.sum(axis=0)) / 4, *abs(values[~top]), *abs(among) / 2])
    added = sp.csr_array(links.shape)
    for a, b, c in ((0, 1, 2), (0, 2, 1), (1, 2, 0)):
        side, real = (odd_one[a] + odd_one[b] - odd_one[c] - alike) / 4, ends[b] >= 0
        added += sp.csr_array((side[real], (ends[a][real], ends[b][real])), links.shape)
    return sp.csr_array(stays @ links @ stays + (added + added.T)), energy


def _on_lattice(floor: float, links: sp.csr_array) -> float:
    """The next energy that spins can have. A cut is a sum of degrees and doubled edges."""
    if not _are_quarters(links.data) or not math.isfinite(floor):
        return floor
    quarters = np.unique(np.r_[8 * links.data, 4 * links.sum(axis=1)])
    step, uncut = math.gcd(*map(int, quarters)) / 2, math.fsum(links.data) / 2
    return uncut - step * math.floor((uncut - floor) / step * (1 + 4 * EPSILON)) if step else floor
