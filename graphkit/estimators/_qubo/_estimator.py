"""Quadratic unconstrained binary optimisation."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import SearchingEstimator, check_bound
from graphkit.estimators._inputs._footprint import require_for_edges
from graphkit.estimators._maxcut import solve_cut
from graphkit.estimators._qubo._model import as_quadratic
from graphkit.sdp._solution import in_units
from graphkit.sdp._stopping import warn_if_unfinished


class QUBO(SearchingEstimator):
    """Minimise ``x' Q x`` over 0 and 1, or an Ising energy over -1 and 1.

    The problem is a max-cut with one more node, and is solved and bounded as `MaxCut` does.

    Parameters
    ----------
    bound : {"basic", "auto", "tight", "exact"}, default="auto"
        How much proof to buy. "exact" goes on until the answer is proved optimal.
    time_limit : float, optional
        Seconds: improve until then, or until the answer is proved optimal. None is a moderate
        effort that gives the same answer for the same ``random_state`` and ``n_jobs``.
    solver, rank, tol, max_iter, n_rounds, refine, random_state, n_jobs, verbose
        As in `MaxCut`.

    Attributes
    ----------
    assignment_ : ndarray of shape (n_variables,)
        0 or 1 for each variable; -1 or 1 for an Ising model.
    variables_ : ndarray of shape (n_variables,)
        Their names, in the same order.
    objective_ : float
        The value of the assignment.
    rounded_objective_ : float
        The value before local search.
    bound_ : float
        No assignment has a lower value, however the fit stopped.
    gap_ : float
        ``objective_ - bound_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no assignment is better.
    relaxation_ : graphkit.sdp.Solution
        The basic one, in the units of the objective. Its last row is the added node's.
    proof_ : dict or None
        What ``graphkit verify`` needs to check a bound that is tighter than the relaxation's.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, value and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.

    Examples
    --------
    >>> from graphkit import QUBO
    >>> best = QUBO(random_state=0).fit({("a", "a"): -5, ("b", "b"): -3, ("a", "b"): 4})
    >>> best.assignment_.tolist(), best.objective_, best.is_optimal_
    ([1, 0], -5.0, True)
    """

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

    def fit(self, X: Any, y: None = None) -> Self:
        """Find a low value of `X`, and bound the lowest.

        Parameters
        ----------
        X : square matrix, dict, pair ``(h, J)``, dimod model, path, or what `read_qubo` returns
            A matrix is Q, and need not be symmetric. A dict maps pairs of variables to Q's
            entries. ``(h, J)`` is the Ising energy ``h · s + s' J s``: each is an array or a dict.
        y : ignored
        """
        self._check_search_parameters()
        check_bound(self.bound)
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            model = as_quadratic(X)
            edges, base, error = model.as_cut()
            require_for_edges(edges, self.solver, self.rank)

            def describe(cut: float, bound: float) -> str:
                return f"value {base - cut:.10g}, bound {base - bound:.10g}"

            fit = solve_cut(edges, self, rng, budget, describe)

        def assignment(spins: Array) -> Array:
            sides = np.ones(edges.shape[0], np.int8)
            sides[fit.graph.nodes] = spins
            return model.values_at(sides[:-1] != sides[-1])

        self.variables_, self.assignment_ = model.variables, assignment(fit.best.labels)
        self.n_features_in_ = len(model.variables)
        self._set_outcome(model.value(self.assignment_), base - fit.bound - error, model.resolution)
        self.is_optimal_ |= fit.is_proved and not model.resolution
        bounds = [(seconds, base - bound - error) for seconds, bound in fit.bounds]
        relaxation, rounded = (
            in_units(fit.relaxation, -1.0, base),
            model.value(assignment(fit.rounded)),
        )
        self._set_course(relaxation, rounded, fit.best, -1.0, bounds, base)
        self.proof_, self.interrupted_ = fit.proof, budget.interrupted
        warn_if_unfinished(relaxation, self.tol, budget)
        return self

    def fit_predict(self, X: Any, y: None = None) -> Array:
        """Fit `X`, and return ``assignment_``."""
        return self.fit(X).assignment_

    def predict(self, X: Any = None) -> Array:
        """``assignment_``, in the order of the variables of `X`, which must be the fitted ones."""
        return self._evaluated(X)[0]

    def score(self, X: Any = None, y: None = None) -> float:
        """Minus the value of ``assignment_``: in the fitted model, or in one with its variables."""
        return -self._evaluated(X)[1]

    def _evaluated(self, X: Any) -> tuple[Array, float]:
        check_is_fitted(self)
        if X is None:
            return self.assignment_.copy(), self.objective_
        if isinstance(X, np.ndarray):
            validate_data(self, X, reset=False)
        model = as_quadratic(X)
        values = dict(zip(self.variables_.tolist(), self.assignment_, strict=True))
        if values.keys() != set(model.variables.tolist()):
            raise ValueError("X does not have the variables of the fitted model")
        assignment = np.array([values[name] for name in model.variables.tolist()])
        return assignment, model.value(assignment)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.sparse = True
        return tags
