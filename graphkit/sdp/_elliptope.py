"""Minimise a linear cost over the correlation matrices."""

from typing import Any, Literal

import numpy as np

from graphkit._budget import Budget, running
from graphkit._checks import Seed, check_choice, check_count, check_number, make_generator
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._elliptope_climber import ElliptopeClimber
from graphkit.sdp._mixing import Mixing
from graphkit.sdp._solution import Solution, in_units
from graphkit.sdp._staircase import climb
from graphkit.sdp._stopping import StoppingRule, warn_if_unfinished

SOLVERS = ("auto", "mixing")


def solve_elliptope(
    C: Any,
    *,
    solver: str = "auto",
    rank: int | None = None,
    tol: float = 1e-4,
    max_iter: int | None = None,
    time_limit: float | None = None,
    momentum: float | Literal["auto"] = "auto",
    step_size: float | Literal["auto"] | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> Solution:
    """Minimise ⟨C, X⟩ over positive semidefinite X with ones on the diagonal.

    Parameters
    ----------
    C : array, sparse matrix or SparsePlusLowRank of shape (n, n)
        Only its symmetric part counts.
    solver : {"auto", "mixing"}, default="auto"
    rank : int, optional
        The columns of the factor, at most n. None starts small and grows until the bound is met.
    tol : float, default=1e-4
        The relative gap between value and bound at which to stop.
    max_iter : int, optional
        A cap on sweeps.
    time_limit : float, optional
        Seconds. Ctrl-C also stops the solve, and returns what it has.
    momentum : float in [0, 1) or "auto", default="auto"
        Over-relaxation of the Mixing steps. 0 is the plain method, and "auto" adapts it to the
        observed rate of convergence.
    step_size : float or "auto", optional
        θ in the step ``normalise(v - θ g)``, the slower form that has a convergence proof. "auto"
        is just under the proof's limit, one over the largest absolute row sum of C.
    random_state : int, Generator or RandomState, optional
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    Solution
        ``bound <= optimum <= value``, however the solver stopped. ``C - diag(dual)`` is positive
        semidefinite and ``bound`` is ``dual.sum()``.

    Examples
    --------
    >>> import numpy as np
    >>> from graphkit.sdp import solve_elliptope
    >>> solution = solve_elliptope(np.ones((3, 3)) - np.eye(3), random_state=0)
    >>> solution.status, round(solution.value, 3), round(solution.bound, 3)
    ('optimal', -3.0, -3.0)
    """
    with running(time_limit, verbose) as budget:
        solution = relax_on_elliptope(
            C,
            budget,
            make_generator(random_state),
            solver=solver,
            rank=rank,
            tol=tol,
            max_iter=max_iter,
            momentum=momentum,
            step_size=step_size,
        )
    warn_if_unfinished(solution, tol, budget)
    return solution


def relax_on_elliptope(
    C: Any,
    budget: Budget,
    rng: np.random.Generator,
    *,
    solver: str,
    rank: int | None,
    tol: float,
    max_iter: int | None,
    momentum: float | Literal["auto"] = "auto",
    step_size: float | Literal["auto"] | None = None,
) -> Solution:
    """`solve_elliptope` as one phase of a fit, which owns the clock and the warnings."""
    check_choice("solver", solver, SOLVERS)
    check_count("rank", rank, optional=True)
    _check_mixing_options(momentum, step_size)
    rule = StoppingRule(tol, max_iter, budget)
    cost = prepare_cost(C)
    rule.cost_size = float(cost.row_sizes.sum() + np.abs(cost.diagonal).sum()) or 1.0
    climber = ElliptopeClimber(cost, Mixing(cost, momentum, step_size), rank, rng)
    return in_units(climb(climber, rule), cost.unit)


def _check_mixing_options(momentum: float | str, step_size: float | str | None) -> None:
    if momentum != "auto":
        check_number("momentum", momentum, at_least=0)
        if float(momentum) >= 1:
            raise ValueError(f"momentum must be under 1; got {momentum!r}")
    if step_size not in (None, "auto"):
        check_number("step_size", step_size, above=0)
