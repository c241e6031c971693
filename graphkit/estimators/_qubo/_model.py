"""Every form in which a QUBO or an Ising model may be given, and the cut that it comes to."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_array

from graphkit._runtime._array import Array
from graphkit.estimators._cuts import cut_resolution
from graphkit.io._read_qubo import QuadraticForm, read_qubo
from graphkit.sdp._certificate import EPSILON


@dataclass(frozen=True)
class Quadratic:
    """``offset + linear · x + x' couplings x``, where x holds bits, or spins if `of_spins`."""

    variables: Array
    linear: Array
    couplings: sp.csr_array  # As given, without a diagonal. A pair may stand on both sides.
    offset: float = 0.0
    of_spins: bool = False

    def value(self, x: Array) -> float:
        entries = self.couplings.tocoo()
        products = entries.data * x[entries.row] * x[entries.col]
        return math.fsum(np.concatenate([[self.offset], self.linear * x, products]).data)

    def values_at(self, differs: Array) -> Array:
        """x, from whether each variable is across the cut from the last node."""
        return np.where(differs, -1, 1) if self.of_spins else differs.astype(np.int64)

    @property
    def resolution(self) -> float:
        """Two values are equal, or differ by at least this."""
        numbers = np.concatenate([self.linear, (self.couplings + self.couplings.T).data])
        return cut_resolution(numbers[numbers != 0]) * (2 if self.of_spins else 1)

    def as_cut(self) -> tuple[sp.csr_array, float, float]:
        """Edges, a base from which a cut's weight is taken, and the rounding error of that."""
        pairs = self.couplings + self.couplings.T
        if self.of_spins:
            pairs, spokes, base = 2 * pairs, 2 * self.linear, self.value(np.ones(len(self.linear)))
        else:
            pairs, base = pairs / 2, self.offset
            spokes = -self.linear - pairs.sum(axis=1)
        spokes = sp.csr_array(spokes[:, None])
        edges = sp.csr_array(sp.block_array([[pairs, spokes], [spokes.T, None]]))
        edges.eliminate_zeros()
        edges.sort_indices()
        numbers = np.concatenate([[self.offset], self.linear, self.couplings.data])
        size = float(abs(numbers).sum())
        is_exact = size < 2**48 and np.array_equal(4 * numbers, np.round(4 * numbers))
        longest = np.diff(pairs.indptr).max()
        return edges, base, 0.0 if is_exact else 2 * EPSILON * (longest + 8) * size


def as_quadratic(X: Any) -> Quadratic:
    if isinstance(X, str | os.PathLike):
        X = read_qubo(X)
    if isinstance(X, QuadraticForm):
        return _from_matrix(X.matrix, X.variables)
    if all(hasattr(X, name) for name in ("linear", "quadratic", "vartype", "offset")):
        return _from_terms(X.linear, X.quadratic, float(X.offset), X.vartype.name == "SPIN")
    if isinstance(X, Mapping) and not sp.issparse(X):  # scipy's DOK format is a dict.
        return _from_terms({}, X, 0.0, of_spins=False)
    if isinstance(X, tuple) and len(X) == 2 and _holds_couplings(X[1]):
        return _from_ising(*X)
    if hasattr(X, "columns") and hasattr(X, "index"):
        return _from_frame(X)
    return _from_matrix(X)


def _holds_couplings(value: Any) -> bool:
    return isinstance(value, Mapping) or sp.issparse(value) or np.ndim(value) == 2


def _checked_matrix(X: Any, name: str) -> sp.csr_array:
    matrix = check_array(X, accept_sparse="csr", dtype=np.float64, input_name=name)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix; got shape {matrix.shape}")
    return sp.csr_array(matrix)


def _from_matrix(X: Any, variables: Array | None = None) -> Quadratic:
    matrix = _checked_matrix(X, "Q")
    n = matrix.shape[0]
    return _built(np.arange(n) if variables is None else variables, np.zeros(n), matrix, 0.0, False)


def _from_frame(frame: Any) -> Quadratic:
    """Where rows and columns have the same labels, those pair them up, whatever their order."""
    names = frame.index.tolist()
    if frame.index.is_unique and len(names) == frame.shape[1] and set(names) == set(frame.columns):
        return _from_matrix(frame[names], _names(names))
    return _from_matrix(frame)


def _from_ising(fields: Any, couplings: Any) -> Quadratic:
    if not hasattr(fields, "items"):
        if np.ndim(fields) != 1:
            raise ValueError("in an Ising model (h, J), h must be a mapping or a vector")
        fields = dict(enumerate(fields))
    if sp.issparse(couplings) or not isinstance(couplings, Mapping):
        matrix = _checked_matrix(couplings, "J").tocoo()
        matrix.sum_duplicates()
        rows = range(matrix.shape[0])
        if any(name not in rows for name, _ in fields.items()):
            raise ValueError(f"h has a variable that is not among the {len(rows):,} rows of J")
        fields = dict.fromkeys(rows, 0.0) | dict(fields.items())
        pairs = zip(matrix.row.tolist(), matrix.col.tolist(), strict=True)
        return _from_terms(fields, dict(zip(pairs, matrix.data, strict=True)), 0.0, True)
    return _from_terms(fields, couplings, 0.0, of_spins=True)


def _from_terms(linear: Any, quadratic: Any, offset: float, of_spins: bool) -> Quadratic:
    places = {name: place for place, (name, _) in enumerate(linear.items())}
    ends, values = [], []
    for pair, value in quadratic.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ValueError(f"a coefficient's key must be a pair of variables; got {pair!r}")
        ends += [places.setdefault(name, len(places)) for name in pair]
        values.append(value)
    if not places:
        raise ValueError("the model has no variables")
    fields = np.zeros(len(places))
    fields[: len(linear)] = _numbers([value for _, value in linear.items()])
    rows, columns = np.reshape(ends, (-1, 2)).T.astype(np.int64)
    matrix = sp.csr_array((_numbers(values), (rows, columns)), (len(places), len(places)))
    return _built(_names(list(places)), fields, matrix, offset, of_spins)


def _numbers(values: list[Any]) -> Array:
    try:
        numbers = np.array(values)
        if numbers.dtype.kind in "biufO" and numbers.ndim == 1:
            return numbers.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("every coefficient must be a real number")


def _names(names: list[Any]) -> Array:
    return np.fromiter(names, object, len(names))


def _built(
    variables: Array, linear: Array, matrix: sp.csr_array, offset: float, of_spins: bool
) -> Quadratic:
    """The square of a bit is the bit, and that of a spin is 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(8 * (abs(linear).sum() + abs(matrix.data).sum() + abs(offset))):
            raise ValueError("a coefficient is NaN or infinite, or their sum overflows")
    diagonal = matrix.diagonal()
    couplings = sp.csr_array(matrix - sp.diags_array(diagonal))
    if of_spins:
        return Quadratic(variables, linear, couplings, math.fsum([offset, *diagonal]), True)
    return Quadratic(variables, linear + diagonal, couplings, offset)
