"""Community detection."""

from typing import Any, ClassVar, Literal, Self

import scipy.sparse as sp
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import GraphLabeller, Labels
from graphkit.estimators._communities._fit import Fit
from graphkit.estimators._communities._measures import block_densities, pooled_densities
from graphkit.estimators._communities._models import (
    WITH_ARCS,
    modularity_objective,
    objective_of,
    weights_of,
)
from graphkit.estimators._communities._placement import extended_arcs, place
from graphkit.estimators._communities._problem import pose
from graphkit.estimators._communities._relaxation import objective_matrix
from graphkit.estimators._communities._request import Request
from graphkit.estimators._inputs._sense import warn_if_directed
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._stopping import warn_if_unfinished


class CommunityDetection(GraphLabeller):
    """Split a graph into groups that are dense inside and sparse between.

    A multilevel search finds the groups: Leiden's node moves and contractions, with Wang and
    Kolter's Locale update. A relaxation bounds the objective, and inequalities tighten it.

    Parameters
    ----------
    n_communities : int, optional
        Exactly this many groups, none of them empty. None chooses the number: the one with the
        best modularity, or the block model's shortest description of the graph.
    model : {"modularity", "sbm", "directed", "bipartite"}, default="modularity"
        Modularity allows for unequal degrees, and needs positive weights. The block model gives
        each pair of nodes in one group its edge's weight less ``(p + q) / 2``. It allows groups
        of very unequal sizes, and signed weights; self-loops do not count in it. "directed" is
        Leicht and Newman's modularity of arcs, and "bipartite" is Barber's, for two-mode graphs.
    resolution : float, default=1.0
        Multiplies the penalty on large groups, in every model. Higher gives smaller groups.
    p, q : float, optional
        For ``model="sbm"``: the mean weight of a pair of nodes within a group and between
        groups. Give both, or neither to estimate them.
    denoise : bool or "auto", default="auto"
        End the search by giving each node its likeliest group over many good partitions. That
        recovers more of a sparse graph's planted groups, for a little of the objective. "auto"
        does so when the graph has few triangles and 200 nodes or more, in the block model or for
        plain modularity with a given number, unless ``bound`` is "quick" or "exact". False only
        maximises.
    bound : {"quick", "basic", "auto", "tight", "exact"}, default="auto"
        How much proof to buy. "quick" is a fast search and a counting bound. "basic" solves the
        plain relaxation. "auto" adds inequalities while they pay, and "tight" until they stop
        helping. "exact" then branches, until the answer is proved optimal or the time is up.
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
        The same for the rounding of the relaxation, or for the first groups if there was none.
    bound_ : float
        No partition into at most ``max_groups_`` groups does better, however the fit stopped.
    max_groups_ : int
        ``n_communities``, or the number of nodes when that is None.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no partition is better.
    modularity_ : float
        networkx's value at this ``resolution``, directed or not as the model is, or Barber's for
        a two-mode graph. 0 if the weights add up to 0.
    p_, q_ : float
        The mean weight of a pair of nodes within the groups found, and between them.
    block_densities_ : ndarray of shape (n_communities_, n_communities_)
        The same for each pair of groups, from row to column if directed. It is computed when it
        is read.
    penalty_ : float
        What a pair in one group pays: ``penalty_`` in the block model, and ``penalty_`` times
        the product of its degrees over their total in modularity.
    objective_matrix_ : graphkit.sdp.SparsePlusLowRank
        B, whose sum over the ordered pairs within groups, diagonal included, is the objective.
        It is computed when it is read.
    relaxation_ : graphkit.sdp.Solution or None
        The plain relaxation, and None with ``bound="quick"``.
        With k for ``max_groups_``, ``diag(dual) - ((k - 1) B + diag(B 1)) / k`` is positive
        semidefinite, and ``bound`` is ``dual.sum()``.
    proof_ : dict or None
        The inequalities and multipliers that prove a bound under the relaxation's, as a result
        file holds them for ``graphkit verify``.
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
    >>> groups.n_communities_, round(groups.modularity_, 4), groups.is_optimal_
    (4, 0.4198, True)
    >>> halves = CommunityDetection(2, random_state=0).fit(club)
    >>> round(halves.objective_, 2), round(halves.bound_, 2)
    (0.37, 0.37)
    """

    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {"bound": "basic", "proof_": None}

    def __init__(
        self,
        n_communities: int | None = None,
        *,
        model: str = "modularity",
        resolution: float = 1.0,
        p: float | None = None,
        q: float | None = None,
        denoise: bool | Literal["auto"] = "auto",
        bound: str = "auto",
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
        """Find the communities of `X`, and bound the best.

        Parameters
        ----------
        X : networkx graph, square matrix, edge DataFrame, path or graphkit.Graph
            With ``model="bipartite"`` a matrix may be rectangular. Its rows come first among the
            nodes, and then its columns.
        y : ignored
        """
        request, rng = Request.of(self), make_generator(self.random_state)
        self._check_search_parameters()
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            fit = Fit(pose(X, request, rng, budget), rng, budget)
            if self.model in ("modularity", "sbm"):
                warn_if_directed(fit.problem.graph)
            fit.find_first_groups()
            if self.bound != "quick":
                fit.relax_and_round()
            fit.search()
            fit.tighten()
            fit.denoise()
            self._describe(fit)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(fit.relaxation, fit.problem.tol, budget)
        return self

    @property
    def block_densities_(self) -> Array:
        check_is_fitted(self)
        weights = self.graph_.arcs() if self.model == "directed" else self.graph_.adjacency
        return block_densities(weights, self.labels_, self.n_communities_)

    @property
    def objective_matrix_(self) -> SparsePlusLowRank:
        check_is_fitted(self)
        weights = weights_of(self.model, self.graph_)
        return objective_matrix(objective_of(self.model, weights, self.penalty_))

    def _describe(self, fit: Fit) -> None:
        problem, labels = fit.problem, fit.problem.label_all(fit.best.labels)
        self._set_labels(problem.graph, labels)
        self.n_communities_, self.max_groups_ = int(labels.max()) + 1, problem.most_groups
        self.penalty_ = problem.penalty
        linked = problem.graph.adjacency if self.model == "bipartite" else problem.weights
        self.p_, self.q_ = pooled_densities(linked, labels)
        self.modularity_ = objective = problem.whole.value(labels)
        if self.model == "sbm":
            self.modularity_ = modularity_objective(problem.weights, self.resolution).value(labels)
        # Numbers that differ by rounding alone are one number, or a gap at 0 would be noise.
        bound, rounded = (
            objective if abs(x - objective) <= 2 * problem.error else x
            for x in (fit.bound, fit.rounded)
        )
        self._set_outcome(objective, bound, problem.step)
        self.is_optimal_, self.proof_ = self.is_optimal_ or fit.is_proved, fit.proof
        self._set_course(fit.relaxation, rounded, fit.best, bounds=fit.bounds)

    def _labelled(self, X: Any) -> tuple[sp.csr_array, Labels, slice]:
        if self.model not in WITH_ARCS:
            return super()._labelled(X)
        check_is_fitted(self)
        arcs, labels, asked = extended_arcs(X, self.model, self.graph_, self.labels_)
        return arcs, self._place(arcs, labels), asked

    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        potts = objective_of(self.model, adjacency, self.penalty_)
        return place(potts, labels, self.n_communities_)

    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        return objective_of(self.model, adjacency, self.penalty_).value(labels)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self.model != "sbm"
        tags.input_tags.pairwise = self.model != "bipartite"
        return tags
