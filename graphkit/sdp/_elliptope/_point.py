"""The rows of a method, valued in float64 as if each had exactly length 1."""

import math
from dataclasses import dataclass

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pieces import Span, pieces_of
from graphkit._runtime._simd import Lanes, aligned_zeros, dot, lanes_of, load, padded_width, store
from graphkit._runtime._team import Team
from graphkit.sdp._certificate import lowest_on_span
from graphkit.sdp._operator import Operator, row_dots

_BLOCK_ROWS = 1024
_SPARE = 1e-3
_TABLE_BITS = 10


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

    def examine_piece(span: Span) -> Array:
        sums = np.zeros((2, rank, rank))
        for start in range(*span, _BLOCK_ROWS):
            part = slice(start, min(start + _BLOCK_ROWS, span[1]))
            block = rows[part, :rank].astype(np.float64)
            fields = matrix.product_block(rows, projected, part.start, part.stop)[:, :rank]
            multipliers[part] = row_dots(fields, block)
            if not budget.exhausted:
                fields -= (multipliers[part] * scales[part] ** 2)[:, None] * block
                sums[0] += block.T @ fields
                block *= stretches[part, None]
                sums[1] += block.T @ block
        return sums

    curvature, gram = np.sum(budget.team.map(examine_piece, pieces_of(matrix.indptr)), axis=0)
    if budget.exhausted:
        return Point(multipliers, math.inf, has_spare_column=False)
    shift, weakest = lowest_on_span(curvature, gram)
    return Point(multipliers, shift, weakest < _SPARE)


def random_rows(n: int, rank: int, length: float, rng: np.random.Generator) -> Array:
    """Padded float32 rows of one `length`. Drawing each entry would cost as much as ten sweeps."""
    rows = aligned_zeros(n, padded_width(rank), np.float32)
    table = rng.standard_normal(2**_TABLE_BITS + rows.shape[1], np.float32)
    rows[0, :rank] = 1
    _fill_randomly(rows, lanes_of(rows), table, length, int(rng.integers(2**63)))
    return rows


def inverse_lengths(rows: Array) -> Array:
    inverses = np.empty(len(rows))
    _invert_lengths(rows, lanes_of(rows, np.float64), inverses)
    return inverses


def normalise(rows: Array) -> Array:
    """Scale each of the padded rows to length 1, in place."""
    rows *= inverse_lengths(rows).astype(rows.dtype)[:, None]
    return rows


def unit_factor(rows: Array, rank: int, order: Array, team: Team) -> Array:
    """The rows at length 1 in float64, without their padding, and with row i at ``order[i]``."""
    factor, scales = np.empty((len(rows), rank)), inverse_lengths(rows)

    def copy_block(start: int) -> None:
        part = slice(start, start + 4 * _BLOCK_ROWS)
        factor[order[part]] = scales[part, None] * rows[part, :rank]

    team.map(copy_block, range(0, len(rows), 4 * _BLOCK_ROWS))
    return factor


@bare_kernel
def _fill_randomly(rows: Array, lanes: Lanes, table: Array, length: float, seed: int) -> None:
    """Each row mixes three windows of `table`. The first row comes with 1 in the columns to use."""
    used, last = load(rows, 0, lanes), 2**_TABLE_BITS - 1
    for i in range(len(rows)):
        seed = seed * 6364136223846793005 + 1442695040888963407
        row = load(table, (seed >> 54) & last, lanes) * load(table, (seed >> 44) & last, lanes)
        row = used * (row + load(table, (seed >> 34) & last, lanes) + 1e-12)
        store(rows, i, (length / np.sqrt(dot(row, row))) * row)


@bare_kernel
def _invert_lengths(rows: Array, lanes: Lanes, inverses: Array) -> None:
    for i in range(len(rows)):
        row = load(rows, i, lanes)
        inverses[i] = 1 / np.sqrt(dot(row, row))
