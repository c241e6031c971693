"""The geometry of balanced factors: unit rows that add up to zero, with VᵀV at most a ceiling.

In both sums each row counts by its share. The shares have a mean of 1.
"""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import (
    Lanes,
    aligned_zeros,
    dot,
    lanes_of,
    load,
    padded_width,
    store,
    zeros,
)

_NEWTON_STEPS = 40
_CLIPPING_ROUNDS = 60
# A point counts as feasible when its constraints hold to this relative error.
_CENTRED, _UNDER_CEILING = 1e-13, 1e-11
_NARROWEST = 8


def width_for(columns: int) -> int:
    """Optima here often have a rank under 8, and such a row of float64 fills one cache line."""
    return _NARROWEST if columns <= _NARROWEST else padded_width(columns)


def widened(rows: Array) -> Array:
    """`rows` as kernels take them, with zero columns added if that is needed."""
    width = width_for(rows.shape[1])
    if rows.shape[1] == width and rows.flags.c_contiguous:
        return rows
    wide = aligned_zeros(len(rows), width, np.float64)
    wide[:, : rows.shape[1]] = rows
    return wide


class Shares:
    """How much each row counts in the balance."""

    def __init__(self, values: Array) -> None:
        self.are_equal = bool(np.all(values == values[0]))
        self.values = np.ones(len(values)) if self.are_equal else values / values.mean()
        self._roots = np.sqrt(self.values)[:, None]

    def scaled(self, rows: Array) -> Array:
        """The rows as the ceiling sees them."""
        return rows if self.are_equal else self._roots * rows

    def gram(self, rows: Array) -> Array:
        scaled = self.scaled(rows)
        return scaled.T @ scaled


class TangentSpace:
    """The tangent space at a widened factor, in the metric that weights each row by its mass.

    Eliminating the multipliers of the unit rows leaves an r-by-r system, as Woodbury's formula
    does. Its solution is the multiplier of the centring constraint: a pull that all rows feel.
    """

    def __init__(self, factor: Array, lightness: Array, shares: Shares) -> None:
        self._factor, self._lightness = factor, lightness  # One over the masses.
        self._shares = shares.values
        self._system = _stiffness(factor, lightness * np.square(shares.values))

    def gradient(self, fields: Array) -> tuple[Array, Array]:
        """What the constraints leave of the Euclidean gradient `fields`, and the pull."""
        return self._across(fields, per_mass=False)

    def step_along(self, fields: Array) -> Array:
        """The projection of ``fields / masses``."""
        return self._across(fields, per_mass=True)[0]

    def _across(self, fields: Array, per_mass: bool) -> tuple[Array, Array]:
        across, sums = np.empty_like(fields), np.zeros((2, fields.shape[1]))
        rows = self._factor, fields, self._lightness, self._shares
        arguments = *rows, per_mass, across, sums, lanes_of(fields)
        _project_rows(*arguments)
        sums[0] = -np.linalg.solve(self._system, sums[1])
        _project_rows(*arguments)
        return across, sums[0]


def _stiffness(directions: Array, weights: Array) -> Array:
    """The weighted sum of the projections across unit `directions`, kept just nonsingular."""
    system = (1 + 1e-14) * weights.sum() * np.eye(directions.shape[1])
    _subtract_outer_products(directions, weights, system, lanes_of(directions))
    return system


def retract(rows: Array, shares: Shares) -> Array | None:
    """The nearest balanced factor: the directions of the rows from their geometric median.

    None when that median is one of the rows. Newton's method finds it, with Weiszfeld's step as a
    safeguard.
    """
    (n, rank), rows = rows.shape, widened(rows)
    directions, closeness = aligned_zeros(n, rows.shape[1], np.float64), np.empty(n)
    sums = np.zeros((2, rows.shape[1]))
    median, force = sums
    view = rows, shares.values, sums, directions, closeness, lanes_of(rows)
    distance, last_size = _view_from_median(*view), 0.0
    for _ in range(_NEWTON_STEPS):
        size = float(np.linalg.norm(force))
        if not closeness.max() < 1e9:
            return None
        if size <= _CENTRED * n:
            return directions[:, :rank]
        if size > last_size / 100:
            hessian = _stiffness(directions, closeness)
        newton, start, last_size = np.linalg.solve(hessian, force), median.copy(), size
        for step in (newton, newton / 4, newton / 32, force / closeness.sum()):
            median[:] = start + step
            if (reached := _view_from_median(*view)) <= (1 + 1e-13) * distance:
                break
        distance = reached
    return None


def balanced_signs(factor: Array, shares: Shares, distance: float) -> Array | None:
    """The singular point that `factor` rounds to, if all but `distance` of it is one direction."""
    strengths, directions = np.linalg.eigh(factor.T @ factor)
    if strengths[-1] < (1 - distance) * len(factor):
        return None
    signs = np.where(factor @ directions[:, -1] > 0, 1.0, -1.0)
    return None if abs(signs @ shares.values) > _CENTRED * len(signs) else signs


def feasible_near(factor: Array, shares: Shares, n_parts: int, budget: Budget) -> Array:
    """A balanced `factor` brought under the ceiling. It moves about as far as it was above.

    With unequal shares no inner point is known, so a little of the excess may remain.
    """
    n = len(factor)
    ceiling = n / (n_parts - 1)
    for rounds_left in range(_CLIPPING_ROUNDS, -1, -1):
        strengths, directions = np.linalg.eigh(shares.gram(factor))
        excess = strengths[-1] - ceiling
        if excess <= _UNDER_CEILING * ceiling:
            return factor
        if rounds_left == 0 or budget.exhausted:
            break
        # Normalising the rows undoes part of a clip, so aim under the ceiling.
        target = max(ceiling - excess, 0.9 * ceiling)
        scales = np.sqrt(target / np.maximum(strengths, target))
        clipped = retract(factor @ (directions * scales), shares)
        if clipped is None:
            break
        factor = clipped
    if not shares.are_equal:
        return factor
    # Clipping crawls near an exact partition. The set is convex, so blend in an inner point.
    spread = spread_factor(n, n_parts)
    share = excess / (strengths[-1] - n / min(spread.shape[1], n - 1))
    return np.hstack([math.sqrt(1 - share) * factor, math.sqrt(share) * spread])


def flat_factor(shares: Shares, rng: np.random.Generator) -> Array:
    """Balanced rows in a plane: a regular polygon, or the three sides of a triangle."""
    n, values = len(shares.values), shares.values
    angles = rng.permutation(n) * (2 * np.pi / n)
    if not shares.are_equal:
        order = np.argsort(-values)
        middle = max(int(np.searchsorted(np.cumsum(values[order]), n / 2)), 1)
        groups = np.split(order, [middle, middle + 1])
        a, b, c = (values[group].sum() for group in groups)
        turn = math.acos(np.clip((c * c - a * a - b * b) / (2 * a * b), -1, 1))
        closing = math.atan2(-b * math.sin(turn), -a - b * math.cos(turn))
        for group, angle in zip(groups, (0, turn, closing), strict=True):
            angles[group] = angle
    return np.column_stack([np.cos(angles), np.sin(angles)])


def spread_factor(n: int, n_parts: int) -> Array:
    """A feasible point whose nonzero eigenvalues are equal: harmonics, or a regular simplex."""
    if 2 * n_parts >= n:
        return (np.eye(n) - 1 / n) / math.sqrt(1 - 1 / n)
    angles = np.outer(np.arange(n), np.arange(1, n_parts + 1)) * (2 * np.pi / n)
    return np.hstack([np.cos(angles), np.sin(angles)]) / math.sqrt(n_parts)


@bare_kernel
def _view_from_median(
    rows: Array, shares: Array, sums: Array, directions: Array, closeness: Array, lanes: Lanes
) -> float:
    """The total distance from ``sums[0]`` to the rows. ``sums[1]`` gets the directions' sum."""
    median, force, distance = load(sums, 0, lanes), zeros(rows, lanes), 0.0
    for i in range(len(rows)):
        offset = load(rows, i, lanes) - median
        length = np.sqrt(dot(offset, offset))
        closeness[i] = shares[i] / length
        store(directions, i, (1 / length) * offset)
        force += closeness[i] * offset
        distance += shares[i] * length
    store(sums, 1, force)
    return distance


@bare_kernel
def _project_rows(
    factor: Array,
    fields: Array,
    lightness: Array,
    shares: Array,
    per_mass: bool,
    across: Array,
    sums: Array,
    lanes: Lanes,
) -> None:
    """Add the pull ``sums[0]`` to each field. ``sums[1]`` gets the drift that would follow."""
    pull, drift = load(sums, 0, lanes), zeros(factor, lanes)
    for i in range(len(factor)):
        row, field = load(factor, i, lanes), load(fields, i, lanes) + shares[i] * pull
        field -= dot(field, row) * row
        drift += (shares[i] * lightness[i]) * field
        store(across, i, (lightness[i] if per_mass else 1.0) * field)
    store(sums, 1, drift)


@bare_kernel
def _subtract_outer_products(rows: Array, weights: Array, total: Array, lanes: Lanes) -> None:
    for i in range(len(rows)):
        row = weights[i] * load(rows, i, lanes)
        for c in range(len(total)):
            store(total, c, load(total, c, lanes) - rows[i, c] * row)
