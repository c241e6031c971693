"""The relaxation of cutting a graph into parts of equal size."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, check_choice, check_count, make_generator
from graphkit._runtime._memory import require_memory
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._cost import Cost, SparsePlusLowRank, prepare_cost
from graphkit.sdp._equipartition._climber import BalancedClimber, first_rank
from graphkit.sdp._equipartition._directions import BarzilaiBorwein, LimitedMemory
from graphkit.sdp._equipartition._geometry import Shares, spread_factor, width_for
from graphkit.sdp._equipartition._variety import Variety
from graphkit.sdp._operator import row_dots
from graphkit.sdp._solution import Solution, Status, in_units
from graphkit.sdp._staircase import climb
from graphkit.sdp._stopping import Proof, StoppingRule, warn_if_unfinished

SOLVERS = ("auto", "variety")
_SOON_REACHED = 1e-3  # Of the cost's size. Plain steps get there before a factorisation pays.


class Residues(NamedTuple):
    """Tang and Toh's relative KKT residues, for L divided by its largest off-diagonal entry.

    Attributes
    ----------
    primal : float
        The violation of ``diag X = 1``, ``X 1 = 0`` and the spectral bound, over ``1 + √n``.
    dual : float
        The distance from the slack matrix to the semidefinite cone, over ``1 + |L|``. This is the
        upper bound on it that the certificate proves.
    complementarity : float
        The inner products of the slacks with their multipliers, over ``1 + |L|``.
    """

    primal: float
    dual: float
    complementarity: float


@dataclass(frozen=True, eq=False)
class EquipartitionSolution(Solution):
    """A `Solution` with the rest of its dual, and its residues.

    Attributes
    ----------
    factor, value, bound, gap, dual, n_iter, history, status, certificate
        As in `Solution`.
    dual_factor : ndarray of shape (n, width)
        W, where W Wᵀ is the spectral bound's multiplier. With k < n parts,
        ``L - diag(dual) + W Wᵀ`` is positive semidefinite on the vectors that add up to zero, and
        ``bound`` is ``dual.sum() - n * |W|² / (k - 1)``.
    residues : Residues
        ``primal``, ``dual`` and ``complementarity``.
    """

    dual_factor: Array = field(repr=False)
    residues: Residues


def scaled(solution: EquipartitionSolution, scale: float) -> EquipartitionSolution:
    """The solution for `scale` times the cost."""
    return replace(in_units(solution, scale), dual_factor=math.sqrt(scale) * solution.dual_factor)


def solve_equipartition(
    L: Any,
    n_parts: int = 2,
    *,
    solver: str = "auto",
    rank: int | None = None,
    tol: float = 1e-4,
    max_iter: int | None = None,
    time_limit: float | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> EquipartitionSolution:
    """Minimise ⟨L, X⟩ over ``diag X = 1``, ``X 1 = 0`` and ``0 ⪯ X ⪯ n / (k - 1) I``.

    With L a graph's Laplacian, every cut into k parts of exactly equal size weighs at least
    ``(k - 1) / (2 k)`` times the bound. Nothing is padded: for other sizes use ``KEquipartition``.

    Parameters
    ----------
    L : array or sparse matrix of shape (n, n)
        Only its symmetric part counts.
    n_parts : int, default=2
        k, from 2 to n.
    solver : {"auto", "variety"}, default="auto"
        "variety" is Tang and Toh's method, with Barzilai-Borwein steps and rank reduction. "auto"
        takes quasi-Newton steps on the same variety, and needs fewer.
    rank : int, optional
        The columns to work with, at least k. None starts small and grows until the bound is met.
    tol : float, default=1e-4
        The relative gap between value and bound at which to stop.
    max_iter : int, optional
        A cap on the steps.
    time_limit : float, optional
        Seconds. Ctrl-C also stops the solve, and returns what it has.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    EquipartitionSolution
        ``bound <= optimum <= value``, however the solver stopped. ``bound`` is at most
        ``dual.sum()`` plus ``n / (k - 1)`` times the sum of the k - 1 smallest eigenvalues of
        ``L - diag(dual)`` on the vectors that add up to zero.

    Examples
    --------
    >>> import networkx as nx
    >>> from graphkit.sdp import solve_equipartition
    >>> L = nx.laplacian_matrix(nx.barbell_graph(5, 0))  # Two cliques, joined by an edge.
    >>> solution = solve_equipartition(L, 2, random_state=0)
    >>> solution.status, round(solution.value / 4, 3)
    ('optimal', 1.0)
    """
    with running(time_limit, verbose) as budget:
        solution = relax_equipartition(
            L,
            n_parts,
            budget,
            make_generator(random_state),
            solver=solver,
            rank=rank,
            tol=tol,
            max_iter=max_iter,
        )
    warn_if_unfinished(solution, tol, budget)
    return solution


def relax_equipartition(
    L: Any,
    n_parts: int,
    budget: Budget,
    rng: np.random.Generator,
    *,
    solver: str,
    rank: int | None,
    tol: float,
    max_iter: int | None,
    row_weights: Array | None = None,
    known_bound: float = -math.inf,
    start: Array | None = None,
) -> EquipartitionSolution:
    """`solve_equipartition` as one phase of a fit, which owns the clock and the warnings.

    Rows count in the balance by their `row_weights`, of which none is over a part's. The solve
    stops once it is clear that it cannot reach `known_bound`. It may `start` from given rows.
    """
    check_choice("solver", solver, SOLVERS)
    check_count("n_parts", n_parts, at_least=2)
    check_count("rank", rank, at_least=n_parts, optional=True)
    rule = StoppingRule(tol, max_iter, budget)
    if isinstance(L, SparsePlusLowRank):
        raise ValueError("L must be a dense or a sparse matrix; got a SparsePlusLowRank")
    cost = prepare_cost(L)
    n = cost.off_diagonal.n
    if n_parts > n:
        raise ValueError(f"n_parts={n_parts} is more than the {n} rows of L")
    needed = equipartition_bytes(n, n_parts, solver, rank)
    require_memory(needed, f"A relaxation of {n:,} rows", "lower the rank or n_parts")
    rule.cost_size = cost.size or 1.0
    rule.known_bound = known_bound / cost.unit
    shares = Shares(np.ones(n) if row_weights is None else row_weights[cost.order])
    if n_parts == n:
        return _completed(_only_point(cost, rule), cost, shares, n, np.zeros(n), np.empty((n, 0)))
    if solver == "variety":
        method = Variety(
            cost, shares, n_parts, BarzilaiBorwein(), None if rank else lambda columns: columns
        )
    else:
        # Columns up to the width of a vector register cost nothing.
        kept, smooth = None if rank else width_for, rule.known_bound < _SOON_REACHED * cost.size
        method = Variety(cost, shares, n_parts, LimitedMemory(), kept, smooth)
    climber = BalancedClimber(
        cost, n_parts, method, rank, rng, None if start is None else start[cost.order]
    )
    solution = climb(climber, rule)
    if solution.status is not Status.OPTIMAL and solution.value < rule.known_bound:
        solution = replace(solution, status=Status.SUPERSEDED)
    return _completed(solution, cost, shares, n_parts, climber.proof_shift, climber.proof_lifts)


def equipartition_bytes(n: int, n_parts: int, solver: str, rank: int | None) -> int:
    """The peak of a solve that stays at its first rank, beyond the cost itself."""
    check_count("rank", rank, optional=True)
    per_entry = (BarzilaiBorwein if solver == "variety" else LimitedMemory).bytes_per_entry
    return n * (100 + per_entry * width_for(min(first_rank(n_parts, rank), n)))


def _only_point(cost: Cost, rule: StoppingRule) -> Solution:
    """With a part for each row, the regular simplex is the one feasible point."""
    n = cost.off_diagonal.n
    value = math.fsum(cost.diagonal) - math.fsum(cost.off_diagonal.values) / (n - 1)
    bound = value - 8 * EPSILON * rule.cost_size
    rule.offer(Proof(bound, np.zeros(n), "trace"))
    rule.record(0, n, value)
    history, factor = tuple(rule.history), spread_factor(n, n)
    return Solution(
        factor, value, bound, rule.gap, np.zeros(n), 0, history, Status.OPTIMAL, "trace"
    )


def _completed(
    solution: Solution, cost: Cost, shares: Shares, n_parts: int, shift: Array, lifts: Array
) -> EquipartitionSolution:
    """In the user's units. `shift` is the diagonal that made the slack matrix semidefinite."""
    factor, n = solution.factor[cost.order], len(solution.factor)
    violations = (
        np.linalg.norm(row_dots(factor, factor) - 1),
        np.linalg.norm(shares.values @ factor),
        max(np.linalg.eigvalsh(shares.gram(factor))[-1] - n / (n_parts - 1), 0),
    )
    size = 1 + math.hypot(np.linalg.norm(cost.off_diagonal.values), np.linalg.norm(cost.diagonal))
    residues = Residues(
        primal=math.hypot(*violations) / (1 + math.sqrt(n)),
        dual=float(np.linalg.norm(shift)) / size,
        complementarity=abs(solution.value - solution.bound - float(shift.sum())) / size,
    )
    shared = {part.name: getattr(solution, part.name) for part in fields(Solution)}
    return scaled(EquipartitionSolution(**shared, dual_factor=lifts, residues=residues), cost.unit)
