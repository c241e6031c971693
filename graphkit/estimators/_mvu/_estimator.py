"""Maximum variance unfolding."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, check_choice, check_count, make_generator
from graphkit.estimators._base import BoundedEstimator
from graphkit.estimators._inputs._footprint import require_for_points
from graphkit.estimators._inputs._points import point_values
from graphkit.estimators._mvu._diffusion import LENGTHS, diffusion_factors
from graphkit.estimators._mvu._distances import Space
from graphkit.estimators._mvu._neighbours import (
    GRAPHS,
    NeighbourGraph,
    given_graph,
    neighbour_graph,
)
from graphkit.estimators._mvu._placement import inverse_square_weights, local_weights
from graphkit.estimators._mvu._tearing import edges_to_tear
from graphkit.sdp._embedding._solve import unfold
from graphkit.sdp._solution import Status
from graphkit.sdp._stopping import warn_if_unfinished

_SHARE_FOR_TEARING = 0.5  # Of the time that is left.


class MVU(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BoundedEstimator):
    """Maximum variance unfolding: pull points apart while neighbours stay no farther than they are.

    The result is the global optimum to within ``tol``, and comes with the bound that proves it.
    Both refer to ``edges_`` and ``edge_lengths_``: the graph that remains after tearing.
    Copies of a point count once in the search for neighbours, and land together.

    Parameters
    ----------
    n_components : int, default=2
        The axes to return. Those beyond ``rank_`` are zero.
    n_neighbors : int, default=6
        The size of a neighbourhood, without the point itself.
    graph : {"neighborhood", "knn"}, default="neighborhood"
        "neighborhood" joins every two points that share a neighbourhood, which keeps local angles.
        "knn" joins a point to its neighbours only.
    tear : "auto" or bool, default="auto"
        "auto" lets go of edges that jump between the folds of a sheet, and leaves rings, cylinders,
        clusters and a sparse precomputed graph whole. True also cuts rings and cylinders open.
        False keeps every edge.
    lengths : {"distance", "diffusion"}, default="distance"
        How long an edge may be. "diffusion" is for clustered data: it scales each distance by how
        differently random walks from the two ends spread, so clusters shrink and move apart.
    metric : str or callable, default="euclidean"
        Any metric of ``sklearn.neighbors.NearestNeighbors``. With "precomputed", a sparse X is the
        graph itself: its stored entries are edge lengths. A dense X holds all the distances.
    metric_params : dict, optional
        Arguments of the metric, such as ``{"p": 3}`` for "minkowski".
    solver : {"auto", "interior-point", "augmented-lagrangian"}, default="auto"
        See ``graphkit.sdp.solve_embedding``.
    rank : int, optional
        The dimension to unfold in. None grows it until the bound is met. A number is the quick
        mode: the answer is a local optimum, and its bound may be loose.
    tol : float, default=1e-3
        The relative gap between trace and bound at which to stop.
    max_iter : int, optional
        A cap on the solver's iterations.
    time_limit : float, optional
        Seconds. The search for neighbours and the diffusion count, but always run to their ends.
        Tearing is given up if it takes half of the rest.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Threads for the search for neighbours, and for the proof on a large graph.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_samples, n_components)
        Centred, on principal axes. The largest entry of each axis, by size, is positive.
    rank_ : int
        The dimension of the unfolded points.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        Each axis's share of the trace.
    edges_ : ndarray of shape (n_edges, 2)
        Pairs of row numbers: the neighbours that were not torn apart.
    torn_edges_ : ndarray of shape (n_torn_edges, 2)
        The neighbours that were let go. They may be any distance apart in the embedding.
    edge_lengths_ : ndarray of shape (n_edges,)
        The distances in X along ``edges_``, scaled if ``lengths="diffusion"``. None is exceeded in
        the embedding.
    edge_weights_ : ndarray of shape (n_edges,)
        The dual. Its Laplacian's second eigenvalue is at least 1, and ``bound_`` is
        ``edge_weights_ @ edge_lengths_**2``. Divided by ``bound_``, these are the rates of the
        fastest mixing Markov process on the graph with ``rates @ edge_lengths_**2 == 1``.
    objective_ : float
        The trace: the sum of squares of the unfolded points, over all ``rank_`` axes.
    bound_ : float
        No unfolding within ``edge_lengths_``, in any dimension, has a larger trace, however the
        fit stopped.
    gap_ : float
        ``bound_ - objective_`` over ``bound_``, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves the trace optimal to within ``tol``.
    relaxation_ : graphkit.sdp.Solution
        Its ``factor`` holds all ``rank_`` axes.
    n_iter_ : int
        The solver's iterations.
    interrupted_ : bool
        Ctrl-C ended the fit early.

    Examples
    --------
    >>> from graphkit import MVU
    >>> from graphkit.datasets import make_swiss_roll
    >>> X, _ = make_swiss_roll(1600, random_state=0)
    >>> mvu = MVU(random_state=0).fit(X)
    >>> mvu.embedding_.shape, mvu.is_optimal_, mvu.explained_variance_ratio_.round(2).tolist()
    ((1600, 2), True, [0.97, 0.03])
    """

    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {"tear": False, "lengths": "distance"}

    def __init__(
        self,
        n_components: int = 2,
        *,
        n_neighbors: int = 6,
        graph: str = "neighborhood",
        tear: bool | str = "auto",
        lengths: str = "distance",
        metric: str | Callable[..., float] = "euclidean",
        metric_params: dict[str, Any] | None = None,
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-3,
        max_iter: int | None = None,
        time_limit: float | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.graph = graph
        self.tear = tear
        self.lengths = lengths
        self.metric = metric
        self.metric_params = metric_params
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: None = None) -> Self:
        """Unfold the points `X`.

        Parameters
        ----------
        X : array, sparse matrix, DataFrame, PointTable or path, of shape (n_samples, n_features)
            With ``metric="precomputed"``, of shape (n_samples, n_samples).
        y : ignored
        """
        check_count("n_components", self.n_components)
        check_count("n_neighbors", self.n_neighbors)
        check_choice("graph", self.graph, GRAPHS)
        check_choice("lengths", self.lengths, LENGTHS)
        if not isinstance(self.tear, bool | np.bool_) and self.tear != "auto":
            raise ValueError(f"tear must be 'auto', True or False; got {self.tear!r}")
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            points = self._validated(X, reset=True)
            graph = self._connect(points, budget)
            torn = edges_to_tear(graph, self.tear, budget.share(_SHARE_FOR_TEARING))
            edges, lengths = graph.edges[~torn], graph.lengths[~torn]
            if self.lengths == "diffusion":
                lengths *= diffusion_factors(points.shape[0], edges, budget)
            solution = unfold(edges, lengths, budget, rng, **self._solver_options())

        self._points, self._graph, self._n_features_out = points, graph, self.n_components
        self.relaxation_ = replace(solution, factor=_with_fixed_signs(solution.factor))
        self.embedding_ = self._leading(self.relaxation_.factor)
        self.explained_variance_ratio_ = np.sum(self.embedding_**2, axis=0) / (solution.value or 1)
        self.edges_, self.edge_lengths_, self.torn_edges_ = edges, lengths, graph.edges[torn]
        self.edge_weights_, self.rank_, self.n_iter_ = solution.dual, solution.rank, solution.n_iter
        self._set_outcome(solution.value, solution.bound)
        self.is_optimal_, self.interrupted_ = solution.status is Status.OPTIMAL, budget.interrupted
        warn_if_unfinished(solution, self.tol, budget)
        return self

    def fit_transform(self, X: Any, y: None = None) -> Array:
        """Unfold the points `X`, and return ``embedding_``."""
        return self.fit(X).embedding_.copy()

    def transform(self, X: Any) -> Array:
        """Place points among the fitted ones. A training point gets its row of ``embedding_``.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n_queries, n_features)
            With ``metric="precomputed"``, the distances to the training points, of shape
            (n_queries, n_samples).
        """
        return self._leading(self._place(X))

    def score(self, X: Any = None, y: None = None) -> float:
        """The sum of squares of `X`, placed on all ``rank_`` axes. None gives ``objective_``."""
        check_is_fitted(self)
        return self.objective_ if X is None else float(np.sum(self._place(X) ** 2))

    def _validated(self, X: Any, reset: bool) -> Any:
        points = validate_data(
            self, point_values(X), reset=reset, accept_sparse="csr", dtype=np.float64, copy=reset
        )
        if self.metric == "precomputed":
            check_non_negative(points, "MVU with metric='precomputed'")
            if reset and points.shape[0] != points.shape[1]:
                raise ValueError(f"metric='precomputed' needs a square X; got {points.shape}")
        return sp.csr_array(points) if sp.issparse(points) else points

    def _connect(self, points: Any, budget: Budget) -> NeighbourGraph:
        if self.metric == "precomputed" and sp.issparse(points):
            return given_graph(points)
        require_for_points(points.shape[0], self.n_neighbors)
        space = Space(points, self.metric, self.metric_params, self.n_jobs)
        graph = neighbour_graph(space, self.n_neighbors, self.graph, budget)
        is_one_point = graph.search is not None and len(graph.search.members) == 1
        if self.metric == "precomputed" and is_one_point and points.any():
            raise ValueError(
                "the zeros in X make all the points coincide; if they stand for missing edges, "
                "pass a sparse matrix"
            )
        if graph.n_parts > 1:
            warnings.warn(
                f"The neighbour graph has {graph.n_parts} connected components, which were joined "
                "by their shortest links, so distances between them say little. Raise "
                f"n_neighbors above {self.n_neighbors} to connect them.",
                UserWarning,
                stacklevel=3,
            )
        return graph

    def _place(self, X: Any) -> Array:
        check_is_fitted(self)
        queries, factor = self._validated(X, reset=False), self.relaxation_.factor
        search = self._graph.search
        if self.metric != "precomputed" and sp.issparse(queries) != sp.issparse(self._points):
            queries = queries.toarray() if sp.issparse(queries) else sp.csr_array(queries)
        if _are_equal(queries, self._points):
            return factor
        if search is None or (self.metric == "precomputed" and sp.issparse(queries)):
            return inverse_square_weights(queries, self.n_neighbors) @ factor
        has_gaps = len(self.torn_edges_) or self.lengths == "diffusion"
        count, places = self.n_neighbors + 1, factor if has_gaps else None
        return local_weights(search, queries, count, self._graph.resolution, places) @ factor

    def _leading(self, factor: Array) -> Array:
        missing = max(self._n_features_out - factor.shape[1], 0)
        return np.pad(factor[:, : self._n_features_out], ((0, 0), (0, missing)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        untorn = {"torn_edges_": np.empty((0, 2), np.int64)} if "edges_" in state else {}
        super().__setstate__(untorn | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags


def _with_fixed_signs(axes: Array) -> Array:
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])]
    return axes * np.where(largest < 0, -1.0, 1.0)


def _are_equal(first: Any, second: Any) -> bool:
    if first.shape != second.shape or sp.issparse(first) != sp.issparse(second):
        return False
    return (first != second).nnz == 0 if sp.issparse(first) else np.array_equal(first, second)
