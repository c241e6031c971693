"""Feasible assignments from the oracle: a first one, and then better ones by exchanges.

Where hard clauses encode a circuit, one flip breaks them and a local search is stuck. An exchange
makes one false soft clause true, gives up the soft clauses that stand in its way, and lets the
oracle find all the flips that this takes.
"""

import math

import numpy as np

from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._oracle import Oracle, Steps
from graphkit.estimators._maxsat._turn import Turn

_CONFLICTS = 300
_TEMPERATURE = 0.3  # In mean weights.


class ExchangeSearch:
    def __init__(self, clauses: Clauses, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._clauses, self._incumbent, self._rng = clauses, incumbent, rng
        self._oracle = Oracle(clauses)
        self._loading = self._oracle.load_hard()
        self._steps = self._search()
        self._repaired: Values | None = None

    def repair(self, values: Values, turn: Turn) -> Values | None:
        """`values` if they are feasible, or else what the oracle finds in one turn from them."""
        if self._clauses.is_feasible(values):
            self._incumbent.offer(values)
            return values
        self._repaired = None
        if not self._clauses.has_empty_hard:
            self._oracle.run(self._repair(values), turn)
        return self._repaired

    def run(self, turn: Turn) -> None:
        """Improve on the incumbent, which must exist."""
        self._oracle.run(self._steps, turn)

    def close(self) -> None:
        self._steps.close()
        self._oracle.close()

    def _repair(self, values: Values) -> Steps[None]:
        for _ in self._loading:  # With `yield from`, dropping this repair would end the loading.
            yield
        self._oracle.prefer(values)
        if (yield from self._oracle.solve([])):
            self._repaired = self._oracle.values()
            self._incumbent.offer(self._repaired)
        else:
            self._incumbent.raise_bound(math.inf, "oracle")

    def _search(self) -> Steps[None]:
        yield from self._loading
        selectors = np.array((yield from self._oracle.load_soft()))
        clauses, incumbent = self._clauses, self._incumbent
        weights, known_cost = clauses.relative_weights, math.inf
        while not incumbent.closed:
            if incumbent.values is not None and incumbent.cost < known_cost:
                values, known_cost = incumbent.values, incumbent.cost
                self._oracle.prefer(values)
            true = clauses.satisfied(values, 0, clauses.n_soft)
            if true.all():
                return
            yield from self._oracle.pause(4 * clauses.n_soft + 1000)
            entering = self._rng.choice(np.flatnonzero(~true))
            allowance = weights[entering] + self._rng.exponential(_TEMPERATURE * weights.mean())
            if (yield from self._exchange(selectors, true, entering, allowance)):
                values = self._oracle.values()
                incumbent.offer(values)

    def _exchange(
        self, selectors: np.ndarray, true: Values, entering: int, allowance: float
    ) -> Steps[bool]:
        """Make `entering` true, giving up no more weight than the `allowance`."""
        weights = self._clauses.relative_weights
        kept = self._rng.permutation(np.flatnonzero(true))
        while True:
            assumptions = [int(selectors[entering]), *selectors[kept].tolist()]
            answer = yield from self._oracle.solve(assumptions, _CONFLICTS)
            if answer is not False:
                return bool(answer)
            blocking = kept[np.isin(selectors[kept], self._oracle.core())]
            blocking = blocking[weights[blocking] <= allowance]
            if not len(blocking):
                return False
            leaving = self._rng.choice(blocking)
            kept, allowance = kept[kept != leaving], allowance - weights[leaving]
            yield from self._oracle.pause(len(kept) + 1000)
