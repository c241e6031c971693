"""As much proof as a level of ``bound`` buys: tighten at the root, and then perhaps branch."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._tightening._certify import Certificate
from graphkit.sdp._tightening._family import Family
from graphkit.sdp._tightening._problem import Answer, Labellings
from graphkit.sdp._tightening._ties import Ties
from graphkit.sdp._tree._jobs import explore
from graphkit.sdp._tree._node import Goal, Node, Visit
from graphkit.sdp._tree._search import Search

_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 3000
_FIRST_CHECKPOINT = 0.2  # Nominal seconds.
_ROOT_SHARE = 0.85  # Of the time. The rest is for the last certificate.
_MOST_ROWS_TO_BRANCH = 600  # Unless ``exact`` asks for it.
_NODES_BEFORE_A_GUESS, _BENEFIT_OF_DOUBT = 8, 3
_OUT_OF_REACH_SECONDS = 3e5


@dataclass(frozen=True)
class Proved:
    """Values are in the units of the cost."""

    bound: float  # It is the answer's value where a positive `step` shows that to be optimal.
    answer: Answer
    is_optimal: bool
    history: list[tuple[float, float, float]]  # Seconds, the answer's value and the bound.
    proof: dict[str, Any]  # For ``graphkit verify``. It holds numpy arrays.
    n_nodes: int  # Of the tree; 1 is the root alone.
    seconds: float  # Nominal.


def prove(
    problem: Labellings,
    families: Sequence[Family],
    factor: Array,
    answer: Answer,
    level: str,
    budget: Budget,
    rng: np.random.Generator,
    *,
    seconds: float = math.inf,
    n_jobs: int | None = None,
    least_gain: float | None = None,
    describe: Callable[[float, float], str] | None = None,
) -> Proved:
    """Bound `problem` from below, at the level "auto", "tight" or "exact", however it is stopped.

    `factor` is any start with a row for each node, such as the basic relaxation's or the answer's.
    The bound may be under the basic one after an early stop, so keep the better.
    `seconds` caps the nominal work, which depends on sizes alone. `describe` turns the answer's
    value and the bound into the text beside the progress bar.
    """
    goal = Goal(problem, answer, is_frugal=level == "auto" and not budget.limited)
    course = _Course(goal, budget, describe)
    start = Node(-math.inf, Ties.none(problem.n), families, factor, None)
    root = Visit(goal, start, budget.share(_ROOT_SHARE), rng)
    may_branch = level == "exact" or (level == "auto" and problem.n <= _MOST_ROWS_TO_BRANCH)
    if least_gain is None:
        least_gain = _least_gain(level, problem.n, budget)
    certificate = _tighten_root(root, least_gain, seconds, budget, course)

    bound, certificates, n_nodes, spent = certificate.bound, [certificate], 1, root.loop.seconds
    is_open = may_branch and not root.is_closed and spent < seconds and not budget.exhausted
    if is_open and (children := root.children()):
        search = Search(goal, children, rng)
        _branch(search, level, seconds - spent, n_jobs, budget, rng, course)
        bound, n_nodes, spent = search.bound, 1 + search.n_nodes, spent + search.seconds
        certificates = search.certificates() or []

    proof = {
        "unit": problem.unit,
        "abridged": not certificates,
        "certificates": [part.record() for part in certificates or [certificate]],
    }
    course.note(bound)
    is_optimal = bool(bound >= goal.target)
    return Proved(
        course.history[-1][2], goal.answer, is_optimal, course.history, proof, n_nodes, spent
    )


def warn_out_of_reach(budget: Budget, why: str) -> None:
    """Once for each fit, and only without a time limit."""
    if budget.limited or "reach" in budget.warned:
        return
    budget.warned.add("reach")
    warnings.warn(
        f"bound='exact' is unlikely to finish here: {why}. Set a time limit, or press Ctrl-C for "
        "the best answer and bound so far.",
        stacklevel=2,
    )


class _Course:
    """The certified bounds so far, and the progress bar."""

    def __init__(
        self, goal: Goal, budget: Budget, describe: Callable[[float, float], str] | None
    ) -> None:
        self._goal, self._budget = goal, budget
        self._describe = describe or (lambda value, bound: f"gap {value - bound:.4g}")
        self.history: list[tuple[float, float, float]] = []
        self._widest, self._bound = 0.0, -math.inf

    def note(self, bound: float) -> None:
        problem, value = self._goal.problem, self._goal.answer.value
        bound = self._bound = max(bound, self._bound)
        closed = problem.step and bound >= self._goal.target
        moment = value, value if closed else min(float(bound * problem.unit), value)
        if not self.history or self.history[-1][1:] != moment:
            self.history.append((self._budget.elapsed, *moment))

    def show(self, phase: str, bound: float, more: str = "") -> None:
        if self._budget.progress.visible and math.isfinite(bound):
            value, bound = self._goal.answer.value, bound * self._goal.problem.unit
            self._widest = max(self._widest, value - bound)
            closed = 1 - (value - bound) / (self._widest or 1)
            self._budget.progress.show(
                phase, closed, self._describe(value, min(bound, value)) + more
            )


def _least_gain(level: str, n: int, budget: Budget) -> float:
    """Tightening ends when the latter half of its rounds gained less than this share of the gap."""
    if level == "auto":
        return 0.015 if budget.limited and n > _MOST_ROWS_TO_BRANCH else 0.06
    return 0.15 if level == "exact" and n <= _MOST_ROWS_TO_BRANCH else 0.01


def _tighten_root(
    root: Visit, least_gain: float, seconds: float, budget: Budget, course: _Course
) -> Certificate:
    checkpoint = _FIRST_CHECKPOINT

    def goes_on(_: Visit) -> bool:
        nonlocal checkpoint
        estimates, spent = root.loop.estimates, root.loop.seconds
        course.show("tightening", root.estimate)
        gain = np.ptp(estimates[len(estimates) // 2 :])
        pays = len(estimates) < _FEWEST_ROUNDS or gain > least_gain * root.shortfall
        if not pays or len(estimates) >= _MOST_ROUNDS:
            return False
        if checkpoint <= spent < seconds / 3:  # An interrupt leaves little time for a certificate.
            checkpoint = 2.5 * spent
            root.round()
            course.note(root.certify())
        return True

    root.tighten(goes_on, seconds)
    if not root.is_closed:
        root.round()
        root.certify(budget)
    assert root.certificate is not None
    course.note(root.certificate.bound)
    return root.certificate


def _branch(
    search: Search,
    level: str,
    seconds: float,
    n_jobs: int | None,
    budget: Budget,
    rng: np.random.Generator,
    course: _Course,
) -> None:
    """Only ``exact`` goes on with a tree that does not look like finishing."""
    for _ in explore(search, n_jobs, budget, rng):
        course.note(bound := search.bound)
        course.show("branching", bound, f", {search.n_nodes:,} nodes")
        needed = search.seconds_to_finish() if search.n_nodes >= _NODES_BEFORE_A_GUESS else 0.0
        if search.seconds >= seconds:
            return
        if level != "exact" and needed > _BENEFIT_OF_DOUBT * min(
            seconds - search.seconds, budget.remaining
        ):
            return
        if needed > _OUT_OF_REACH_SECONDS and level == "exact":
            warn_out_of_reach(budget, "the first branches close too little of the gap")
