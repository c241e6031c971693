"""Regions that nobody would call a segment.

The blur of an edge differs from both its sides, so a thin or tiny region between others is a
scrap. One that lies within a single other is a thing, unless it is a speck, or has the same
colour: the surroundings of an edge have a texture of their own.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._hierarchy import Level

ROUNDS = 8
_TINY, _SMALL = 0.002, 0.02  # Shares of the image.
_THIN, _HALO, _SPECK = 4.0, 8.0, 12  # Pixels: two thicknesses and an area.
_SAME_COLOUR = 5.0  # Lab units.


def scrap_borders(level: Level, scale: float = 1.0) -> Array:
    """The border from each scrap to the larger neighbour that is most like it."""
    areas, (one, other) = level.areas, level.ends
    thickness = 2 * level.side * areas / np.maximum(level.outlines(), 1e-12)
    is_tiny = areas < scale * _TINY
    is_scrap = is_tiny | ((thickness < scale * _THIN) & (areas < scale * _SMALL))
    is_scrap &= np.bincount(level.ends.ravel(), minlength=level.n) > 1
    is_scrap |= is_tiny & (areas * level.side**2 < _SPECK)

    smaller = np.where(areas[one] <= areas[other], one, other)
    distances = np.linalg.norm(level.colours[one] - level.colours[other], axis=1)
    is_halo = (thickness[smaller] < scale * _HALO) & (distances < _SAME_COLOUR)
    order = np.argsort(distances, kind="stable")
    nearest = order[np.unique(smaller[order], return_index=True)[1]]
    return nearest[(is_scrap[smaller] | is_halo)[nearest]]


def without_scraps(level: Level) -> Level:
    for _ in range(ROUNDS):
        joined = np.zeros(len(level.lengths))
        joined[scrap_borders(level)] = 1
        if not joined.any():
            break
        level = level.merged(connected_components(level.graph(joined) > 0, directed=False)[1])[0]
    return level
