"""Segments over their image."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import hsv_to_rgb, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import maximum_filter
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter import Picture, Scene, as_image, as_marks, as_scene
from graphkit.plotting._style import GROUP_COLOURS, panels

_LONGEST_SIDE = 700
_TINT = 0.55


def plot_segments(model: Any, image: Any, *, seeds: Any = None, mask: Any = None) -> Figure:
    """An image with any marks, beside the segments that a fitted ``ImageSegmenter`` gives it.

    Parameters
    ----------
    model : fitted ImageSegmenter
    image : array, PIL image or path
        The fitted image, or another to pass to ``predict``.
    seeds : array, PIL image or path, optional
        The marks to show.
    mask : array, PIL image or path, optional
        For ``predict``. Pixels that are left out are drawn as a chequerboard.
    """
    check_is_fitted(model)
    image = as_image(image)
    labels = model.predict(image, mask=mask)
    scene = as_scene(image, labels >= 0)
    step = math.ceil(max(scene.shape) / _LONGEST_SIDE)
    thinned = np.s_[::step, ::step]
    numbers, left_out = np.unique(model.region_labels_), labels[thinned] < 0
    segments = np.searchsorted(numbers, labels[thinned])
    colours = _colours(len(numbers))

    plain = _displayed(scene, step, model._bands)
    overlay = (1 - _TINT) * plain.mean(axis=2, keepdims=True) + _TINT * colours[segments]
    if min(segments.shape) > 64:  # On a tiny image the outlines would hide everything.
        overlay[maximum_filter(labels[thinned], 3) != labels[thinned]] = 1
    plain[left_out] = overlay[left_out] = _chequerboard(left_out.shape)[left_out]
    if seeds is not None:
        marks = maximum_filter(scene.framed(as_marks(seeds, scene)[1]), step)[thinned]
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


def _colours(count: int) -> Array:
    """Past the usual colours, golden-ratio steps keep the hues apart."""
    more = np.arange(max(count - len(GROUP_COLOURS), 0))
    hsv = np.column_stack([0.618034 * more % 1, 0.45 + more % 2 / 2.5, 1 - more % 3 / 6])
    return np.vstack([to_rgba_array(GROUP_COLOURS)[:, :3], hsv_to_rgb(hsv)])[:count]


def _displayed(scene: Scene, step: int, bands: Any) -> Array:
    """RGB from 0 to 1. Bands show their leading components, and transparency a chequerboard."""
    rows, columns = (
        np.clip(np.arange(0, size, step) - (window.start or 0), 0, inner - 1)
        for size, window, inner in zip(scene.shape, scene.window, scene.pixels.shape, strict=False)
    )
    shown = scene._replace(pixels=scene.pixels[np.ix_(rows, columns)], valid=None)
    is_plain = bands is None and shown.pixels.dtype == np.uint8
    full = Picture.of(shown, bands, (0.0, 1.0) if is_plain else None).full
    if bands is not None:
        return np.array(full[..., [0, 1, min(2, full.shape[2] - 1)]])
    rgb = full[..., [0, 0, 0] if full.shape[2] < 3 else [0, 1, 2]]
    if full.shape[2] % 2 == 0:
        rgb += (1 - full[..., -1:]) * _chequerboard(full.shape[:2])
    return rgb


def _chequerboard(shape: tuple[int, ...]) -> Array:
    return 0.75 + 0.15 * ((np.indices(shape) // 8).sum(axis=0) % 2)[..., None]
