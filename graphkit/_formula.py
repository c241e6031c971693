"""A formula as the user gave it, in flat arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_VARIABLES = 100_000_000
# An input may number this many variables whatever its size, and one for each byte beyond that.
_VARIABLES_ALWAYS_ALLOWED = 5_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """Weighted clauses, as ``read_formula`` returns them: in their order, with nothing removed.

    Attributes
    ----------
    n_variables : int
        Variables are numbered from 1 to this.
    literals : ndarray of int32
        The clauses, one after another. ``-3`` is the negation of variable 3.
    starts : ndarray of shape (n_clauses + 1,)
        Clause j is ``literals[starts[j]:starts[j + 1]]``.
    weights : ndarray of shape (n_clauses,)
        What it costs to falsify each soft clause, and 0 for a hard one. Integers are int64, or
        Python's own if one is too large for that. If any weight is a fraction, all are float64.
    hard : ndarray of bool, of shape (n_clauses,)
        The clauses that an answer must satisfy.
    notes : tuple of str
        What was detected on the way in.
    """

    n_variables: int
    literals: NDArray[np.int32]
    starts: NDArray[np.int64]
    weights: NDArray[Any]
    hard: NDArray[np.bool_]
    notes: tuple[str, ...] = ()

    @property
    def n_clauses(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        sizes = f"n_variables={self.n_variables}, n_clauses={self.n_clauses}"
        return f"Formula({sizes}, n_hard={np.count_nonzero(self.hard)})"


def variable_limit(input_size: int) -> int:
    """An assignment has an entry for every number up to the largest, used or not."""
    return min(MAX_VARIABLES, max(_VARIABLES_ALWAYS_ALLOWED, input_size))


def integer_array(integers: Any) -> NDArray[Any]:
    """Nonnegative integers as int64 if they all fit, and otherwise as Python's own."""
    exact = np.array(integers, object)
    return exact.astype(np.int64) if exact.max(initial=0) < 2**63 else exact


def starts_of(lengths: Any) -> NDArray[np.int64]:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts
