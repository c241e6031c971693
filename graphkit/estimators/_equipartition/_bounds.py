"""Lower bounds on the cut of every partition within given size limits."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._checks import check_choice, check_count
from graphkit.estimators._cuts import laplacian
from graphkit.estimators._equipartition._request import Request
from graphkit.sdp._equipartition._solve import (
    SOLVERS,
    EquipartitionSolution,
    Residues,
    relax_equipartition,
    scaled,
)
from graphkit.sdp._equipartition._variety import step_work
from graphkit.sdp._solution import Status
from graphkit.sdp._stopping import StoppingRule

# The rank is at least the number of parts. Past this, the spectral bound is the looser one of
# this many parts, which is still valid and keeps the rank down.
MOST_RELAXED_PARTS = 32
_MODERATE_WORK = 1.5e9
_FEWEST_STEPS, _MOST_STEPS = 100, 3000
_MOST_PADDING = 16  # Times the nodes.


def relax_partition(
    edges: sp.csr_array,
    request: Request,
    budget: Budget,
    rng: np.random.Generator,
    known_bound: float,
    start: Array | None,
    *,
    solver: str,
    rank: int | None,
    tol: float,
    max_iter: int | None,
) -> EquipartitionSolution:
    """The relaxation in units of cut weight. It stops early if it cannot reach `known_bound`."""
    n, n_parts = edges.shape[0], request.n_parts
    if n_parts == 1:
        check_choice("solver", solver, SOLVERS)
        check_count("rank", rank, optional=True)
        return _nothing_cut(n, StoppingRule(tol, max_iter, budget))
    weights = _padded_weights(request)
    rows = len(weights)
    padded = laplacian(edges)
    padded.resize((rows, rows))
    relaxed_parts = min(n_parts, MOST_RELAXED_PARTS)
    if max_iter is None and not budget.limited:
        work = step_work(padded.nnz, rows, relaxed_parts + 4)
        max_iter = int(np.clip(_MODERATE_WORK / work, _FEWEST_STEPS, _MOST_STEPS))
    scale = (n_parts - 1) / (2 * n_parts)
    options: dict[str, Any] = {"solver": solver, "rank": rank, "tol": tol, "max_iter": max_iter}
    solution = relax_equipartition(
        padded,
        relaxed_parts,
        budget,
        rng,
        row_weights=weights,
        known_bound=known_bound / scale,
        start=start,
        **options,
    )
    return scaled(solution, scale)


def swept_point(edges: sp.csr_array, request: Request) -> tuple[Array, float]:
    """Nearly feasible rows that turn slowly along a breadth-first order, and their value.

    On a mesh that is far under any cut, which shows at once that the relaxation is weak.
    """
    weights, n, k = _padded_weights(request), edges.shape[0], request.n_parts
    order = np.r_[reverse_cuthill_mckee(edges, symmetric_mode=True), n : len(weights)]
    turns = np.empty(len(weights))
    turns[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    angles = 2 * np.pi * np.outer(turns, np.arange(1, (min(k, MOST_RELAXED_PARTS) + 1) // 2 + 1))
    rows = np.hstack([np.cos(angles), np.sin(angles)]) / math.sqrt(angles.shape[1])
    return rows, float(edges.sum() - np.vdot(rows[:n], edges @ rows[:n])) * (k - 1) / (2 * k)


def _padded_weights(request: Request) -> Array:
    """Isolated nodes fill every part up to the largest size, so that the parts are exactly equal.

    With weights, k or more equal nodes stand for any way of sharing out what is lacking: the
    relaxation can give them the mean of their parts' vectors, and a remainder that cancels.
    """
    weights, n_parts, most = request.weights, request.n_parts, request.most.max()
    n = len(weights)
    if not (request.is_weighted or request.has_sizes):
        if n_parts * most > max(_MOST_PADDING * n, 100_000):
            raise ValueError(
                f"imbalance is too large: a part could have {int(most):,} of the {n:,} nodes. "
                "It is a fraction, so 3% is 0.03"
            )
        return np.ones(n_parts * int(most))
    # A node that fills a part alone would leave the relaxation no interior.
    lacking = n_parts * max(most, 1.01 * weights.max()) - math.fsum(weights.data)
    count = int(np.clip(lacking / weights.mean(), n_parts, n)) if lacking > 0 else 0
    return np.r_[weights, np.full(count, lacking / max(count, 1))]


def _nothing_cut(n: int, rule: StoppingRule) -> EquipartitionSolution:
    rule.record(0, 1, 0.0)
    return EquipartitionSolution(
        factor=np.ones((n, 1)),
        value=0.0,
        bound=0.0,
        gap=0.0,
        dual=np.zeros(n),
        n_iter=0,
        history=(rule.history[0]._replace(bound=0.0),),
        status=Status.OPTIMAL,
        certificate="trace",
        dual_factor=np.empty((n, 0)),
        residues=Residues(0.0, 0.0, 0.0),
    )


def degree_bound(edges: sp.csr_array, request: Request) -> float:
    """A node keeps at best its heaviest edges, as many as it can have partners in its part.

    This is exact for a part for each node, and beats the relaxation where parts are tiny.
    """
    degrees, weights = np.diff(edges.indptr), edges.data
    cut, most = weights <= 0, request.most.max()
    if request.is_weighted:
        most = np.searchsorted(np.cumsum(np.sort(request.weights)), most * (1 + 1e-9), "right")
    if degrees.max() >= most:
        if weights.min() == weights.max() > 0:
            return float(np.maximum(degrees - most + 1, 0).sum() * weights[0] / 2)
        weights = weights[np.lexsort((-weights, np.repeat(np.arange(len(degrees)), degrees)))]
        places = np.arange(len(weights)) - np.repeat(edges.indptr[:-1], degrees)
        cut = (weights <= 0) | (places >= most - 1)
    return math.fsum(weights[cut].data) / 2
