"""What all the scales of merging say of the superpixels and their borders."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._hierarchy import Level, coarsening
from graphkit.estimators._segmenter._scraps import without_scraps

_REGIONS = 300
_SURELY_ALIKE, _PROBABLY_ALIKE = -1.5, -0.5  # Log-odds of a boundary.
_TEXTURE_RANGE = 60.0  # In Lab units, for the square roots of the textons' shares.
_SURROUNDINGS = 0.7  # The share of a superpixel's looks that is that of the like area around it.


class Survey(NamedTuple):
    superpixels: Level
    strengths: Array  # Each border's log-odds, averaged over the scales at which it is a border.
    contrasts: Array  # Its step in colour, against the image's mean.
    looks: Array  # Colour and texture, mostly of the like area around each superpixel.
    regions: Array  # Superpixels merged until they are few, or until no merge is safe.

    @classmethod
    def of(cls, finest: Level, contrasts: Array, at_least: int = 1) -> "Survey":
        alive = places = np.arange(len(finest.lengths))
        sums, weights = np.zeros((2, len(alive)))
        regions = around = None
        for level, odds, borders in coarsening(finest):
            places = borders[places]
            alive, places = alive[places >= 0], places[places >= 0]
            sums[alive] += odds[places] / level.n**2  # The coarser, the more there is to go by.
            weights[alive] += 1 / level.n**2
            weakest = odds.min(initial=np.inf)
            if level.n <= max(_REGIONS, 4 * at_least) or weakest > _SURELY_ALIKE:
                regions = regions or level
            # Enough regions must remain, or a faint image would look the same all over.
            if level.n <= 2 * at_least or weakest > _PROBABLY_ALIKE:
                around = around or level
        assert regions and around  # The last level has no border.
        looks = _SURROUNDINGS * _looks(without_scraps(around))
        looks += (1 - _SURROUNDINGS) * _looks(regions)
        shades = finest.colours - regions.colours[regions.of_superpixel]
        looks[:, : shades.shape[1]] += shades  # Merging may have hidden a small thing.
        return cls(finest, sums / weights, contrasts, looks, regions.of_superpixel)


def _looks(level: Level) -> Array:
    return np.hstack([level.colours, _TEXTURE_RANGE * np.sqrt(level.histograms["texture"])])[
        level.of_superpixel
    ]
