"""A factor, valued in float64, with the dual estimate that it gives."""

from dataclasses import dataclass

import numpy as np

from graphkit._kernel import bare_kernel
from graphkit._simd import Array, Lanes, aligned_zeros, dot, double, lanes_of, load, store
from graphkit.sdp._operator import Operator

_BLOCK_ROWS = 2048
# Directions of the factor that are weaker than this, in squared length, are rounding noise.
_NOISE = 1e-11
_SPARE = 1e-3


def unit_rows(rows: Array, dtype: type = np.float64) -> Array:
    """A copy of padded rows, each scaled to length 1."""
    normalised = aligned_zeros(len(rows), rows.shape[1], dtype)
    _normalise(rows, normalised, lanes_of(rows))
    return normalised


@bare_kernel
def _normalise(rows: Array, normalised: Array, lanes: Lanes) -> None:
    for i in range(len(rows)):
        row = double(load(rows, i, lanes))
        store(normalised, i, (1 / np.sqrt(dot(row, row))) * row)


@dataclass(frozen=True)
class Point:
    factor: Array  # Unit rows, padded.
    multipliers: Array  # y, with y_i = (C V)_i · v_i. They add up to the value.
    shift: float  # What C - Diag(y) needs on the span of V. It needs at least as much overall.
    has_spare_column: bool


def examine(matrix: Operator, rows: Array, rank: int, weights: Array) -> Point:
    """One product gives the value and a Rayleigh-Ritz estimate of the certificate's shift.

    At a sufficient rank the factor spans the lowest eigenvectors of the slack matrix, and the
    estimate is within a few percent. It tells when a proof, which costs far more, will succeed.
    """
    factor = unit_rows(rows)
    projected = matrix.projections(factor)
    multipliers = np.empty(matrix.n)
    curvature, gram = np.zeros((2, rank, rank))
    for start in range(0, matrix.n, _BLOCK_ROWS):
        part = slice(start, min(start + _BLOCK_ROWS, matrix.n))
        block = factor[part, :rank]
        fields = matrix.product_block(factor, projected, part.start, part.stop)[:, :rank]
        multipliers[part] = np.einsum("ij,ij->i", fields, block)
        fields -= multipliers[part, None] * block
        curvature += block.T @ fields
        gram += block.T @ (weights[part, None] * block)
    strengths, directions = np.linalg.eigh(gram)
    kept = strengths > _NOISE * strengths[-1]
    basis = directions[:, kept] / np.sqrt(strengths[kept])
    lowest = np.linalg.eigvalsh(basis.T @ curvature @ basis)[0]
    spare = bool(strengths[0] < _SPARE * strengths[-1])
    return Point(factor, multipliers, max(-float(lowest), 0.0), spare)
