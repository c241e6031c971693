"""Whether a loop is open at a gap between two folds, or in the middle of a sheet."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit.estimators._mvu._distances import Space
from graphkit.estimators._mvu._loops import OpenGraph

_PATCH_SIZES = (12, 20, 32)
_NEAR_SIDE, _FAR_SIDE = 48, 128  # Points.


class Opening(NamedTuple):
    """The place where `graph` lacks `edge`. `points` has each of its points' number in `space`."""

    graph: OpenGraph
    edge: int
    n_crossing: int  # The edges that would come in with this one.
    paths: Array  # From each of its two ends to every point.
    space: Space | None
    points: Array

    @property
    def extent(self) -> float:
        """The loop's length, over that of the longest path from the opening."""
        return self._loop / (self.paths.max() or 1)

    def has_evidence(self, least: float, most_dimensions: float = np.inf) -> bool:
        """A gap between folds lies between layers, is weak and narrow, and keeps its size.

        The product of those four is about 1.5 within a sheet or a ring, and above 7 at a gap.
        """
        if self.space is None:
            return False
        nearest = np.argsort(self.paths, axis=1)
        sides = np.sum(self.paths <= self.paths[::-1], axis=1)
        members = self.points[nearest[:, : min(_PATCH_SIZES[-1], *sides)]]
        patches = _coordinates(self.space, members.ravel()).reshape(*members.shape, -1)
        if _dimensions(patches) > most_dimensions:
            return False
        evidence = _layering(patches) * self.graph.weakness(self.edge) / self._width() ** 0.25
        return evidence >= least and evidence >= least * self._drift(self.space, nearest) ** 1.5

    @property
    def _loop(self) -> float:
        return float(self.paths[0, self.graph.edges[self.edge, 1]])

    def _width(self) -> float:
        """The edges that cross the opening, over those that cross the loop elsewhere."""
        heads, tails = self.paths[0].take(self.graph.edges.T).compress(~self.graph.missing, axis=1)
        places = self._loop * np.linspace(0.2, 0.8, 7)
        elsewhere = np.median([np.count_nonzero((heads < at) != (tails < at)) for at in places])
        return max(self.n_crossing, 1) / max(float(elsewhere), 1)

    def _drift(self, space: Space, nearest: Array) -> float:
        """How far the points of one side are from the other side, in lengths of the edge.

        Folds run side by side, so it is near 1. The two banks of a cut lead away from each other.
        """
        drifts = []
        for near, far, paths in zip(nearest, nearest[::-1], self.paths[::-1], strict=True):
            near, far = near[:_NEAR_SIDE], far[:_FAR_SIDE]
            rows, columns = np.nonzero(paths[near, None] - paths[far] > 0.4 * self._loop)
            gaps = np.full((len(near), len(far)), np.inf)
            pairs = self.points[near[rows]], self.points[far[columns]]
            gaps[rows, columns] = space.between(space.points, *pairs)
            drifts.append(np.quantile(gaps.min(axis=1), 0.75, method="nearest"))
        return float(min(drifts) / self.graph.lengths[self.edge])


def inner_products(distances: Array) -> Array:
    """Those of centred points with these distances, in an arbitrary unit."""
    products = (distances / (distances.max() or 1)) ** 2 / -2
    products -= products.mean(axis=0)
    return products - products.mean(axis=1, keepdims=True)


def _coordinates(space: Space, points: Array) -> Array:
    """Classical scaling of a few points, so that any metric will do."""
    first, second = np.triu_indices(len(points), 1)
    distances = np.zeros((len(points), len(points)))
    distances[first, second] = space.between(space.points, points[first], points[second])
    values, vectors = np.linalg.eigh(inner_products(distances + distances.T))
    wide = values >= 1e-9 * values[-1]
    return vectors[:, wide] * np.sqrt(values[wide])


def _spread(patches: Array) -> Array:
    """The covariance within the patches."""
    offsets = np.vstack(list(patches - patches.mean(axis=1, keepdims=True)))
    return offsets.T @ offsets / len(offsets)


def _dimensions(patches: Array) -> float:
    """As many equal axes would spread the variance as evenly."""
    spread = _spread(patches)
    return float(np.trace(spread) ** 2 / (np.sum(spread**2) or 1))


def _layering(patches: Array) -> float:
    """How much two patches lie like pages of a book: their distance times width over thickness².

    Thickness is along the line between their centres. A sparse sheet curves within a large patch,
    and noise fills a small one, so the best of several sizes counts.
    """
    best = 0.0
    for size in _PATCH_SIZES:
        gap, spread = np.subtract(*patches[:, :size].mean(axis=1)), _spread(patches[:, :size])
        distance, widest = np.linalg.norm(gap), np.linalg.eigvalsh(spread)[-1]
        if distance > 0 and widest > 0:
            thickness = max(gap @ spread @ gap / distance**2, 1e-6 * widest)
            best = max(best, float(distance * np.sqrt(widest) / thickness))
    return best
