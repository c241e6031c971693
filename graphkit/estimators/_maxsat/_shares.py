"""Sharing time among ways to search, by what each has gained of late."""

from collections.abc import Sequence

import numpy as np

_FLOORS = 0.2  # Their part of the time while some option gains fast.
_LARGEST_CREDIT = 3.0  # In typical gains.


class Shares:
    """Each option gets a floor, and the rest goes by recent gains for the time taken."""

    def __init__(self, floors: Sequence[float], memory: float) -> None:
        self._floors = np.array(floors) / sum(floors)
        self._memory = memory  # In seconds.
        self._credits, self._seconds = np.zeros(len(floors)), np.zeros(len(floors))
        self._owed = self._floors * memory / 300
        self._typical_gain = 0.0

    def next(self) -> int:
        return int(self._owed.argmax())

    def record(self, option: int, seconds: float, gain: float) -> None:
        fading = np.exp(-seconds / self._memory)
        self._credits *= fading
        self._seconds *= fading
        self._seconds[option] += seconds
        if gain > 0:
            # Gains shrink by orders of magnitude as a search goes on, and late ones count as much.
            typical = self._typical_gain or gain
            self._credits[option] += min(gain / typical, _LARGEST_CREDIT)
            self._typical_gain = typical**0.7 * gain**0.3
        earned = self._credits / (self._seconds / self._seconds.sum() + 0.1)
        shares = _FLOORS * self._floors + (1 - _FLOORS) * earned / (earned.sum() + 1)
        self._owed += shares / shares.sum() * seconds
        self._owed[option] -= seconds
