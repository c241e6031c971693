"""Minimise a linear cost over the correlation matrices."""

import math
from typing import Any, Literal

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, check_choice, check_count, check_number, make_generator
from graphkit._runtime._memory import require_memory
from graphkit._runtime._simd import padded_width
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._elliptope._admm import MatrixAdmm, VectorAdmm
from graphkit.sdp._elliptope._climber import ElliptopeClimber
from graphkit.sdp._elliptope._method import Method
from graphkit.sdp._elliptope._mixing import Mixing
from graphkit.sdp._elliptope._trust_region import LinearTrustRegion
from graphkit.sdp._solution import Solution, in_units
from graphkit.sdp._staircase import climb
from graphkit.sdp._stopping import StoppingRule, warn_if_unfinished

_METHODS: dict[str, type[Method]] = {
    "auto": Mixing,
    "mixing": Mixing,
    "trust-region": LinearTrustRegion,
    "admm": MatrixAdmm,
    "admm-rank1": MatrixAdmm,
    "admm-vector": VectorAdmm,
}
SOLVERS = tuple(_METHODS)
_BYTES_PER_ROW = 130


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
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Solution:
    """Minimise ⟨C, X⟩ over positive semidefinite X with ones on the diagonal.

    Parameters
    ----------
    C : array, sparse matrix or SparsePlusLowRank of shape (n, n)
        Only its symmetric part counts.
    solver : {"auto", "mixing", "trust-region", "admm", "admm-rank1", "admm-vector"}, default="auto"
        "auto" is Mixing, the fastest. "admm" has rank √(2n) unless one is given. The last two
        keep rank 1, so they give signs and a loose bound.
    rank : int, optional
        The columns of the factor, at most n. None starts small and grows until the bound is met.
    tol : float, default=1e-4
        The relative gap between value and bound at which to stop.
    max_iter : int, optional
        A cap on sweeps, or on the other solvers' iterations.
    time_limit : float, optional
        Seconds. Ctrl-C also stops the solve, and returns what it has.
    momentum : float in [0, 1) or "auto", default="auto"
        Over-relaxation of the Mixing steps. 0 is the plain method, and "auto" adapts it to the
        observed rate of convergence.
    step_size : float or "auto", optional
        θ in the step ``normalise(v - θ g)``, the slower form that has a convergence proof. "auto"
        is just under the proof's limit, one over the largest absolute row sum of C.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Threads that share the passes over a large C; -1 is one for each core. The result is the
        same for any number.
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
    with running(time_limit, verbose, n_jobs) as budget:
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
    least_size: float = 0.0,
    known_bound: float = -np.inf,
    start: Array | None = None,
) -> Solution:
    """`solve_elliptope` as one phase of a fit, which owns the clock and the warnings.

    The gap of a value nearer zero than `least_size` is measured against that instead.
    `start` is a factor to go on from, with `rank` columns.
    """
    check_choice("solver", solver, SOLVERS)
    check_count("rank", rank, optional=True)
    _check_options(solver, rank, momentum, step_size)
    rule = StoppingRule(tol, max_iter, budget, known_bound=known_bound)
    cost = prepare_cost(C)
    del C  # A caller's temporary need not be in memory at the peak.
    rule.cost_size = cost.size or 1.0
    rule.least_size = least_size / cost.unit
    n = len(cost.order)
    require_memory(
        elliptope_bytes(n, solver, rank), f"A relaxation of {n:,} rows", "lower the rank"
    )
    method: Method
    if solver == "trust-region":
        method = LinearTrustRegion(cost, shed=rank is None)
    elif solver == "admm-vector":
        method, rank = VectorAdmm(cost, rng), 1
    elif solver.startswith("admm"):
        rank = _first_rank(n, solver, rank)
        method = MatrixAdmm(cost, rank)
    else:
        method = Mixing(cost, momentum, step_size)
    if max_iter is None and not budget.limited:
        rule.max_iter = method.usual_iterations
    climber = ElliptopeClimber(cost, method, rank, rng, budget.team, start)
    return in_units(climb(climber, rule), cost.unit)


def elliptope_bytes(n: int, solver: str, rank: int | None) -> int:
    """The peak of a solve that stays at its first rank, beyond the cost itself."""
    check_choice("solver", solver, SOLVERS)
    check_count("rank", rank, optional=True)
    width = padded_width(_first_rank(n, solver, rank))
    return n * (_BYTES_PER_ROW + _METHODS[solver].bytes_per_entry * width)


def _first_rank(n: int, solver: str, rank: int | None) -> int:
    if solver in ("admm-rank1", "admm-vector"):
        return 1
    usual = math.ceil(math.sqrt(2 * n)) if solver == "admm" else _METHODS[solver].first_rank
    return min(int(rank or usual), n)


def _check_options(
    solver: str, rank: int | None, momentum: float | str, step_size: float | str | None
) -> None:
    if solver in ("admm-rank1", "admm-vector") and rank not in (None, 1):
        raise ValueError(f"solver={solver!r} has rank 1; use solver='admm' for rank={rank}")
    if solver not in ("auto", "mixing") and (momentum, step_size) != ("auto", None):
        raise ValueError(f"momentum and step_size belong to Mixing, not to solver={solver!r}")
    if momentum != "auto":
        check_number("momentum", momentum, at_least=0)
        if float(momentum) >= 1:
            raise ValueError(f"momentum must be under 1; got {momentum!r}")
    if step_size not in (None, "auto"):
        check_number("step_size", step_size, above=0)
