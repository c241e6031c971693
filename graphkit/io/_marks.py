"""``read_marks``: from strokes painted on a blank canvas to a number for each pixel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import maximum_filter

from graphkit.io._image import opened, pixels_of, upright
from graphkit.io._text import Source

MAX_MARKS = 255
# Soft brushes and JPEG leave many colours. Up to this many, each one is taken as meant.
_FEW_COLOURS = 8
_SAME_PAINT = 32  # In each channel, out of 255.
_FRINGE = 4
_SMALLEST_SOFT_MARK = 4

Marks = NDArray[np.int32]


def read_marks(source: Source | Image.Image) -> Marks:
    """Read the marks for ``ImageSegmenter.fit(image, seeds=marks)``.

    The canvas is the transparent part, or else the commonest colour. Each other colour is one
    mark, numbered from 1 in the order of its first pixel from the top. The blended edges of a soft
    brush stay unmarked. A grey or palette image on a canvas of 0 keeps its own numbers.

    Parameters
    ----------
    source : path, "-", open binary file or PIL image

    Returns
    -------
    ndarray of shape (height, width)
        0 where nothing is marked.

    Examples
    --------
    >>> from PIL import Image
    >>> canvas = Image.new("RGB", (5, 1), "white")
    >>> canvas.putpixel((0, 0), (255, 0, 0))
    >>> canvas.putpixel((4, 0), (0, 0, 0))
    >>> read_marks(canvas).tolist()
    [[1, 0, 0, 0, 2]]
    """
    with opened(source) as content:
        image = upright(content)
        if image.mode in ("L", "P", "I", "I;16") and _holds_numbers(image):
            return np.array(image, np.int32)
        pixels = pixels_of(image)
        if pixels.dtype != np.uint8:
            pixels = (255 * (np.maximum(pixels, 0) / (pixels.max() or 1))).astype(np.uint8)
        return _painted_marks(np.array(Image.fromarray(pixels).convert("RGBA")))


def _holds_numbers(image: Image.Image) -> bool:
    values, counts = np.unique(np.array(image), return_counts=True)
    if values[0] != 0 or image.info.get("transparency", 0) not in (0, b"\0"):
        return False
    counting_up = values[-1] == len(values) - 1 < MAX_MARKS // 2
    if image.mode != "P" and counting_up:
        return True
    return counts.argmax() == 0 and (len(values) <= _FEW_COLOURS or values[-1] < 32)


def _painted_marks(rgba: NDArray[np.uint8]) -> Marks:
    codes = rgba.view("<u4")[..., 0] & 0xFFFFFF
    alpha = rgba[..., 3]
    canvas = None
    if alpha.min() == 0:
        # Against the nearby maximum, so that a pale stroke counts beside a bold one.
        inked = alpha > np.maximum(maximum_filter(alpha, 2 * _FRINGE + 1) // 2, alpha.max() // 16)
    else:
        colours, counts = np.unique(codes, return_counts=True)
        canvas = colours[counts.argmax()]
        inked = codes != canvas
    marks = np.zeros(codes.shape, np.int32)
    paints = np.unique(codes[inked], return_inverse=True)[1]
    if paints.max(initial=0) < _FEW_COLOURS:
        marks[inked] = paints + 1
    else:
        _mark_soft_strokes(codes, inked, canvas, marks)
    marked = marks > 0
    _, firsts, paints = np.unique(marks[marked], return_index=True, return_inverse=True)
    marks[marked] = np.argsort(np.argsort(firsts))[paints] + 1
    return marks


def _mark_soft_strokes(codes: Any, inked: Any, canvas: Any, marks: Marks) -> None:
    """Take the boldest colour that is left as a paint, and set aside the fringe around it."""
    if canvas is not None:
        inked[inked] = _distances(codes[inked], canvas) > _SAME_PAINT
    if inked.mean() > 0.5:
        raise ValueError("marks must be painted on a blank or transparent canvas, not on a picture")
    while np.count_nonzero(inked) >= _SMALLEST_SOFT_MARK:
        if marks.max() == MAX_MARKS:
            raise ValueError(f"there are more than {MAX_MARKS} colours of marks")
        colours, counts = np.unique(codes[inked], return_counts=True)
        contrast = 1 if canvas is None else _distances(colours, canvas).astype(float)
        paint = colours[np.argmax(counts * contrast**2)]
        stroke = np.zeros_like(inked)
        stroke[inked] = _distances(codes[inked], paint) <= _SAME_PAINT
        if np.count_nonzero(stroke) >= _SMALLEST_SOFT_MARK:
            marks[stroke] = marks.max() + 1
        inked &= ~maximum_filter(stroke, 2 * _FRINGE + 1)


def _distances(codes: Any, code: Any) -> Any:
    """The largest difference in any channel."""
    gaps = [
        np.abs((codes >> shift & 255).astype(np.int16) - int(code >> shift & 255))
        for shift in (0, 8, 16)
    ]
    return np.max(gaps, axis=0)
