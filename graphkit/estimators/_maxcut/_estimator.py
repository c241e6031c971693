"""Maximum cut."""

from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels, check_bound
from graphkit.estimators._cuts import (
    cut_resolution,
    cut_weight,
    without_loops,
)
from graphkit.estimators._inputs._footprint import require_for_labels
from graphkit.estimators._inputs._graph import as_graph
from graphkit.estimators._inputs._sense import warn_if_qubo
from graphkit.estimators._maxcut._solve import solve_cut
from graphkit.estimators._maxcut._spins import SpinGraph
from graphkit.sdp._stopping import warn_if_unfinished


class MaxCut(GraphLabeller):
    """Split a graph in two so that the edges between the sides weigh the most.

    The Goemans-Williamson relaxation gives an upper bound and, through random hyperplanes, cuts
    to start from. Annealing improves them, and inequalities and branching close the gap. Weights
    may be signed floats; self-loops do not count.

    Parameters
    ----------
    bound : {"basic", "auto", "tight", "exact"}, default="auto"
        How much proof to buy. "basic" is the relaxation alone. "auto" tightens it while that pays,
        "tight" until it stops helping, and "exact" then branches until the cut is proved optimal.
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
        large graph they share the relaxation, and without a time limit one search too. A long
        tree is shared among as many processes.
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
        The basic one, in units of cut weight. With L the Laplacian, ``diag(dual) - L / 4`` is
        positive semidefinite, and ``bound`` is ``dual.sum()``.
    proof_ : dict or None
        What ``graphkit verify`` needs to check a bound that is tighter than the relaxation's.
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
    >>> cut.objective_, cut.bound_, round(cut.relaxation_.bound, 1), cut.is_optimal_
    (12.0, 12.0, 12.5, True)
    """

    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {"bound": "basic", "proof_": None}

    def __init__(
        self,
        *,
        bound: str = "auto",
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
        self.bound = bound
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
        check_bound(self.bound)
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            graph = as_graph(X)
            warn_if_qubo(graph)
            require_for_labels(graph, self.solver, self.rank)
            edges = without_loops(graph.adjacency)
            fit = solve_cut(edges, self, rng, budget)

        self._set_labels(graph, _labels(fit.graph, fit.best.labels, graph.n_nodes))
        rounded = cut_weight(edges, _labels(fit.graph, fit.rounded, graph.n_nodes))
        self._set_outcome(cut_weight(edges, self.labels_), fit.bound, cut_resolution(edges.data))
        self._set_course(fit.relaxation, rounded, fit.best, bounds=fit.bounds)
        self.is_optimal_ |= fit.is_proved
        self.proof_, self.interrupted_ = fit.proof, budget.interrupted
        warn_if_unfinished(fit.relaxation, self.tol, budget)
        return self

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
