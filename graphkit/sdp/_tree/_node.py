"""One node of the tree: tighten until it is closed, or until branching would do more."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._tightening._certify import DENSE_ROWS, Certificate, value_when_decided
from graphkit.sdp._tightening._family import Family
from graphkit.sdp._tightening._loop import Tightening
from graphkit.sdp._tightening._parted import Parted
from graphkit.sdp._tightening._problem import Answer, Labellings
from graphkit.sdp._tightening._ties import Ties

# Shares of the cost's size: what float32 resolves, and the room left for a checker's rounding.
_SINGLE_PRECISION, _CHECKERS_ERROR = 3e-7, 2e-11
_CLOSING_ATTEMPTS, _MOST_FAILURES = 4, 9
_STEPS, _CALM_STEPS, _MOST_STEPS = 12, 40, 400


@dataclass
class Goal:
    """The best answer so far, and the bound that would prove it. Bounds are in engine units."""

    problem: Labellings
    answer: Answer
    is_frugal: bool = False  # Then float64, which compiles every kernel again, is not worth it.

    @property
    def target(self) -> float:
        problem = self.problem
        step = problem.resolution / problem.unit
        room = min(max(1e-3 * step, _CHECKERS_ERROR * problem.size), step / 2)
        return self.answer.value / problem.unit - step + room

    def offer(self, answer: Answer | None) -> None:
        if answer is not None and answer.value < self.answer.value:
            self.answer = answer


class Node(NamedTuple):
    """Labellings that are still to be bounded, and where their parent's relaxation ended."""

    estimate: float
    ties: Ties
    families: Sequence[Family]
    factor: Array
    certificate: Certificate | None  # The best of its ancestors'.


class Visit:
    def __init__(self, goal: Goal, node: Node, budget: Budget, rng: np.random.Generator) -> None:
        self._goal, self._node, self._budget, self._rng = goal, node, budget, rng
        self.certificate = node.certificate
        families = [family.copy() for family in node.families]
        self.loop = Tightening(goal.problem, node.ties, families, node.factor, budget, rng)
        self._noise = _SINGLE_PRECISION * goal.problem.size
        self._next_attempt = self._failures = 0

    @property
    def is_closed(self) -> bool:
        return self.certificate is not None and self.certificate.bound >= self._goal.target

    @property
    def estimate(self) -> float:
        return self.loop.estimates[-1] if self.loop.estimates else self._node.estimate

    @property
    def shortfall(self) -> float:
        return self._goal.target - self.estimate

    def tighten(self, goes_on: Callable[["Visit"], bool], seconds: float = math.inf) -> None:
        if self._node.ties.decides_all:
            self.round()
            self._keep(value_when_decided(self._goal.problem, self._node.ties))
            # A labelling that beats the answer, yet was not adopted, breaks a side constraint.
            if self._goal.problem.round is None:
                return
        while not self.is_closed and not self._budget.exhausted:
            self.loop.advance(self._longer(_STEPS), shake=self.shortfall > self._noise)
            if self.shortfall < self._noise and len(self.loop.estimates) >= self._next_attempt:
                self._try_to_close(seconds)
                self._failures += 1
                self._next_attempt = int(1.2 * len(self.loop.estimates))
            is_spent = self.loop.seconds >= seconds or self._failures >= _MOST_FAILURES
            if self.is_closed or is_spent or not goes_on(self):
                return

    def certify(self, budget: Budget | None = None) -> float:
        """The bound of this node's own multipliers."""
        budget, problem = budget or self._budget, self._goal.problem
        if self.loop.estimates and not self._budget.exhausted:
            # Fresh inequalities leave the multipliers far from proving what they are worth.
            self.loop.advance(self._longer(_CALM_STEPS), renew=False)
        accuracy = max(
            min(abs(self.shortfall), problem.size) / 30, problem.resolution / problem.unit / 100
        )
        if (
            self._failures < 2 and problem.n > DENSE_ROWS
        ):  # Accuracy is dear there, and seldom needed.
            accuracy = max(accuracy, 30 * self._noise)
        certificate = self.loop.certify(accuracy, budget, polish=self._failures >= 2)
        self._keep(certificate)
        return certificate.bound

    def round(self) -> None:
        if self._goal.problem.round is not None:
            self._goal.offer(self._goal.problem.round(self.loop.factor, self._rng))

    def children(self) -> list[Node]:
        """Two that share this node's labellings between them, or none if no pair is open."""
        problem, loop = self._goal.problem, self.loop
        weights = np.bincount(loop.ties.homes, problem.scales, problem.n)
        pair = problem.choose_pair(loop.point(), weights)
        if pair is None:
            return []
        families, children = [family.copy() for family in loop.families], []
        for same in (True, False):
            if not same and problem.n_groups != 2:
                families = Parted.added_to(families, pair, problem)
            ties = loop.ties.with_decision(pair, same, problem.n_groups == 2)
            children.append(Node(self.estimate, ties, families, loop.factor, self.certificate))
        return children

    def _try_to_close(self, seconds: float) -> None:
        """Certify for as long as the bound closes in on the target."""
        missing, failures = math.inf, 0
        while failures < _CLOSING_ATTEMPTS and not self._budget.exhausted:
            before, missing = missing, self._goal.target - self.certify()
            if self.is_closed or self.shortfall > self._noise or self.loop.seconds > seconds:
                return
            failures += not missing < 0.7 * before
            if failures and missing < 30 * self._noise and self.loop.factor.dtype == np.float32:
                if self._goal.is_frugal:
                    break
                self.loop.sharpen()
                failures = 0
            elif (
                missing > -3 * self.shortfall > self._noise
            ):  # More inequalities will do it sooner.
                return
        self.round()

    def _longer(self, steps: int) -> int:
        """Multipliers that keep failing to certify come from descents that were too short."""
        return min(int(steps * 1.7 ** max(self._failures - 1, 0)), _MOST_STEPS)

    def _keep(self, certificate: Certificate) -> None:
        if self.certificate is None or certificate.bound > self.certificate.bound:
            self.certificate = certificate
