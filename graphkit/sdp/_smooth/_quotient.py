"""A function of X = Y Yᵀ near one factor, on the quotient by rotations (Journée et al.)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._simd import aligned
from graphkit.sdp._operator import row_dots
from graphkit.sdp._smooth._domains import Domain


class Derivatives(NamedTuple):
    """Of Y -> f(Y Yᵀ), with no regard to the constraint."""

    value: float
    gradient: Array
    hessian: Callable[[Array], Array]


class Local:
    """Value, gradient and Hessian at `rows`, in the metric that weighs row i by ``weights[i]``.

    Gradients and Hessian products are covectors. Times `inverse_weights`, one becomes a step.
    """

    inner_precision: type = np.float64  # Of the search for a step, which may be inexact.

    def __init__(
        self,
        function: Callable[[Array], Derivatives],
        domain: Domain,
        rows: Array,
        weights: Array,
    ) -> None:
        self._function, self._domain, self.weights = function, domain, weights
        self.rows, self.strengths = _on_principal_axes(domain._retract(rows), weights)
        self._derivatives = function(self.rows)
        self.value = self._derivatives.value
        self.multipliers = domain._along(self.rows, self._derivatives.gradient)
        self.gradient = self._derivatives.gradient - self.multipliers * self.rows
        self.inner_rows = aligned(self.rows, self.inner_precision)
        self.inverse_weights: Array = (1 / weights[:, None]).astype(self.inner_precision)
        self.slope = float(row_dots(self.gradient, self.gradient) @ (1 / weights))
        self._pair_strengths = np.add.outer(self.strengths, self.strengths)
        self._pair_strengths += 1e-14 * self.strengths[0]

    def at(self, rows: Array) -> "Local":
        return type(self)(self._function, self._domain, rows, self.weights)

    def hessian(self, step: Array) -> Array:
        curved = self._derivatives.hessian(step) - self.multipliers * step
        return self._domain._tangent(self.rows, curved)

    def curve(self, direction: Array) -> tuple[Array, float]:
        """The Hessian's product with `direction`, and the curvature along it."""
        curved = self.hessian(direction)
        return curved, float(np.vdot(direction, curved))

    def move(
        self, length: float, direction: Array, curved: Array, change: Array, residual: Array
    ) -> float:
        """Go `length` along `direction`, in place. The squared length of the new residual."""
        change += length * direction
        residual += length * curved
        return float(np.vdot(residual, self.inverse_weights * residual))

    def turn(self, keep: float, direction: Array, residual: Array) -> None:
        """The next conjugate direction, in place."""
        direction *= keep
        direction -= self.inverse_weights * residual

    def remove_rotation(self, covector: Array) -> None:
        """Take out, in place, the part whose step would only rotate the factor.

        That step is Y Ω, where Ω solves a Sylvester equation; on principal axes it is diagonal.
        """
        rows = self.inner_rows
        overlap = rows.T @ covector
        rotation = ((overlap - overlap.T) / self._pair_strengths).astype(rows.dtype)
        covector -= (rows @ rotation) / self.inverse_weights


def _on_principal_axes(rows: Array, weights: Array) -> tuple[Array, Array]:
    """The same X, with orthogonal columns, strongest first. Zero columns stay exactly zero."""
    gram = rows.T @ (weights[:, None] * rows)
    live = np.flatnonzero(gram.diagonal())
    values, axes = np.linalg.eigh(gram[np.ix_(live, live)])
    rotation, strengths = np.zeros_like(gram), np.zeros(len(gram))
    rotation[live, : len(live)], strengths[: len(live)] = axes[:, ::-1], values[::-1].clip(0)
    return rows @ rotation, strengths
