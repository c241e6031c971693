"""A minimisation over labellings, as a task hands it to the engine."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._operator import Operator
from graphkit.sdp._tightening._family import Point, Terms

# Where values have no common step, they count as equal within this share of the cost's size.
_NEGLIGIBLE = 1e-10
_DENSE_SHARE = 0.12
_CANDIDATE_ROWS = 300


class Answer(NamedTuple):
    value: float  # ⟨C, X⟩ at the labelling.
    labels: Any


def apart_value(n_groups: int | None) -> float:
    """X_ij for two nodes of different groups: the corners of a simplex, or orthogonal axes."""
    return 0.0 if n_groups is None else -1 / (n_groups - 1)


def most_undecided_pair(point: Point, weights: Array) -> tuple[int, int] | None:
    """Two heavy rows that the relaxation neither joins nor parts."""
    heavy = np.argsort(-weights[point.rows], kind="stable")[:_CANDIDATE_ROWS]
    rows = point.rows[heavy]
    factor = point.factor[rows]
    together = np.clip((factor @ factor.T - point.apart) / (1 - point.apart), 0, 1)
    scores = (together * (1 - together) + 1e-6) * np.outer(weights[rows], weights[rows])
    np.fill_diagonal(scores, -1)
    places = np.full(len(weights), -1)
    places[rows] = np.arange(len(rows))
    first, second = places[point.parted].T
    both = (first >= 0) & (second >= 0)
    scores[first[both], second[both]] = scores[second[both], first[both]] = -1
    i, j = np.unravel_index(np.argmax(scores), scores.shape)
    return (int(rows[i]), int(rows[j])) if scores[i, j] >= 0 else None


@dataclass(frozen=True)
class Labellings:
    """Minimise ⟨C, X⟩, where X_ij is 1 within a group and `apart` between groups.

    The functions must pickle, since subtrees may go to other processes.
    """

    cost: Any  # Symmetric: a sparse matrix or a `SparsePlusLowRank`.
    n_groups: int | None  # At most so many, from 2. None for any number.
    step: float = 0.0  # The values of two labellings are equal, or differ by at least this.
    # A feasible labelling near a factor, or None. It is called at every node of the tree.
    round: Callable[[Array, np.random.Generator], Answer | None] | None = None
    # Two rows to branch on, given each tied set's weight at its home. None if no pair is open.
    choose_pair: Callable[[Point, Array], tuple[int, int] | None] = most_undecided_pair

    @property
    def n(self) -> int:
        return int(self.cost.shape[0])

    @property
    def apart(self) -> float:
        return apart_value(self.n_groups)

    @property
    def resolution(self) -> float:
        """An answer that is nearer than this to a bound is optimal."""
        return self.step or _NEGLIGIBLE * self.unit * self.size

    @cached_property
    def size(self) -> float:
        return float(self.terms.row_sizes(self.n).sum()) or 1.0

    @cached_property
    def unit(self) -> float:
        """A power of two near the norm of a row. The engine works on the cost divided by it."""
        terms = self._given
        largest = max(abs(terms.matrix).max(), terms.low_rank_sizes().max(initial=0)) or 1.0
        norm = largest * float(_row_norms(terms.times(1 / largest)).mean())
        return float(2.0 ** np.round(np.log2(norm or largest)))

    @cached_property
    def terms(self) -> Terms:
        terms = self._given.times(1 / self.unit)
        if terms.matrix.nnz > _DENSE_SHARE * self.n**2 or self.n <= 64:
            return Terms(terms.toarray(self.n))
        return terms

    @cached_property
    def dense(self) -> Array:
        return self.terms.toarray(self.n)

    @cached_property
    def scales(self) -> Array:
        """A positive size for each row, about 1 on average."""
        norms = _row_norms(self._given.times(1 / self.unit))
        return norms + (0.02 * norms.mean() or 1.0)

    @cached_property
    def _given(self) -> Terms:
        if isinstance(self.cost, SparsePlusLowRank):
            return Terms(self.cost.sparse, self.cost.vectors, self.cost.weights)
        return Terms(sp.csr_array(self.cost, dtype=np.float64))

    @cached_property
    def operator(self) -> Operator:
        """The sparse form of `terms`."""
        terms, parts = self.terms, []
        vectors = sp.csr_array((self.n, 0)) if terms.vectors is None else terms.vectors
        for matrix in (terms.matrix - sp.diags_array(terms.matrix.diagonal()), vectors):
            matrix = sp.csr_array(matrix)
            parts += [matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)]
            parts += [matrix.data]
        weights = np.empty(0) if terms.weights is None else terms.weights
        return Operator(*parts[:3], terms.matrix.diagonal(), *parts[3:], weights)  # type: ignore[call-arg, arg-type]


def _row_norms(terms: Terms) -> Array:
    """Off the diagonal. Low-rank terms count as if orthogonal to the rest, and to each other."""
    links = terms.matrix - sp.diags_array(terms.matrix.diagonal())
    squares = links.power(2).sum(axis=1)
    if terms.vectors is not None:
        entries = terms.vectors.power(2)
        squares = squares + entries @ (terms.weights**2 * entries.sum(axis=0))
    return np.sqrt(squares)
