"""Community detection."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import (
    Seed,
    check_choice,
    check_count,
    check_number,
    make_generator,
)
from graphkit.estimators._base import UNPLACED, GraphLabeller, Labels
from graphkit.estimators._communities import _objectives as models
from graphkit.estimators._communities._blocks import BlockFit, estimate_blocks
from graphkit.estimators._communities._moves import move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._relaxation import objective_matrix, relax_groups
from graphkit.estimators._communities._round import round_to_groups
from graphkit.estimators._communities._sampling import denoised
from graphkit.estimators._communities._search import GroupSearch, search_groups
from graphkit.estimators._cuts import without_loops
from graphkit.estimators._inputs._footprint import require_for_labels
from graphkit.estimators._inputs._graph import as_graph
from graphkit.rounding._best import Best
from graphkit.rounding._labels import GROUP, size_ranks
from graphkit.sdp._solution import Solution
from graphkit.sdp._stopping import warn_if_unfinished

MODELS = ("modularity", "sbm")
_TOL = 1e-4
_NEGLIGIBLE = 0.05  # Of the total weight. A star's optimum is 0, and has no relative gap.
_MANY_EDGES = 250_000
_PLACING_WAVES = 30
_RUNS_BEFORE_SAMPLING = 3  # Sampling forgets the last digits that more runs would gain.


class CommunityDetection(GraphLabeller):
    """Split a graph into groups that are dense inside and sparse between.

    A relaxation bounds the objective and gives the first groups. A multilevel search improves
    them: Leiden's node moves and contractions, with Wang and Kolter's Locale update.

    Parameters
    ----------
    n_communities : int, optional
        Exactly this many groups, none of them empty. None chooses the number: the one with the
        best modularity, or the block model's shortest description of the graph.
    model : {"modularity", "sbm"}, default="modularity"
        Modularity allows for unequal degrees, and needs positive weights. The block model gives
        each pair of nodes in one group its edge's weight less ``(p + q) / 2``. It allows groups
        of very unequal sizes, and signed weights; self-loops do not count in it.
    resolution : float, default=1.0
        Multiplies the penalty on large groups, in either model. Higher gives smaller groups.
    p, q : float, optional
        For ``model="sbm"``: the mean weight of a pair of nodes within a group and between
        groups. Give both, or neither to estimate them.
    denoise : bool or "auto", default="auto"
        End the search by giving each node its likeliest group over many good partitions. That
        recovers more of a sparse graph's planted groups, for a little of the objective. "auto"
        does so when the graph has few triangles and 200 nodes or more, unless the task is
        modularity with the number free. False only maximises.
    solver : str, default="auto"
        Any solver of ``graphkit.sdp.solve_elliptope``.
    rank : int, optional
        The rank of the relaxation. None starts small and grows until the bound is certified.
    tol : float, optional
        The relative duality gap at which the relaxation stops. None is 1e-4; past 250,000 edges
        it is 1e-3 for two groups, and 1e-2 for more, whose bound is far looser than that anyway.
    max_iter : int, optional
        A cap on the relaxation's iterations.
    time_limit : float, optional
        Seconds: improve until then, or until the groups are proved optimal. None is a moderate
        effort that gives the same answer for the same ``random_state`` and ``n_jobs``.
    n_rounds : int, default=8
        Roundings of the relaxation to draw.
    refine : bool, default=True
        Whether the search follows. Rounding alone is good for two groups and poor for many.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Threads. Each runs an independent search, and on a large input they share the relaxation's
        passes. None is one, and -1 is one for each core.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_nodes,)
        From 0 for the largest group. With the number free, each node without edges is a group of
        its own. With it given, modularity puts them in the largest group, and the block model
        wherever they cost least, which is the smallest.
    nodes_ : ndarray of shape (n_nodes,)
        The names of the nodes, in the same order.
    n_communities_ : int
        The number of groups in ``labels_``.
    objective_ : float
        The modularity, or the block model's sum over the pairs within groups.
    rounded_objective_ : float
        The same before the search.
    bound_ : float
        No partition into at most ``max_groups_`` groups does better, however the fit stopped.
        It is close for two groups, and loosens as more are allowed.
    max_groups_ : int
        ``n_communities``, or the number of nodes when that is None.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no partition is better.
    modularity_ : float
        In either model, networkx's value at this ``resolution``. 0 if the weights add up to 0.
    p_, q_ : float
        The mean weight of a pair of nodes within the groups found, and between them.
    block_densities_ : ndarray of shape (n_communities_, n_communities_)
        The same for each pair of groups. It is computed when it is read.
    penalty_ : float
        What a pair in one group pays: ``penalty_`` in the block model, and ``penalty_`` times
        the product of its degrees over their total in modularity.
    objective_matrix_ : graphkit.sdp.SparsePlusLowRank
        B, whose sum over the ordered pairs within groups, diagonal included, is the objective.
    relaxation_ : graphkit.sdp.Solution
        With k for ``max_groups_``, ``diag(dual) - ((k - 1) B + diag(B 1)) / k`` is positive
        semidefinite, and ``bound`` is ``dual.sum()``.
    history_ : ndarray of shape (n_changes, 3)
        Seconds, objective and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.
    graph_ : graphkit.Graph
        The input, as it was understood.

    Examples
    --------
    >>> import networkx as nx
    >>> from graphkit import CommunityDetection
    >>> club = nx.Graph(list(nx.karate_club_graph().edges))
    >>> groups = CommunityDetection(random_state=0).fit(club)
    >>> groups.n_communities_, round(groups.modularity_, 4)
    (4, 0.4198)
    >>> halves = CommunityDetection(2, random_state=0).fit(club)
    >>> round(halves.objective_, 2), round(halves.bound_, 2)
    (0.37, 0.38)
    """

    def __init__(
        self,
        n_communities: int | None = None,
        *,
        model: str = "modularity",
        resolution: float = 1.0,
        p: float | None = None,
        q: float | None = None,
        denoise: bool | Literal["auto"] = "auto",
        solver: str = "auto",
        rank: int | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 8,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_communities = n_communities
        self.model = model
        self.resolution = resolution
        self.p = p
        self.q = q
        self.denoise = denoise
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
        """Find the communities of `X`, and bound the best.

        Parameters
        ----------
        X : networkx graph, square matrix, edge DataFrame, path or graphkit.Graph
        y : ignored
        """
        self._check_parameters()
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            graph = self._read(X)
            edges, active = without_loops(graph.adjacency), self._active_nodes(graph.adjacency)
            penalty, n_groups = self._settle_model(edges, active, rng, budget.share(0.25))
            whole = self._objective(graph.adjacency, penalty)

            most_groups, tol = int(self.n_communities or graph.n_nodes), self._tol(graph.n_edges)
            relaxation = self._relax(whole, most_groups, tol, rng, budget)
            error = models.rounding_error(whole)
            bound = min(relaxation.bound, models.counting_bound(whole, most_groups) + error)
            step = max(self._step(graph.adjacency) - error, 3 * error)
            enough = bound - max(step, 0.0 if budget.limited else min(tol, _TOL) * abs(bound))

            search = GroupSearch(n_groups, rng, budget)
            rounded, best = self._find_groups(whole, relaxation.factor, active, search, enough)
            labels = self._label_all(edges, best.labels, active)
            objective = self._describe(graph, edges, labels, whole)

        # Numbers that differ by rounding alone are one number, or a gap at 0 would be noise.
        bound, rounded = (
            objective if abs(x - objective) <= 2 * error else x for x in (bound, rounded)
        )
        self._set_outcome(objective, bound, step)
        self._set_course(relaxation, rounded, best)
        self.penalty_, self.max_groups_ = penalty, most_groups
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(relaxation, tol, budget)
        return self

    @property
    def block_densities_(self) -> Array:
        check_is_fitted(self)
        return models.block_densities(self.graph_.adjacency, self.labels_, self.n_communities_)

    def _check_parameters(self) -> None:
        check_count("n_communities", self.n_communities, optional=True)
        check_choice("model", self.model, MODELS)
        check_number("resolution", self.resolution, at_least=0)
        self._check_search_parameters()
        if self.denoise not in ("auto", True, False):
            raise ValueError(f"denoise must be 'auto', True or False; got {self.denoise!r}")
        if self.p is None and self.q is None:
            return
        if self.model != "sbm":
            raise ValueError("p and q belong to the block model: use model='sbm'")
        if self.p is None or self.q is None:
            raise ValueError("give both p and q, or neither to estimate them")
        check_number("q", self.q)
        check_number("p", self.p, above=self.q, at_least=-self.q)

    def _read(self, X: Any) -> Graph:
        graph = as_graph(X)
        adjacency, n = graph.adjacency, graph.n_nodes
        if (self.n_communities or 1) > n:
            raise ValueError(
                f"n_communities={self.n_communities} is more than the graph's nodes (n_samples={n})"
            )
        if self.denoise is True and adjacency.data.min(initial=0) < 0:
            raise ValueError("denoise=True needs positive weights; leave it 'auto'")
        require_for_labels(graph, self.solver, self.rank)
        return graph

    def _settle_model(
        self, edges: sp.csr_array, active: Array, rng: np.random.Generator, budget: Budget
    ) -> BlockFit:
        """The penalty, and the number of groups unless the search is to choose it."""
        fit = BlockFit(1.0, self.n_communities and int(self.n_communities))
        if self.model == "sbm" and None in (self.p, self.n_communities):
            linked = edges if active.all() else edges[active][:, active]
            fit = estimate_blocks(linked, GroupSearch(fit.n_groups, rng, budget))
        penalty = fit.penalty if self.p is None or self.q is None else (self.p + self.q) / 2
        return fit._replace(penalty=float(self.resolution * penalty))

    def _objective(self, adjacency: sp.csr_array, penalty: float) -> Potts:
        if self.model == "sbm":
            return models.block_objective(without_loops(adjacency), penalty)
        if adjacency.data.min(initial=0) < 0:
            raise ValueError(
                "Negative values in data: modularity needs positive weights. "
                "Use model='sbm' (--model sbm), which takes signed ones"
            )
        return models.modularity_objective(adjacency, penalty)

    def _relax(
        self, whole: Potts, most_groups: int, tol: float, rng: np.random.Generator, budget: Budget
    ) -> Solution:
        least_size = _NEGLIGIBLE * float(np.abs(whole.values).sum())
        options = self._solver_options() | {"tol": tol, "least_size": least_size}
        share = budget.share(0.5 if self.refine else 0.9)
        return relax_groups(whole, most_groups, share, rng, **options)

    def _tol(self, n_edges: int) -> float:
        if self.tol is not None:
            return self.tol
        return _TOL if n_edges <= _MANY_EDGES else 1e-3 if self.n_communities == 2 else 1e-2

    def _step(self, adjacency: sp.csr_array) -> float:
        return 0.0 if self.model == "sbm" else models.modularity_step(adjacency, self.resolution)

    def _active_nodes(self, adjacency: sp.csr_array) -> Array:
        """Nodes without edges stay out of the search, unless it needs them to fill its groups."""
        active = np.diff(adjacency.indptr) > 0
        if self.model == "sbm" and self.n_communities:
            return np.ones_like(active)
        missing = max((self.n_communities or 1) - np.count_nonzero(active), 0)
        active[np.flatnonzero(~active)[:missing]] = True
        return active

    def _find_groups(
        self, whole: Potts, factor: Array, active: Array, search: GroupSearch, enough: float
    ) -> tuple[float, Best]:
        """The rounding's value, and the active nodes' final labels. The others add nothing."""
        n_groups, rng, budget = search.n_groups, search.rng, search.budget
        potts, rows = whole.restricted(active), factor if active.all() else factor[active]
        rounded = round_to_groups(potts, rows, n_groups, self.n_rounds, rng, budget.share(0.2))
        best = Best(potts.value, budget, enough)
        rounded_value = best.offer(rounded)
        if not self.refine or n_groups in (1, potts.n):
            return rounded_value, best
        if not self._wants_denoising(potts, rng):
            return rounded_value, search_groups(potts, n_groups, best, rng, self.n_jobs)
        first = replace(best, budget=budget.share(0.7))
        best = search_groups(potts, n_groups, first, rng, self.n_jobs, _RUNS_BEFORE_SAMPLING)
        if best.value < enough and not budget.exhausted:
            labels = denoised(potts, best.labels, n_groups, rng, budget)
            # Without planted groups the samples share nothing, and the best partition stands.
            if (value := potts.value(labels)) >= max(rounded_value, 0.9 * best.value):
                best.adopt(labels, value)
        return rounded_value, best

    def _wants_denoising(self, potts: Potts, rng: np.random.Generator) -> bool:
        if len(potts.values) == 0 or potts.values.min() < 0:
            return False
        if self.denoise != "auto":
            return bool(self.denoise)
        only_maximises = self.model == "modularity" and self.n_communities is None
        return not only_maximises and models.is_locally_treelike(potts.edges(), rng)

    def _label_all(self, edges: sp.csr_array, found: Array, active: Array) -> Labels:
        labels = np.full(len(active), np.argmax(np.bincount(found)), GROUP)
        labels[active] = found
        if self.n_communities is None:
            # Parting the unconnected pieces of a group never loses. It sets lone nodes apart, too.
            within = np.repeat(labels, np.diff(edges.indptr)) == labels[edges.indices]
            pieces = sp.csr_array((within, edges.indices, edges.indptr), edges.shape, copy=True)
            pieces.eliminate_zeros()
            labels = connected_components(pieces, connection="strong")[1]
        return size_ranks(labels)[labels]

    def _describe(self, graph: Graph, edges: sp.csr_array, labels: Labels, whole: Potts) -> float:
        """Set what can be read off the labels, and return their objective."""
        self._set_labels(graph, labels)
        self.n_communities_ = int(labels.max()) + 1
        self.p_, self.q_ = models.pooled_densities(edges, labels)
        self.objective_matrix_ = objective_matrix(whole)
        self.modularity_ = objective = whole.value(labels)
        if self.model != "modularity":
            modularity = models.modularity_objective(graph.adjacency, self.resolution)
            self.modularity_ = modularity.value(labels)
        return objective

    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        """Outwards from the fitted nodes, so that a new node sees its neighbours' groups."""
        potts, known = self._objective(adjacency, self.penalty_), labels != UNPLACED
        for _ in range(_PLACING_WAVES):
            reached = (labels == UNPLACED) & (abs(adjacency) @ (labels != UNPLACED) > 0)
            if not reached.any():
                break
            wave = potts._replace(pinned=~reached)
            labels = move_nodes(wave, labels, self.n_communities_, None, None)
        if self.model == "modularity":
            known = known | (np.diff(adjacency.indptr) == 0)
        labels = move_nodes(potts._replace(pinned=known), labels, self.n_communities_, None, None)
        return np.maximum(labels, 0).astype(np.int64)

    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        return self._objective(adjacency, self.penalty_).value(labels)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self.model == "modularity"
        return tags
