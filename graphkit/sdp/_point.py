"""The rows of a method, valued in float64 as if each had exactly length 1."""

import math
from dataclasses import dataclass

import numpy as np

from graphkit._budget import Budget
from graphkit._kernel import bare_kernel
from graphkit._simd import Array, Lanes, dot, lanes_of, load
from graphkit.sdp._operator import Operator

_BLOCK_ROWS = 1024
# Directions of the factor that are weaker than this, in squared length, are rounding noise.
_NOISE = 1e-11
_SPARE = 1e-3


@dataclass(frozen=True)
class Point:
    multipliers: Array  # y, with y_i = (C V)_i · v_i. They add up to the value.
    shift: float  # What C - Diag(y) needs on the span of V. It needs at least as much overall.
    has_spare_column: bool


def examine(matrix: Operator, rows: Array, rank: int, weights: Array, budget: Budget) -> Point:
    """One product gives the value and a Rayleigh-Ritz estimate of the certificate's shift.

    At a sufficient rank the factor spans the lowest eigenvectors of the slack matrix, and the
    estimate is within a few percent. It tells when a proof, which costs far more, will succeed.
    Out of time, it is left out. The rows are never copied whole: at a million nodes they are most
    of the memory.
    """
    scales = inverse_lengths(rows)
    matrix, stretches = matrix.scaled(scales), np.sqrt(weights) * scales
    projected = matrix.projections(rows)
    multipliers = np.empty(matrix.n)
    curvature, gram = np.zeros((2, rank, rank))
    for start in range(0, matrix.n, _BLOCK_ROWS):
        part = slice(start, min(start + _BLOCK_ROWS, matrix.n))
        block = rows[part, :rank].astype(np.float64)
        fields = matrix.product_block(rows, projected, part.start, part.stop)[:, :rank]
        multipliers[part] = np.einsum("ij,ij->i", fields, block)
        if not budget.exhausted:
            fields -= (multipliers[part] * scales[part] ** 2)[:, None] * block
            curvature += block.T @ fields
            block *= stretches[part, None]
            gram += block.T @ block
    if budget.exhausted:
        return Point(multipliers, math.inf, has_spare_column=False)
    strengths, directions = np.linalg.eigh(gram)
    kept = strengths > _NOISE * strengths[-1]
    basis = directions[:, kept] / np.sqrt(strengths[kept])
    lowest = np.linalg.eigvalsh(basis.T @ curvature @ basis)[0]
    return Point(multipliers, max(-float(lowest), 0.0), bool(strengths[0] < _SPARE * strengths[-1]))


def inverse_lengths(rows: Array) -> Array:
    inverses = np.empty(len(rows))
    _invert_lengths(rows, lanes_of(rows, np.float64), inverses)
    return inverses


def normalise(rows: Array) -> Array:
    """Scale each of the padded rows to length 1, in place."""
    rows *= inverse_lengths(rows).astype(rows.dtype)[:, None]
    return rows


def unit_factor(rows: Array, rank: int, order: Array) -> Array:
    """The rows at length 1 in float64, without their padding, and with row i at ``order[i]``."""
    factor, scales = np.empty((len(rows), rank)), inverse_lengths(rows)
    for start in range(0, len(rows), _BLOCK_ROWS):
        part = slice(start, start + _BLOCK_ROWS)
        factor[order[part]] = scales[part, None] * rows[part, :rank]
    return factor


@bare_kernel
def _invert_lengths(rows: Array, lanes: Lanes, inverses: Array) -> None:
    for i in range(len(rows)):
        row = load(rows, i, lanes)
        inverses[i] = 1 / np.sqrt(dot(row, row))
