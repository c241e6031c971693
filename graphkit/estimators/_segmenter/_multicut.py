"""The objective that chooses the number of segments: correlation clustering on the borders."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._communities import GroupSearch, Potts, connected_pieces
from graphkit.estimators._segmenter._hierarchy import Level
from graphkit.estimators._segmenter._objectives import as_cut
from graphkit.estimators._segmenter._scraps import ROUNDS, scrap_borders
from graphkit.estimators._segmenter._survey import Survey

_LEAST_SMOOTHNESS = 1e-3
_SCRAP_PULL = 1.0  # The log-odds against parting a scrap from the segment that takes it in.


def boundary_objective(survey: Survey, smoothness: float, budget: Budget) -> tuple[Potts, Array]:
    """A cut earns its length times its log-odds, less a threshold; and each superpixel's node."""
    fine = survey.superpixels
    threshold = np.log(max(smoothness, _LEAST_SMOOTHNESS))
    nodes, borders = fine.merged(survey.regions)
    kept = borders >= 0
    gains = np.bincount(borders[kept], (fine.lengths * (survey.strengths - threshold))[kept])
    search = GroupSearch(None, np.random.default_rng(0), budget)
    labels = search.start_afresh(_cut(nodes, gains))
    for _ in range(ROUNDS):
        labels = connected_pieces(_cut(nodes, gains), labels)
        segments, outlines = nodes.merged(labels)
        joining = np.isin(outlines, scrap_borders(segments, min(smoothness, 1.0)))
        if budget.exhausted or not joining.any():
            break
        gains[joining] = -_SCRAP_PULL * nodes.lengths[joining]
        labels = search.descend(_cut(nodes, gains), labels)
    return _cut(nodes, gains), survey.regions


def _cut(nodes: Level, gains: Array) -> Potts:
    return as_cut(Potts.of(nodes.graph(-gains / 2), nodes.areas, 0.0))
