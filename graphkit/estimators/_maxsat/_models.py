"""A walk over the models of the hard clauses, with the arrays that its kernels work on."""

import numpy as np

from graphkit.estimators._maxsat import _learning, _moves
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._learning import HEAD, PAID, SCRATCH, Solver
from graphkit.estimators._maxsat._moves import UNLIMITED, Moves
from graphkit.estimators._maxsat._turn import Turn

_ROOM_TO_LEARN = 1_000_000
_MOST_LEVELS = 12
_FORCEFUL_BY = 5
_SECONDS_PER_WORK = 7e-9
_SECONDS_BETWEEN_LOOKS = 0.01
_LONGEST_MOVE = 0.2
FIRST_MODEL = Moves(_moves.ANY, 0, 0, 0, UNLIMITED, 0.0, True)


class ModelWalk:
    """A soft unit clause puts a price on its negation. Any other gets a priced way out."""

    def __init__(self, clauses: Clauses, rng: np.random.Generator) -> None:
        self._clauses, self.is_stuck = clauses, False
        lengths = clauses.lengths
        self._long = lengths[: clauses.n_soft] > 1
        n = clauses.n + int(self._long.sum())
        escapes = np.where(self._long, 2 * (clauses.n + np.cumsum(self._long) - 1), 0)
        negations = clauses.codes[clauses.starts[: clauses.n_soft]] ^ 1
        prices = np.zeros((n, 2), np.int64)
        np.add.at(prices.ravel(), np.where(self._long, escapes, negations), clauses.search_weights)
        least = prices.min(axis=1, keepdims=True)
        self._always_paid = int(least.sum())

        self._first = SCRATCH + HEAD + n + 2
        entries = len(clauses.codes) + n - clauses.n
        cells = entries + HEAD * (np.count_nonzero(lengths > 2) + n - clauses.n)
        cells -= int(lengths[clauses.n_soft :].sum(where=lengths[clauses.n_soft :] < 3))
        self._solver = solver = Solver(
            arena=np.zeros(self._first + cells + 2 * n + _ROOM_TO_LEARN + cells // 8, np.uint32),
            watches=np.zeros(2 * n, np.uint32),
            starts=np.zeros(4 * n + 1, np.uint32),
            lists=np.zeros(entries, np.uint32),
            truth=np.zeros(2 * n, np.int8),
            held=np.zeros(2 * n, np.int8),
            prices=(prices - least).ravel(),
            roles=np.full(2 * n, _moves.ANY, np.uint8),
            variables=np.zeros(n, _learning.VARIABLE),
            levels=np.zeros(n + 2, _learning.LEVEL),
            stacks=np.zeros((_learning.N_STACKS, 2 * n + 2), np.uint32),
            tally=np.zeros(1, _learning.TALLY)[0],
        )
        self.tally = solver.tally
        self.tally["top"], self.tally["bump"] = self._first, 1.0
        self.tally["move"], self.tally["allowance"] = 1, UNLIMITED
        self.tally["random"] = rng.integers(2**64, dtype=np.uint64)
        _moves.store(solver, clauses.starts, clauses.codes, escapes, False)
        np.cumsum(solver.starts, out=solver.starts)
        _moves.store(solver, clauses.starts, clauses.codes, escapes, True)
        solver.truth[:] = 0
        implied = np.diff(solver.starts)[::2].astype(np.int32).reshape(n, 2)[:, ::-1]
        solver.roles[(implied >= implied[:, ::-1] + _FORCEFUL_BY).ravel()] |= _moves.FORCEFUL
        solver.roles[np.flatnonzero(solver.prices) ^ 1] |= _moves.WANTED
        self._first_learned = int(self.tally["top"])
        self._tidy()

    @property
    def cost(self) -> int:
        return int(self.tally["cost"]) + self._always_paid

    @property
    def best_cost(self) -> int:
        """Since the last start, in `Clauses.search_weights`."""
        return int(self.tally["best_cost"]) + self._always_paid

    @property
    def best(self) -> Values:
        return self._solver.variables["best"][: self._clauses.n].astype(bool)

    @property
    def has_model(self) -> bool:
        return not self.tally["is_whole"]

    def start(self, values: Values, *, is_model: bool) -> None:
        """Go on from `values`. If they are no model, the next move looks for one near them."""
        solver, clauses, tally = self._solver, self._clauses, self.tally
        self.give_up_move()
        escaped = ~clauses.satisfied(values, 0, clauses.n_soft)[self._long] & is_model
        values = np.concatenate([values, escaped])
        solver.held[::2], solver.held[1::2] = values, ~values
        solver.variables["best"], solver.variables["is_changed"] = values, 0
        paid = np.flatnonzero(solver.prices * solver.held)
        solver.stacks[PAID, : len(paid)] = paid
        solver.variables["paid_place"][paid >> 1] = np.arange(len(paid))
        tally["n_paid"], tally["n_changed"], tally["is_whole"] = len(paid), 0, not is_model
        tally["cost"] = solver.prices[paid].sum()
        tally["best_cost"] = tally["cost"] if is_model else UNLIMITED
        tally["n_free"] = len(values)
        tally["work"] += 4 * len(values)

    def start_greedily(self, values: Values) -> None:
        """Have the next model avoid each price that it can, the highest first."""
        solver = self._solver
        priced = np.flatnonzero(solver.prices)
        own = priced[priced < 2 * len(values)]
        values = values.copy()
        values[own >> 1] = own & 1
        self.start(values, is_model=False)
        # Far under one bump, so that the variables of conflicts come first.
        scale = 1e-3 * self.tally["bump"] / solver.prices.max(initial=1)
        solver.variables["activity"][priced >> 1] += scale * solver.prices[priced]

    def give_up_move(self) -> None:
        if self.tally["level"]:
            _moves.make_moves(self._solver, FIRST_MODEL, 0)

    def find_model(self, turn: Turn) -> None:
        while not (self.has_model or self.is_stuck or turn.over):
            self._advance(FIRST_MODEL, _SECONDS_BETWEEN_LOOKS, turn)

    def move(self, rule: Moves, n_free: float, seconds: float, turn: Turn) -> tuple[float, float]:
        """Make moves for about so long. Returns the effort, and `n_free` as it has adapted."""
        self.tally["n_free"] = n_free
        effort = self._advance(rule, seconds, turn)
        while self.tally["level"] and not turn.budget.interrupted and effort < _LONGEST_MOVE:
            effort += self._advance(rule, seconds / 20, turn)
        self.give_up_move()
        return effort, float(self.tally["n_free"])

    def _advance(self, rule: Moves, seconds: float, turn: Turn) -> float:
        before = int(self.tally["work"])
        outcome = _moves.make_moves(self._solver, rule, int(seconds / _SECONDS_PER_WORK))
        self.is_stuck = outcome == _moves.STUCK
        if outcome == _moves.FULL:
            self._tidy()
        effort = _SECONDS_PER_WORK * (int(self.tally["work"]) - before + 1000)
        turn.spend(effort)
        return effort

    def _tidy(self) -> None:
        """Keep the learned clauses of fewest levels, in at most half of their room."""
        solver, learned = self._solver, self._first_learned
        room = len(solver.arena) - len(solver.variables) - learned
        for most_levels in (_MOST_LEVELS, 6, 3, 0):
            solver.watches[:] = 0
            _moves.tidy(solver, self._first, most_levels)
            if self.tally["top"] - learned < room // 3:
                break
