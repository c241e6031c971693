"""Lower bounds on the cut of every partition within given size limits."""

import math

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._budget import Budget
from graphkit._runtime._checks import check_choice, check_count
from graphkit.estimators._cuts import laplacian
from graphkit.estimators._equipartition._multilevel import Limits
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
    limits: Limits,
    budget: Budget,
    rng: np.random.Generator,
    *,
    solver: str,
    rank: int | None,
    tol: float,
    max_iter: int | None,
) -> EquipartitionSolution:
    """The relaxation in units of cut weight.

    Isolated nodes fill every part up to the largest size, so that each allowed partition is one
    of exactly equal parts.
    """
    n, n_parts = edges.shape[0], limits.n_parts
    if n_parts == 1:
        check_choice("solver", solver, SOLVERS)
        check_count("rank", rank, optional=True)
        return _nothing_cut(n, StoppingRule(tol, max_iter, budget))
    rows = n_parts * limits.most
    if rows > max(_MOST_PADDING * n, 100_000):
        raise ValueError(
            f"imbalance is too large: a part could have {limits.most:,} of the {n:,} nodes. "
            "It is a fraction, so 3% is 0.03"
        )
    padded = laplacian(edges)
    padded.resize((rows, rows))
    relaxed_parts = min(n_parts, MOST_RELAXED_PARTS)
    if max_iter is None and not budget.limited:
        work = step_work(padded.nnz, rows, relaxed_parts + 4)
        max_iter = int(np.clip(_MODERATE_WORK / work, _FEWEST_STEPS, _MOST_STEPS))
    solution = relax_equipartition(
        padded, relaxed_parts, budget, rng, solver=solver, rank=rank, tol=tol, max_iter=max_iter
    )
    return scaled(solution, (n_parts - 1) / (2 * n_parts))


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


def degree_bound(edges: sp.csr_array, limits: Limits) -> float:
    """A node keeps at best its heaviest edges, as many as it can have partners in its part.

    This is exact for a part for each node, and beats the relaxation where parts are tiny.
    """
    degrees, weights = np.diff(edges.indptr), edges.data
    cut = weights <= 0
    if degrees.max() >= limits.most:
        weights = weights[np.lexsort((-weights, np.repeat(np.arange(len(degrees)), degrees)))]
        places = np.arange(len(weights)) - np.repeat(edges.indptr[:-1], degrees)
        cut = (weights <= 0) | (places >= limits.most - 1)
    return math.fsum(weights[cut].data) / 2
