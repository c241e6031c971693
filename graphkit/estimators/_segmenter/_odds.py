"""The log-odds that a person would draw a boundary along a border: a weighted sum of its cues.

The weights are a logistic regression on 40 of BSDS500's training photographs (Arbeláez, Maire,
Fowlkes and Malik). ``benchmarks/segmentation_weights.py`` fits them.
"""

import numpy as np

from graphkit._runtime._array import Array

# Each cue's weight, and what it gains for each unit of `size`.
WEIGHTS = {
    "straightness": (-1.046, 0.029),
    "sharp lightness": (0.631, 0.015),
    "near chroma": (0.299, 0.028),
    "middle lightness": (-0.178, 0.064),
    "near texture": (1.445, 0.202),
    "middle texture": (0.976, 0.181),
    "middle colour": (1.47, 0.096),
    "far colour": (0.564, 0.022),
    "regions' colour": (2.135, 0.045),
    "regions' texture": (0.464, 0.092),
    "regions' direction": (1.207, 0.107),
    "regions' lightness": (-0.222, -0.055),
    "length": (-0.165, 0.013),
    "share of outline": (-0.68, 0.334),
    "larger area": (0.242, 0.034),
    "clutter": (-2.471, 0.345),
    "constant": (-3.816, -0.009),
}
_RULED, _SAME_PATTERN = 0.9, 0.5
_BEAT = 0.45  # A ruling beats against the grid of pixels, which changes its textons this much.
_TURN, _SLACK = 0.7, 0.15
_PROMINENT, _LARGE_PLAIN, _PATTERN, _PLAIN_ODDS = 4.0, 0.7, 0.4, 1.5


def size(smaller_areas: Array) -> Array:
    """About -1 where the smaller region is one superpixel, and 1 where it is 5% of the image."""
    return (np.log(smaller_areas) + 5) / 2


def log_odds(evidence: dict[str, Array], smaller_areas: Array) -> Array:
    weighted = np.array(list(WEIGHTS.values())).T @ np.array([evidence[cue] for cue in WEIGHTS])
    sizes = size(smaller_areas)
    odds = weighted[0] + sizes * weighted[1]
    # Photographs seldom have flat areas or rulings, so the weights misjudge them.
    return np.maximum(np.minimum(odds, _most_odds(evidence)), _least_odds(evidence, sizes))


def _most_odds(evidence: dict[str, Array]) -> Array:
    """Each line of a ruling is a sharp edge, but the same pattern goes on beyond it."""
    change = np.maximum(evidence["middle texture"] - _BEAT, evidence["middle colour"])
    return np.where(evidence["ruling"] > _RULED, 10 * (change - _SAME_PATTERN), np.inf)


def _least_odds(evidence: dict[str, Array], sizes: Array) -> Array:
    """A step between two flat areas is a boundary, and so is a turn in the grain."""
    stands_out = 2 * np.log(evidence["prominence"] / _PROMINENT + 1e-9) + _LARGE_PLAIN * sizes.clip(
        0
    )
    is_no_pattern = 8 * (evidence["middle colour"] - _PATTERN)
    turns = 10 * (np.minimum(evidence["regions' grain"], evidence["middle grain"] + _SLACK) - _TURN)
    return np.minimum(np.maximum(np.minimum(stands_out, is_no_pattern), turns), _PLAIN_ODDS)
