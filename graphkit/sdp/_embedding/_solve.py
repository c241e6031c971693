"""Spread points out as far as the lengths of a graph's edges allow."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, check_choice, check_count, make_generator
from graphkit._runtime._memory import require_memory
from graphkit.sdp._embedding._climber import EmbeddingClimber
from graphkit.sdp._embedding._interior_point import InteriorPoint
from graphkit.sdp._embedding._lagrangian import AugmentedLagrangian
from graphkit.sdp._embedding._reduction import DISCONNECTED, Reduction
from graphkit.sdp._embedding._spectrum import FactorSpectrum, LanczosSpectrum
from graphkit.sdp._embedding._start import landmark_scaling, likely_rank, smoothed, with_columns
from graphkit.sdp._solution import Record, Solution, Status, in_units
from graphkit.sdp._staircase import climb
from graphkit.sdp._stopping import StoppingRule, warn_if_unfinished

SOLVERS = ("auto", "interior-point", "augmented-lagrangian")

_FIRST_ORDER_RANK = 16
# Work is the floating-point operations of one factorisation. Finding the order takes one at rank
# 1 that nothing can interrupt, so its limit is about a second, or grows with a larger input.
_ORDERING_WORK, _ORDERING_WORK_PER_EDGE = 1e9, 3000
_CHEAP_WORK = 5e8
_WORK_PER_EDGE_AND_HOP = 5e3


def solve_embedding(
    edges: ArrayLike,
    lengths: ArrayLike,
    *,
    solver: str = "auto",
    rank: int | None = None,
    tol: float = 1e-3,
    max_iter: int | None = None,
    time_limit: float | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> Solution:
    """Maximise the trace ``Σ |y_i|²`` of centred points, with no edge longer than its length.

    This is Pulkkinen's incremental low-rank method: solve in few dimensions, test the second
    eigenvalue of the dual's Laplacian, and add dimensions along its eigenvectors until it is 1.

    Parameters
    ----------
    edges : array of shape (n_edges, 2)
        Pairs of point numbers, from 0. They must connect all the points. Repeats and loops are
        allowed.
    lengths : array of shape (n_edges,)
        Distances, not squared. A length of 0 makes two points coincide.
    solver : {"auto", "interior-point", "augmented-lagrangian"}, default="auto"
        The first factorises sparse matrices, and suits curves and surfaces. The second needs
        only sums over edges. "auto" takes it when the factor would fill in.
    rank : int, optional
        The columns of the factor, at most n. None grows until the bound is met. A number is the
        quick mode: the answer is a local optimum, and its bound may be loose.
    tol : float, default=1e-3
        The relative gap between value and bound at which to stop.
    max_iter : int, optional
        A cap on Newton steps, or on conjugate-gradient steps.
    time_limit : float, optional
        Seconds. Ctrl-C also stops the solve, and returns what it has.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    Solution
        ``factor`` holds the points on their principal axes, and stretches no edge.
        ``value <= optimum <= bound``, however the solver stopped. ``dual`` has a weight for each
        edge: their Laplacian's second eigenvalue is at least 1, and ``bound`` is
        ``dual @ lengths**2``.

    Examples
    --------
    A chain of three points is widest when it is straight.

    >>> from graphkit.sdp import solve_embedding
    >>> solution = solve_embedding([(0, 1), (1, 2)], [1.0, 1.0], random_state=0)
    >>> solution.status, solution.rank, round(solution.value, 2), round(solution.bound, 2)
    ('optimal', 1, 2.0, 2.0)
    """
    with running(time_limit, verbose) as budget:
        solution = unfold(
            *_checked(edges, lengths),
            budget,
            make_generator(random_state),
            solver=solver,
            rank=rank,
            tol=tol,
            max_iter=max_iter,
        )
    warn_if_unfinished(solution, tol, budget)
    return solution


def unfold(
    edges: Array,
    lengths: Array,
    budget: Budget,
    rng: np.random.Generator,
    *,
    solver: str,
    rank: int | None,
    tol: float,
    max_iter: int | None,
) -> Solution:
    """`solve_embedding` as one phase of a fit, which owns the clock and the warnings."""
    check_choice("solver", solver, SOLVERS)
    check_count("rank", rank, optional=True)
    rule = StoppingRule(tol, max_iter, budget)
    most_work = max(_ORDERING_WORK, _ORDERING_WORK_PER_EDGE * len(edges))
    if solver == "interior-point":
        most_work *= 5
    reduction = Reduction(edges, lengths, tol, most_work, budget)
    if reduction.graph.n == 1:
        solution = _single_point(reduction)
    else:
        solution = climb(_climber(reduction, solver, rank, rng, rule), rule)
    # A weight is a ratio of two squared lengths, so it has no unit.
    solution = replace(in_units(solution, -(reduction.unit**2)), dual=solution.dual)
    missing = min(rank or 0, len(solution.factor)) - solution.rank
    return replace(solution, factor=np.pad(solution.factor, ((0, 0), (0, max(missing, 0)))))


def _climber(
    reduction: Reduction,
    solver: str,
    fixed_rank: int | None,
    rng: np.random.Generator,
    rule: StoppingRule,
) -> EmbeddingClimber:
    graph, budget = reduction.graph, rule.budget
    if graph.pattern is None and solver == "interior-point" and not budget.exhausted:
        raise ValueError(
            "this graph's factor fills in, which is too much for solver='interior-point'; "
            "use 'auto' or 'augmented-lagrangian'"
        )
    start = landmark_scaling(graph, rng, budget)
    rank = min(fixed_rank or likely_rank(graph, start), graph.n - 1)
    spectrum: FactorSpectrum | LanczosSpectrum
    if graph.pattern is None:
        spectrum = LanczosSpectrum(graph, rng)
        rule.reserve = 0.15 * budget.remaining if budget.limited else 0.0
    else:
        spectrum = FactorSpectrum(graph, rng)
        if solver == "interior-point" or (solver == "auto" and _factor_pays(reduction, rank)):
            remedy = "lower the rank, or use solver='augmented-lagrangian'"
            require_memory(InteriorPoint.bytes_at(graph, rank), f"A factor at rank {rank}", remedy)
            start = smoothed(graph, with_columns(graph, start, rank, rng), budget)
            method = InteriorPoint(graph, start, spectrum, budget)
            return EmbeddingClimber(reduction, method, spectrum, fixed_rank)
    rank = min(fixed_rank or _FIRST_ORDER_RANK, graph.n - 1)
    require_memory(AugmentedLagrangian.bytes_at(graph, rank), f"Rank {rank}", "lower the rank")
    start = with_columns(graph, start, rank, rng)
    return EmbeddingClimber(reduction, AugmentedLagrangian(graph, start, rng), spectrum, fixed_rank)


def _factor_pays(reduction: Reduction, rank: int) -> bool:
    """Newton steps are few on any graph. First-order steps grow with the hops across it."""
    graph, work = reduction.graph, reduction.work * rank**3
    hops = dijkstra(graph.matrix(graph.limits), indices=0, unweighted=True).max()
    return bool(work <= max(_CHEAP_WORK, _WORK_PER_EDGE_AND_HOP * hops * len(graph.limits)))


def _single_point(reduction: Reduction) -> Solution:
    """All the points coincide. Like `climb`, this gives the minimisation's signs."""
    bound, dual = reduction.lift(np.empty(0))
    return Solution(
        factor=np.zeros((len(reduction.groups), 1)),
        value=-0.0,
        bound=-bound,
        gap=float(bound > 0),
        dual=dual,
        n_iter=0,
        history=(Record(0.0, 0, 1, -0.0, -bound),),
        status=Status.STALLED if bound else Status.OPTIMAL,
        certificate="shortest-paths",
    )


def _checked(edges: ArrayLike, lengths: ArrayLike) -> tuple[Array, Array]:
    pairs, sizes = np.asarray(edges), np.asarray(lengths)
    if pairs.size == 0:
        pairs = np.empty((0, 2), np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"edges must have the shape (n_edges, 2); got {pairs.shape}")
    if sizes.shape != (len(pairs),):
        raise ValueError(f"lengths must have the shape ({len(pairs)},); got {sizes.shape}")
    if pairs.dtype.kind not in "iuf" or np.any(pairs != np.round(pairs)) or np.any(pairs < 0):
        raise ValueError("edges must hold point numbers: integers from 0")
    if sizes.dtype.kind not in "iuf":
        raise ValueError(f"lengths must be real numbers; got the type {sizes.dtype}")
    if not np.all(np.isfinite(sizes)):
        raise ValueError("lengths must be finite; found NaN or infinity")
    if np.any(sizes < 0):
        raise ValueError(f"lengths must not be negative; found {sizes.min():g}")
    if pairs.max(initial=0) > len(pairs):  # Before that number can size an array.
        raise ValueError(DISCONNECTED)
    return pairs.astype(np.int64), sizes.astype(np.float64)
