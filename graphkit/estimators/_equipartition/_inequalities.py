"""The sizes of the parts, as inequalities on X for the engine."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._equipartition._request import Request
from graphkit.sdp._tightening import Family, Point, Terms, apart_value

_TOTAL_STIFFNESS, _FIRST_PULL = 30.0, 1.0
_EXCLUDING_STIFFNESS = 4.0
_ROUNDING = 1e-13


class Balance(Family):
    """With p the nodes' shares of the weight, ``(X p)_i`` tells the size of node i's part.

    That lies within the limits, and so does its mean ``pᵀ X p``, within narrower ones. The mean's
    multiplier comes last. One above zero is for the lower limit, and one below for the upper.
    """

    kind = "balance"

    def __init__(self, request: Request, stiffness: float) -> None:
        n, total, apart = len(request.weights), request.weights.sum(), apart_value(request.n_parts)
        least, most = request.least / total, request.most / total
        self._shares, self._stiffness = request.weights / total, stiffness
        limits = np.empty((2, n + 1))
        limits[:, :n], limits[:, n] = [[least.min()], [most.max()]], _sums_of_squares(least, most)
        self._low, self._high = apart + (1 - apart) * limits + [[-_ROUNDING], [_ROUNDING]]
        self.multipliers, self.prices = np.zeros((2, n + 1))

    def renew(self, point: Point) -> None:
        size, (n, width) = point.scales.sum(), point.factor.shape
        self._penalties = np.append(self._stiffness * point.scales, _TOTAL_STIFFNESS * size)
        if not self.multipliers.any() and self._high[-1] < 1e-3:
            # Near its limit the mean moves with the square of the imbalance, too slowly for this.
            self.multipliers = np.append(np.zeros(n), -_FIRST_PULL * size)
        self._sides = np.zeros((2, n), point.factor.dtype)
        self._sides[0] = self._shares
        self._pulls = np.empty((2, width), point.factor.dtype)

    def add_gradient(self, factor: Array, gradient: Array) -> None:
        sides, pulls = self._sides, self._pulls
        centre = sides[0] @ factor
        pressed = self.multipliers / -self._penalties
        pressed[:-1] += factor @ centre
        pressed[-1] += centre @ centre
        self.prices = np.minimum(np.maximum(pressed, self._low), self._high) - pressed
        self.prices *= self._penalties
        sides[1] = self.prices[:-1] / 2
        pulls[0], pulls[1] = sides[1] @ factor + self.prices[-1] * centre, centre
        gradient -= sides.T @ pulls

    def constant(self) -> float:
        return float(self.multipliers @ np.where(self.multipliers > 0, self._low, self._high))

    def terms(self) -> Terms:
        # m pᵀ + p mᵀ is a difference of squares, which cancel least when both are alike in size.
        pulls = self.multipliers[:-1] + self.multipliers[-1] * self._shares
        size = float(np.abs(pulls).sum()) or 1.0
        vectors = np.column_stack([pulls / size + self._shares, pulls / size - self._shares])
        return Terms(None, vectors, np.array([-size / 4, size / 4]))

    def record(self) -> dict[str, Any]:
        return {"multipliers": self.multipliers}

    @property
    def work(self) -> float:
        return 12_000 + 40 * len(self._shares)


def _sums_of_squares(least: Array, most: Array) -> tuple[float, float]:
    """Limits on the sum of the squares of shares that are within theirs, and add up to 1."""
    corners = np.unique([least, most])
    level = np.interp(1, [np.clip(corner, least, most).sum() for corner in corners], corners)
    even = np.clip(level, least, most)
    # A square lies under its chord, and the steepest chords gain most from what is left to share.
    order = np.argsort(-(least + most))
    rooms = (most - least)[order]
    taken = np.clip(1 - least.sum() - (np.cumsum(rooms) - rooms), 0, rooms)
    return even @ even + 2 * level * (1 - even.sum()), least @ least + (least + most)[order] @ taken


class Exclusions(Family):
    """Rules out, one by one, labellings that `Balance` lets through. For small graphs.

    Any other labelling parts some node from the first of its group, or joins two firsts.
    """

    kind = "exclusions"
    on_gram = True

    def __init__(self, request: Request) -> None:
        self._request, n = request, len(request.weights)
        self._firsts, self._rows = np.empty((0, n), np.int64), sp.csr_array((0, n * n))
        self._limits, self.multipliers, self.prices = np.empty((3, 0))

    @staticmethod
    def are_needed(request: Request) -> bool:
        """A part could be missing, or of the wrong size, or too little over its limit to tell."""
        could_merge = (request.n_parts - 1) * request.most.max() >= request.weights.sum()
        return bool(could_merge or np.ptp(request.most) > 0 or request.is_weighted)

    def renew(self, point: Point) -> None:
        request, apart, n = self._request, point.apart, len(point.factor)
        gram = point.factor @ point.factor.T
        firsts = np.argmax(gram > (1 + apart) / 2, axis=1)
        leaders, labels = np.unique(firsts, return_inverse=True)
        kept = np.flatnonzero(self.multipliers)
        self._firsts, self._rows = self._firsts[kept], self._rows[kept]
        self._limits, self.multipliers = self._limits[kept], self.multipliers[kept]
        is_new = np.all(firsts[firsts] == firsts) and not (self._firsts == firsts).all(1).any()
        if is_new and len(leaders) <= request.n_parts and not request.could_allow(labels):
            row = np.zeros((n, n))
            row[np.arange(n), firsts] = -1
            if len(leaders) == request.n_parts:  # With fewer, joining two would not help.
                row[np.ix_(leaders, leaders)] += 0.5
            np.fill_diagonal(row, 0)
            limit = 1 - apart + row[row < 0].sum() + apart * row[row > 0].sum()
            self._rows = sp.vstack(
                [self._rows, sp.csr_array((row + row.T).reshape(1, -1) / 2)], "csr"
            )
            self._firsts = np.vstack([self._firsts, firsts])
            self._limits, self.multipliers = (
                np.append(self._limits, limit),
                np.append(self.multipliers, 0),
            )
        self.prices, self._columns = self.multipliers.copy(), self._rows.T

    def add_gradient(self, gram: Array, matrix: Array) -> None:
        if len(self._limits):
            excess = self._limits - self._rows @ gram.ravel()
            self.prices = np.maximum(self.multipliers + _EXCLUDING_STIFFNESS * excess, 0)
            matrix -= (self._columns @ self.prices).reshape(matrix.shape)

    def constant(self) -> float:
        return float(self.multipliers @ self._limits)

    def terms(self) -> Terms:
        n = self._firsts.shape[1]
        return Terms(-(self._rows.T @ self.multipliers).reshape(n, n))

    def record(self) -> dict[str, Any]:
        return {"firsts": self._firsts, "multipliers": self.multipliers}

    @property
    def work(self) -> float:
        return 15_000 * bool(len(self._limits)) + 3 * self._rows.nnz
