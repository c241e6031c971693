"""Every form in which a formula may be given, turned into a ``Formula``."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from graphkit._formula import Formula, integer_array, starts_of, variable_limit
from graphkit.io._read_formula import read_formula

_LARGEST_WEIGHT = 1e100
_BYTES_PER_LITERAL = 8


def as_formula(X: Any, weights: Any = None) -> Formula:
    is_file = isinstance(X, str | os.PathLike) or hasattr(X, "read")
    is_pysat = hasattr(X, "nv") and (hasattr(X, "wght") or hasattr(X, "clauses"))
    if weights is not None and (is_file or isinstance(X, Formula) or hasattr(X, "wght")):
        raise ValueError("weights goes with a list of clauses; this input has its own")
    if isinstance(X, Formula):
        return X
    if is_file:
        return read_formula(X)
    if is_pysat:
        return _from_pysat(X, weights)
    if not _is_list(X):
        raise TypeError(
            "expected a Formula, a path, a python-sat CNF or WCNF, or a list of clauses; "
            f"got {type(X).__name__}"
        )
    clauses = list(X)
    if clauses and all(map(_is_weighted_clause, clauses)):
        if weights is not None:
            raise ValueError("weights goes with bare clauses; these are (clause, weight) pairs")
        clauses, weights = [pair[0] for pair in clauses], [pair[1] for pair in clauses]
    return _from_lists(clauses, weights)


def as_assignment(given: Any, formula: Formula) -> np.ndarray:
    values = np.asarray(given)
    if values.shape != (formula.n_variables,) or not np.isin(values, (0, 1)).all():
        raise ValueError(
            f"init must hold True or False for each of {formula.n_variables} variables"
        )
    return values.astype(bool)


def same_clauses(one: Formula, other: Formula) -> bool:
    return np.array_equal(one.starts, other.starts) and np.array_equal(one.literals, other.literals)


def _is_list(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes | Mapping)


def _is_weighted_clause(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and _is_list(item[0])


def _from_pysat(X: Any, weights: Any) -> Formula:
    if getattr(X, "atmosts", None) or getattr(X, "atms", None):
        raise ValueError("cardinality constraints are not clauses; encode them with pysat.card")
    if hasattr(X, "wght"):
        return _from_lists([*X.hard, *X.soft], [None] * len(X.hard) + list(X.wght), X.nv)
    return _from_lists(X.clauses, weights, X.nv)


def _from_lists(clauses: list[Any], weights: Any, declared: int = 0) -> Formula:
    try:
        starts = starts_of(np.fromiter(map(len, clauses), np.int64, len(clauses)))
    except TypeError:
        raise ValueError("each clause must be a list of literals, such as [1, -2]") from None
    flat = list(itertools.chain.from_iterable(clauses))
    wrong_types = {kind for kind in set(map(type, flat)) if not issubclass(kind, int | np.integer)}
    if wrong_types or 0 in flat:
        at = next(k for k, item in enumerate(flat) if type(item) in wrong_types or item == 0)
        clause = np.searchsorted(starts, at, side="right") - 1
        raise ValueError(f"clause {clause} holds {flat[at]!r}; a literal is a nonzero integer")
    n_variables = max(int(declared), int(max(flat, default=0)), -int(min(flat, default=0)))
    if n_variables > (limit := variable_limit(_BYTES_PER_LITERAL * len(flat))):
        raise ValueError(
            f"variable {n_variables:,} is above the limit of {limit:,} for a formula of this size"
        )
    return Formula(n_variables, np.array(flat, np.int32), starts, *_weights(weights, len(clauses)))


def _weights(given: Any, n_clauses: int) -> tuple[np.ndarray, np.ndarray]:
    """The weights, with 0 for hard clauses, and which clauses those are."""
    if given is None:
        return np.ones(n_clauses, np.int64), np.zeros(n_clauses, bool)
    if not _is_list(given):
        raise ValueError(f"weights must be a list; got {type(given).__name__}")
    weights = given.tolist() if isinstance(given, np.ndarray) else list(given)
    if len(weights) != n_clauses:
        raise ValueError(f"there are {n_clauses} clauses but {len(weights)} weights")
    hard = np.zeros(n_clauses, bool)
    for clause, weight in enumerate(weights):
        is_number = isinstance(weight, int | float | Real | Decimal)
        if weight is None or (is_number and weight == math.inf):
            hard[clause], weights[clause] = True, 0
        elif not is_number or weight != weight or not 0 <= weight <= _LARGEST_WEIGHT:
            raise ValueError(
                f"clause {clause} has the weight {weight!r}; a weight is a number from 0 to "
                f"{_LARGEST_WEIGHT:g}, or None or inf for a hard clause"
            )
    if all(isinstance(weight, int | Integral) or weight == int(weight) for weight in weights):
        return integer_array(list(map(int, weights))), hard
    return np.array(weights, np.float64), hard
