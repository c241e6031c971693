"""From whatever a user passes as an image, or as its marks, to a checked array."""

import hashlib
import os
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from PIL import Image

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._hot_pixels import without_hot_pixels
from graphkit.io._image import read_image
from graphkit.io._marks import MAX_MARKS, read_marks
from graphkit.io._pixels import are_bands, check_size

LEFT_OUT = -1


class Scene(NamedTuple):
    """The smallest window on an image that holds all its data, without hot pixels.

    Pixels without data repeat one that has it, so that they widen no range of values.
    """

    pixels: Array  # Height by width by channels, all finite.
    valid: Array | None  # None if the whole window has data.
    window: tuple[slice, ...]
    shape: tuple[int, ...]  # The height and width of the whole image.
    are_bands: bool  # Its file says that the channels are not colours.
    digest: tuple[Any, ...]  # Of the pixels as they were given.

    def framed(self, plane: Array) -> Array:
        """A plane of the window as one of the whole image, with -1 where there is no data."""
        if self.valid is None and plane.shape == self.shape:
            return plane
        whole = np.full(self.shape, LEFT_OUT, plane.dtype)
        np.copyto(whole[self.window], plane, where=True if self.valid is None else self.valid)
        return whole

    def has_data(self) -> Array:
        """For each pixel of the whole image."""
        return self.framed(np.zeros(self.pixels.shape[:2], np.int8)) == 0


def as_image(X: Any) -> Any:
    """An array as it is, or the one that a path, a stream or a PIL image stands for."""
    return read_image(X) if _needs_reading(X) else X


def as_scene(X: Any, mask: Any = None) -> Scene:
    image = as_image(X)
    pixels = _as_pixels(image)
    valid = _with_data(image, pixels, mask)
    content = hashlib.sha256(np.ascontiguousarray(pixels).view(np.uint8).data).digest()
    digest = pixels.shape, pixels.dtype.str, content
    shape = pixels.shape[:2]
    window: tuple[slice, ...] = np.s_[:, :]
    if valid is not None:
        used = (np.flatnonzero(valid.any(axis=axis)) for axis in (1, 0))
        window = tuple(slice(places[0], places[-1] + 1) for places in used)
        pixels, valid = pixels[window], None if valid[window].all() else valid[window]
    pixels = without_hot_pixels(pixels, valid)
    if valid is not None:
        pixels = np.where(valid[..., None], pixels, pixels[0, valid[0].argmax()])
    return Scene(
        pixels, valid, window, shape, isinstance(image, np.ndarray) and are_bands(image), digest
    )


def _as_pixels(X: Any) -> Array:
    """Height by width by channels."""
    if sp.issparse(X):
        raise ValueError("an image must be dense, not a sparse matrix; call toarray() on it")
    pixels = np.asarray(X)
    if pixels.dtype.kind not in "biuf":
        cause = "Complex data not supported: " if pixels.dtype.kind == "c" else ""
        raise ValueError(
            f"{cause}an image must be an array of real numbers, a PIL image or a path; "
            f"got {type(X).__name__} with values of type {pixels.dtype}"
        )
    _check_shape(pixels.shape, is_sure=isinstance(X, np.ndarray) and are_bands(X))
    return np.atleast_3d(pixels)


def _with_data(image: Any, pixels: Array, mask: Any) -> Array | None:
    """The pixels that no mask hides and that have no NaN, or None if nothing is left out."""
    valid = None if mask is None else _as_mask(mask, pixels.shape[:2])
    gaps = [np.ma.getmaskarray(image)] if np.ma.is_masked(image) else []
    is_finite = pixels.dtype.kind != "f" or np.isfinite([pixels.min(), pixels.max()]).all()
    for gap in gaps if is_finite else [*gaps, np.isnan(pixels)]:
        known = np.asarray(~np.atleast_3d(gap).any(axis=2))
        valid = known if valid is None else valid & known
    if valid is not None and not valid.any():
        raise ValueError("no pixel has data: each is masked, or NaN in some channel")
    if not is_finite and np.isinf(pixels if valid is None else pixels[valid]).any():
        raise ValueError("the image contains infinite values; mask them, or set them to NaN")
    return valid


def _check_shape(shape: tuple[int, ...], is_sure: bool) -> None:
    if len(shape) not in (2, 3):
        raise ValueError(
            "an image must have the shape (height, width) or (height, width, channels); "
            f"got {shape}. Reshape your data"
        )
    if 0 in shape:
        raise ValueError(
            f"the image is empty: it has 0 feature(s) (shape={shape}) while a minimum of 1 "
            "is required."
        )
    if len(shape) == 3 and not is_sure and shape[0] <= 4 < min(shape[1:]):
        raise ValueError(
            f"the shape {shape} seems to have its channels first: an image with more than "
            "4 channels must be more than 4 pixels high. Pass numpy.moveaxis(image, 0, -1)"
        )
    check_size(*shape)


def _as_mask(mask: Any, shape: tuple[int, ...]) -> Array:
    """In a picture, a pixel has data unless it is black or transparent."""
    mask = np.asarray(np.ma.filled(as_image(mask), 0))
    if mask.ndim == 3 and mask.shape[2] in (1, 3, 4) and mask.dtype.kind in "biu":
        mask = mask[..., :3].any(axis=2) & mask[..., 3:].all(axis=2)
    if mask.shape != shape:
        raise ValueError(f"mask has the shape {mask.shape}, but the image has {shape}")
    if mask.dtype.kind not in "biuf" or np.isnan(mask).any():
        raise ValueError("mask must be True or nonzero where a pixel has data, and else False or 0")
    return mask != 0


def as_marks(seeds: Any, scene: Scene) -> tuple[Array, Array]:
    """The marks' own numbers, and for each pixel of the window its position among them, or -1."""
    if not _needs_reading(seeds):
        seeds = np.asarray(seeds)
        if seeds.ndim == 3 and seeds.shape[2] in (3, 4) and seeds.dtype == np.uint8:
            seeds = Image.fromarray(seeds)
    marks = read_marks(seeds) if _needs_reading(seeds) else seeds
    if marks.shape != scene.shape:
        raise ValueError(f"seeds has the shape {marks.shape}, but the image has {scene.shape}")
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
    placed = placed[scene.window]
    if scene.valid is not None:
        placed[~scene.valid] = -1
    if len(lost := np.delete(numbers, np.unique(placed[placed >= 0]))):
        raise ValueError(f"the mark {int(lost[0])} lies only on pixels without data")
    return numbers.astype(np.int64), placed


def _needs_reading(X: Any) -> bool:
    return isinstance(X, str | os.PathLike | Image.Image) or hasattr(X, "read")
