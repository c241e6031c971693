"""From whatever a user passes as an image, or as its marks, to a checked array."""

import os
from typing import Any

import numpy as np
import scipy.sparse as sp
from PIL import Image

from graphkit._runtime._array import Array
from graphkit.io._image import check_size, read_image
from graphkit.io._marks import MAX_MARKS, read_marks


def as_pixels(X: Any) -> Array:
    """Height by width by 1 to 4 channels, all finite."""
    if sp.issparse(X):
        raise ValueError("an image must be dense, not a sparse matrix; call toarray() on it")
    pixels = read_image(X) if _needs_reading(X) else np.asarray(X)
    if pixels.dtype.kind not in "biuf":
        cause = "Complex data not supported: " if pixels.dtype.kind == "c" else ""
        raise ValueError(
            f"{cause}an image must be an array of real numbers, a PIL image or a path; "
            f"got {type(X).__name__} with values of type {pixels.dtype}"
        )
    if pixels.ndim != 2 and (pixels.ndim != 3 or pixels.shape[2] > 4):
        raise ValueError(
            "an image must have the shape (height, width) or (height, width, channels), with at "
            f"most 4 channels; got {pixels.shape}. Reshape your data"
        )
    if pixels.size == 0:
        raise ValueError(
            f"the image is empty: it has 0 feature(s) (shape={pixels.shape}) while a minimum of 1 "
            "is required."
        )
    check_size(*pixels.shape[:2])
    if pixels.dtype.kind == "f" and not np.isfinite([pixels.min(), pixels.max()]).all():
        raise ValueError("the image contains NaN or infinite values")
    return np.atleast_3d(pixels)


def as_marks(seeds: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The marks' own numbers, and each pixel's position among them, or -1."""
    if not _needs_reading(seeds):
        seeds = np.asarray(seeds)
        if seeds.ndim == 3 and seeds.shape[2] in (3, 4) and seeds.dtype == np.uint8:
            seeds = Image.fromarray(seeds)
    marks = read_marks(seeds) if _needs_reading(seeds) else seeds
    if marks.shape != shape[:2]:
        raise ValueError(f"seeds has the shape {marks.shape}, but the image has {shape[:2]}")
    marked = marks != 0
    numbers, positions = np.unique(marks[marked], return_inverse=True)
    if marks.dtype.kind not in "biuf" or not all(
        0 < number < 2**63 and number == int(number) for number in numbers[:1000].tolist()
    ):
        raise ValueError("seeds must hold whole numbers: 0 for unmarked, and 1, 2, ... for marks")
    if len(numbers) == 0:
        raise ValueError("seeds marks no pixel; leave it out to segment without marks")
    if len(numbers) > MAX_MARKS:
        raise ValueError(f"seeds has {len(numbers):,} different marks; the limit is {MAX_MARKS}")
    placed = np.full(marks.shape, -1, np.int16)
    placed[marked] = positions
    return numbers.astype(np.int64), placed


def _needs_reading(X: Any) -> bool:
    return isinstance(X, str | os.PathLike | Image.Image) or hasattr(X, "read")
