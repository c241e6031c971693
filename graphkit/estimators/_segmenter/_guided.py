"""The objective with marks: a cut between reference nodes, one for each segment.

A region is joined to a segment's reference node by how well its colours fit that segment and by
how near it lies to the marks along paths that avoid edges. Marked regions are that node.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from graphkit._runtime._array import Array
from graphkit.estimators._communities import GroupSearch, Potts
from graphkit.estimators._segmenter._appearance import Appearance
from graphkit.estimators._segmenter._objectives import as_cut
from graphkit.estimators._segmenter._regions import Regions
from graphkit.rounding._labels import GROUP, renumbered

_COLOUR_WEIGHT = 5.0
_NEARNESS_WEIGHT = 35.0
_SHARPNESS = 0.8
# A path's cost for its length alone, and for a change in the chances, beside 1 for contrast.
_PLAIN_STEP, _CHANCE_STEP = 0.05, 2.0
_FIRST_DESCENTS = 3


class Guided(NamedTuple):
    """The last nodes of `potts` are the reference nodes, which are pinned."""

    potts: Potts
    node_of_region: Array
    guess: Array  # A label for each node, by its ties to the reference nodes alone.

    def quick_labels(self, search: GroupSearch) -> Array:
        """A label for each region, without the relaxation."""
        labels = self.guess
        for _ in range(_FIRST_DESCENTS):
            labels = search.descend(self.potts, labels)
        return labels[self.node_of_region]


def marked_objective(
    regions: Regions, appearance: Appearance, touched: Array, smoothness: float, search: GroupSearch
) -> Guided:
    """`touched` says which regions each mark lies on. A first cut widens the colour models."""
    first = guided_objective(regions, appearance, smoothness, touched)
    appearance = appearance.widened(regions.areas, first.quick_labels(search))
    return guided_objective(regions, appearance, smoothness, touched)


def guided_objective(
    regions: Regions, appearance: Appearance, smoothness: float, touched: Array | None = None
) -> Guided:
    chances, log_chances = appearance.chances()
    n, k = chances.shape
    fits = _COLOUR_WEIGHT * log_chances
    nodes = np.arange(n + k)
    if touched is not None:
        fits += _NEARNESS_WEIGHT * _nearness(regions, chances, touched)
        decided = np.flatnonzero(touched.sum(axis=1) == 1)
        nodes[decided] = n + touched[decided].argmax(axis=1)
    ties = sp.csr_array(regions.areas[:, None] * (fits - fits.min(axis=1, keepdims=True)))
    # Reference nodes never share a segment, so repelling them changes no answer's value. It
    # keeps their rows apart in the relaxation.
    repulsion = sp.csr_array((np.eye(k) - 1) * (ties.sum() + smoothness) / k)
    borders = smoothness * regions.affinities(_SHARPNESS)
    edges = sp.block_array([[borders, ties], [ties.T, None]], format="csr")
    cut = as_cut(Potts.of(edges / 2, np.zeros(n + k), 0.0))
    repelled = edges / 2 + sp.block_diag([sp.csr_array((n, n)), repulsion], format="csr")
    potts = Potts.of(repelled, cut.masses, 0.0, cut.diagonal)._replace(pinned=np.arange(n + k) >= n)

    guess = np.concatenate([fits.argmax(axis=1), np.arange(k)]).astype(GROUP)
    parts = renumbered(nodes)
    return Guided(potts.contracted(parts), parts[:n], guess[np.unique(nodes)])


def _nearness(regions: Regions, chances: Array, touched: Array) -> Array:
    """From 0 to 1: each mark's share of the inverse distances along the cheapest paths."""
    change = regions.relative(regions.differences(chances))
    steps = _PLAIN_STEP + regions.contrasts() + _CHANCE_STEP * change
    paths = regions.graph(np.maximum(regions.differences(regions.centres), 1e-9) * steps)
    distances = [dijkstra(paths, indices=np.flatnonzero(on), min_only=True) for on in touched.T]
    closeness = 1 / (np.column_stack(distances) + 1e-12)
    return closeness / closeness.sum(axis=1, keepdims=True)
