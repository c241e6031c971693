"""Community detection."""

from typing import Any, Literal, Self

import scipy.sparse as sp
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, make_generator
from graphkit.estimators._base import GraphLabeller, Labels
from graphkit.estimators._communities import _objectives as objectives
from graphkit.estimators._communities._fit import find_groups, relax
from graphkit.estimators._communities._placement import place
from graphkit.estimators._communities._problem import Problem, objective_of, pose
from graphkit.estimators._communities._relaxation import objective_matrix
from graphkit.estimators._communities._request import Request
from graphkit.sdp._stopping import warn_if_unfinished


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
        request, rng = Request.of(self), make_generator(self.random_state)
        self._check_search_parameters()
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            problem = pose(X, request, rng, budget)
            relaxation = relax(problem, rng, budget)
            counted = objectives.counting_bound(problem.whole, problem.most_groups)
            bound = min(relaxation.bound, counted + problem.error)
            rounded, best = find_groups(problem, relaxation.factor, bound, rng, budget)
            objective = self._describe(problem, problem.label_all(best.labels))

        # Numbers that differ by rounding alone are one number, or a gap at 0 would be noise.
        bound, rounded = (
            objective if abs(x - objective) <= 2 * problem.error else x for x in (bound, rounded)
        )
        self._set_outcome(objective, bound, problem.step)
        self._set_course(relaxation, rounded, best)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(relaxation, problem.tol, budget)
        return self

    @property
    def block_densities_(self) -> Array:
        check_is_fitted(self)
        return objectives.block_densities(self.graph_.adjacency, self.labels_, self.n_communities_)

    def _describe(self, problem: Problem, labels: Labels) -> float:
        """Set what can be read off the labels, and return their objective."""
        self._set_labels(problem.graph, labels)
        self.n_communities_, self.max_groups_ = int(labels.max()) + 1, problem.most_groups
        self.p_, self.q_ = objectives.pooled_densities(problem.edges, labels)
        self.penalty_, self.objective_matrix_ = problem.penalty, objective_matrix(problem.whole)
        self.modularity_ = objective = problem.whole.value(labels)
        if self.model == "sbm":
            modularity = objectives.modularity_objective(problem.graph.adjacency, self.resolution)
            self.modularity_ = modularity.value(labels)
        return objective

    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        potts = objective_of(self.model, adjacency, self.penalty_)
        return place(potts, labels, self.n_communities_)

    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        return objective_of(self.model, adjacency, self.penalty_).value(labels)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self.model == "modularity"
        return tags
