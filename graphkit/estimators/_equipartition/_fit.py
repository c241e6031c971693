"""What minimum bisection and equipartition share: the whole fit, for any number of parts."""

import math
import warnings
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels, check_bound
from graphkit.estimators._cuts import cut_resolution, cut_weight, without_loops
from graphkit.estimators._equipartition._balancing import pack
from graphkit.estimators._equipartition._bounds import MOST_RELAXED_PARTS
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel
from graphkit.estimators._equipartition._node_weights import read_node_weights
from graphkit.estimators._equipartition._prover import Prover
from graphkit.estimators._equipartition._quick import quick_partition, require_for_search
from graphkit.estimators._equipartition._request import Request, initial_labels, make_request
from graphkit.estimators._equipartition._round import best_roundings
from graphkit.estimators._equipartition._search import (
    moderate_work,
    partition_value,
    search_partitions,
)
from graphkit.estimators._equipartition._tightened import Rounding
from graphkit.estimators._inputs._footprint import require_for_parts
from graphkit.estimators._inputs._graph import as_graph
from graphkit.estimators._inputs._sense import warn_if_all_negative
from graphkit.rounding._best import Best
from graphkit.rounding._labels import size_ranks
from graphkit.sdp._equipartition._solve import EquipartitionSolution
from graphkit.sdp._stopping import warn_if_unfinished

_FIRST_ANSWER_SECONDS = 0.4
_PACKING_SECONDS = 2.0


class Partitioner(GraphLabeller):
    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {
        "sizes": None,
        "node_weights": None,
        "bound": "basic",
        "proof_": None,
    }

    imbalance: float
    sizes: Any
    node_weights: Any
    init: Any
    bound: str
    solver: str
    rank: int | None
    tol: float
    max_iter: int | None
    time_limit: float | None
    random_state: Seed
    verbose: bool
    relaxation_: EquipartitionSolution | None

    @abstractmethod
    def _n_parts(self) -> int: ...

    def fit(self, X: Any, y: None = None) -> Self:
        """Cut `X` into balanced parts, and bound the lightest such cut.

        Parameters
        ----------
        X : networkx graph, square matrix, edge DataFrame, path or graphkit.Graph
        y : ignored
        """
        self._check_search_parameters()
        check_bound(self.bound, quick=True)
        rng, is_quick = make_generator(self.random_state), self.bound == "quick"
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            graph, request = self._read(X)
            warn_if_all_negative(graph)
            edges, (sizes, limits) = without_loops(graph.adjacency), request.in_integers()
            unit, resolution = _typical_weight(edges), cut_resolution(edges.data)
            level = Level.of(edges, unit, sizes)
            best = Best(partial(partition_value, level, limits), budget)
            own = _own_partition(
                initial_labels(self.init, graph, request), request, level, limits, best, rng
            )
            self._first_answer(request, level, limits, best, rng)

            prover = Prover(
                edges, request, self.bound, moderate_work(level, limits), resolution, rng
            )
            roundings = [best.labels]
            if not is_quick:
                share = budget.share(0.5 if self.refine else 0.9)
                relaxation = prover.relax(
                    -unit * best.value, self.refine, share, **self._solver_options()
                )
                roundings = self._round(relaxation.factor, level, limits, best, rng)
                prover.add_flows(
                    -unit * best.value, budget.share(0.3 if self.bound == "auto" else 0.65)
                )
            if not is_quick or budget.limited:
                best = self._improve(edges, level, limits, own + roundings, best, prover, rng)

        # The search adds weights inexactly, and must not win against `init` by a rounding error.
        answers = [(cut_weight(edges, labels), labels) for labels in (*own, best.labels)]
        cut, answer = min(answers, key=lambda pair: pair[0])
        rounded = cut if roundings[0] is answer else cut_weight(edges, roundings[0])
        self._set_parts(graph, request, answer)
        self._set_outcome(cut, prover.bound, resolution)
        self._set_course(prover.relaxation, rounded, best, -unit, prover.history)
        self.is_optimal_ |= prover.is_proved
        self.proof_, self.interrupted_ = prover.proof, budget.interrupted
        warn_if_unfinished(prover.relaxation, self.tol, budget)
        return self

    def _read(self, X: Any) -> tuple[Graph, Request]:
        graph = as_graph(X)
        weights = read_node_weights(self.node_weights, X, graph)
        request = make_request(graph, self._n_parts(), self.imbalance, self.sizes, weights)
        if self.bound == "quick":
            require_for_search(graph)
        else:
            require_for_parts(
                graph, min(request.n_parts, MOST_RELAXED_PARTS), self.solver, self.rank
            )
        return graph, request

    def _first_answer(
        self, request: Request, level: Level, limits: Limits, best: Best, rng: np.random.Generator
    ) -> None:
        """One comes before the relaxation, so that an early stop has a fair cut."""
        budget = best.budget
        early = budget.share(0.4).with_grace(_FIRST_ANSWER_SECONDS)
        if self.bound == "quick" and len(best.labels) and self.refine:
            best.offer(Multilevel(level, limits, rng, early).cycle(best.labels))
        if self.refine or (self.bound == "quick" and not len(best.labels)):
            best.offer(quick_partition(level, limits, rng, early))
        if request.is_weighted and not len(best.labels):
            packed = pack(level, limits, budget.with_grace(_PACKING_SECONDS))
            if best.offer(packed) == -math.inf:
                raise ValueError(
                    f"found no way to balance these node weights: at best {request.breach(packed)}"
                    f". Raise imbalance; {request.imbalance_for(packed):.2g} is enough"
                )
            if self.refine:
                best.offer(Multilevel(level, limits, rng, budget.share(0.4)).refine(packed))

    def _round(
        self, factor: Array, level: Level, limits: Limits, best: Best, rng: np.random.Generator
    ) -> list[Array]:
        """The lightest roundings, best first. If heavy nodes unbalance all, the answer so far."""
        share = best.budget.share(0.15)
        roundings = best_roundings(level, factor, limits, self.n_rounds, rng, share)
        if not roundings:
            return [best.labels]
        best.offer(roundings[0])
        return roundings

    def _improve(
        self,
        edges: sp.csr_array,
        level: Level,
        limits: Limits,
        starts: list[Array],
        best: Best,
        prover: Prover,
        rng: np.random.Generator,
    ) -> Best:
        """Search, tighten against what was found, and search again if there is time left."""
        budget, unit = best.budget, _typical_weight(edges)

        def search(best: Best, share: float) -> Best:
            if not self.refine:
                return best
            best = replace(best, budget=budget.share(share), enough=-prover.optimal_cut / unit)
            return search_partitions(
                level, limits, starts, best, rng, self.n_jobs, prover.search_effort
            )

        if not prover.will_tighten:
            return search(best, 1.0)
        best, may_improve = search(best, 0.25), self.refine or self.bound == "exact"
        rounding = Rounding(edges, level, limits, budget) if may_improve else None
        share = budget.share(0.6 if self.bound == "auto" and self.refine else 1.0)
        best.offer(prover.tighten(best.labels, rounding, share, self.n_jobs))
        return search(best, 1.0) if budget.limited else best

    def _set_parts(self, graph: Graph, request: Request, labels: Array) -> None:
        if not request.has_sizes:
            labels = size_ranks(labels)[labels]
            labels = np.argsort(np.argsort(-request.loads(labels), kind="stable"))[labels]
        self._set_labels(graph, labels.astype(np.int64))
        self.part_sizes_ = request.in_user_units(request.loads(labels))
        self.part_limits_ = request.in_user_units(np.column_stack([request.least, request.most]))
        self.size_limits_ = self.part_limits_.min().item(), self.part_limits_.max().item()

    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        """Outwards from the fitted nodes, each new one joins the part that it is most tied to."""
        labels, sizes = labels.copy(), np.bincount(self.labels_)
        ties_to_placed = abs(adjacency) @ (labels != UNPLACED)
        waiting = np.flatnonzero(labels == UNPLACED)
        queue = waiting[ties_to_placed[waiting] > 0].tolist()[::-1]
        strays = waiting.tolist()[::-1]
        while queue or strays:
            reached = []
            for node in reversed(queue or [strays.pop()]):
                if labels[node] == UNPLACED:
                    row = slice(*adjacency.indptr[node : node + 2])
                    neighbours = adjacency.indices[row]
                    ties = np.bincount(labels[neighbours] + 1, adjacency.data[row], len(sizes) + 1)
                    labels[node] = np.lexsort((sizes, -ties[1:]))[0]
                    sizes[labels[node]] += 1
                    reached += neighbours[labels[neighbours] == UNPLACED].tolist()
            queue = reached[::-1]
        return labels

    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        return -cut_weight(adjacency, labels)


def _typical_weight(edges: sp.csr_array) -> float:
    return float(np.abs(edges.data).mean()) if edges.nnz else 1.0


def _own_partition(
    labels: Array | None,
    request: Request,
    level: Level,
    limits: Limits,
    best: Best,
    rng: np.random.Generator,
) -> list[Array]:
    """The labels of `init`, within the limits and offered to `best`, if there are any."""
    if labels is None:
        return []
    if best.offer(labels) == -math.inf:
        warnings.warn(
            f"In init {request.breach(labels)}. It was rebalanced, so the answer may cut more than "
            "it does; raise imbalance to allow it as it is.",
            stacklevel=3,
        )
        best.offer(Multilevel(level, limits, rng, best.budget).balance(labels))
    return [best.labels] if len(best.labels) else []
