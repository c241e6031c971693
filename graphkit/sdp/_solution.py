"""What every solver returns."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray


class Status(StrEnum):
    """Why a solver stopped. Each member equals its name in lower case.

    Attributes
    ----------
    OPTIMAL
        The gap is within ``tol``.
    MAX_ITER, TIME_LIMIT
        That limit came first.
    MAX_RANK
        The gap needs more columns than were allowed, or than fit in memory.
    STALLED
        Rounding errors were reached, or progress ended.
    INTERRUPTED
        Ctrl-C.
    SUPERSEDED
        Another proof had passed the most that the relaxation could give.
    """

    OPTIMAL = "optimal"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    MAX_RANK = "max_rank"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"
    SUPERSEDED = "superseded"

    def __repr__(self) -> str:
        return repr(self.value)


class Record(NamedTuple):
    """One moment of a solve.

    Attributes
    ----------
    seconds : float
        Since the fit or the solve began.
    n_iter, rank : int
        The iterations so far, and the columns in use.
    value : float
        The objective that had been reached. Between checks it may be approximate.
    bound : float
        The best that had been proved.
    """

    seconds: float
    n_iter: int
    rank: int
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point of a relaxation, and a proof of how far it is from the optimum.

    Attributes
    ----------
    factor : ndarray of shape (n, rank)
        V, where the point is X = V Vᵀ.
    value : float
        The objective at X.
    bound : float
        No feasible point is better than this, however the solver stopped.
    gap : float
        ``abs(bound - value) / max(abs(bound), abs(value))``. Where the optimum is near zero, the
        divisor is at least a millionth of the size of the cost.
    dual : ndarray
        The multipliers that prove `bound`. Each solver says what they are.
    n_iter : int
        Iterations of the solver, over all ranks.
    history : tuple of Record
        ``(seconds, n_iter, rank, value, bound)`` along the way.
    status : Status
        ``optimal`` (the gap is within ``tol``), ``max_iter``, ``time_limit``, ``max_rank``,
        ``stalled`` or ``interrupted``.
    certificate : str
        How `bound` was proved: ``factorization``, ``lanczos`` (it holds with high probability),
        or the name of a cheaper argument such as ``gershgorin``.
    """

    factor: NDArray[np.float64] = field(repr=False)
    value: float
    bound: float
    gap: float
    dual: NDArray[np.float64] = field(repr=False)
    n_iter: int
    history: tuple[Record, ...] = field(repr=False)
    status: Status
    certificate: str

    @property
    def rank(self) -> int:
        """The number of columns of `factor`."""
        return self.factor.shape[1]


_AnySolution = TypeVar("_AnySolution", bound=Solution)


def in_units(solution: _AnySolution, scale: float, shift: float = 0.0) -> _AnySolution:
    """The solution for the objective ``scale * f + shift``, with its dual times `scale`."""
    history = tuple(
        record._replace(value=scale * record.value + shift, bound=scale * record.bound + shift)
        for record in solution.history
    )
    return replace(
        solution,
        value=scale * solution.value + shift,
        bound=scale * solution.bound + shift,
        dual=scale * solution.dual,
        history=history,
    )


def relative_gap(value: float, bound: float, floor: float = 0.0) -> float:
    """The distance between two numbers over the larger of them, and 0 when both are 0."""
    size = max(abs(value), abs(bound), floor)
    if size == np.inf:
        return 1.0
    return float(abs(bound - value) / size) if size else 0.0
