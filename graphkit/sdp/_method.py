"""What the elliptope's staircase asks of a method that works at a fixed rank."""

from typing import NamedTuple, Protocol

from graphkit._simd import Array


class Advance(NamedTuple):
    iterations: int
    decrease: float  # Of the objective. It may be approximate.
    residual: float  # The squared gradient, scaled to the units of the objective.


class Method(Protocol):
    factor: Array  # Rows of nearly unit length, padded with zero columns.

    def start(self, factor: Array) -> None:
        """Take over these padded float32 rows, which may have a new rank."""

    def advance(self, most: float) -> Advance:
        """Do at least one iteration and at most `most`, and return within a moment."""
