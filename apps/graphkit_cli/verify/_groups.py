"""Objectives that add up a matrix over the pairs within groups, and their bounds."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON, require, shaped
from graphkit_cli.verify._inequalities import Priced, Setting, nonnegative_multipliers
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix
from graphkit_cli.verify._tree import Checked, check_tree


class Score(NamedTuple):
    """``B = links + diag(own) - masses @ diag(weights) @ masses.T``, summed within the groups.

    `links` is symmetric, without a diagonal.
    """

    links: sp.csr_array
    own: Array
    masses: Array
    weights: Array

    def of(self, labels: Array) -> float:
        entries = self.links.tocoo()
        within = entries.data[labels[entries.row] == labels[entries.col]].sum()
        crowding = [np.square(np.bincount(labels, column)).sum() for column in self.masses.T]
        return float(within + self.own.sum() - self.weights @ crowding)

    def row_sizes(self) -> Array:
        masses = abs(self.masses)
        pull = masses @ (abs(self.weights) * masses.sum(axis=0))
        return abs(self.links).sum(axis=1) + abs(self.own) + pull

    def size(self) -> float:
        return float(self.row_sizes().sum())

    def row_sums(self) -> Array:
        pull = self.masses @ (self.weights * self.masses.sum(axis=0))
        return self.links.sum(axis=1) + self.own - pull

    def slack(self, dual: Array, k: int) -> Matrix:
        """``diag(dual) - ((k - 1) B + diag(B 1)) / k``."""
        share = (k - 1) / k
        diagonal = dual - share * self.own - self.row_sums() / k
        # With one group these terms cancel, and rounding alone would decide the sign.
        diagonal += 4 * EPSILON * (len(dual) + 32) * self.row_sizes()
        sparse = sp.diags_array(diagonal) - share * self.links
        return Matrix.of(sparse, self.masses, share * self.weights)

    def among(self, kept: Array) -> "Score":
        return Score(self.links[kept][:, kept], self.own[kept], self.masses[kept], self.weights)


def check_group_proof(proof: Result, score: Score, most_groups: int | None) -> Checked:
    """No labelling with at most so many groups scores more than the bound that this returns."""
    require(most_groups is None or most_groups > 1, "one group needs no proof")
    share = 1.0 if most_groups is None else 1 - 1 / most_groups
    sparse = share * score.links + sp.diags_array(
        share * score.own + (1 - share) * score.row_sums()
    )
    cost = Matrix.of(-sparse, score.masses, share * score.weights)
    checked = check_tree(proof, cost, most_groups, {"group sums": check_group_sums})
    error = 4 * EPSILON * (len(score.own) + 32) * score.size()
    return checked._replace(bound=error - checked.bound)


def check_group_sums(part: Result, setting: Setting) -> Priced:
    """Means of ``X[i, l] >= apart`` and ``X[i, j] + X[i, l] - X[j, l] <= 1`` over nodes l.

    Both hold for any three nodes, alike or not, so any anchors and any positive masses will do.
    """
    n, anchors, masses = setting.n, part.integers("anchors"), shaped(part, "masses", setting.n)
    floors, units = shaped(part, "floors", n, ndim=2), shaped(part, "units", n)
    count, listed = floors.shape[1], part.integers("edges", ndim=2)
    require(
        len(anchors) == n and np.all((anchors >= 0) & (anchors < count)), "an anchor is unknown"
    )
    totals = np.bincount(anchors, masses, count)
    require(np.all(masses > 0) and np.all(totals > 0), "an anchor has no positive mass")
    require(np.all(floors >= 0) and np.all(units > 0), "an inequality has a negative multiplier")
    listed = listed if len(listed) else np.empty((0, 3), int)
    known = listed.shape[1] == 3 and np.all((listed >= [0, 0, -1]) & (listed < [n, n, count]))
    require(known, "an inequality has an unknown node")
    (first, second, anchor), loads = listed.T, nonnegative_multipliers(part, len(listed))

    # The anchor -1 stands for X[i, j] >= apart.
    pulls, triangles = floors * units[:, None], np.where(anchor >= 0, loads, 0)
    size = float(pulls.sum() + 3 * loads.sum())
    constant = setting.apart * (math.fsum(pulls.sum(axis=1)) + math.fsum(loads - triangles))
    half = sp.csr_array((triangles - loads / 2, (first, second)), (n, n))
    np.subtract.at(pulls, (first, anchor), triangles)
    np.add.at(pulls, (second, anchor), triangles)
    sizes = np.sqrt(abs(pulls).sum(axis=0))
    means = np.zeros((n, count))
    means[np.arange(n), anchors] = masses / totals[anchors] * sizes[anchors]
    pulls, means = pulls[:, sizes > 0] / sizes[sizes > 0], means[:, sizes > 0]
    weights = np.repeat([-0.25, 0.25], pulls.shape[1])
    matrix = Matrix.of(half + half.T, np.hstack([pulls + means, pulls - means]), weights)
    longest_sum = n + count + np.bincount(listed[:, :2].ravel()).max(initial=0) + 16
    return Priced(matrix, constant - math.fsum(triangles), 4 * EPSILON * longest_sum * size)
