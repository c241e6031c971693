"""The whole of a max-cut fit, which QUBO shares: relax, round, search, and prove."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import has_room
from graphkit.estimators._cuts import (
    cut_resolution,
    laplacian,
    positive_weight,
    proof_margin,
    usual_spacing,
)
from graphkit.estimators._maxcut._proof import CutProof, proof_bytes, prove_cut
from graphkit.estimators._maxcut._round import best_hyperplane_cuts
from graphkit.estimators._maxcut._search import moderate_seconds, search_cuts
from graphkit.estimators._maxcut._spins import SpinGraph
from graphkit.rounding._best import Best
from graphkit.sdp._elliptope._solve import relax_on_elliptope
from graphkit.sdp._solution import Solution, in_units

# Of the time that is left after a first search. What the proof does not use goes to a second.
_PROOF_SHARE = {"auto": 0.5, "tight": 0.8, "exact": 1.0}
_FIRST_SEARCH_SHARE = 0.3
# Of the total weight. Sweeps crawl towards an optimum of zero, so gaps are measured against this.
_LEAST_VALUE_SHARE = 0.01
_MOST_AUTO_NODES = 50_000
_AUTO_SHARE = 0.6  # Of the work before it. The last certificate comes on top.
_LEAST_AUTO_SECONDS, _SMALL_NODES = 0.1, 500


@dataclass(frozen=True)
class CutFit:
    """Cuts are spins in the order of `graph`."""

    graph: SpinGraph
    relaxation: Solution
    rounded: Array
    best: Best
    bounds: list[tuple[float, float]]  # Seconds and the bound, at each proof. The last is the best.
    proof: dict[str, Any] | None  # None if the basic relaxation's bound is the best.
    is_proved: bool  # By the tree. The bound may show it too.

    @property
    def bound(self) -> float:
        return self.bounds[-1][1]


def solve_cut(
    edges: sp.csr_array,
    model: Any,
    rng: np.random.Generator,
    budget: Budget,
    describe: Callable[[float, float], str] = "cut {:.10g}, bound {:.10g}".format,
) -> CutFit:
    """`model` has the arguments of `MaxCut`, and `edges` has no self-loops."""
    relaxing = budget.share(0.6 if model.refine else 0.9)
    least_size = _LEAST_VALUE_SHARE * float(abs(edges.data).sum()) / 2
    options = model._solver_options() | {"least_size": least_size}
    minimum = relax_on_elliptope(laplacian(edges) / -4, relaxing, rng, **options)
    relaxation = in_units(minimum, -1.0)
    bound = min(relaxation.bound, positive_weight(edges))
    resolution = cut_resolution(edges.data)

    graph, leading = SpinGraph.of(edges), model.solver == "admm"
    rounding = budget.share(0.3)
    starts = best_hyperplane_cuts(graph, relaxation.factor, model.n_rounds, rng, rounding, leading)
    best = Best(graph.cut_weight, budget, bound - proof_margin(bound, resolution))
    best.offer(rounded := starts[:, 0].copy())
    fit = CutFit(
        graph, relaxation, rounded, best, [(relaxation.history[-1].seconds, bound)], None, False
    )

    tightens = _is_worth_tightening(model.bound, edges, graph, budget)
    if model.refine and (tightens or not budget.limited):
        first = replace(best, budget=budget.share(_FIRST_SEARCH_SHARE))
        best = replace(
            search_cuts(graph, starts, first, rng, model.n_jobs, moderate=True), budget=budget
        )
    if tightens and not budget.exhausted and best.value < bound - 1e-12 * abs(bound):
        seconds = math.inf
        if model.bound == "auto" and not budget.limited:
            relaxed = 2e-9 * relaxation.n_iter * graph.work
            least = _LEAST_AUTO_SECONDS * (1 if graph.n <= _SMALL_NODES else 0.3)
            seconds = max(_AUTO_SHARE * (relaxed + moderate_seconds(graph)), least)
        spins = np.ones(edges.shape[0], np.int8)
        spins[graph.nodes] = best.labels
        proving = budget.share(_PROOF_SHARE[model.bound])
        options = {"seconds": seconds, "n_jobs": model.n_jobs, "describe": describe}
        proof = prove_cut(edges, spins, relaxation.factor, model.bound, proving, rng, **options)
        adopt = model.refine or model.bound == "exact"
        fit = _with_proof(fit, best, proof, adopt, resolution or usual_spacing(edges.data))
        best.enough = (
            -math.inf if fit.is_proved else fit.bound - proof_margin(fit.bound, resolution)
        )
    if model.refine and budget.limited and not (tightens and best.finished):
        best = search_cuts(graph, starts, best, rng, model.n_jobs)
    return replace(fit, best=best)


def _is_worth_tightening(level: str, edges: sp.csr_array, graph: SpinGraph, budget: Budget) -> bool:
    """By default, not where the search alone needs the time that there is, or memory is short."""
    if level != "auto":
        return level != "basic"
    has_time = moderate_seconds(graph) < _FIRST_SEARCH_SHARE * budget.remaining
    return graph.n <= _MOST_AUTO_NODES and has_time and has_room(proof_bytes(edges))


def _with_proof(fit: CutFit, best: Best, proof: CutProof, adopt: bool, spacing: float) -> CutFit:
    spins = proof.spins[fit.graph.nodes]
    is_as_good = best.value >= fit.graph.cut_weight(spins)
    if adopt:
        best.offer(spins)
    if proof.bound >= fit.bound and not proof.is_optimal:
        return fit
    bounds = list(fit.bounds)
    for seconds, _, bound in proof.history:
        if bound < bounds[-1][1]:
            bounds.append((seconds, bound))
    # A tree's tolerance is a share of the total weight, which huge penalties can make too coarse.
    is_fine = proof.bound - best.value < spacing
    is_proved = proof.is_optimal and (adopt or is_as_good) and is_fine
    return replace(fit, bounds=bounds, proof=proof.record, is_proved=is_proved)
