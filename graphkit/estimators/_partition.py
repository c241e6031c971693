"""What minimum bisection and equipartition share: the whole fit, for any number of parts."""

import math
import warnings
from abc import abstractmethod
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from graphkit._budget import Budget, running
from graphkit._checks import Seed, check_count, check_flag, check_n_jobs, make_generator
from graphkit._simd import Array
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels
from graphkit.estimators._cuts import cut_resolution, cut_weight, without_loops
from graphkit.estimators._footprint import require_for_parts
from graphkit.estimators._graph_input import as_graph
from graphkit.estimators._partition_bounds import MOST_RELAXED_PARTS, degree_bound, relax_partition
from graphkit.estimators._partition_input import initial_labels, refuse_node_weights, size_limits
from graphkit.rounding._balanced_rounding import best_roundings
from graphkit.rounding._levels import Level
from graphkit.rounding._multilevel import Limits, Multilevel
from graphkit.rounding._partition_search import BestPartition, search_partitions
from graphkit.sdp._solution import Solution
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
    n_rounds: int
    refine: bool
    random_state: Seed
    n_jobs: int | None
    verbose: bool

    @abstractmethod
    def _n_parts(self) -> int: ...

    def fit(self, X: Any, y: None = None) -> Self:
        """Cut `X` into balanced parts, and bound the lightest such cut.

        Parameters
        ----------
        X : networkx graph, square matrix, edge DataFrame, path or graphkit.Graph
        y : ignored
        """
        check_count("n_rounds", self.n_rounds)
        check_flag("refine", self.refine)
        check_n_jobs(self.n_jobs)
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose) as budget:
            graph = as_graph(X)
            refuse_node_weights(graph)
            limits = size_limits(graph.n_nodes, self._n_parts(), self.imbalance)
            require_for_parts(
                graph, min(limits.n_parts, MOST_RELAXED_PARTS), self.solver, self.rank
            )
            given = initial_labels(self.init, graph, limits.n_parts)
            edges = without_loops(graph.adjacency)
            unit, resolution = _typical_weight(edges), cut_resolution(edges.data)
            level = Level.of(edges, unit)
            own = [] if given is None else [_within_limits(given, level, limits, rng, budget)]

            best = BestPartition(level, budget)
            for labels in own:
                best.offer(labels)
            if self.refine:  # One multilevel pass comes first, so an early stop has a fair answer.
                early = budget.share(0.4).with_grace(_FIRST_ANSWER_SECONDS)
                best.offer(Multilevel(level, limits, rng, early).fresh())

            relaxation = relax_partition(
                edges,
                limits,
                budget.share(0.5 if self.refine else 0.9),
                rng,
                solver=self.solver,
                rank=self.rank,
                tol=self.tol,
                max_iter=self.max_iter,
            )
            bound = max(relaxation.bound, degree_bound(edges, limits))

            roundings = best_roundings(
                level, relaxation.factor, limits, self.n_rounds, rng, budget.share(0.15)
            )
            best.offer(roundings[0])
            if self.refine:
                enough = (bound + max(0.999 * resolution, 1e-12 * abs(bound))) / unit
                best = search_partitions(best, limits, own + roundings, enough, rng, self.n_jobs)

        # The search adds weights inexactly, and must not win against `init` by a rounding error.
        answer = min([*own, best.labels], key=lambda labels: cut_weight(edges, labels))
        self._set_labels(graph, _numbered_by_size(answer))
        self._set_outcome(cut_weight(edges, self.labels_), bound, resolution)
        self.relaxation_, self.rounded_objective_ = relaxation, cut_weight(edges, roundings[0])
        self.size_limits_ = limits.least, limits.most
        self.history_ = _history(best, unit, relaxation, self.bound_)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(relaxation, self.tol, budget)
        return self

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


def _history(best: BestPartition, unit: float, relaxation: Solution, bound: float) -> Array:
    """Answers that came before the relaxation's end had no bound yet."""
    proved = relaxation.history[-1].seconds
    moments = [
        (when, unit * cut, bound if when >= proved else -np.inf) for when, cut in best.history
    ]
    if moments[-1][0] < proved:
        moments.append((proved, moments[-1][1], bound))
    return np.array(moments)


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


def _numbered_by_size(labels: Array) -> Labels:
    """The largest part is 0. Equal parts are in the order of their first nodes."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((firsts, -sizes)))[labels].astype(np.int64)
