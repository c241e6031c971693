"""A python-sat solver that works in turns, and stops when it is told to.

MiniSat is the backend because it looks at its limits before every decision and releases the GIL.
CaDiCaL, Kissat and Lingeling cannot be interrupted, and Glucose looks only when it restarts.

Searches that use it are generators: they yield when their turn is over, and go on in the next.
"""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np
from pysat.solvers import Solver

from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._turn import Turn

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]

_BACKEND = "minisat22"
_POLL_SECONDS = 0.02
_CLAUSES_BETWEEN_LOOKS = 10_000
# Rough prices in seconds. They size a turn when there is no time limit, so they read no clock.
_PER_CONFLICT, _PER_PROPAGATION, _PER_CALL, _PER_LITERAL = 1.2e-5, 8e-8, 1.5e-5, 5e-8


class Oracle:
    """Holds the hard clauses. Variable k of `Clauses` is k + 1 here, and new ones follow."""

    def __init__(self, clauses: Clauses) -> None:
        self._clauses = clauses
        self._solver = Solver(name=_BACKEND)
        self.conflicts = self._propagations = 0
        self._turn: Turn
        self.top = clauses.n

    def run(self, steps: Iterator[None], turn: Turn) -> None:
        """Advance `steps` for one turn.

        That happens on another thread. It leaves this one free to take Ctrl-C and to interrupt
        the solver, and keeps python-sat from installing a signal handler of its own.
        """
        self._turn = turn
        self._solver.clear_interrupt()
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(next, steps, None)
            try:
                while not (done.done() or turn.budget.exhausted):
                    wait([done], min(_POLL_SECONDS, turn.budget.remaining))
            finally:
                turn.end()
                self._solver.interrupt()
        done.result()

    def close(self) -> None:
        self._solver.delete()

    def pause(self, literals: int = 0) -> Steps[None]:
        """Charge for handling some `literals`, and yield if the turn is over."""
        self._turn.spend(_PER_CALL + _PER_LITERAL * literals)
        while self._turn.over:
            yield

    def add(self, clause: list[int]) -> None:
        self._solver.add_clause(clause)

    def new_variable(self) -> int:
        self.top += 1
        return self.top

    def load_hard(self) -> Steps[None]:
        for batch in self._batches(self._clauses.n_soft, self._clauses.n_clauses):
            yield from self.pause()
            self._solver.append_formula(batch)

    def load_soft(self) -> Steps[list[int]]:
        """For each soft clause, a literal that implies it."""
        selectors = []
        for batch in self._batches(0, self._clauses.n_soft):
            yield from self.pause()
            for clause in batch:
                selectors.append(clause[0] if len(clause) == 1 else self.new_variable())
                if len(clause) > 1:
                    self.add([*clause, -self.top])
        return selectors

    def prefer(self, values: Values) -> None:
        """Have the solver try these values first."""
        numbers = np.arange(1, len(values) + 1)
        self._solver.set_phases(np.where(values, numbers, -numbers).tolist())
        self._turn.spend(_PER_LITERAL * len(values))

    def solve(self, assumptions: list[int], conflicts: float = math.inf) -> Steps[bool | None]:
        """Whether the `assumptions` can all hold. None if so many `conflicts` do not tell."""
        give_up_at = self.conflicts + conflicts
        while self.conflicts < give_up_at:
            yield from self.pause(len(assumptions))
            effort = min(max(self._turn.effort, 0.0), 1e3)
            allowed = min(give_up_at - self.conflicts, effort / _PER_CONFLICT + 1)
            self._solver.conf_budget(int(allowed))
            self._solver.prop_budget(int(effort / _PER_PROPAGATION) + 2 * self.top + 1)
            answer = self._solver.solve_limited(assumptions, expect_interrupt=True)
            self._charge()
            if answer is not None:
                return answer
        return None

    def implied(self, literal: int) -> Steps[list[int]]:
        """What unit propagation derives from `literal`."""
        yield from self.pause()
        _, literals = self._solver.propagate([literal])
        self._charge()
        return literals

    def core(self) -> list[int]:
        """Assumptions of the last call that cannot all hold. None are, if the clauses cannot."""
        return self._solver.get_core() or []

    def values(self) -> Values:
        """The model of the last call. It ends at the last variable that the solver has seen."""
        values, model = np.zeros(self._clauses.n, bool), self._solver.get_model() or []
        seen = min(len(model), len(values))
        values[:seen] = np.fromiter(model, np.int32, seen) > 0
        self._turn.spend(_PER_LITERAL * 2 * len(model))
        return values

    def _charge(self) -> None:
        totals = self._solver.accum_stats()
        self._turn.spend(_PER_CONFLICT * (totals["conflicts"] - self.conflicts))
        self._turn.spend(_PER_PROPAGATION * (totals["propagations"] - self._propagations))
        self.conflicts, self._propagations = totals["conflicts"], totals["propagations"]

    def _batches(self, first: int, stop: int) -> Iterator[list[list[int]]]:
        for start in range(first, stop, _CLAUSES_BETWEEN_LOOKS):
            borders = self._clauses.starts[start : min(start + _CLAUSES_BETWEEN_LOOKS, stop) + 1]
            codes = self._clauses.codes[borders[0] : borders[-1]].astype(np.int32)
            literals = (((codes >> 1) + 1) * (1 - 2 * (codes & 1))).tolist()
            ends = (borders - borders[0]).tolist()
            yield list(map(literals.__getitem__, map(slice, ends, ends[1:])))
            self._turn.spend(5 * _PER_LITERAL * len(literals))
