"""What the tightening loop asks of a family of inequalities, and what it shows to one."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array


class Terms(NamedTuple):
    """The symmetric ``matrix + vectors @ diag(weights) @ vectors.T``, in float64.

    Either part may be dense, sparse or None. A dense `matrix` makes the certificate dense.
    """

    matrix: Any = None
    vectors: Any = None
    weights: Any = None

    def times(self, factor: float) -> "Terms":
        matrix = None if self.matrix is None else self.matrix * factor
        return Terms(matrix, self.vectors, None if self.weights is None else self.weights * factor)

    def toarray(self, n: int) -> Array:
        dense = np.zeros((n, n)) if self.matrix is None else _dense(self.matrix)
        if self.vectors is None:
            return dense
        vectors = _dense(self.vectors)
        return dense + (vectors * self.weights) @ vectors.T

    def low_rank_sizes(self) -> Array:
        if self.vectors is None:
            return np.zeros(1)
        sizes = abs(self.vectors)
        return sizes @ (abs(self.weights) * sizes.sum(axis=0))

    def row_sizes(self, n: int) -> Array:
        """At least the sums of absolute values along the rows."""
        sizes = np.zeros(n) if self.matrix is None else abs(self.matrix).sum(axis=1)
        return sizes + self.low_rank_sizes()


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sp.issparse(matrix) else matrix


@dataclass(frozen=True)
class Point:
    """Where the loop stands. Nodes that branching has tied keep rows, equal or opposite."""

    factor: Array  # V, with unit rows, in float32 or float64, and a width that kernels take.
    rows: Array  # One node of each tied set. New inequalities need no others.
    parted: Array  # Pairs of `rows` that branching has put in different groups.
    scales: Array  # The size of each node's row of the cost, about 1 on average. For penalties.
    apart: float
    rng: np.random.Generator
    round: int  # Of this node of the tree, from 0.

    @cached_property
    def gram(self) -> Array:
        """X among `rows`, in float32, with zero columns up to a multiple of 16."""
        factor = self.factor[self.rows].astype(np.float32, copy=False)
        columns = np.zeros((factor.shape[1], -(-len(factor) // 16) * 16), np.float32)
        columns[:, : len(factor)] = factor.T
        return factor @ columns


class Family(ABC):
    """Inequalities ``⟨A_t, X⟩ >= b_t`` that hold for every feasible labelling.

    Any nonnegative multipliers give a valid bound, so they may be rough. They are in the engine's
    units, in which a row of the cost has a norm of about 1. Copies share their arrays, so a family
    replaces an array rather than writing into it; only `prices` is its own.
    """

    kind: str  # The name of its check in ``graphkit verify``.
    on_gram = (
        False  # Whether `add_gradient` is with respect to X, for a few thousand nodes at most.
    )
    multipliers: Array
    prices: Array  # The multipliers that the latest factor asks for.

    @abstractmethod
    def renew(self, point: Point) -> None:
        """Before each round: drop idle inequalities, add violated ones, and set the penalties."""

    @abstractmethod
    def add_gradient(self, factor: Array, gradient: Array, /) -> None:
        """Set ``prices_t = max(multipliers_t + penalty_t (b_t - ⟨A_t, X⟩), 0)``.

        Then subtract ``sum(prices_t A_t) @ factor`` from `gradient`. A family that is `on_gram`
        gets X and an n-by-n matrix instead, and subtracts ``sum(prices_t A_t)``.
        """

    @abstractmethod
    def constant(self) -> float:
        """``sum(multipliers_t b_t)``, in float64."""

    @abstractmethod
    def terms(self) -> Terms:
        """``-sum(multipliers_t A_t)``, in float64."""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """Arrays and numbers from which a checker rebuilds the inequalities and multipliers."""

    @property
    @abstractmethod
    def work(self) -> float:
        """About the nanoseconds of `add_gradient` at 32 columns, from sizes alone."""

    @property
    def renewal_work(self) -> float:
        """Likewise, of the latest `renew`."""
        return 25 * self.work

    @property
    def nbytes(self) -> int:
        return sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))

    def accept(self) -> None:
        """After each round. A family of equations, whose prices have any sign, needs no change."""
        self.multipliers = self.prices.copy()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.prices = self.prices.copy()
        return twin
