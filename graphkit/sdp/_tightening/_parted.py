"""The inequalities that keep two nodes in different groups."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.sdp._tightening._family import Family, Point, Terms
from graphkit.sdp._tightening._problem import Labellings, apart_value

_STIFFNESS = 16


class Parted(Family):
    """Branching's own, with more than two groups: ``X_ij <= apart`` for the parted pairs."""

    kind = "parted"

    def __init__(self, n: int, n_groups: int | None) -> None:
        self._n, self._apart, self._pairs = n, apart_value(n_groups), np.empty((0, 2), np.int64)
        self.multipliers, self.prices = np.empty((2, 0))

    @classmethod
    def added_to(
        cls, families: list[Family], pair: tuple[int, int], problem: Labellings
    ) -> list[Family]:
        """`families`, with `pair` in the one of this kind, which comes last."""
        others = [family for family in families if not isinstance(family, cls)]
        parted = cls(problem.n, problem.n_groups)
        earlier = next((family for family in families if isinstance(family, cls)), parted)
        parted._pairs = np.vstack([earlier._pairs, pair])
        parted.multipliers = parted.prices = np.append(earlier.multipliers, 0.0)
        return [*others, parted]

    def renew(self, point: Point) -> None:
        self._penalties = _STIFFNESS / (1 / point.scales)[self._pairs].sum(axis=1)
        ends = self._pairs.ravel()
        self._scatter = sp.csc_array(
            (np.ones(len(ends)), ends, np.arange(len(ends) + 1)), (self._n, len(ends))
        )

    def add_gradient(self, factor: Array, gradient: Array) -> None:
        ends = factor[self._pairs]
        excess = np.einsum("ij,ij->i", ends[:, 0], ends[:, 1]) - self._apart
        self.prices = np.maximum(self.multipliers + self._penalties * excess, 0)
        pulls = (self.prices[:, None, None] / 2 * ends[:, ::-1]).reshape(-1, factor.shape[1])
        gradient += self._scatter @ pulls

    def constant(self) -> float:
        return -self._apart * float(self.multipliers.sum())

    def terms(self) -> Terms:
        half = sp.csr_array((self.multipliers / 2, self._pairs.T), (self._n, self._n))
        return Terms(half + half.T)

    @property
    def work(self) -> float:
        return 10_000 + 500 * len(self._pairs)

    def record(self) -> dict[str, Any]:
        """One for each parting on the path, in order."""
        return {"multipliers": self.multipliers}
