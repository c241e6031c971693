"""A user's own smooth function of X."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._smooth._quotient import Derivatives


@dataclass(frozen=True)
class Objective:
    """A smooth function f of a symmetric matrix X, for `minimize`.

    Parameters
    ----------
    value : callable
        ``value(X)`` is f(X).
    gradient : callable
        ``gradient(X)`` is the n-by-n matrix of partial derivatives: dense, sparse or a
        `SparsePlusLowRank`. Only its symmetric part counts.
    hessian : callable, optional
        ``hessian(X, D)`` is the derivative of the gradient along the symmetric matrix D. Without
        it, differences of gradients are used.
    convex : bool, default=False
        Declares f convex, which `minimize` takes on trust. Only then is there a bound.
    factored : bool, default=False
        The callables get the factor Y, where X = Y Yᵀ, so that no n-by-n array need exist.
        ``hessian(Y, Z)`` is then the derivative along D = Y Zᵀ + Z Yᵀ.

    Examples
    --------
    >>> import numpy as np
    >>> from graphkit.sdp import Objective, Spectahedron, minimize
    >>> squares = Objective(lambda X: np.sum(X**2), lambda X: 2 * X, convex=True)
    >>> round(minimize(squares, Spectahedron(4), random_state=0).value, 3)
    0.25
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], Any]
    hessian: Callable[[Array, Array], Any] | None = None
    _: KW_ONLY
    convex: bool = False
    factored: bool = False


def gradient_matrix(objective: Objective, rows: Array) -> Any:
    return _checked(objective.gradient(_argument(objective, rows)), len(rows), "gradient")


def derivatives(objective: Objective, rows: Array) -> Derivatives:
    """The chain rule through X = Y Yᵀ."""
    at = _argument(objective, rows)
    value = objective.value(at)
    if np.ndim(value) != 0 or not math.isfinite(value):
        raise ValueError(f"the objective must return one finite number, not NaN; got {value!r}")
    gradient = _checked(objective.gradient(at), len(rows), "gradient")
    pull = _twice_times(gradient, rows)

    def hessian(step: Array) -> Array:
        if objective.hessian is None:
            length = 1e-7 * np.linalg.norm(rows) / (np.linalg.norm(step) or 1.0)
            nearby = gradient_matrix(objective, rows + length * step)
            bend = (_twice_times(nearby, rows) - pull) / length
        else:
            along = step if objective.factored else rows @ step.T + step @ rows.T
            bend = _twice_times(_checked(objective.hessian(at, along), len(rows), "hessian"), rows)
        return _twice_times(gradient, step) + bend

    return Derivatives(float(value), pull, hessian)


def _argument(objective: Objective, rows: Array) -> Array:
    argument = rows.view() if objective.factored else rows @ rows.T
    argument.flags.writeable = False
    return argument


def _checked(matrix: Any, n: int, name: str) -> Any:
    if not isinstance(matrix, SparsePlusLowRank):
        matrix = sp.csr_array(matrix) if sp.issparse(matrix) else np.asarray(matrix, np.float64)
        if not np.isfinite(matrix.data if sp.issparse(matrix) else matrix).all():
            raise ValueError(f"the objective's {name} returned NaN or infinite values")
    if matrix.shape != (n, n):
        raise ValueError(f"the objective's {name} has shape {matrix.shape}; expected {(n, n)}")
    return matrix


def _twice_times(matrix: Any, rows: Array) -> Array:
    """Twice the symmetric part of `matrix`, times `rows`."""
    if isinstance(matrix, SparsePlusLowRank):
        projected = matrix.weights[:, None] * (matrix.vectors.T @ rows)
        return _twice_times(matrix.sparse, rows) + 2 * (matrix.vectors @ projected)
    return matrix @ rows + matrix.T @ rows
