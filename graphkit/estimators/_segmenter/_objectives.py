"""Objectives without marks. Each is a signed cut: parting unlike pairs earns, and borders cost."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._communities import Potts
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._regions import Regions

MAX_ALL_PAIRS_PIXELS = 2_000_000
_BORDER_COST = 4.0
_SHARPNESS = 3.0


def superpixel_objective(regions: Regions, smoothness: float, position_weight: float) -> Potts:
    """The paper's all-pairs distances between regions, less the cost of the borders that are cut.

    The distances leave no reason to split a flat background, as a balance of sizes would.
    """
    colours = regions.colours - regions.areas @ regions.colours
    spread = np.sqrt(regions.areas @ np.square(colours).sum(axis=1))
    features = np.hstack([colours / max(spread, 1e-6), position_weight * regions.centres])
    borders = smoothness * _BORDER_COST * regions.affinities(_SHARPNESS)
    return _parting(borders, regions.areas, features, less_mean=False)


def all_pairs_objective(picture: Picture, position_weight: float, less_mean: bool) -> Potts:
    """Sun, Sun and Dai's max-cut form, or with `less_mean` their community form."""
    height, width, channels = picture.full.shape
    n = height * width
    if n > MAX_ALL_PAIRS_PIXELS:
        raise ValueError(
            f"the image has {n:,} pixels, past the limit of {MAX_ALL_PAIRS_PIXELS:,} for the "
            "all-pairs methods; shrink it, or use the method 'superpixels'"
        )
    positions = np.indices((height, width)).reshape(2, n).T / np.sqrt(n)
    features = np.hstack([picture.full.reshape(n, channels), position_weight * positions])
    return _parting(sp.csr_array((n, n)), np.full(n, 1 / n), features, less_mean)


def as_cut(potts: Potts) -> Potts:
    """The same objective counted from one single group, which is then worth 0."""
    return potts._replace(diagonal=potts.diagonal - potts.row_sums())


def _parting(borders: sp.csr_array, areas: Array, features: Array, less_mean: bool) -> Potts:
    """With s the squared lengths, the squared distances are ``s 1ᵀ + 1 sᵀ - 2 F Fᵀ``."""
    features = features[:, np.ptp(features, axis=0) > 0]
    features = features - areas @ features
    squares = np.square(features).sum(axis=1)
    variance = areas @ squares
    if variance == 0:
        return as_cut(Potts.of(borders / 2, areas, 0.0))
    # At unit variance the two terms that make up s 1ᵀ + 1 sᵀ do not cancel each other's digits.
    squares = squares / variance - less_mean
    terms = np.column_stack([squares + 1, squares - 1, features / np.sqrt(variance)])
    weights = variance * np.array([0.25, -0.25, *[-1.0] * features.shape[1]])
    return as_cut(Potts.of(borders / 2, areas[:, None] * terms, weights))
