"""``X_ij >= apart`` for all pairs. It holds n-by-n arrays, so it suits a few thousand nodes."""

from typing import Any

import numpy as np

from graphkit._runtime._array import Array
from graphkit.sdp._tightening._family import Family, Point, Terms
from graphkit.sdp._tightening._problem import apart_value


class Floor(Family):
    """A pair's penalty is about `stiffness` times n times its two shares of the `masses`."""

    kind = "floor"
    on_gram = True

    def __init__(self, masses: Array, n_groups: int | None, stiffness: float = 4.0) -> None:
        self._apart, self._masses, self._stiffness = apart_value(n_groups), masses, stiffness
        self.multipliers = np.zeros((len(masses), len(masses)), np.float32)
        self.prices = self.multipliers.copy()

    def renew(self, point: Point) -> None:
        kind, shares = point.factor.dtype, self._masses / self._masses.sum()
        roots = (shares * np.sqrt(self._stiffness * point.scales.sum())).astype(kind)
        self._penalties = np.outer(roots, roots)
        self.multipliers = self.multipliers.astype(kind, copy=False)
        self.prices = self.prices.astype(kind, copy=False)

    def add_gradient(self, gram: Array, matrix: Array) -> None:
        np.subtract(self._apart, gram, out=self.prices)
        self.prices *= self._penalties
        self.prices += self.multipliers
        matrix -= np.maximum(self.prices, 0, out=self.prices)

    def accept(self) -> None:
        upper = np.triu(self.prices, 1)
        self.multipliers = upper + upper.T

    def constant(self) -> float:
        return self._apart * float(self.multipliers.sum(dtype=np.float64))

    def terms(self) -> Terms:
        return Terms(-self.multipliers.astype(np.float64))

    def record(self) -> dict[str, Any]:
        """Row by row, above the diagonal. Each counts for both of its entries."""
        return {"multipliers": self.multipliers[~np.tri(len(self._masses), dtype=bool)]}

    @property
    def work(self) -> float:
        return 5000 + 0.6 * self.prices.size
