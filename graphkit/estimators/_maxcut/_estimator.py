"""Maximum cut."""

from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels
from graphkit.estimators._cuts import (
    cut_resolution,
    cut_weight,
    laplacian,
    positive_weight,
    proof_margin,
    without_loops,
)
from graphkit.estimators._inputs._footprint import require_for_labels
from graphkit.estimators._inputs._graph import as_graph
from graphkit.estimators._maxcut._round import best_hyperplane_cuts
from graphkit.estimators._maxcut._search import search_cuts
from graphkit.estimators._maxcut._spins import SpinGraph
from graphkit.rounding._best import Best
from graphkit.sdp._elliptope._solve import relax_on_elliptope
from graphkit.sdp._solution import Solution, in_units
from graphkit.sdp._stopping import warn_if_unfinished


class MaxCut(GraphLabeller):
    """Split a graph in two so that the edges between the sides weigh the most.

    The Goemans-Williamson relaxation gives an upper bound and, through random hyperplanes, cuts
    to start from. Annealing improves them. Weights may be signed floats; self-loops do not count.

    Parameters
    ----------
    solver : {"auto", "mixing", "trust-region", "admm", "admm-rank1", "admm-vector"}, default="auto"
        See ``graphkit.sdp.solve_elliptope``. "admm" rounds in the factor's leading directions.
    rank : int, optional
        The rank of the relaxation. None starts small and grows until the bound is certified.
    tol : float, default=1e-4
        The relative duality gap at which the relaxation stops.
    max_iter : int, optional
        A cap on the relaxation's iterations.
    time_limit : float, optional
        Seconds: improve until then, or until the cut is proved optimal. None is a moderate effort
        that gives the same answer for the same ``random_state`` and ``n_jobs``.
    n_rounds : int, default=256
        Hyperplanes to draw.
    refine : bool, default=True
        Whether local search follows. False is plain Goemans-Williamson.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Threads; None is one, and -1 is one for each core. Each runs an independent search. On a
        large graph they share the relaxation, and without a time limit one search too.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        0 for the larger side and 1 for the other. Nodes without edges get 0.
    nodes_ : ndarray of shape (n_nodes,)
        The names of the nodes, in the same order.
    objective_ : float
        The weight of the cut.
    rounded_objective_ : float
        The weight of the best hyperplane's cut, before local search.
    bound_ : float
        No cut weighs more than this, however the fit stopped.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no cut is heavier. With integer weights, a bound within 1 does.
    relaxation_ : graphkit.sdp.Solution
        In units of cut weight. With L the Laplacian, ``diag(dual) - L / 4`` is positive
        semidefinite, and ``bound`` is ``dual.sum()``.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, cut weight and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.
    graph_ : graphkit.Graph
        The input, as it was understood.

    Examples
    --------
    >>> import networkx as nx
    >>> from graphkit import MaxCut
    >>> cut = MaxCut(random_state=0).fit(nx.petersen_graph())
    >>> cut.objective_, round(cut.bound_, 1), cut.is_optimal_
    (12.0, 12.5, True)
    """

    def __init__(
        self,
        *,
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 256,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.n_rounds = n_rounds
        self.refine = refine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: None = None) -> Self:
        """Find a heavy cut of `X`, and bound the heaviest.

        Parameters
        ----------
        X : networkx graph, square matrix, edge DataFrame, path or graphkit.Graph
        y : ignored
        """
        self._check_search_parameters()
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            graph = as_graph(X)
            require_for_labels(graph, self.solver, self.rank)
            edges = without_loops(graph.adjacency)

            relaxation = self._relax(edges, rng, budget.share(0.6 if self.refine else 0.9))
            bound = min(relaxation.bound, positive_weight(edges))
            resolution = cut_resolution(edges.data)

            spins = SpinGraph.of(edges)
            starts = self._round(spins, relaxation.factor, rng, budget.share(0.3))
            best = Best(spins.cut_weight, budget, bound - proof_margin(bound, resolution))
            best.offer(starts[:, 0].copy())
            rounded = cut_weight(edges, _labels(spins, best.labels, graph.n_nodes))
            if self.refine:
                best = search_cuts(spins, starts, best, rng, self.n_jobs)

        self._set_labels(graph, _labels(spins, best.labels, graph.n_nodes))
        self._set_outcome(cut_weight(edges, self.labels_), bound, resolution)
        self._set_course(relaxation, rounded, best)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(relaxation, self.tol, budget)
        return self

    def _relax(self, edges: sp.csr_array, rng: np.random.Generator, budget: Budget) -> Solution:
        minimum = relax_on_elliptope(laplacian(edges) / -4, budget, rng, **self._solver_options())
        return in_units(minimum, -1.0)

    def _round(
        self, spins: SpinGraph, factor: Array, rng: np.random.Generator, budget: Budget
    ) -> Array:
        leading = self.solver == "admm"
        return best_hyperplane_cuts(spins, factor, self.n_rounds, rng, budget, leading)

    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        graph = SpinGraph.of(adjacency)
        known = labels[graph.nodes]
        spins = np.where(known == UNPLACED, 0, 1 - 2 * known).astype(np.int8)
        movable = np.flatnonzero(known == UNPLACED)
        while graph.settle(spins, movable):
            pass
        placed = np.maximum(labels, 0)
        placed[graph.nodes] = spins < 0
        return placed

    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        return cut_weight(adjacency, labels)


def _labels(graph: SpinGraph, spins: Array, n_nodes: int) -> Labels:
    """The larger side is 0; of two equal sides, the one with the first node that has an edge."""
    labels = np.zeros(n_nodes, np.int64)
    if graph.n:
        larger = np.sign(spins.sum()) or spins[np.argmin(graph.nodes)]
        labels[graph.nodes] = spins != larger
    return labels
