"""Segments over their image."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import maximum_filter
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter import Picture, as_marks, as_pixels
from graphkit.plotting._style import GROUP_COLOURS, panels

_LONGEST_SIDE = 700
_TINT = 0.55


def plot_segments(model: Any, image: Any, *, seeds: Any = None) -> Figure:
    """An image with any marks, beside the segments that a fitted ``ImageSegmenter`` gives it.

    Parameters
    ----------
    model : fitted ImageSegmenter
    image : array, PIL image or path
        The fitted image, or another to pass to ``predict``.
    seeds : array, PIL image or path, optional
        The marks to show.
    """
    check_is_fitted(model)
    pixels = as_pixels(image)
    step = math.ceil(max(pixels.shape[:2]) / _LONGEST_SIDE)
    thinned = np.s_[::step, ::step]
    numbers = np.unique(model.region_labels_)
    segments = np.searchsorted(numbers, model.predict(pixels)[thinned])
    colours = np.resize(to_rgba_array(GROUP_COLOURS)[:, :3], (len(numbers), 3))

    plain = _displayed(pixels[thinned])
    overlay = (1 - _TINT) * plain.mean(axis=2, keepdims=True) + _TINT * colours[segments]
    if min(segments.shape) > 64:  # On a tiny image the outlines would hide everything.
        overlay[maximum_filter(segments, 3) != segments] = 1
    if seeds is not None:
        marks = maximum_filter(as_marks(seeds, pixels.shape)[1], step)[thinned]
        plain[marks >= 0] = np.take(colours, marks[marks >= 0], axis=0, mode="wrap")

    figure, axes = panels(2)
    count = f"{len(numbers)} segment" + ("" if len(numbers) == 1 else "s")
    titles = "Image" if seeds is None else "Image and marks", count
    for ax, picture, title in zip(axes, (plain, overlay), titles, strict=True):
        ax.imshow(np.clip(picture, 0, 1))
        ax.set(title=title, xticks=[], yticks=[])
    if len(numbers) <= len(GROUP_COLOURS):
        keys = [Patch(color=c, label=str(n)) for c, n in zip(colours, numbers, strict=True)]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _displayed(pixels: Array) -> Array:
    """RGB from 0 to 1, with transparent parts over a chequerboard."""
    full = Picture.of(pixels, (0.0, 1.0) if pixels.dtype == np.uint8 else None).full
    rgb = full[..., [0, 0, 0] if full.shape[2] < 3 else [0, 1, 2]]
    if full.shape[2] % 2 == 0:
        squares = (np.indices(full.shape[:2]) // 8).sum(axis=0) % 2
        rgb += (1 - full[..., -1:]) * (0.75 + 0.15 * squares[..., None])
    return rgb
