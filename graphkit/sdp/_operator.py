"""A symmetric sparse-plus-low-rank matrix as plain arrays, and its products."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike, NDArray

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import (
    Lanes,
    aligned_zeros,
    dot,
    gather,
    lanes_of,
    load,
    lookahead_for,
    store,
)


class Operator(NamedTuple):
    """``A + Diag(diagonal) + U Diag(term_weights) Uᵀ``, with A and U in CSR.

    A has no diagonal entries. U may be dense, or sparse with many columns: a product costs the
    nonzeros of A and U.
    """

    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    values: Array
    diagonal: Array
    term_indptr: NDArray[np.uint32]
    term_indices: NDArray[np.uint32]
    term_values: Array
    term_weights: Array

    @property
    def n(self) -> int:
        return len(self.diagonal)

    @property
    def work(self) -> int:
        """The cost of a product, in gathered rows."""
        return len(self.indices) + 2 * len(self.term_indices) + 4 * self.n

    def longest_sum(self) -> int:
        """No entry of a product adds up more numbers than this, which bounds its rounding error."""
        longest = 1 + int((self.indptr[1:] - self.indptr[:-1]).max())
        if len(self.term_indices):
            longest += int(np.bincount(self.term_indices).max() + np.diff(self.term_indptr).max())
        return longest

    def sparse_part(self) -> sp.csr_array:
        return _csr(self.values, self.indices, self.indptr, self.n)

    def terms(self) -> sp.csr_array:
        return _csr(self.term_values, self.term_indices, self.term_indptr, len(self.term_weights))

    def toarray(self) -> Array:
        dense = self.sparse_part().toarray() + np.diag(self.diagonal)
        if len(self.term_indices):
            terms = self.terms()
            dense += (terms @ sp.diags_array(self.term_weights) @ terms.T).toarray()
        return dense

    def astype(self, dtype: DTypeLike) -> "Operator":
        arrays: list[Array] = list(self)
        return Operator(
            *(a.astype(dtype, copy=False) if a.dtype.kind == "f" else a for a in arrays)
        )

    def shifted(self, change: Array | float) -> "Operator":
        """This matrix plus ``Diag(change)``."""
        return self._replace(diagonal=self.diagonal + change)

    def times(self, factor: float) -> "Operator":
        numbers = ("values", "diagonal", "term_weights")
        return self._replace(**{name: factor * getattr(self, name) for name in numbers})

    def scaled(self, scales: Array) -> "Operator":
        """``Diag(scales) M Diag(scales)``."""
        scaled = self._replace(
            values=np.empty_like(self.values),
            diagonal=self.diagonal * scales**2,
            term_values=np.empty_like(self.term_values),
        )
        _scale(self, scales, scaled.values, scaled.term_values)
        return scaled

    def row_sizes(self) -> Array:
        """Upper bounds on the sums of absolute values along the rows."""
        sizes = np.abs(self.diagonal)
        _add_absolute_row_sums(self.indptr, self.values, sizes)
        if len(self.term_indices):
            terms = abs(self.terms())
            sizes += terms @ (np.abs(self.term_weights) * terms.sum(axis=0))
        return sizes

    def projections(self, rows: Array) -> Array:
        """``Diag(term_weights) Uᵀ rows``, which `row_product` needs."""
        if not len(self.term_weights):
            return np.empty((0, rows.shape[1]), self._precision(rows))
        projected = aligned_zeros(len(self.term_weights), rows.shape[1], self._precision(rows))
        project(self, rows, projected, self._lanes(rows))
        return projected

    def form(self, rows: Array) -> float:
        """The inner product of `rows` and the product with them."""
        projected = self.projections(rows)
        return _form(self, rows, projected, self._lanes(rows), lookahead_for(rows))

    def product(self, rows: Array) -> Array:
        """The product with padded rows."""
        return self.product_block(rows, self.projections(rows), 0, self.n)

    def product_into(self, rows: Array, out: Array) -> None:
        _multiply(
            self, rows, self.projections(rows), self._lanes(rows), lookahead_for(rows), 0, out
        )

    def thin_product(self) -> Callable[[Array], Array]:
        """A function that multiplies a vector or a few columns, where padding would be waste."""
        sparse, terms = self.sparse_part() + sp.diags_array(self.diagonal), self.terms()
        if not terms.nnz:
            return sparse.__matmul__
        weighted = sp.csr_array((terms * self.term_weights).T)
        return lambda columns: sparse @ columns + terms @ (weighted @ columns)

    def product_block(self, rows: Array, projected: Array, start: int, stop: int) -> Array:
        """Rows `start` to `stop` of the product with `rows`."""
        block = np.empty((stop - start, rows.shape[1]), self._precision(rows))
        _multiply(self, rows, projected, self._lanes(rows), lookahead_for(rows), start, block)
        return block

    def _precision(self, rows: Array) -> np.dtype:
        return np.result_type(self.values, rows)

    def _lanes(self, rows: Array) -> Lanes:
        return lanes_of(rows, self.values.dtype)


def row_dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)


def _csr(values: Array, indices: Array, indptr: Array, columns: int) -> sp.csr_array:
    shape = (len(indptr) - 1, columns)
    return sp.csr_array((values, indices.view(np.int32), indptr.view(np.int32)), shape=shape)


@inlined
def row_product(
    matrix: Operator, i: Any, rows: Array, projected: Array, lanes: Lanes, lookahead: int
) -> Any:
    """Row `i` of the product with `rows`, in registers."""
    total = gather(matrix.indptr, matrix.indices, matrix.values, i, rows, lanes, lookahead)
    total += matrix.diagonal[i] * load(rows, i, lanes)
    for p in range(matrix.term_indptr[i], matrix.term_indptr[i + 1]):
        total += matrix.term_values[p] * load(projected, matrix.term_indices[p], lanes)
    return total


@inlined
def add_to_projections(matrix: Operator, i: Any, row: Any, projected: Array, lanes: Lanes) -> None:
    """Keep the projections up to date when `row` is added to row `i`."""
    for p in range(matrix.term_indptr[i], matrix.term_indptr[i + 1]):
        term = matrix.term_indices[p]
        share = matrix.term_values[p] * matrix.term_weights[term]
        store(projected, term, load(projected, term, lanes) + share * row)


@bare_kernel
def project(matrix: Operator, rows: Array, projected: Array, lanes: Lanes) -> None:
    """Add ``Diag(term_weights) Uᵀ rows`` to `projected`."""
    for i in range(len(rows)):
        add_to_projections(matrix, i, load(rows, i, lanes), projected, lanes)


@bare_kernel
def _multiply(
    matrix: Operator,
    rows: Array,
    projected: Array,
    lanes: Lanes,
    lookahead: int,
    start: int,
    block: Array,
) -> None:
    for k in range(len(block)):
        store(block, k, row_product(matrix, start + k, rows, projected, lanes, lookahead))


@bare_kernel
def _form(matrix: Operator, rows: Array, projected: Array, lanes: Lanes, lookahead: int) -> float:
    total = 0.0
    for i in range(len(rows)):
        total += dot(
            row_product(matrix, i, rows, projected, lanes, lookahead), load(rows, i, lanes)
        )
    return total


@bare_kernel
def _scale(matrix: Operator, scales: Array, values: Array, term_values: Array) -> None:
    for i in range(len(scales)):
        for p in range(matrix.indptr[i], matrix.indptr[i + 1]):
            values[p] = scales[i] * scales[matrix.indices[p]] * matrix.values[p]
        for p in range(matrix.term_indptr[i], matrix.term_indptr[i + 1]):
            term_values[p] = scales[i] * matrix.term_values[p]


@bare_kernel
def _add_absolute_row_sums(indptr: Array, values: Array, sums: Array) -> None:
    for i in range(len(sums)):
        total = 0.0
        for p in range(indptr[i], indptr[i + 1]):
            total += abs(values[p])
        sums[i] += total
