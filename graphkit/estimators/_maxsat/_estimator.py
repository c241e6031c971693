"""Weighted partial MaxSAT."""

import math
import threading
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import (
    Seed,
    check_choice,
    check_count,
    check_number,
    make_generator,
)
from graphkit.estimators._base import SearchingEstimator, check_bound
from graphkit.estimators._inputs._footprint import require_for_formula
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._cut import is_a_cut, prove_by_cut
from graphkit.estimators._maxsat._incumbent import Callback, Incumbent
from graphkit.estimators._maxsat._input import as_assignment, as_formula, same_clauses
from graphkit.estimators._maxsat._relaxation import relax_clauses, relaxed_part
from graphkit.estimators._maxsat._round import best_roundings, completed
from graphkit.estimators._maxsat._search import Portfolio
from graphkit.sdp._stopping import warn_if_unfinished

_MOST_AUTO_VARIABLES = 5000
_DENSE = 3  # Clauses for each variable. Under this, the oracle's cores often prove more.
_FEW_VARIABLES, _SECONDS_PER_VARIABLE = 300, 2e-4
_LONGEST_FIRST_SEARCH = 10.0
_LONGEST_WEAK_RELAXATION = 0.2
_CUT_SHARES = {"auto": 0.8, "tight": 0.8, "exact": 0.95}  # Of the time that is left.


class MaxSAT(SearchingEstimator):
    """Satisfy every hard clause, and falsify the least weight of soft ones.

    The Mixing relaxation gives a lower bound and assignments to start from. Local search and
    clause learning improve them, in turns with a SAT oracle that raises the bound.

    Parameters
    ----------
    bound : {"auto", "basic", "tight", "exact"}, default="auto"
        How much proof to buy. "basic" is the relaxation and the oracle. "auto" adds a linear bound
        for set covers, and bounds soft clauses of two literals as a maximum cut while that pays.
        "tight" adds inequalities to that cut until they stop helping, with hard clauses too.
        "exact" goes on until the answer is proved optimal, or until the time limit.
    solver : {"auto", "mixing"}, default="auto"
        Both are the Mixing method.
    rank : int, optional
        The rank of the relaxation. None starts small and grows until the bound is certified.
    tol : float, default=1e-4
        The relative duality gap at which the relaxation stops.
    max_iter : int, optional
        A cap on the relaxation's sweeps. None is a moderate number for the formula's size.
    time_limit : float, optional
        Seconds: improve until then, or until the answer is proved optimal. None is a moderate
        effort that gives the same answer for the same ``random_state`` and ``n_jobs``.
    n_rounds : int, default=256
        Roundings to draw.
    refine : bool, default=True
        Whether the searches follow. False gives the best rounding, and calls the oracle only if
        that breaks a hard clause.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Local searches, each on its own thread. None is one, and -1 is one for each core.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    assignment_ : ndarray of bool of shape (n_variables,), or None
        The value of each variable, from variable 1. It satisfies every hard clause. None when no
        such assignment was found.
    status_ : {"optimal", "satisfiable", "unsatisfiable", "unknown"}
        The first and the third are proved.
    objective_ : int or float
        The weight of the falsified soft clauses: an exact int if the weights are whole numbers.
        Infinite without an assignment.
    rounded_objective_ : int or float
        The same for the best rounding, after the oracle's repair if it needed one.
    bound_ : int or float
        No assignment costs less than this, however the fit stopped. Infinite if there is none.
    proof_ : {"relaxation", "cut", "linear", "oracle", "trivial"}
        What proves ``bound_``. The trivial bound counts the empty clauses.
    certificate_ : dict or None
        The proof by a cut or the linear one, for ``graphkit verify``.
    gap_ : float
        ``objective_ - bound_`` over ``objective_``, and 0 when they are equal.
    is_optimal_ : bool
        ``status_`` is "optimal".
    relaxation_ : graphkit.sdp.Solution
        In units of cost, and often below 0 when clauses are long or hard. Row 0 of its ``factor``
        and ``dual`` is for the truth vector.
    relaxed_variables_ : ndarray of int
        The variable of each further row. Only those of a clause with a multiplier have one.
    multipliers_ : ndarray of shape (n_clauses,)
        The weight of each clause in the relaxation, hard ones included.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, cost and bound.
    interrupted_ : bool
        Ctrl-C or ``stop`` ended the fit early.
    formula_ : graphkit.Formula
        The input, as it was understood.

    Examples
    --------
    >>> from graphkit import MaxSAT
    >>> model = MaxSAT(random_state=0).fit([[1, 2], [-1], [-2]], weights=[None, 3, 5])
    >>> model.status_, model.objective_, model.assignment_.tolist()
    ('optimal', 3, [True, False])
    """

    _ADDED_PARAMETERS: ClassVar = {"bound": "basic", "certificate_": None}

    def __init__(
        self,
        *,
        bound: str = "auto",
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 256,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.bound = bound
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.n_rounds = n_rounds
        self.refine = refine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        weights: Any = None,
        init: Any = None,
        callback: Callback | None = None,
        stop: threading.Event | None = None,
    ) -> Self:
        """Find a cheap assignment for the formula `X`, and bound the cheapest.

        Parameters
        ----------
        X : graphkit.Formula, path, python-sat CNF or WCNF, or list
            A list holds clauses such as ``[1, -2]``, or pairs of a clause and its weight.
        y : None
        weights : list of length n_clauses, optional
            For a list of clauses: a number of at least 0 for a soft one, and None or inf for a
            hard one. By default all are soft, with weight 1.
        init : array of bool of shape (n_variables,), optional
            An assignment to improve on. It is ignored if it breaks a hard clause.
        callback : callable, optional
            Called with ``(assignment, objective, bound)`` whenever the cost or the bound improves,
            possibly on another thread, but never on two at once.
        stop : threading.Event, optional
            Setting it ends the fit as Ctrl-C does, with the best answer so far.
        """
        if y is not None:
            raise ValueError("MaxSAT takes no y; pass the clauses' weights as weights=...")
        self._check_parameters()
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs, stop) as budget:
            formula = as_formula(X, weights)
            require_for_formula(formula, self.rank)
            clauses = Clauses.of(formula)
            part = relaxed_part(clauses) if self.refine else clauses
            best = Incumbent(clauses, budget, callback)
            if init is not None:
                best.offer(as_assignment(init, formula)[clauses.variables - 1])
            with Portfolio(clauses, best, rng, budget, self.bound) as searches:
                if self.refine:
                    searches.glance()

                share = budget.share(self._share(clauses, budget))
                relaxed = relax_clauses(part, share, rng, **self._solver_options())
                best.raise_bound(relaxed.bound, "relaxation")

                factor = relaxed.solution.factor
                starts = best_roundings(part, factor, self.n_rounds, rng, budget.share(0.02))
                starts = completed(starts, part, clauses, best.values)
                rounded = searches.repair(starts[0], insist=not self.refine)
                if self.refine and not best.closed:
                    searches.prepare(starts, self.n_jobs)
                by_cut = None
                if part is clauses and self._suits_a_cut(clauses):
                    by_cut = self._prove_by_cut(clauses, best, factor, searches, rng, budget)
                if self.refine:
                    searches.improve()

        self._set_answer(best)
        self.formula_, self.rounded_objective_ = clauses.formula, clauses.in_user_units(rounded)
        self.relaxation_, self.multipliers_ = relaxed.solution, relaxed.multipliers
        self.relaxed_variables_, self.interrupted_ = part.variables, budget.interrupted
        self.certificate_ = (
            searches.linear_proof if best.proof == "linear" else by_cut or searches.linear_proof
        )
        # Unless the user set a cap, a relaxation that could not beat the bound may stop early.
        if relaxed.ceiling > best.bound or self.max_iter or self.rank or budget.interrupted:
            warn_if_unfinished(relaxed.solution, self.tol, budget)
        return self

    def fit_predict(self, X: Any, y: None = None, **options: Any) -> Values | None:
        """Fit the formula `X`, and return ``assignment_``."""
        return self.fit(X, y, **options).assignment_

    def predict(self, X: Any = None) -> Values | None:
        """``assignment_``. `X` may be None or the fitted formula."""
        check_is_fitted(self)
        if X is not None and not same_clauses(as_formula(X), self.formula_):
            raise ValueError("this is not the fitted formula; use fit_predict to solve another")
        return None if self.assignment_ is None else self.assignment_.copy()

    def score(self, X: Any = None, y: None = None) -> float:
        """Minus ``objective_``, so that greater is better. `X` is as for `predict`."""
        self.predict(X)
        return -self.objective_

    def _check_parameters(self) -> None:
        """The engine checks its own too, but only after the first answers have been reported."""
        check_choice("solver", self.solver, ("auto", "mixing"))
        check_number("tol", self.tol, above=0)
        check_count("rank", self.rank, optional=True)
        check_count("max_iter", self.max_iter, optional=True)
        check_bound(self.bound)
        self._check_search_parameters()

    def _share(self, clauses: Clauses, budget: Budget) -> float:
        """The part of the time that the relaxation may take."""
        if not self.refine:
            return 0.5 if clauses.has_hard else 0.9
        if clauses.is_soft_2sat:
            return 0.3
        if budget.limited and not (self.max_iter or self.rank):
            return min(0.02, _LONGEST_WEAK_RELAXATION / (budget.remaining + 1e-9))
        return 0.04

    def _suits_a_cut(self, clauses: Clauses) -> bool:
        if self.bound == "auto":
            suits = self.refine and not clauses.has_hard and clauses.n <= _MOST_AUTO_VARIABLES
            return suits and is_a_cut(clauses)
        return self.bound != "basic" and is_a_cut(clauses)

    def _prove_by_cut(
        self,
        clauses: Clauses,
        best: Incumbent,
        factor: Array,
        searches: Portfolio,
        rng: np.random.Generator,
        budget: Budget,
    ) -> dict[str, Any] | None:
        """After a search, which on a small dense formula needs little time to find the optimum."""
        is_dense = not clauses.has_hard and clauses.n_clauses > _DENSE * clauses.n
        seconds = searches.effort / 2
        if is_dense and clauses.n <= _FEW_VARIABLES:
            seconds = min(seconds, _SECONDS_PER_VARIABLE * clauses.n)
        elif budget.limited and self.bound == "auto":
            seconds = _LONGEST_FIRST_SEARCH
        if self.refine:
            searches.improve(min(seconds, budget.remaining / 4))
        is_moderate = self.bound == "auto" and not budget.limited
        return prove_by_cut(
            clauses,
            best,
            factor,
            self.bound,
            budget.share(_CUT_SHARES[self.bound]),
            rng,
            adopt=self.refine or self.bound == "exact",
            seconds=searches.effort if is_moderate else math.inf,
            n_jobs=self.n_jobs,
        )

    def _set_answer(self, best: Incumbent) -> None:
        self.assignment_, objective, bound = best.in_user_terms()
        self._set_outcome(objective, bound)
        # Floats cannot tell large costs apart, so the exact comparison has the last word.
        self.status_, self.is_optimal_ = best.status, best.status == "optimal"
        if objective == math.inf:
            self.gap_ = 0.0 if best.closed else 1.0
        self.proof_, self.history_ = best.proof, np.array(best.history).reshape(-1, 3)
