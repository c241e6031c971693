"""Regions merged from fine to coarse, with the odds of a boundary on each border at each scale."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._cues import CUES, border_cues, turn_of_grain, unlikeness
from graphkit.estimators._segmenter._odds import log_odds
from graphkit.estimators._segmenter._regions import Regions, border_graph
from graphkit.estimators._segmenter._texture import colour_codes, direction_codes, texture_codes
from graphkit.rounding._labels import GROUP, renumbered

# The share of the regions that may merge in one round, while there are many and then few.
_HASTY, _CAREFUL, _FEW = 0.5, 0.2, 200
_LEAST_NOISE = 0.5  # In Lab units.
_JITTER, _GOLDEN = 0.01, 0.6180339887


@dataclass(frozen=True)
class Level:
    """Regions at one scale. Each pair that touches is listed once, in `ends`."""

    of_superpixel: Array
    areas: Array
    colours: Array
    centres: Array
    squares: Array  # The mean squared colour of the superpixels.
    histograms: dict[str, Array]
    ends: Array
    lengths: Array
    cues: Array
    clutter: float  # How much colour changes across the image's typical border.
    noise: float  # The median difference between neighbouring superpixels.
    side: float  # Pixels in a unit of length.

    @classmethod
    def finest(cls, lab: Array, regions: Regions) -> "Level":
        lightness = np.ascontiguousarray(lab[..., 0])
        codes = {
            "colour": colour_codes(lab),
            "texture": texture_codes(lightness),
            "direction": direction_codes(lightness),
        }
        histograms = {
            name: (regions.histograms(of_pixel, len(blur)) @ blur).astype(np.float32)
            for name, (of_pixel, blur) in codes.items()
        }
        cues = border_cues(lab, regions, codes)
        clutter = cues[:, CUES.index("middle colour")] @ regions.lengths
        clutter /= regions.lengths.sum() or 1
        noise = np.median(regions.differences(regions.colours)) if regions.n > 1 else 0.0
        squares = np.square(regions.colours).sum(axis=1)
        means = regions.areas, regions.colours, regions.centres, squares, histograms
        borders = regions.ends, regions.lengths, cues
        scales = float(clutter), float(noise), np.sqrt(regions.coverage.sum())
        return cls(np.arange(regions.n, dtype=GROUP), *means, *borders, *scales)

    @property
    def n(self) -> int:
        return len(self.areas)

    def outlines(self) -> Array:
        return np.bincount(self.ends.ravel(), np.tile(self.lengths, 2), self.n)

    def evidence(self) -> dict[str, Array]:
        """For each border: its own cues, and how the two regions differ."""
        one, other = self.ends
        found = dict(zip(CUES, self.cues.T, strict=True))
        for name, rows in self.histograms.items():
            found[f"regions' {name}"] = unlikeness(rows[one], rows[other])
        directions = self.histograms["direction"][self.ends]
        distance = np.linalg.norm(self.colours[one] - self.colours[other], axis=1)
        shading = abs(self.squares - np.square(self.colours).sum(axis=1))[self.ends].sum(axis=0)
        return found | {
            "regions' grain": turn_of_grain(*directions),
            "ruling": directions[..., :-1].min(axis=0).max(axis=1),  # Their common direction.
            "prominence": distance / np.sqrt(shading + self.noise**2 + _LEAST_NOISE**2),
            "regions' lightness": np.log1p(abs(self.colours[one, 0] - self.colours[other, 0])),
            "length": np.log(self.lengths),
            "share of outline": self.lengths / self.outlines()[self.ends].min(axis=0),
            "larger area": np.log(self.areas[self.ends].max(axis=0)),
            "clutter": np.full(len(one), self.clutter),
            "constant": np.ones(len(one)),
        }

    def log_odds(self) -> Array:
        return log_odds(self.evidence(), self.areas[self.ends].min(axis=0))

    def graph(self, weights: Array) -> sp.csr_array:
        return border_graph(self.ends, weights, self.n)

    def merged(self, parts: Array) -> tuple["Level", Array]:
        """Each part as one region; and the new number of each border, or -1 inside a part."""
        areas = np.bincount(parts, self.areas)
        members = _averaging(parts, self.areas)
        ends = np.sort(parts[self.ends], axis=0).astype(np.int64)
        kept, borders = np.flatnonzero(ends[0] != ends[1]), np.full(len(self.lengths), -1)
        pairs, borders[kept] = np.unique((ends[0] * len(areas) + ends[1])[kept], False, True)
        pieces = _averaging(borders[kept], self.lengths[kept])
        return Level(
            parts[self.of_superpixel],
            areas,
            members @ self.colours,
            members @ self.centres,
            members @ self.squares,
            {name: (members @ rows).astype(np.float32) for name, rows in self.histograms.items()},
            np.array(np.divmod(pairs, len(areas))),
            np.bincount(borders[kept], self.lengths[kept]),
            pieces @ self.cues[kept],
            self.clutter,
            self.noise,
            self.side,
        ), borders


def _averaging(groups: Array, weights: Array) -> sp.csc_array:
    totals = np.bincount(groups, weights)
    columns = weights / totals[groups], groups, np.arange(len(groups) + 1)
    return sp.csc_array(columns, shape=(len(totals), len(groups)))


def coarsening(level: Level) -> Iterator[tuple[Level, Array, Array]]:
    """Each level with its log-odds, and the number there of each border of the one before."""
    borders = np.arange(len(level.lengths))
    while True:
        odds = level.log_odds()
        yield level, odds, borders
        if len(odds) == 0:
            return
        level, borders = level.merged(_pairs_to_merge(level, odds))


def _pairs_to_merge(level: Level, odds: Array) -> Array:
    """Among the weakest borders, those that are the weakest of both their regions."""
    # Along a run of equal or slowly rising odds, only the first border would be chosen.
    jitter = _JITTER * (np.arange(len(odds)) * _GOLDEN % 1)
    ranks = np.argsort(np.argsort(odds + jitter, kind="stable"))
    weakest = np.full(level.n, len(ranks))
    np.minimum.at(weakest, level.ends.ravel(), np.tile(ranks, 2))
    chosen = (weakest[level.ends] == ranks).all(axis=0)
    chosen &= ranks <= level.n * (_CAREFUL if level.n < _FEW else _HASTY)
    parts = np.arange(level.n)
    parts[level.ends[1, chosen]] = level.ends[0, chosen]
    return renumbered(parts)
