"""Proofs that a matrix is positive semidefinite, with their own rounding errors counted.

Every proof works on the matrix scaled by its absolute row sums, so no eigenvalue exceeds 1.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu
from scipy.special import betaincinv

from graphkit_cli.verify._claims import EPSILON, Refuted, require
from graphkit_cli.verify._result import Array

DENSE_ROWS = 3000
_CHEAP_WORK, _AFFORDABLE_WORK = 1e8, 2e9
_NUDGE = 1e-13  # Lets the factorisation of a singular matrix finish.
_COLUMNS, _RISK, _MOST_STEPS = 8, 1e-12, 400_000
_INDEFINITE = "the dual proves no bound: its slack matrix is not positive semidefinite"


class Matrix(NamedTuple):
    """``sparse + columns @ diag(weights) @ columns.T``. The columns are dense or sparse."""

    sparse: sp.csr_array
    columns: Any
    weights: Array

    @classmethod
    def of(cls, sparse: Any, columns: Any = None, weights: Any = 1.0) -> "Matrix":
        columns = np.empty((sparse.shape[0], 0)) if columns is None else columns
        return cls(sp.csr_array(sparse), columns, np.full(columns.shape[1], weights, float))

    def times(self, block: Array) -> Array:
        product = self.sparse @ block
        if len(self.weights):
            product += self.columns @ (self.weights[:, None] * (self.columns.T @ block))
        return product

    def row_sizes(self) -> Array:
        absolute = Matrix(abs(self.sparse), abs(self.columns), abs(self.weights))
        return absolute.times(np.ones((self.sparse.shape[0], 1)))[:, 0]

    def diagonal(self) -> Array:
        return self.sparse.diagonal() + (self.columns * self.columns) @ self.weights

    def scaled(self, scales: Array) -> "Matrix":
        scaling = sp.diags_array(scales)
        return Matrix.of(scaling @ self.sparse @ scaling, scaling @ self.columns, self.weights)

    def rounding(self) -> Array:
        """Above the error in each row of a product with the scaled matrix."""
        summands = np.diff(self.sparse.indptr) + 16.0
        if len(self.weights):
            used = self.columns != 0
            summands += used.sum(axis=1) + used.sum(axis=0).max()
        return 2 * EPSILON * summands


class Proof(NamedTuple):
    method: str
    deficit: float  # Adding a nonnegative diagonal with this sum makes the matrix semidefinite.


def prove_semidefinite(matrix: Matrix, *, factorise: bool, normal: Array | None = None) -> Proof:
    """With a `normal`, on the vectors orthogonal to it. `factorise` only picks the method."""
    sizes, rounding = matrix.row_sizes(), matrix.rounding()
    require(np.isfinite(sizes).all(), _INDEFINITE)
    shortfall = np.maximum(sizes - 2 * matrix.diagonal(), 0)
    if np.all(shortfall <= rounding * sizes):
        return Proof("diagonal dominance", float(shortfall.sum() + rounding @ sizes))
    sizes[sizes == 0] = 1e-6 * sizes.mean()
    scaled = matrix.scaled(sizes**-0.5)
    if normal is not None:
        scaled = _projected(scaled, normal * sizes**-0.5)
        rounding = 4 * scaled.rounding()
    method, attempt = _method(scaled, factorise and not len(scaled.weights), len(scaled.weights))
    errors = attempt(np.full(len(sizes), _NUDGE))
    return Proof(method, float((_NUDGE + errors + rounding) @ sizes))


def prove_second_eigenvalue(sparse: Any, lift: Array, *, factorise: bool) -> str:
    """That `sparse` has at most one negative eigenvalue, which ``lift @ lift.T`` makes positive."""
    matrix = Matrix.of(sparse, lift[:, None])
    sizes = matrix.row_sizes()
    require(np.isfinite(sizes).all(), _INDEFINITE)
    scaled = matrix.scaled(sizes**-0.5)
    method, attempt = _method(scaled, factorise, n_terms=0, negatives=1)
    # The lift has a long sum, but a small share of each row.
    share = abs(lift) * abs(lift).sum() / sizes
    rounding = Matrix.of(sparse).rounding() + share * matrix.rounding()
    errors = np.zeros(len(sizes))
    for _ in range(3):  # What the errors will be is known only from a first attempt.
        allowed, errors = 2 * errors, attempt(-rounding - 2 * errors)
        if np.all(errors <= allowed):
            return method
    raise Refuted("the dual proves no bound: rounding errors hide its second eigenvalue")


def _projected(matrix: Matrix, normal: Array) -> Matrix:
    """The matrix projected on the plane with this normal, which gets the eigenvalue 1."""
    normal = normal / np.linalg.norm(normal)
    image = matrix.times(normal[:, None])[:, 0]
    partner = (1 + normal @ image) / 2 * normal - image
    columns = np.column_stack([matrix.columns, normal + partner, normal - partner])
    return Matrix(matrix.sparse, columns, np.r_[matrix.weights, 0.5, -0.5])


def _method(
    matrix: Matrix, factorise: bool, n_terms: int, negatives: int = 0
) -> tuple[str, Callable[[Array], Array]]:
    """A name, and a function that proves the matrix plus a diagonal to be semidefinite.

    It returns the further diagonal that covers its rounding errors, or raises `Refuted`.
    """
    small = matrix.sparse.shape[0] <= DENSE_ROWS
    most_work = _CHEAP_WORK if small else _AFFORDABLE_WORK
    if not n_terms and (factorise or _envelope_work(matrix.sparse) <= most_work):
        return "sparse factorisation", lambda shift: _by_pivots(matrix.sparse, shift, negatives)
    if small:
        return "dense Cholesky", lambda shift: _by_cholesky(matrix, shift)
    name = f"Lanczos; probabilistic, wrong with a chance under {_RISK:g}"
    return name, lambda shift: _by_lanczos(matrix, shift)


def _envelope_work(sparse: sp.csr_array) -> float:
    """The work of a banded factorisation. A fill-reducing order usually needs far less."""
    n, entries = sparse.shape[0], sparse.tocoo()
    places = np.argsort(reverse_cuthill_mckee(sparse, symmetric_mode=True))
    first = np.arange(n)
    np.minimum.at(first, places[entries.row], places[entries.col])
    return float(np.sum((np.arange(n) - first) ** 2.0))


def _by_cholesky(matrix: Matrix, shift: Array) -> Array:
    terms = (matrix.columns * matrix.weights) @ matrix.columns.T
    dense = (matrix.sparse + sp.diags_array(shift)).toarray()
    dense += terms.toarray() if sp.issparse(terms) else terms
    try:
        upper = abs(scipy.linalg.cholesky(dense, overwrite_a=True))
    except (scipy.linalg.LinAlgError, ValueError):
        raise Refuted(_INDEFINITE) from None
    return EPSILON * (len(shift) + 2) * (upper.sum(axis=1) @ upper)


def _by_pivots(sparse: sp.csr_array, shift: Array, negatives: int) -> Array:
    """L D Lᵀ has the signs of D whatever L is, so only its distance from the matrix matters."""
    shifted = sp.csc_array(sparse + sp.diags_array(shift))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # A pivot is zero.
        raise Refuted(_INDEFINITE) from None
    lower, pivots = sp.csr_array(factors.L), factors.U.diagonal()
    on_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    require(on_diagonal and np.count_nonzero(~(pivots > 0)) <= negatives, _INDEFINITE)
    order = np.argsort(factors.perm_c)
    residual = lower @ (sp.diags_array(pivots) @ lower.T) - shifted[order][:, order]
    sizes = abs(lower) @ (abs(pivots) * abs(lower).sum(axis=0))
    errors = abs(residual).sum(axis=1) + EPSILON * (np.diff(lower.indptr) + 4) * sizes
    return errors[factors.perm_c]


def _by_lanczos(matrix: Matrix, shift: Array) -> Array:
    """The j-th Lanczos vector is ``p_j(S) q``, and has length 1.

    While the pivots of the tridiagonal matrix are positive, every root of p_j is too, and
    ``|p_j|`` grows to the left of 0. So a negative eigenvalue has a share of at most
    ``1 / |p_j(0)|`` in q, and a random q almost never has so small a share. The start is fresh
    in each run, so no dual can be made to suit it.
    """
    n = len(shift)
    matrix = matrix._replace(sparse=sp.csr_array(matrix.sparse + sp.diags_array(shift)))
    needed = -math.log(betaincinv(_COLUMNS / 2, _COLUMNS * (n - 1) / 2, _RISK)) / 2
    current = np.random.default_rng().standard_normal((n, _COLUMNS))
    current /= np.linalg.norm(current)
    previous, beta, pivot, growth = np.zeros_like(current), 0.0, math.inf, 0.0
    for _ in range(_MOST_STEPS):
        following = matrix.times(current)
        previous *= beta
        following -= previous
        alpha = float(np.vdot(following, current))
        following -= np.multiply(current, alpha, out=previous)
        pivot = alpha - beta * beta / pivot
        require(pivot > 0, _INDEFINITE)
        beta = math.sqrt(np.vdot(following, following))
        growth += math.log(pivot / max(beta, 1e-300))
        if growth > needed:
            return np.zeros(n)  # The errors are those of the products, which the caller counts.
        following /= beta
        previous, current = current, following
    raise Refuted(f"the dual is not confirmed: {_MOST_STEPS:,} Lanczos steps left it undecided")
