"""What is known about a formula so far: the best assignment and the best bound."""

import math
from collections.abc import Callable
from typing import Any

from graphkit._runtime._budget import Budget
from graphkit.estimators._maxsat._clauses import Clauses, Values

Callback = Callable[[Values | None, Any, Any], object]


class Incumbent:
    """Every answer passes through here, and is checked and valued exactly, whoever found it.

    Costs are in the units of `Clauses`. Without an answer the cost is infinite, and so is the
    bound once it is proved that there is none.
    """

    def __init__(self, clauses: Clauses, budget: Budget, callback: Callback | None = None) -> None:
        self._clauses, self.budget, self._callback = clauses, budget, callback
        self.values: Values | None = None
        self.cost: float = math.inf
        self.bound: float = 0
        self.proof = "trivial"
        self.history: list[tuple[float, float, float]] = []
        self.raise_bound(math.inf if clauses.has_empty_hard else 0, "trivial")

    @property
    def closed(self) -> bool:
        return self.bound >= self.cost

    @property
    def status(self) -> str:
        if self.values is None:
            return "unsatisfiable" if self.closed else "unknown"
        return "optimal" if self.closed else "satisfiable"

    def offer(self, values: Values) -> None:
        cost = self._clauses.cost(values)
        if cost < self.cost and self._clauses.is_feasible(values):
            self.values, self.cost = values.copy(), cost
            self._announce()

    def raise_bound(self, bound: float, proof: str, seconds: float | None = None) -> None:
        """`seconds` is when it was proved, if that was earlier."""
        if bound > self.bound:
            self.bound, self.proof = bound, proof
            self._announce(seconds)

    def learn_from(self, other: "Incumbent") -> None:
        if other.values is not None and other.cost < self.cost:
            self.offer(other.values)
        self.raise_bound(other.bound, other.proof)

    def in_user_terms(self) -> tuple[Values | None, Any, Any]:
        """The assignment, its cost and the bound."""
        clauses = self._clauses
        assignment = None if self.values is None else clauses.assignment(self.values)
        return assignment, *self._cost_and_bound()

    def _cost_and_bound(self) -> tuple[Any, Any]:
        cost, bound = map(self._clauses.in_user_units, (self.cost, self.bound))
        if bound == cost and not self.closed:  # As floats they would claim a proof.
            bound = math.nextafter(bound, 0)
        return cost, bound

    def _announce(self, seconds: float | None = None) -> None:
        cost, bound = self._cost_and_bound()
        moment = self.budget.elapsed if seconds is None else seconds
        self.history.append((moment, float(cost), float(bound)))
        if self._callback is not None:
            self._callback(*self.in_user_terms())
