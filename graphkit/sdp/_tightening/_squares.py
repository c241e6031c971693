"""Triangle, clique and larger inequalities, all of the form ``|sum(±v_i)|² >= limit``.

Let Y be 1 within a group and 0 between. For whole numbers b, ``bᵀ Y b`` adds up the squares of b's
sums over the groups. Those sums are whole, and add up to ``sum(b)``, so their squares add up to no
less than when it is spread evenly. With two groups these are the hypermetric inequalities.
"""

from typing import Any, Self

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined, unrolled_kernel
from graphkit.sdp._tightening._family import Family, Point, Terms
from graphkit.sdp._tightening._square_search import WIDTH, violated_squares

_STIFFNESS = 0.3
MOST_SQUARE_ROWS = 2000  # The search for them holds X.


class Squares(Family):
    """For at most `MOST_SQUARE_ROWS` nodes.

    Row t of `members` holds ``sizes[t]`` nodes in order: ``2 node``, plus 1 if it is negated.

    The ones on X's diagonal are taken into the limits.
    """

    kind = "squares"
    on_gram = True

    def __init__(self, n: int, n_groups: int | None) -> None:
        self._n, self._n_groups = n, n_groups
        self._members, self._sizes = np.empty((0, WIDTH), np.int32), np.empty(0, np.int32)
        self._limits, self.multipliers, self.prices = np.empty((3, 0))
        self._table: Any = ()

    def _lay_out(self, scales: Array, precision: np.dtype) -> None:
        """The form that the kernel reads."""
        shape = self._members.shape
        self._table = np.empty(shape, np.uint32), np.empty(shape, precision), np.empty(shape[0])
        _lay_out(self._members, self._sizes, scales, *self._table)
        self.prices = self.multipliers.copy()

    def copy(self) -> Self:
        twin = super().copy()
        twin._table = ()  # `renew` lays it out again.
        return twin

    def add_gradient(self, gram: Array, matrix: Array) -> None:
        nodes, signs, penalties = self._table
        state = self._sizes, self._limits, self.multipliers, self.prices
        loads = np.zeros(gram.size, gram.dtype)
        _add_prices(nodes, signs, penalties, *state, gram.ravel(), loads, matrix)

    def constant(self) -> float:
        return float(self.multipliers @ self._limits)

    def terms(self) -> Terms:
        matrix = np.zeros((self._n, self._n))
        _subtract_squares(self._members, self._sizes, self.multipliers, matrix)
        return Terms(matrix + matrix.T)

    @property
    def work(self) -> float:
        return 3000 + 0.5 * self._n**2 + 2.2 * float(self._sizes.sum())

    def renew(self, point: Point) -> None:
        kept = np.flatnonzero(self.multipliers)
        old = self._members.take(kept, axis=0), self._sizes[kept]
        members, sizes, limits = violated_squares(point, self._n_groups, *old)
        limits = np.concatenate([self._limits[kept], limits - sizes])
        multipliers = np.concatenate([self.multipliers[kept], np.zeros(len(sizes))])
        members, sizes = np.concatenate([old[0], members]), np.concatenate([old[1], sizes])
        order = np.argsort(sizes.astype(np.uint8), kind="stable")  # For the branch predictor.
        self._members, self._sizes = members.take(order, axis=0), sizes[order]
        self._limits, self.multipliers = limits[order], multipliers[order]
        self._lay_out(_STIFFNESS * point.scales, point.factor.dtype)

    def record(self) -> dict[str, Any]:
        used = np.flatnonzero(self.multipliers)
        members, sizes = self._members[used], self._sizes[used]
        listed = members[np.arange(WIDTH) < sizes[:, None]]
        nodes = ((listed >> 1) + 1) * (1 - 2 * (listed & 1))
        return {
            "sizes": sizes.astype(np.int8),
            "nodes": nodes.astype(np.min_scalar_type(-self._n - 1)),
            "multipliers": self.multipliers[used],
        }


@inlined
def _price(
    nodes: Array, signs: Array, t: int, size: Any, terms: tuple, gram: Array, loads: Array, n: Any
) -> float:
    """Given a constant `size`, the loops unroll and the square stays in registers."""
    at = nodes[t, 0], nodes[t, 1], nodes[t, 2], nodes[t, 3], nodes[t, 4], nodes[t, 5], nodes[t, 6]
    by = signs[t, 0], signs[t, 1], signs[t, 2], signs[t, 3], signs[t, 4], signs[t, 5], signs[t, 6]
    half = zero = by[0] - by[0]
    for k in range(WIDTH - 1):
        part = zero
        for m in range(k + 1, WIDTH):
            if m < size:
                part += by[m] * gram[at[k] * n + at[m]]
        half += by[k] * part
    multiplier, penalty, limit = terms
    price = max(multiplier + penalty * (limit - 2 * half), 0.0)
    if price > 0:
        for k in range(WIDTH - 1):
            share = loads.dtype.type(price) * by[k]
            for m in range(k + 1, WIDTH):
                if m < size:
                    loads[at[k] * n + at[m]] += share * by[m]
    return price


@unrolled_kernel
def _add_prices(
    nodes: Array,
    signs: Array,
    penalties: Array,
    sizes: Array,
    limits: Array,
    multipliers: Array,
    prices: Array,
    gram: Array,
    loads: Array,
    matrix: Array,
) -> None:
    n = np.uint64(len(matrix))
    # A bare literal would make numba compile the helper once for each size.
    for t in range(len(sizes)):
        terms = multipliers[t], penalties[t], limits[t]
        if sizes[t] <= 3:
            prices[t] = _price(nodes, signs, t, np.intp(3), terms, gram, loads, n)
        elif sizes[t] <= 5:
            prices[t] = _price(nodes, signs, t, np.intp(5), terms, gram, loads, n)
        else:
            prices[t] = _price(nodes, signs, t, np.intp(7), terms, gram, loads, n)
    for i in range(n):
        for j in range(np.uint64(i + np.uint64(1)), n):
            matrix[i, j] = matrix[j, i] = matrix[i, j] - loads[i * n + j]


@bare_kernel
def _subtract_squares(members: Array, sizes: Array, multipliers: Array, matrix: Array) -> None:
    for t in range(len(sizes)):
        for k in range(sizes[t] if multipliers[t] > 0 else 0):
            for m in range(k):
                a, b = members[t, m], members[t, k]
                matrix[a >> 1, b >> 1] -= multipliers[t] * (1 - 2 * ((a ^ b) & 1))


@bare_kernel
def _lay_out(
    members: Array, sizes: Array, scales: Array, nodes: Array, signs: Array, penalties: Array
) -> None:
    """Unused places get the sign 0. The lightest row of a square limits how hard it may pull."""
    for t in range(len(sizes)):
        ease = 0.0
        for k in range(WIDTH):
            used = k < sizes[t]
            nodes[t, k], signs[t, k] = (
                used * (members[t, k] >> 1),
                used * (1 - 2 * (members[t, k] & 1)),
            )
            ease += used / scales[nodes[t, k]]
        penalties[t] = 1 / ease
