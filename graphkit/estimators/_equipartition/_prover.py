"""The proofs of one fit: which of them a level of ``bound`` buys, and the best so far."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import available_memory
from graphkit.estimators._cuts import cut_weight, proof_margin
from graphkit.estimators._equipartition._bounds import (
    MOST_RELAXED_PARTS,
    degree_bound,
    relax_partition,
    swept_point,
)
from graphkit.estimators._equipartition._flows import Flows
from graphkit.estimators._equipartition._request import Request
from graphkit.estimators._equipartition._tightened import (
    DENSE_NODES,
    Rounding,
    families,
    labellings,
    tightening_bytes,
)
from graphkit.sdp._equipartition._solve import EquipartitionSolution
from graphkit.sdp._solution import Status
from graphkit.sdp._tightening import Answer
from graphkit.sdp._tree import prove, warn_out_of_reach

# Shares of the search's work: for the flows that show which bound is higher, and for the rest.
_TRIAL, _FLOWS = 0.02, 0.19
# Flows end when the latest third of them has raised the bound by less than this share.
_LEAST_GAIN = {"auto": 0.03, "tight": 0.005, "exact": 0.005}
_PROMISING = 0.4  # Of the cut. Flows that look like proving so much all go before the relaxation.
_MOST_OF_IT = 0.72  # Of the cut. Each further point of it takes more trees than the default spends.
_MESH_EFFORT = 0.75
_NEAR = 10  # Times the bound. A point under this is a better start than a random one.
_OUT_OF_REACH = 1.5  # Times the relaxation: about the most that inequalities make of it.
_SECONDS_PER_WORK = 2e-9
_MOST_AUTO_BYTES = 500e6
_LEAST_LARGE_GAIN = 0.025  # Of the gap, in the latter half of the rounds on a large graph.
_CHEAP_NODES = 500  # Their relaxation costs too little to be worth stopping.


class Prover:
    """`effort` is the work of the search, and `resolution` the least step between two cuts."""

    def __init__(
        self,
        edges: sp.csr_array,
        request: Request,
        level: str,
        effort: float,
        resolution: float,
        rng: np.random.Generator,
    ) -> None:
        self._edges, self._request, self._level = edges, request, level
        self._effort, self._resolution = effort, resolution
        self._rng, self._flows = rng, None
        if level not in ("quick", "basic") and request.n_parts > 1:
            self._flows = Flows(edges, request, rng)
        self.bound = degree_bound(edges, request)
        self.history = [(0.0, self.bound)]
        self.is_proved = False  # The engine has shown its answer to be optimal.
        self.relaxation: EquipartitionSolution | None = None
        self.proof: dict[str, Any] | None = None  # If `bound` is above the basic ones.

    @property
    def optimal_cut(self) -> float:
        """A cut this light is proved optimal."""
        return (
            math.inf if self.is_proved else self.bound + proof_margin(self.bound, self._resolution)
        )

    def relax(
        self, cut: float, may_stop: bool, budget: Budget, **options: Any
    ) -> EquipartitionSolution:
        """A few flows come first, so that a relaxation that `may_stop` knows what it must beat."""
        known, start, flows = -math.inf, None, self._flows
        if flows:
            self._add_flows(flows, _TRIAL * self._effort, cut, budget.share(0.2))
        if flows and may_stop and self._edges.shape[0] > _CHEAP_NODES and self.proof:
            rows, value = swept_point(self._edges, self._request)
            if flows.forecast(_FLOWS * self._effort) > min(_PROMISING * cut, value / 2):
                self._add_flows(flows, _FLOWS * self._effort, cut, budget.share(0.5))
            known, start = self.bound, rows if value < _NEAR * self.bound else None
        self.relaxation = relax_partition(
            self._edges, self._request, budget, self._rng, known, start, **options
        )
        if self.relaxation.bound <= self.bound:  # The history shows that the earlier one stands.
            self.history.append((budget.elapsed, self.bound))
        self._offer(self.relaxation.bound, budget)
        return self.relaxation

    def add_flows(self, cut: float, budget: Budget) -> None:
        """Go on with them, if they look like passing the other bounds."""
        flows, work = self._flows, _FLOWS * self._effort
        if flows and flows.forecast(work if self._level == "auto" else 4 * work) >= self.bound:
            is_capped = self._level == "auto" and not budget.limited
            self._add_flows(flows, work - flows.work if is_capped else math.inf, cut, budget)

    @property
    def search_effort(self) -> float:
        """A mesh's one border settles early, so there the search pays for the flows."""
        is_mesh = self.relaxation and self.relaxation.status is Status.SUPERSEDED
        return _MESH_EFFORT if is_mesh and self._request.n_parts == 2 else 1.0

    @property
    def will_tighten(self) -> bool:
        """Not where flows are far ahead, nor for so many parts that the rank would be too high."""
        if self._flows is None or self.relaxation is None:
            return False
        k, relaxation = self._request.n_parts, self.relaxation
        if self._level == "exact":
            return True
        if self._edges.shape[0] <= DENSE_NODES:
            return self._level == "tight" or k <= MOST_RELAXED_PARTS
        affordable = min(_MOST_AUTO_BYTES, available_memory()[0] / 2)
        if self._level == "auto" and tightening_bytes(self._edges, k, "auto") > affordable:
            return False
        is_behind = self.proof and self.bound > _OUT_OF_REACH * abs(relaxation.value)
        return k <= MOST_RELAXED_PARTS and not (is_behind or relaxation.status is Status.SUPERSEDED)

    def tighten(
        self, labels: Array, rounding: Rounding | None, budget: Budget, n_jobs: int | None
    ) -> Array:
        """Add inequalities, and perhaps branch. Returns `labels`, or what `rounding` found."""
        edges, n = self._edges, len(labels)
        answer = Answer(cut_weight(edges, labels), labels)
        if self.relaxation is None or answer.value <= self.optimal_cut or budget.exhausted:
            return labels
        if self._level == "exact" and n > DENSE_NODES:
            warn_out_of_reach(budget, f"the graph has {n:,} nodes")
        is_capped = self._level == "auto" and not budget.limited
        proved = prove(
            labellings(edges, self._request.n_parts, self._resolution, rounding),
            families(edges, self._request, labels, self._level),
            self.relaxation.factor[:n],
            answer,
            "tight" if self._level == "auto" and n > DENSE_NODES else self._level,  # No branching.
            budget,
            self._rng,
            seconds=_SECONDS_PER_WORK * self._effort if is_capped else math.inf,
            n_jobs=n_jobs,
            least_gain=_LEAST_LARGE_GAIN if n > DENSE_NODES and not budget.limited else None,
            describe="cut {:.10g}, bound {:.10g}".format,
        )
        self.is_proved = proved.is_optimal
        if proved.bound > self.bound:
            self.history += [(at, bound) for at, _, bound in proved.history if bound > self.bound]
            self.bound, self.proof = proved.bound, {"tree": proved.proof}
        return np.asarray(proved.answer.labels)

    def _add_flows(self, flows: Flows, work: float, cut: float, budget: Budget) -> None:
        enough = cut - proof_margin(cut, self._resolution)
        if self._level == "auto" and not budget.limited and self._edges.shape[0] > _CHEAP_NODES:
            enough = min(enough, _MOST_OF_IT * cut)
        least_gain = _LEAST_GAIN["tight" if budget.limited else self._level]
        for bound in flows.improve(work, least_gain, budget) if self.bound < enough else ():
            self._offer(bound, budget)
            ahead = min(work, 4 * flows.work)
            if bound >= enough or (self.relaxation and flows.forecast(ahead) < self.bound):
                break
            if flows.has_ample_trees and not budget.limited:
                break
        if flows.bound >= self.bound and flows.is_proved:
            self.proof = {"flows": flows.proof()}

    def _offer(self, bound: float, budget: Budget) -> None:
        """A higher bound outdates the proof. Flows write theirs once, when they stop."""
        if bound > self.bound:
            self.bound, self.proof = bound, None
            self.history.append((budget.elapsed, bound))
