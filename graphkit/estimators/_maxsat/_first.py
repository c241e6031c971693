"""A first assignment that satisfies the hard clauses. A small formula waits for no compiler."""

import math
import threading
from contextlib import closing
from typing import Any

import numpy as np

from graphkit._runtime._budget import Budget
from graphkit._runtime._clock import now
from graphkit._runtime._progress import Progress
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._input import as_formula
from graphkit.estimators._maxsat._oracle import Oracle, Steps
from graphkit.estimators._maxsat._turn import Turn

# Beyond this, handing the clauses to the oracle takes longer than loading numba and its kernels.
MOST_LITERALS_FOR_ORACLE = 2_000_000
LOADING_PER_LITERAL = 4e-7
BRIEF_EFFORT = 0.5


def find_assignment(
    X: Any, *, weights: Any = None, stop: threading.Event | None = None
) -> tuple[Values | None, Any]:
    """Look briefly for any assignment that satisfies the hard clauses.

    It loads in a fraction of the time that ``MaxSAT`` does, which can then take it as ``init``.

    Parameters
    ----------
    X, weights, stop
        As for ``MaxSAT.fit``.

    Returns
    -------
    assignment : ndarray of bool of shape (n_variables,), or None
        None does not prove that there is none.
    cost : int or float
        The weight of the soft clauses that it falsifies. Infinite without an assignment.

    Examples
    --------
    >>> from graphkit import find_assignment
    >>> find_assignment([[1, 2], [-1], [-2]], weights=[None, None, 5])
    (array([False,  True]), 5)
    """
    # Without ``running``, which loads scipy to limit its threads.
    budget = Budget(now(), math.inf, Progress(False), stop or threading.Event())
    clauses = Clauses.of(as_formula(X, weights))
    best = Incumbent(clauses, budget)
    with closing(Repair(clauses, best)) as repair:
        effort = BRIEF_EFFORT + LOADING_PER_LITERAL * len(clauses.codes)
        repair.run(clauses.majority_values(), Turn(budget, effort))
    return best.in_user_terms()[:2]


class Repair:
    """Turns any values into a model near them."""

    def __init__(self, clauses: Clauses, incumbent: Incumbent) -> None:
        self._clauses, self._incumbent = clauses, incumbent
        self._oracle = Oracle(clauses)
        self._loading = self._oracle.load_hard()
        self._repaired: Values | None = None
        self._tries_kernels = len(clauses.codes) > MOST_LITERALS_FOR_ORACLE

    def run(self, values: Values, turn: Turn) -> Values | None:
        """`values` if they are feasible, or else what is found in one turn from them."""
        self._repaired = None
        if self._clauses.is_feasible(values):
            self._repaired = values
        elif self._clauses.has_empty_hard:
            return None
        elif self._tries_kernels:
            self._by_kernels(values, turn)
        else:
            self._oracle.run(self._by_oracle(values), turn)
        if self._repaired is not None:
            self._incumbent.offer(self._repaired)
        return self._repaired

    def close(self) -> None:
        self._oracle.close()

    def _by_kernels(self, values: Values, turn: Turn) -> None:
        from graphkit.estimators._maxsat._models import ModelWalk

        walk = ModelWalk(self._clauses, np.random.default_rng(0))
        walk.start(values, is_model=False)
        walk.find_model(turn)
        if walk.has_model:
            self._repaired = walk.best
        elif walk.is_stuck:  # Only the oracle's word counts as a proof that there is no model.
            self._tries_kernels = False
            self._oracle.run(self._by_oracle(values), turn)

    def _by_oracle(self, values: Values) -> Steps[None]:
        for _ in self._loading:  # With `yield from`, dropping this repair would end the loading.
            yield
        self._oracle.prefer(values)
        if (yield from self._oracle.solve([])):
            self._repaired = self._oracle.values()
        else:
            self._incumbent.raise_bound(math.inf, "oracle")
