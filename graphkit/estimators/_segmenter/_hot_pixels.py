"""Stuck sensor cells and cosmic rays: specks far outside the range of everything else."""

import numpy as np
from scipy import ndimage

from graphkit._runtime._array import Array

_LEAST_PIXELS = 256  # In a smaller image, any pixel may be the subject.
_MOST_SHARE = 0.005
_LARGEST_SPECK = 4
_MARGIN = 0.5  # Of the range of the rest.
_SAMPLE = 200_000
_AROUND = np.indices((3, 3)).reshape(2, 1, 9) - 1


def without_hot_pixels(pixels: Array, valid: Array | None) -> Array:
    """Each speck takes the median around it. The input is copied if there is one."""
    mended = pixels
    for channel in range(pixels.shape[2]):
        if (specks := _specks(pixels[..., channel], valid)) is not None:
            mended = pixels.copy() if mended is pixels else mended
            mended[..., channel][specks[0]] = specks[1]
    return mended


def _specks(plane: Array, valid: Array | None) -> tuple[tuple[Array, ...], Array] | None:
    """Their places, and the values for them."""
    values = plane.ravel() if valid is None else plane[valid]
    if len(values) < _LEAST_PIXELS or plane.dtype == bool:
        return None
    sample = np.sort(values[:: 1 + len(values) // _SAMPLE])
    tail = max(int(_MOST_SHARE * len(sample)), _LARGEST_SPECK)
    low, high = float(sample[tail]), float(sample[-1 - tail])
    outlying = _outside(plane, low, high, valid)
    if not outlying.any():
        return None
    blobs = ndimage.label(outlying, np.ones((3, 3)))[0][outlying]
    places = np.nonzero(outlying)
    medians = _medians(plane, places, valid)
    # A small bright object is no speck, and it widens the range of what is ordinary.
    low, high = min(low, float(medians.min())), max(high, float(medians.max()))
    if low == high:  # The specks are all that there is to see.
        return None
    beyond = _outside(plane[places], low, high, None)
    hot = beyond & (np.bincount(blobs, beyond)[blobs] <= _LARGEST_SPECK)
    return (tuple(axis[hot] for axis in places), medians[hot]) if hot.any() else None


def _outside(values: Array, low: float, high: float, valid: Array | None) -> Array:
    margin = _MARGIN * high - _MARGIN * low
    with np.errstate(over="ignore"):
        outside = (values < low - margin) | (values > high + margin)
    return outside if valid is None else outside & valid


def _medians(plane: Array, places: tuple[Array, ...], valid: Array | None) -> Array:
    """Of the pixels with data in each 3 by 3 window, mirrored at the image's sides."""
    rows, columns = (
        np.clip(size - 1 - abs(size - 1 - abs(at[:, None] + steps)), 0, None)
        for at, steps, size in zip(places, _AROUND, plane.shape, strict=True)
    )
    missing = np.zeros(rows.shape, bool) if valid is None else ~valid[rows, columns]
    around = plane[rows, columns]
    order = np.lexsort((around, missing))
    each = np.arange(len(around))
    return around[each, order[each, (8 - missing.sum(axis=1)) // 2]]
