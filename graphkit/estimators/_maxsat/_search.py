"""The three searches for a formula's optimum, which take turns and share one incumbent."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from graphkit._runtime._budget import Budget
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit.estimators._maxsat._exchange import ExchangeSearch
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._local_search import ClauseSearch
from graphkit.estimators._maxsat._round import majority_values
from graphkit.estimators._maxsat._turn import Turn

# In seconds, or without a time limit in the work that takes about as long.
_GLANCE = 0.02
_FIRST_ROUND = 0.1
_LONGEST_ROUND = 2.0
_LOADING_PER_LITERAL = 4e-7
_MODERATE_EFFORT = 1.0
_EFFORT_PER_LITERAL = 3e-6
_PATIENCE_WITHOUT_ANSWER = 10

_ROUND_GROWTH = 1.4
# Of a round, and of the rest of it. Each is larger while its search is doing well.
_PROVING_SHARES = {False: 0.15, True: 0.55}
_EXCHANGING_SHARES = {False: 0.15, True: 0.6}


class Portfolio:
    def __init__(
        self, clauses: Clauses, incumbent: Incumbent, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._clauses, self._incumbent, self._budget = clauses, incumbent, budget
        self._rng = np.random.default_rng(rng.integers(2**63))
        self._cores = CoreSearch(clauses, incumbent)
        self._exchange = ExchangeSearch(clauses, incumbent, self._rng)
        self._effort = _MODERATE_EFFORT + _EFFORT_PER_LITERAL * len(clauses.codes)
        self._loading = _LOADING_PER_LITERAL * len(clauses.codes)
        self._spent = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cores.close()
        self._exchange.close()

    def glance(self) -> None:
        """Get an answer before anything slow, compiling included. An easy formula ends here."""
        self._exchange.repair(majority_values(self._clauses), self._turn(_GLANCE + self._loading))
        if not self._incumbent.closed:
            self._cores.run(self._turn(_GLANCE))

    def repair(self, values: Values, *, insist: bool) -> float:
        """The cost of `values`, or of what the oracle makes of them if they are not feasible."""
        seconds = _GLANCE + self._loading
        if insist:
            seconds = np.inf if self._budget.limited else _PATIENCE_WITHOUT_ANSWER * self._effort
        self._budget.progress.show("feasibility", 0.0)
        repaired = self._exchange.repair(values, self._turn(seconds))
        return np.inf if repaired is None else self._clauses.cost(repaired)

    def improve(self, starts: Values, n_jobs: int | None) -> None:
        """Go on in ever longer rounds, until the gap is closed or the time or effort is spent."""
        clauses, incumbent = self._clauses, self._incumbent
        local = _LocalSearches(clauses, starts, incumbent, self._rng, self._budget, n_jobs)

        def exchange(turn: Turn) -> None:
            if incumbent.values is None:
                self._exchange.repair(starts[self._rng.integers(len(starts))], turn)
            else:
                self._exchange.run(turn)

        seconds, exchanges_lead = max(_FIRST_ROUND, self._loading), False
        while not self._finished():
            proving = _PROVING_SHARES[self._cores.is_promising]
            exchanging = _EXCHANGING_SHARES[exchanges_lead] if clauses.has_hard else 0.0
            local_pace = self._give(local.run, (1 - proving) * (1 - exchanging) * seconds)
            self._give(self._cores.run, proving * seconds)
            exchanges_lead = self._give(exchange, (1 - proving) * exchanging * seconds) > local_pace
            seconds = min(_ROUND_GROWTH * seconds, _LONGEST_ROUND, self._budget.remaining / 2 + 0.1)

    def _give(self, search: Callable[[Turn], None], seconds: float) -> float:
        """Run a search for a turn, and return the part of the cost that it saved in a second."""
        if not seconds or self._finished():
            return 0.0
        incumbent, before = self._incumbent, self._incumbent.cost
        cost, bound = map(self._clauses.in_user_units, (before, incumbent.bound))
        self._budget.progress.show("search", self._done(), f"cost {cost}, bound {bound}")
        search(self._turn(seconds))
        self._spent += seconds
        return 0.0 if before == np.inf else (before - incumbent.cost) / before / seconds

    def _finished(self) -> bool:
        return self._incumbent.closed or self._done() >= 1

    def _done(self) -> float:
        budget = self._budget
        if budget.exhausted:
            return 1.0
        if budget.limited:
            return budget.spent
        patience = _PATIENCE_WITHOUT_ANSWER if self._incumbent.values is None else 1
        return self._spent / (patience * self._effort)

    def _turn(self, seconds: float) -> Turn:
        return Turn.of(self._budget, seconds)


class _LocalSearches:
    """One for each job. They compare answers only between turns, so that a fit repeats."""

    def __init__(
        self,
        clauses: Clauses,
        starts: Values,
        incumbent: Incumbent,
        rng: np.random.Generator,
        budget: Budget,
        n_jobs: int | None,
    ) -> None:
        self._shared = incumbent
        self._others = [Incumbent(clauses, budget) for _ in range(effective_n_jobs(n_jobs) - 1)]
        self._searches = [
            ClauseSearch(clauses, np.roll(starts, -job, 0), own, rng.spawn(1)[0])
            for job, own in enumerate([incumbent, *self._others])
        ]

    def run(self, turn: Turn) -> None:
        for other in self._others:
            other.learn_from(self._shared)
        jobs = (delayed(search.run)(replace(turn)) for search in self._searches)
        Parallel(len(self._searches), require="sharedmem")(jobs)
        for other in self._others:
            self._shared.learn_from(other)
