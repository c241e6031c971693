"""An image of any type as numbers from 0 to 1, at its full size and at a working size."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image
from skimage.color import rgb2lab

from graphkit._runtime._array import Array

_WORKING_PIXELS = 160_000
# Lab units from transparent to opaque: as far as from black to white.
_ALPHA_RANGE = 100


@dataclass(frozen=True)
class Picture:
    """`full` and `small` are height by width by channels: grey or RGB, and then perhaps alpha."""

    full: Array
    small: Array
    levels: tuple[float, float]  # What became 0 and 1, as shares of the type's usual range.

    @classmethod
    def of(cls, pixels: Array, levels: tuple[float, float] | None = None) -> "Picture":
        """Stretch the colours over 0 to 1, so that a faint 16-bit image is like any other."""
        n_colours = 1 if pixels.shape[2] < 3 else 3
        colours, alpha = pixels[..., :n_colours], pixels[..., n_colours:]
        translucent = alpha.size > 0 and alpha.min() < alpha.max()
        white = _white(colours)
        low, high = levels or (float(colours.min()) / white, float(colours.max()) / white)
        full = np.empty((*pixels.shape[:2], n_colours + translucent), np.float32)
        for channel in range(n_colours):
            full[..., channel] = _stretched(colours[..., channel], low * white, high * white)
        if translucent:
            full[..., -1] = _stretched(alpha[..., 0], float(alpha.min()), float(alpha.max()))
            full[..., :-1] *= full[..., -1:]  # The colour under a transparent pixel is not seen.
        return cls(full, _averaged_down(full), (low, high))

    @property
    def shape(self) -> tuple[int, int]:
        return self.full.shape[:2]

    @property
    def is_constant(self) -> bool:
        return bool((self.small == self.small[0, 0]).all() and (self.full == self.full[0, 0]).all())

    @cached_property
    def lab(self) -> Array:
        """The working image in Lab, where distances match the eye, with alpha as a fourth axis."""
        height, width, channels = self.small.shape
        lab = np.full((height, width, 4), _ALPHA_RANGE, np.float32)
        rgb = self.small[..., [0, 0, 0] if channels < 3 else [0, 1, 2]]
        lab[..., :3] = rgb2lab(rgb)
        if channels % 2 == 0:
            lab[..., 3] *= self.small[..., -1]
        return lab

    def working_cells(self) -> tuple[Array, ...]:
        """The working row of each full row, and the same for columns."""
        return _cells(self.shape, self.small.shape)

    def cells_of(self, mask: Array) -> tuple[Array, ...]:
        """Where the pixels of a full-size mask lie in the working image."""
        return tuple(map(np.take, self.working_cells(), np.nonzero(mask)))

    def enlarged(self, plane: Array) -> Array:
        return plane[np.ix_(*_cells(self.shape, plane.shape))]

    def shrunk(self, plane: Array) -> Array:
        return plane[np.ix_(*_cells(self.small.shape, plane.shape))]


def _cells(shape: tuple[int, ...], other: tuple[int, ...]) -> tuple[Array, ...]:
    """For the middle of each row and column, where it falls in an image of the other shape."""
    return tuple((2 * np.arange(shape[a]) + 1) * other[a] // (2 * shape[a]) for a in (0, 1))


def _white(colours: Array) -> float:
    if colours.dtype in (np.uint8, np.uint16):
        return float(np.iinfo(colours.dtype).max)
    highest = colours.max()
    return 1.0 if highest <= 1 else 255.0 if highest <= 255 else 65535.0


def _stretched(plane: Array, low: float, high: float) -> Array:
    # Halves, so that no difference of two floats overflows.
    shifted = np.multiply(plane, 0.5, dtype=np.promote_types(plane.dtype, np.float32))
    shifted -= low / 2
    shifted /= (high / 2 - low / 2) or 1.0
    return np.clip(shifted, 0, 1, out=shifted)


def _averaged_down(full: Array) -> Array:
    height, width, channels = full.shape
    scale = math.sqrt(_WORKING_PIXELS / (height * width))
    if scale >= 1:
        return full
    size = [min(max(round(side * scale), 1), _WORKING_PIXELS) for side in (width, height)]
    planes = (Image.fromarray(np.ascontiguousarray(full[..., c])) for c in range(channels))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes])
