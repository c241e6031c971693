"""What the estimators have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._graph import Graph
from graphkit._runtime._checks import check_choice, check_count, check_flag, check_n_jobs
from graphkit.estimators._inputs._graph import extend_fitted, has_node_names, links_to_fitted
from graphkit.rounding._best import Best
from graphkit.sdp._solution import Solution, relative_gap

Labels = NDArray[np.int64]
UNPLACED = -1


def check_bound(bound: Any, *, quick: bool = False) -> None:
    """Only some tasks have the level `quick`."""
    check_choice("bound", bound, ["quick"] * quick + ["basic", "auto", "tight", "exact"])


class BoundedEstimator(BaseEstimator):
    """An estimator whose answer comes with a bound."""

    # What a pickle of an earlier release lacks, with the values that describe its fit.
    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(self._ADDED_PARAMETERS | state)

    def _solver_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("solver", "rank", "tol", "max_iter")}

    def _set_outcome(self, objective: float, bound: float, resolution: float = 0.0) -> None:
        """`resolution` is the least amount by which the values of two answers can differ."""
        self.objective_, self.bound_ = objective, bound
        self.gap_ = relative_gap(objective, bound)
        # Without a resolution, sums of the same floats in two orders have to count as equal.
        proved = abs(bound - objective) < resolution if resolution else self.gap_ <= 1e-12
        self.is_optimal_ = bool(proved)


class SearchingEstimator(BoundedEstimator):
    """An estimator that rounds its relaxation, and then improves the answer by a search."""

    n_rounds: int
    refine: bool
    n_jobs: int | None

    def _check_search_parameters(self) -> None:
        check_count("n_rounds", self.n_rounds)
        check_flag("refine", self.refine)
        check_n_jobs(self.n_jobs)

    def _set_course(
        self,
        relaxation: Solution | None,
        rounded: float,
        best: Best,
        unit: float = 1.0,
        bounds: Sequence[tuple[float, float]] = (),
        shift: float = 0.0,
    ) -> None:
        """How the fit went. `bounds` has the seconds and the bound at each proof, in final units.

        Without them, ``bound_`` counts as proved when the relaxation ended.
        """
        self.relaxation_, self.rounded_objective_ = relaxation, rounded
        ended = relaxation.history[-1].seconds if relaxation else 0.0
        answers = [(seconds, unit * value + shift, math.nan) for seconds, value in best.history]
        proofs = [(seconds, math.nan, bound) for seconds, bound in bounds or [(ended, self.bound_)]]
        moments, value, bound = [], math.nan, math.copysign(np.inf, unit)
        for seconds, new_value, new_bound in sorted(proofs + answers, key=lambda event: event[0]):
            value = value if math.isnan(new_value) else new_value
            bound = bound if math.isnan(new_bound) else new_bound
            if not math.isnan(value):
                moments.append((seconds, value, bound))
        if bound != self.bound_ or not math.isclose(value, self.objective_, abs_tol=1e-12):
            moments.append((seconds, self.objective_, self.bound_))
        self.history_ = np.array(moments)


class GraphLabeller(SearchingEstimator, ABC):
    """An estimator that gives each node of a graph a label."""

    @abstractmethod
    def fit(self, X: Any, y: None = None) -> Self:
        """Label the graph `X`."""

    @abstractmethod
    def _place(self, adjacency: sp.csr_array, labels: Labels) -> Labels:
        """Fill in the labels that are `UNPLACED`, and keep the others."""

    @abstractmethod
    def _score(self, adjacency: sp.csr_array, labels: Labels) -> float:
        """The objective, with the sign that makes greater better."""

    def _set_labels(self, graph: Graph, labels: Labels) -> None:
        self.graph_, self.nodes_, self.labels_ = graph, graph.nodes, labels
        self.n_features_in_ = graph.n_nodes

    def fit_predict(self, X: Any, y: None = None) -> Labels:
        """Fit the graph `X`, and return ``labels_``."""
        return self.fit(X).labels_

    def predict(self, X: Any = None) -> Labels:
        """Labels for the fitted nodes, or for new ones beside them.

        Parameters
        ----------
        X : None, graph, or matrix of shape (n_new_nodes, n_fitted_nodes)
            None or the fitted input gives ``labels_``. A matrix holds the weights from new nodes
            to the fitted ones, and gives a label for each row. A graph that has all the fitted
            nodes, and others, gives a label for each of its nodes. Fitted nodes never move.
        """
        _, labels, asked = self._labelled(X)
        return labels[asked]

    def score(self, X: Any = None, y: None = None) -> float:
        """The objective of ``predict(X)``, greater for better.

        A matrix of weights from new nodes is scored together with the fitted graph.
        """
        adjacency, labels, _ = self._labelled(X)
        return self._score(adjacency, labels)

    def _labelled(self, X: Any) -> tuple[sp.csr_array, Labels, slice]:
        """The whole graph that `X` describes, its labels, and the part that was asked for."""
        check_is_fitted(self)
        fitted, everything = self.graph_, slice(None)
        if X is not None and has_node_names(X):
            graph, rows = extend_fitted(X, fitted)
            labels = np.where(rows < 0, UNPLACED, self.labels_[rows])
            return graph.adjacency, self._place(graph.adjacency, labels), everything
        links = None if X is None else links_to_fitted(X, fitted, type(self).__name__)
        if links is None:
            return fitted.adjacency, self.labels_.copy(), everything
        adjacency = sp.block_array([[fitted.adjacency, links.T], [links, None]], format="csr")
        labels = np.concatenate([self.labels_, np.full(links.shape[0], UNPLACED)])
        return adjacency, self._place(adjacency, labels), slice(fitted.n_nodes, None)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.sparse = True
        return tags
