"""The searches for a formula's optimum, which take turns and share one incumbent."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from graphkit._runtime._budget import Budget
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit.estimators._maxsat._covering import Cover, CoverSearch
from graphkit.estimators._maxsat._exchange import ExchangeSearch
from graphkit.estimators._maxsat._first import (
    BRIEF_EFFORT,
    LOADING_PER_LITERAL,
    MOST_LITERALS_FOR_ORACLE,
    Repair,
)
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._local_search import ClauseSearch
from graphkit.estimators._maxsat._shares import Shares
from graphkit.estimators._maxsat._turn import Turn

Search = Callable[[Turn], None]

# In seconds, or without a time limit in the work that takes about as long.
_GLANCE = 0.02
_TURN = 0.08
_TURN_PER_LITERAL = 3e-8
_TURN_PER_SOFT_CLAUSE = 8e-6
_MODERATE_EFFORT = 1.0
_EFFORT_PER_LITERAL = 3e-6
_PATIENCE_WITHOUT_ANSWER = 10
_TURNS_FOR_LINEAR_BOUND = 3
_MEMORY = 50  # In turns.
_MOST_LITERALS_FOR_ALL = 8_000_000  # Each search holds the formula in a form of its own.

# The oracle's part of the time. Cores get harder as they go, so a bound that is far off and slow
# will not arrive. But the first few cost little, and may be all that there are.
_EASY_SHARE, _NEAR_SHARE, _FAR_SHARE = 0.8, 0.5, 0.08
_EASY_CORES, _NEAR_CORES = 50, 4
_EASY_TURNS = 16


class Portfolio:
    def __init__(
        self,
        clauses: Clauses,
        incumbent: Incumbent,
        rng: np.random.Generator,
        budget: Budget,
        level: str,
    ) -> None:
        self._level = level
        self._clauses, self._incumbent, self._budget = clauses, incumbent, budget
        self._rng = np.random.default_rng(rng.integers(2**63))
        self._cores = CoreSearch(clauses, incumbent)
        self._repair = Repair(clauses, incumbent)
        self.effort = _MODERATE_EFFORT + _EFFORT_PER_LITERAL * len(clauses.codes)
        self._loading = LOADING_PER_LITERAL * len(clauses.codes)
        self._turn_length = _TURN + _TURN_PER_LITERAL * len(clauses.codes)
        self._spent = self._owed_to_proof = 0.0
        self._proving_turns = 0
        self._covering: CoverSearch | None = None
        self.is_large = len(clauses.codes) > MOST_LITERALS_FOR_ORACLE

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cores.close()
        self._repair.close()

    @property
    def linear_proof(self) -> dict[str, Any] | None:
        return self._covering.proof if self._covering else None

    def glance(self) -> None:
        """Get an answer before anything slow, compiling included. An easy formula ends here."""
        if self._incumbent.values is None:
            turn = self._turn(BRIEF_EFFORT + self._loading)
            self._repair.run(self._clauses.majority_values(), turn)
        if not (self._incumbent.closed or self.is_large):
            self._cores.run(self._turn(_GLANCE))

    def repair(self, values: Values, *, insist: bool) -> float:
        """The cost of `values`, or of what the oracle makes of them if they are not feasible."""
        seconds = _GLANCE + self._loading
        if insist:
            seconds = np.inf if self._budget.limited else _PATIENCE_WITHOUT_ANSWER * self.effort
        elif self.is_large and self._clauses.has_hard:
            return self._incumbent.cost
        self._budget.progress.show("feasibility", 0.0)
        repaired = self._repair.run(values, self._turn(seconds))
        return np.inf if repaired is None else self._clauses.cost(repaired)

    def prepare(self, starts: Values, n_jobs: int | None) -> None:
        """Choose the searches, and the least part of the time that each gets."""
        clauses, incumbent, self._starts = self._clauses, self._incumbent, starts
        local = _LocalSearches(clauses, starts, incumbent, self._rng, self._budget, n_jobs)
        floors: dict[Search, float] = {self._exchanges: 1.0, local.run: 0.5}
        if not clauses.has_hard:
            floors = {local.run: 1.0, self._exchanges: 0.15}
        if len(clauses.codes) > _MOST_LITERALS_FOR_ALL and incumbent.values is not None:
            floors.popitem()
        if cover := Cover.of(clauses):
            proves = self._level != "basic"
            self._covering = CoverSearch(clauses, cover, incumbent, self._rng, proves)
            floors = {self._covering.run: 5.0} | floors
        self._searches = list(floors)
        self._shares = Shares(list(floors.values()), _MEMORY * self._turn_length)

    def improve(self, seconds: float = math.inf) -> None:
        """Go on for about so long, or until the gap is closed or the time or effort is spent."""
        until = self._spent + seconds
        # Each of the oracle's turns begins by assuming every soft clause again.
        proving_length = self._turn_length + _TURN_PER_SOFT_CLAUSE * self._clauses.n_soft
        while not self._finished() and self._spent < until:
            if self._owed_to_proof > self._turn_length:
                self._owed_to_proof -= proving_length
                self._proving_turns += 1
                self._give(self._cores.run, proving_length)
                continue
            if self._covering and not self._covering.has_bound:  # It gains nothing until then.
                self._give(self._covering.run, _TURNS_FOR_LINEAR_BOUND * self._turn_length)
                if self._finished():
                    break
            option, length = self._shares.next(), min(self._turn_length, until - self._spent)
            gain = self._give(self._searches[option], length)
            self._shares.record(option, length, gain)
            proving = self._proving_share(gain)
            self._owed_to_proof += length * proving / (1 - proving)

    def _exchanges(self, turn: Turn) -> None:
        start = self._starts[self._rng.integers(len(self._starts))]
        if self._incumbent.values is not None:
            self._exchange.run(turn)
        elif self._rng.random() < 0.5 or self.is_large:
            self._exchange.find_model(start, turn)
        else:
            self._repair.run(start, turn)

    @cached_property
    def _exchange(self) -> ExchangeSearch:
        return ExchangeSearch(self._clauses, self._incumbent, self._rng)

    def _proving_share(self, gain: float) -> float:
        """A large formula takes the oracle long to load, so the answer has the first claim."""
        has_time = self._budget.remaining + self._budget.elapsed > 10 * self._loading
        if self.is_large and self._incumbent.values is not None and (gain or not has_time):
            return 0.0
        if self._covering and not self._covering.has_bound:
            return 0.0
        is_early = self._proving_turns < _EASY_TURNS and not self._covering
        if is_early and self._cores.has_been_easy and self._cores.is_within(_EASY_CORES):
            return _EASY_SHARE
        is_near = self._level == "exact" or self._cores.is_within(_NEAR_CORES)
        return _NEAR_SHARE if is_near else _FAR_SHARE

    def _give(self, search: Search, seconds: float) -> float:
        """Run a search for a turn, and return the part of the cost that it saved."""
        incumbent, before = self._incumbent, self._incumbent.cost
        cost, bound = map(self._clauses.in_user_units, (before, incumbent.bound))
        self._budget.progress.show("search", self._done(), f"cost {cost}, bound {bound}")
        search(self._turn(seconds))
        self._spent += seconds
        return 0.0 if before in (math.inf, incumbent.cost) else (before - incumbent.cost) / before

    def _finished(self) -> bool:
        return self._incumbent.closed or self._done() >= 1

    def _done(self) -> float:
        budget = self._budget
        if budget.exhausted:
            return 1.0
        if budget.limited:
            return budget.spent
        if self._level == "exact":
            return 0.0
        patience = _PATIENCE_WITHOUT_ANSWER if self._incumbent.values is None else 1
        return self._spent / (patience * self.effort)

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
