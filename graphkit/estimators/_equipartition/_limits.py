"""How much each part may hold."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array


class Limits(NamedTuple):
    """The sizes of the nodes in part i must add up to between ``least[i]`` and ``most[i]``."""

    least: Array
    most: Array

    @property
    def n_parts(self) -> int:
        return len(self.most)

    def loosened(self, slack: float) -> "Limits":
        """Wider by `slack`, but by no more than a tenth."""
        room = np.minimum(slack, 0.1 * self.most).astype(np.int64)
        return Limits(np.maximum(self.least - room, 1), self.most + room)

    def misses(self, loads: Array) -> Array:
        """How far each load is outside its limits."""
        return np.maximum(np.maximum(loads - self.most, self.least - loads), 0)

    def violation(self, loads: Array) -> int:
        return int(self.misses(loads).sum())
