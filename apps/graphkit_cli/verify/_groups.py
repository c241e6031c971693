"""Objectives that add up a matrix over the pairs within groups, and their bounds."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON
from graphkit_cli.verify._result import Array
from graphkit_cli.verify._semidefinite import Matrix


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
