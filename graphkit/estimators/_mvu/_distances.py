"""Distances between points, a few at a time, so that no n-by-n array is made."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn import config_context
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import NearestNeighbors

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._mvu._openmp import openmp_threads

_QUERIES_AT_ONCE = 512
_NUMBERS_AT_ONCE = 2**18
_PAIRS_AT_ONCE = 128
_WORKING_MEGABYTES = 8


class Space:
    """The training points under a metric.

    A query is a matrix like `points`. With ``metric="precomputed"``, the rows of both hold
    distances to the training points.
    """

    def __init__(
        self, points: Any, metric: Any, parameters: dict[str, Any] | None, n_jobs: int | None
    ) -> None:
        self.points, self.metric, self.n_jobs = points, metric, n_jobs
        self.parameters = dict(parameters or {})
        self.is_euclidean = metric in ("euclidean", "l2", "minkowski") and not self.parameters

    def between(self, queries: Any, rows: Array, points: Array) -> Array:
        """The distance from each of the `rows` of `queries` to the matching one of `points`."""
        if self.metric == "precomputed":
            return np.asarray(queries[rows, points], float)
        width = self.points.shape[1]
        if sp.issparse(self.points):
            width = self.points.nnz // self.points.shape[0] + 1
        step = _NUMBERS_AT_ONCE // width + 1 if self.is_euclidean else _PAIRS_AT_ONCE
        distances = np.empty(len(rows))
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            distances[part] = self._paired(queries, rows[part], points[part])
        if not np.all(distances >= 0) or np.isinf(distances).any():
            raise ValueError(f"metric={self.metric!r} gives NaN, infinite or negative distances")
        return distances

    def _paired(self, queries: Any, rows: Array, points: Array) -> Array:
        if self.is_euclidean:  # From differences: inner products would lose the short distances.
            gaps = queries[rows] - self.points[points]
            return np.sqrt((gaps * gaps).sum(axis=1))
        if callable(self.metric) and not sp.issparse(queries):
            pairs = zip(queries[rows], self.points[points], strict=True)
            return np.array([self.metric(*pair, **self.parameters) for pair in pairs])
        distinct, which = np.unique(rows, return_inverse=True)
        with openmp_threads(None):
            block = pairwise_distances(
                queries[distinct], self.points[points], metric=self.metric, **self.parameters
            )
        return block[which, np.arange(len(points))]


class Search:
    """Nearest neighbours among some of the training points."""

    def __init__(self, space: Space, members: Array) -> None:
        self.space, self.members, self._origin = space, members, None
        if space.metric == "precomputed":
            return
        if (space.is_euclidean or space.metric == "sqeuclidean") and not sp.issparse(space.points):
            # A brute-force search uses inner products, which are inexact far from the origin.
            self._origin = space.points[members[0]]
        others = {name: value for name, value in space.parameters.items() if name != "p"}
        self._index = NearestNeighbors(
            metric=space.metric,
            p=space.parameters.get("p", 2),
            metric_params=others or None,
            n_jobs=space.n_jobs,
        ).fit(self._moved(space.points[members]))

    def nearest(self, queries: Any, rows: Array, count: int, budget: Budget | None = None) -> Array:
        """The `count` nearest members, nearest first, for each of the `rows` of `queries`."""
        found = np.empty((len(rows), count), np.int64)
        for start in range(0, len(rows), _QUERIES_AT_ONCE):
            if budget is not None:
                if budget.interrupted:  # There is no answer yet to stop with.
                    raise KeyboardInterrupt
                budget.progress.show("neighbours", start / len(rows))
            part = slice(start, start + _QUERIES_AT_ONCE)
            found[part] = self._nearest(queries[rows[part]], count)
        return self.members[found]

    def _nearest(self, queries: Any, count: int) -> Array:
        if self.space.metric == "precomputed":
            return np.argsort(queries[:, self.members], axis=1, kind="stable")[:, :count]
        with config_context(working_memory=_WORKING_MEGABYTES), openmp_threads(self.space.n_jobs):
            return self._index.kneighbors(self._moved(queries), count, return_distance=False)

    def _moved(self, points: Any) -> Any:
        return points if self._origin is None else points - self._origin
