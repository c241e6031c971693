"""The rank staircase: solve at a rank, check, and add columns until the check passes."""

from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from graphkit.sdp._solution import Solution, Status
from graphkit.sdp._stopping import StoppingRule


class Verdict(Enum):
    """What a solver needs if the gap is still open after a check."""

    ITERATE = auto()
    GROW = auto()
    STALLED = auto()


class Advance(NamedTuple):
    """What a few iterations of a method at a fixed rank did."""

    iterations: int
    decrease: float  # Of the objective. It may be approximate.
    # The squared gradient, in the units of the objective; infinite while a check is pointless.
    residual: float


class Climber(Protocol):
    """A problem with its current point. It reports values and proofs to the stopping rule."""

    def descend(self, rule: StoppingRule) -> None:
        """Iterate until a check is worth its cost, or the rule reaches a limit."""

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        """Offer a proof, then record the exact value of a feasible point.

        Unless it is the `last`, a check may give up as soon as it sees that ``tol`` is not met.
        The last one proves the best bound that it can in the time that is left.
        """

    def grow(self, rule: StoppingRule) -> bool:
        """Add columns along the directions that the check found. False if the rank cannot grow."""

    def factor(self) -> NDArray[np.float64]:
        """The feasible point that the latest check valued."""


def climb(climber: Climber, rule: StoppingRule) -> Solution:
    status = _climb_until_stopped(climber, rule)
    if status is not Status.OPTIMAL:
        climber.check(rule, last=True)
    return Solution(
        factor=climber.factor(),
        value=rule.value,
        bound=float(rule.proof.bound),
        gap=rule.gap,
        dual=rule.proof.dual,
        n_iter=rule.n_iter,
        history=tuple(rule.history),
        status=Status.OPTIMAL if rule.gap <= rule.tol else status,
        certificate=rule.proof.certificate,
    )


def _climb_until_stopped(climber: Climber, rule: StoppingRule) -> Status:
    while True:
        climber.descend(rule)
        if limit := rule.limit_reached():
            return limit
        verdict = climber.check(rule, last=False)
        if rule.gap <= rule.tol:
            return Status.OPTIMAL
        if limit := rule.limit_reached():
            return limit
        if verdict is Verdict.STALLED:
            return Status.STALLED
        if verdict is Verdict.GROW and not climber.grow(rule):
            return Status.MAX_RANK
