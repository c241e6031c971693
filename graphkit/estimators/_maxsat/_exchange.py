"""Better models by exchanges: save one price, and let clause learning find all the flips it takes.

Where hard clauses encode a circuit or a timetable, one flip breaks them and a local search is
stuck. An exchange fixes the far parts of the model, and solves what is left for no more cost.
"""

import math

import numpy as np

from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._models import ModelWalk
from graphkit.estimators._maxsat._moves import ANY, FORCEFUL, UNLIMITED, WANTED, Moves
from graphkit.estimators._maxsat._shares import Shares
from graphkit.estimators._maxsat._turn import Turn

_SPELL = 0.02  # Seconds with one rule.
_GREEDY_PER_LITERAL = 1e-7
_MEMORY = 3.0
_FIRST_FREE = 500

# Temperatures are in typical weights.
_RULES = (
    Moves(0, 1, 0, 1, 30, 0.0, False),
    Moves(0, 1, 0, 4, 100, 0.05, False),
    Moves(0, 1, 0, 2, 30, 0.5, False),
    Moves(FORCEFUL, 20, 1, UNLIMITED, 100, 0.0, False),
    Moves(ANY, 10, 0, UNLIMITED, 50, 0.0, False),
    Moves(WANTED, 10, 0, UNLIMITED, 100, 0.0, False),
    Moves(WANTED | FORCEFUL, 20, 1, UNLIMITED, 300, 0.0, True),
    Moves(FORCEFUL, 20, 1, UNLIMITED, 1000, 0.0, False),
)


class ExchangeSearch:
    def __init__(self, clauses: Clauses, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._clauses, self._incumbent = clauses, incumbent
        self._walk = ModelWalk(clauses, rng)
        weight = float(np.exp(np.log(clauses.search_weights).mean())) if clauses.n_soft else 0.0
        self._rules = [rule._replace(temperature=rule.temperature * weight) for rule in _RULES]
        self._n_free = [min(clauses.n / 8 + 1, _FIRST_FREE)] * len(_RULES)
        self._shares = Shares([1] * len(_RULES), _MEMORY)
        self._known_cost = math.inf

    def find_model(self, values: Values, turn: Turn) -> None:
        self._walk.start(values, is_model=False)
        self._walk.find_model(turn)
        if self._walk.has_model:
            self._incumbent.offer(self._walk.best)

    def run(self, turn: Turn) -> None:
        """Improve on the incumbent, which must exist."""
        walk, incumbent = self._walk, self._incumbent
        if self._known_cost == math.inf and incumbent.values is not None:
            self._try_greedy_model(incumbent.values, turn)
        if incumbent.values is not None and incumbent.cost < self._known_cost:
            walk.start(incumbent.values, is_model=True)
        while not (turn.over or incumbent.closed):
            option, before = self._shares.next(), walk.best_cost
            rule = self._rules[option]
            if not rule.temperature and walk.cost > before:
                walk.start(walk.best, is_model=True)
            seconds, self._n_free[option] = walk.move(rule, self._n_free[option], _SPELL, turn)
            self._shares.record(option, seconds, before - walk.best_cost)
            if walk.is_stuck:
                turn.end()
        incumbent.offer(walk.best)
        self._known_cost = incumbent.cost

    def _try_greedy_model(self, values: Values, turn: Turn) -> None:
        """Where the soft clauses hardly interact, this saves thousands of moves."""
        effort = _SPELL + _GREEDY_PER_LITERAL * len(self._clauses.codes)
        self._walk.start_greedily(values)
        self._walk.find_model(Turn(self._incumbent.budget, effort))
        turn.spend(effort)
        if self._walk.has_model:
            self._incumbent.offer(self._walk.best)
