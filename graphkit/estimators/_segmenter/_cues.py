"""What speaks for a boundary on each border between superpixels, at several scales."""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._regions import Regions
from graphkit.estimators._segmenter._texture import Codes

# The names give the reach of each cue: about 2, 4, 9 and 20 pixels to either side.
CUES = (
    "straightness",
    "sharp lightness",
    "near chroma",
    "middle lightness",
    "near texture",
    "middle texture",
    "middle colour",
    "far colour",
    "middle grain",
)
_NEAR, _MIDDLE, _FAR = 2, 4, 8  # Pixels in a cell. A patch is three cells deep.
_SMALL_SIDE = 60  # In a smaller image, patches shrink with it.
_PATCH_DEPTH, _PATCH_SHIFT = 1.9, 1.35  # In cells: away from the border, and along it.


def border_cues(lab: Array, regions: Regions, codes: dict[str, Codes]) -> Array:
    """A row for each border, and a column for each of `CUES`."""
    cracks, width = regions.cracks, lab.shape[1]
    low, high = np.array(np.divmod(cracks.low, width)), np.array(np.divmod(cracks.high, width))
    middles = np.array([cracks.means(axis) for axis in (low + high + 1) / 2])
    normals = np.array([cracks.means(axis) for axis in high - low])
    straightness = np.hypot(*normals)
    normals /= straightness + 1e-9

    def step(planes: Array, scale: float) -> Array:
        smooth = gaussian_filter(planes, (scale, scale, 0)).reshape(-1, planes.shape[2])
        change = np.linalg.norm(smooth[cracks.low] - smooth[cracks.high], axis=1)
        return scale * cracks.means(change)

    def patches(kind: str, cell: int) -> list[Array]:
        cell = min(cell, max(round(cell * np.sqrt(lab[..., 0].size) / _SMALL_SIDE), 1))
        return _patches(codes[kind], cell, middles / cell, normals)

    steps = step(lab[..., :1], 0.7), step(lab[..., 1:], 2), step(lab[..., :1], 4)
    scales = ("texture", _NEAR), ("texture", _MIDDLE), ("colour", _MIDDLE), ("colour", _FAR)
    contrasts = [unlikeness(*patches(*scale)) for scale in scales]
    turn = turn_of_grain(*patches("direction", _MIDDLE))
    return np.column_stack([*np.sqrt([straightness, *steps]), *contrasts, turn])


def unlikeness(one: Array, other: Array) -> Array:
    """From 0 to 1: the root of the χ² distance between histograms, row by row."""
    return np.sqrt((np.square(one - other) / (2 * (one + other) + 1e-9)).sum(axis=1))


def turn_of_grain(one: Array, other: Array) -> Array:
    """The same for directions. It is 0 if either side is flat, which the last code stands for."""
    return unlikeness(one, other) * (1 - np.maximum(one[:, -1], other[:, -1]))


def _patches(codes: Codes, cell: int, middles: Array, normals: Array) -> list[Array]:
    """Histograms on the two sides of each border, like Martin, Fowlkes and Malik's half discs."""
    rows, columns = (np.arange(size) // cell for size in codes.of_pixel.shape)
    shape = rows[-1] + 1, columns[-1] + 1, len(codes.blur)
    bins = (rows[:, None] * shape[1] + columns) * shape[2] + codes.of_pixel
    counts = np.bincount(bins.ravel(), minlength=np.prod(shape)).astype(np.float32)
    counts = uniform_filter(counts.reshape(shape), (3, 3, 0))
    along, last = _PATCH_SHIFT * normals[::-1] * [[1], [-1]], np.array(shape)[:2, None] - 1
    sides = []
    for centres in middles + _PATCH_DEPTH * normals, middles - _PATCH_DEPTH * normals:
        halves = (np.clip(at, 0, last).astype(int) for at in (centres + along, centres - along))
        patch = np.maximum(sum(counts[tuple(half)] for half in halves), 0) @ codes.blur
        sides.append(patch / patch.sum(axis=1, keepdims=True))
    return sides
