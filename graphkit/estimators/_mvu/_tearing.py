"""Which edges jump between the folds of a sheet.

Such an edge closes a long loop, but so does an edge of a ring. So every long loop is opened, and
then closed again unless the opening looks like a gap between folds.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._mvu._distances import Space
from graphkit.estimators._mvu._loops import OpenGraph
from graphkit.estimators._mvu._neighbours import NeighbourGraph
from graphkit.estimators._mvu._opening import Opening, inner_products

_LIKELY, _SURE = 2.5, 7.0
_MOST_DIMENSIONS = 6.0  # Clusters in many dimensions have gaps too, and no folds.
_LONG_LOOP = 0.4
_LANDMARKS = 16
_LEAST_FLATNESS, _LEAST_GAIN = 0.85, 1.2


def edges_to_tear(graph: NeighbourGraph, tear: bool | str, budget: Budget) -> Array:
    """A mask of the edges. The rest stay connected. If time runs out, none is torn."""
    torn, search = np.zeros(len(graph.edges), bool), graph.search
    if not tear or not len(torn) or (search is None and tear == "auto") or budget.exhausted:
        return torn
    # Copies hang on one edge each, and would only fill the patches.
    numbers = np.full(graph.edges.max() + 1, -1)
    points = np.arange(len(numbers)) if search is None else search.members
    numbers[points] = np.arange(len(points))
    among = np.flatnonzero(numbers[graph.edges[:, 1]] >= 0)
    if len(among) < len(points):  # A tree.
        return torn
    opened = OpenGraph(len(points), numbers[graph.edges[among]], graph.lengths[among], budget)
    mend = partial(_mended, opened, search.space if search else None, points, budget)
    if tear != "auto":
        kept = mend(lambda opening: opening.extent >= _LONG_LOOP or opening.has_evidence(_LIKELY))
    else:
        kept = mend(lambda opening: opening.has_evidence(_SURE, _MOST_DIMENSIONS))
        if not kept.missing.any():
            return torn
        # The data is folded, and one gap that was overlooked would keep it curled.
        kept = mend(lambda opening: opening.has_evidence(_LIKELY))
        if budget.exhausted or not _unrolls(kept):
            return torn
    torn[among[kept.order]] = kept.missing & (not budget.exhausted)
    return torn


def _mended(
    graph: OpenGraph,
    space: Space | None,
    points: Array,
    budget: Budget,
    stays_open: Callable[[Opening], bool],
) -> OpenGraph:
    """Judge the openings, the most trusted first."""
    unseen = graph.missing
    total = unseen.sum()
    while unseen.any() and not budget.exhausted:
        budget.progress.show("tearing", 1 - unseen.sum() / total)
        edge = int(unseen.argmax())
        closed, paths = graph.closed_at(edge), graph.paths_from(graph.edges[edge])
        n_crossing = int(np.sum(graph.missing & ~closed.missing))
        if not stays_open(Opening(graph, edge, n_crossing, paths, space, points)):
            graph = closed
        unseen &= closed.missing
    return graph


def _unrolls(graph: OpenGraph) -> bool:
    """Whether, by paths from a few landmarks, the torn graph is flat and wider than the whole."""
    landmarks = np.random.default_rng(0).permutation(graph.n)[:_LANDMARKS]
    torn, whole = graph.paths_from(landmarks), graph.paths_from(landmarks, whole=True)
    variances = np.linalg.svd(inner_products(torn), compute_uv=False)
    gain = np.sum((torn / whole.max()) ** 2) / np.sum((whole / whole.max()) ** 2)
    return bool(gain >= _LEAST_GAIN and variances[:3].sum() >= _LEAST_FLATNESS * variances.sum())
