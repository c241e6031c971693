"""Objectives without marks. Each is a signed cut: parting unlike pairs earns, and borders cost."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._communities import Potts
from graphkit.estimators._segmenter._appearance import nearest_colours, palette_of
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._survey import Survey
from graphkit.rounding._labels import common_parts

MAX_ALL_PAIRS_PIXELS = 2_000_000
_BORDER_COST, _LEAST_COST = 0.25, 0.003  # Even along the strongest edge, shorter is better.
_MOST_FEATURES = 6
_PLAIN_COST, _SHARPNESS = 8.0, 3.0


def parting_objective(
    survey: Survey, n_segments: int, smoothness: float, position_weight: float
) -> tuple[Potts, Array]:
    """The paper's all-pairs distances between regions, less the cost of the borders that are cut.

    The distances leave no reason to split a flat background, as a balance of sizes would. Also
    returns each superpixel's node.
    """
    fine = survey.superpixels
    looks = survey.looks - fine.areas @ survey.looks
    variances, axes = np.linalg.eigh((looks.T * fine.areas) @ looks)
    leading = axes[:, variances > max(1e-9 * variances[-1], 1e-12)][:, -_MOST_FEATURES:]
    looks = looks @ leading / max(np.sqrt(abs(variances.sum())), 1e-6)
    features = np.hstack([looks, position_weight * fine.centres])
    borders = fine.graph(smoothness * _border_costs(survey))
    # Small things of a colour of their own are lost in merging, so the regions are split by shade.
    colours = (fine.colours - fine.colours[0]).astype(np.float32)
    rng = np.random.default_rng(0)
    shades = palette_of(rng.choice(colours, 4000, p=fine.areas), n_segments, rng)
    nodes = common_parts(survey.regions, nearest_colours(colours, shades))
    return _parting(borders, fine.areas, features, less_mean=False).contracted(nodes), nodes


def _border_costs(survey: Survey) -> Array:
    """A border costs its length, and less if it is likely a boundary or is a plain step."""
    by_odds = _BORDER_COST * np.logaddexp(0, -2 * survey.strengths)
    by_step = _PLAIN_COST * np.exp(-_SHARPNESS * survey.contrasts)
    return survey.superpixels.lengths * (np.minimum(by_odds, by_step) + _LEAST_COST)


def all_pairs_objective(picture: Picture, position_weight: float, less_mean: bool) -> Potts:
    """Sun, Sun and Dai's max-cut form, or with `less_mean` their community form."""
    n = picture.n_pixels
    if n > MAX_ALL_PAIRS_PIXELS:
        raise ValueError(
            f"the image has {n:,} pixels, past the limit of {MAX_ALL_PAIRS_PIXELS:,} for the "
            "all-pairs methods; shrink it, or use the method 'superpixels'"
        )
    positions = picture.with_data(np.moveaxis(np.indices(picture.shape), 0, 2)) / np.sqrt(n)
    features = np.hstack([picture.with_data(picture.full), position_weight * positions])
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
