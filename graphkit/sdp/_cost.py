"""Cost matrices: as users give them, and as the solvers want them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from graphkit._runtime._array import Array
from graphkit._runtime._pattern import csr_arrays, is_symmetric, reorder, sweep_order
from graphkit.sdp._operator import Operator

_MOST_NONZEROS = 2**31 - 1


class SparsePlusLowRank:
    """The matrix ``sparse + vectors @ diag(weights) @ vectors.T``, which is never formed.

    Parameters
    ----------
    sparse : sparse or dense matrix of shape (n, n), or None
    vectors : array or sparse matrix of shape (n, k), or array of shape (n,)
        A sweep costs its nonzeros, so a sparse one may have many columns.
    weights : array of shape (k,) or float, default=1.0
        Of either sign.

    Examples
    --------
    >>> import numpy as np
    >>> from graphkit.sdp import SparsePlusLowRank
    >>> SparsePlusLowRank(np.eye(2), np.ones(2), -0.5).toarray().tolist()
    [[0.5, -0.5], [-0.5, 0.5]]
    """

    def __init__(self, sparse: Any, vectors: Any, weights: ArrayLike = 1.0) -> None:
        if np.ndim(vectors) == 1:
            vectors = np.reshape(vectors, (-1, 1))
        self.vectors = _real_matrix(vectors, "vectors")
        n, k = self.vectors.shape
        self.sparse = sp.csr_array((n, n)) if sparse is None else _square_matrix(sparse, "sparse")
        if self.sparse.shape[0] != n:
            raise ValueError(f"vectors has {n} rows, but sparse has {self.sparse.shape[0]}")
        if np.shape(weights) not in ((), (k,)):
            raise ValueError(f"weights has shape {np.shape(weights)}, but there are {k} vectors")
        self.weights = np.full(k, weights, np.float64)
        if not np.isfinite(self.weights).all():
            raise ValueError("weights contains NaN or infinite values")

    @property
    def shape(self) -> tuple[int, int]:
        return self.sparse.shape

    def toarray(self) -> Array:
        """The dense matrix, for small cases."""
        vectors = self.vectors.toarray()
        return self.sparse.toarray() + (vectors * self.weights) @ vectors.T


def _real_matrix(matrix: Any, name: str) -> sp.csr_array:
    if not sp.issparse(matrix):
        matrix = np.asarray(matrix)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers; got values of type {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix; got shape {matrix.shape}")
    if not isinstance(matrix, sp.csr_array) or matrix.dtype != np.float64:
        matrix = sp.csr_array(matrix.astype(np.float64, copy=False))
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} contains NaN or infinite values")
    if matrix.nnz > _MOST_NONZEROS:
        raise ValueError(f"{name} has {matrix.nnz:,} nonzeros; the limit is {_MOST_NONZEROS:,}")
    return matrix


def _square_matrix(matrix: Any, name: str) -> sp.csr_array:
    matrix = _real_matrix(matrix, name)
    if matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(f"{name} must be square and not empty; got shape {matrix.shape}")
    return matrix


@dataclass(frozen=True)
class Cost:
    """A cost in sweep order, divided by `unit`, with its diagonal set aside.

    On the elliptope the diagonal only adds a constant. Dividing by the largest entry makes a
    solve the same at any scale.
    """

    off_diagonal: Operator
    diagonal: Array
    row_sizes: Array  # At least the absolute row sums of `off_diagonal`.
    term_sizes: Array  # What the low-rank terms put on the diagonal, in absolute value.
    size: float  # The sum of `row_sizes` and of the absolute diagonal.
    unit: float
    order: Array  # Row i here is the user's row order[i].

    @cached_property
    def weights(self) -> Array:
        """A positive size for each row, by which steps and shifts are scaled."""
        return self.row_sizes + (0.02 * self.row_sizes.sum() / len(self.order) or 1.0)

    @cached_property
    def single(self) -> Operator:
        """`off_diagonal` in float32."""
        return self.off_diagonal.astype(np.float32)

    def in_user_order(self, rows: Array) -> Array:
        restored = np.empty(rows.shape, rows.dtype)
        restored[self.order] = rows
        return restored


def prepare_cost(matrix: Any) -> Cost:
    """Validate a cost. Only its symmetric part matters, and only that is kept."""
    low_rank = matrix if isinstance(matrix, SparsePlusLowRank) else None
    sparse = low_rank.sparse if low_rank else _square_matrix(matrix, "the cost")
    arrays = csr_arrays(sparse)
    if not is_symmetric(*arrays):
        arrays = csr_arrays(_square_matrix(sparse / 2 + sparse.T / 2, "the cost"))
    order = sweep_order(*arrays[:2])
    indptr, indices, values, diagonal = reorder(*arrays, order)
    terms, weights = _unit_terms(low_rank, order)

    unit = max(values.max(initial=0), -values.min(initial=0), np.abs(weights).max(initial=0))
    unit = float(unit or np.abs(diagonal).max() or 1.0)
    values /= unit
    operator = Operator(indptr, indices, values, np.zeros(len(order)), *terms, weights / unit)
    diagonal /= unit
    row_sizes, term_sizes = operator.row_sizes(), np.zeros(len(order))
    if len(operator.term_indices):
        squares = operator.terms().power(2)
        own = squares @ operator.term_weights
        operator, diagonal = operator.shifted(-own), diagonal + own
        term_sizes = squares @ np.abs(operator.term_weights)
        row_sizes = np.maximum(row_sizes - term_sizes, 0)
    size = float(row_sizes.sum() + np.abs(diagonal).sum())
    if not math.isfinite(unit * size):
        raise ValueError("the entries of the cost are too large: their sum overflows")
    return Cost(operator, diagonal, row_sizes, term_sizes, size, unit, order)


def _unit_terms(
    matrix: SparsePlusLowRank | None, order: Array
) -> tuple[tuple[Array, Array, Array], Array]:
    """The vectors with largest entry 1, so that float32 holds them, and their new weights."""
    if matrix is None or matrix.vectors.nnz == 0:
        indptr = np.zeros(len(order) + 1, np.uint32)
        return (indptr, np.empty(0, np.uint32), np.empty(0)), np.empty(0)
    indptr, indices, values = csr_arrays(matrix.vectors[order])
    largest = np.zeros(len(matrix.weights))
    np.maximum.at(largest, indices, np.abs(values))
    values = values / np.where(largest > 0, largest, 1)[indices]
    return (indptr, indices, values), matrix.weights * largest * largest
