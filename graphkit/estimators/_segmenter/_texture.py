"""Each pixel's colour, texture and direction as a code, so that an area is a histogram."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._appearance import blur_of, nearest_colours, palette_of

_SAMPLE = 4000
_COLOURS, _COLOUR_BLUR, _CHROMA_GAIN = 48, 6.0, 2.0
_TEXTONS, _FILTER_SCALES, _FILTER_ANGLES = 32, (0.8, 1.8), 4
_FAINT_RESPONSE = 1.5  # In Lab units. Stronger responses count by their logarithm.
_DIRECTIONS, _AROUND, _FLAT = 8, 1.0, 0.7


class Codes(NamedTuple):
    of_pixel: Array
    blur: Array  # From counts of codes to a histogram.


def colour_codes(lab: Array) -> Codes:
    gains = np.array([1, *[_CHROMA_GAIN] * (lab.shape[2] - 1)], np.float32)
    colours = (lab - lab[0, 0]).reshape(-1, len(gains)) * gains
    palette = _palette(colours, _COLOURS)
    codes = nearest_colours(colours, palette).reshape(lab.shape[:2])
    return Codes(codes, blur_of(palette, _COLOUR_BLUR).astype(np.float32))


def texture_codes(lightness: Array) -> Codes:
    """Textons: clusters of the responses to edge and bar filters, as in Malik et al. (2001)."""
    responses = []
    for scale in _FILTER_SCALES:
        dy, dx = _slopes(gaussian_filter(lightness, scale))
        (dyy, dxy), dxx = _slopes(dy), _slopes(dx)[1]
        for angle in np.arange(_FILTER_ANGLES) * np.pi / _FILTER_ANGLES:
            c, s = scale * float(np.cos(angle)), scale * float(np.sin(angle))
            responses += [abs(c * dx + s * dy), 1.5 * (c * c * dxx + 2 * c * s * dxy + s * s * dyy)]
    planes = np.array(responses).reshape(len(responses), -1)
    strength = np.sqrt(np.einsum("ij,ij->j", planes, planes)) + 1e-6
    planes *= np.log1p(strength / _FAINT_RESPONSE) / strength
    palette = _palette(planes.T, _TEXTONS)
    codes = nearest_colours(planes.T, palette).reshape(lightness.shape)
    return Codes(codes, blur_of(palette, 0.05).astype(np.float32))


def direction_codes(lightness: Array) -> Codes:
    """The leading direction of the slopes around each pixel, and one more code for no slope."""
    dy, dx = _slopes(gaussian_filter(lightness, _FILTER_SCALES[0]))
    yy, xx, xy = gaussian_filter([dy * dy, dx * dx, dx * dy], (0, _AROUND, _AROUND))
    turns = np.arctan2(2 * xy, xx - yy) / (2 * np.pi)
    codes = np.round(turns * _DIRECTIONS).astype(np.int32) % _DIRECTIONS
    codes[yy + xx < _FLAT**2] = _DIRECTIONS
    return Codes(codes, np.eye(_DIRECTIONS + 1, dtype=np.float32))


def _palette(rows: Array, size: int) -> Array:
    rng = np.random.default_rng(0)  # What is measured on an image must not depend on the seed.
    return palette_of(rows[rng.integers(len(rows), size=_SAMPLE)], size, rng)


def _slopes(plane: Array) -> list[Array]:
    return [np.gradient(plane, axis=a) if plane.shape[a] > 1 else 0 * plane for a in (0, 1)]
