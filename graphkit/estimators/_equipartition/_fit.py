"""What minimum bisection and equipartition share: the whole fit, for any number of parts."""

import math
import warnings
from abc import abstractmethod
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels
from graphkit.estimators._cuts import (
    cut_resolution,
    cut_weight,
    proof_margin,
    without_loops,
)
from graphkit.estimators._equipartition._bounds import (
    MOST_RELAXED_PARTS,
    degree_bound,
    relax_partition,
)
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._multilevel import Limits, Multilevel
from graphkit.estimators._equipartition._request import (
    initial_labels,
    refuse_node_weights,
    size_limits,
)
from graphkit.estimators._equipartition._round import best_roundings
from graphkit.estimators._equipartition._search import search_partitions
from graphkit.estimators._inputs._footprint import require_for_parts
from graphkit.estimators._inputs._graph import as_graph
from graphkit.rounding._best import Best
from graphkit.rounding._labels import size_ranks
from graphkit.sdp._equipartition._solve import EquipartitionSolution
from graphkit.sdp._stopping import warn_if_unfinished

_FIRST_ANSWER_SECONDS = 0.4


class Partitioner(GraphLabeller):
    imbalance: float
    init: Any
    solver: str
    rank: int | None
    tol: float
    max_iter: int | None
    time_limit: float | None
    random_state: Seed
    verbose: bool
    relaxation_: EquipartitionSolution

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
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            graph, limits, given = self._read(X)
            edges = without_loops(graph.adjacency)
            unit, resolution = _typical_weight(edges), cut_resolution(edges.data)
            level = Level.of(edges, unit)
            own = [] if given is None else [_within_limits(given, level, limits, rng, budget)]
            best = self._first_answer(level, limits, own, rng, budget)

            share = budget.share(0.5 if self.refine else 0.9)
            relaxation = relax_partition(edges, limits, share, rng, **self._solver_options())
            bound = max(relaxation.bound, degree_bound(edges, limits))

            share = budget.share(0.15)
            roundings = best_roundings(level, relaxation.factor, limits, self.n_rounds, rng, share)
            best.offer(roundings[0])
            if self.refine:
                best.enough = -(bound + proof_margin(bound, resolution)) / unit
                best = search_partitions(level, limits, own + roundings, best, rng, self.n_jobs)

        # The search adds weights inexactly, and must not win against `init` by a rounding error.
        answer = min([*own, best.labels], key=lambda labels: cut_weight(edges, labels))
        self._set_labels(graph, size_ranks(answer)[answer])
        self._set_outcome(cut_weight(edges, self.labels_), bound, resolution)
        self._set_course(relaxation, cut_weight(edges, roundings[0]), best, -unit)
        self.size_limits_, self.interrupted_ = (limits.least, limits.most), budget.interrupted
        warn_if_unfinished(relaxation, self.tol, budget)
        return self

    def _read(self, X: Any) -> tuple[Graph, Limits, Array | None]:
        """The graph, the sizes that its parts may have, and the labels of `init`."""
        graph = as_graph(X)
        refuse_node_weights(graph)
        limits = size_limits(graph.n_nodes, self._n_parts(), self.imbalance)
        require_for_parts(graph, min(limits.n_parts, MOST_RELAXED_PARTS), self.solver, self.rank)
        return graph, limits, initial_labels(self.init, graph, limits.n_parts)

    def _first_answer(
        self,
        level: Level,
        limits: Limits,
        own: list[Array],
        rng: np.random.Generator,
        budget: Budget,
    ) -> Best:
        """One multilevel pass comes before the relaxation, so that an early stop has a fair cut."""
        best = Best(level.value, budget)
        for labels in own:
            best.offer(labels)
        if self.refine:
            early = budget.share(0.4).with_grace(_FIRST_ANSWER_SECONDS)
            best.offer(Multilevel(level, limits, rng, early).fresh())
        return best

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
    return math.fsum(np.abs(edges.data).data) / edges.nnz if edges.nnz else 1.0


def _within_limits(
    labels: Array, level: Level, limits: Limits, rng: np.random.Generator, budget: Budget
) -> Array:
    sizes = np.bincount(labels, minlength=limits.n_parts)
    if not limits.violation(sizes):
        return labels
    warnings.warn(
        f"The parts of init have {sizes.min():,} to {sizes.max():,} nodes, but {limits.least:,} to "
        f"{limits.most:,} are allowed. It was rebalanced, so the answer may cut more than it does; "
        "raise imbalance to allow it as it is.",
        stacklevel=3,
    )
    return Multilevel(level, limits, rng, budget).balance(labels)
