"""What the elliptope's staircase asks of a method that works at a fixed rank."""

from abc import ABC, abstractmethod

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._staircase import Advance


class Method(ABC):
    first_rank = 32
    bytes_per_entry = 12  # At the peak, for each entry of the padded factor.
    usual_iterations: int | None = None  # The cap when the user sets no limit at all.
    factor: Array  # Rows of nearly unit length, padded with zero columns.

    @abstractmethod
    def start(self, factor: Array) -> None:
        """Take over these padded float32 rows, which may have a new rank."""

    @abstractmethod
    def advance(self, most: float, budget: Budget) -> Advance:
        """Do at least one iteration and at most `most`, and return within a moment."""
