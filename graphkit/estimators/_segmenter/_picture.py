"""An image of any type as numbers from 0 to 1, at its full size and at a working size."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image
from scipy.ndimage import distance_transform_edt
from skimage.color import rgb2lab

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._channels import Components, stretched, white_of
from graphkit.estimators._segmenter._input import Scene

_WORKING_PIXELS = 160_000
# Lab units from black to white. Alpha and bands span as many.
_RANGE = 100


@dataclass(frozen=True)
class Picture:
    """`full` and `small` are height by width by channels.

    The channels are grey or RGB, and then perhaps alpha; or the components of `bands`. In
    `small`, a cell without data repeats the nearest one with data, so that a gap is no edge.
    """

    full: Array
    small: Array
    levels: tuple[float, float]  # What became 0 and 1, as shares of the type's usual range.
    bands: Components | None
    valid: Array | None  # At the full size. None if every pixel has data.
    coverage: Array  # The share of each working cell that has data.
    sources: tuple[Array, ...] | None  # The cell that each working cell repeats.

    @classmethod
    def of(
        cls,
        scene: Scene,
        bands: Components | None = None,
        levels: tuple[float, float] | None = None,
    ) -> "Picture":
        """Stretch the colours over 0 to 1, so that a faint 16-bit image is like any other."""
        pixels, valid = scene.pixels, scene.valid
        if bands is not None:
            colours, alpha, white = bands.planes(pixels), pixels[..., :0], 1.0
        else:
            n_colours = 1 if pixels.shape[2] < 3 else 3
            colours, alpha = pixels[..., :n_colours], pixels[..., n_colours:]
            white = white_of(colours)
        n_colours, translucent = colours.shape[2], alpha.size > 0 and alpha.min() < alpha.max()
        low, high = levels or (float(colours.min()) / white, float(colours.max()) / white)
        full = np.empty((*pixels.shape[:2], n_colours + translucent), np.float32)
        for channel in range(n_colours):
            full[..., channel] = stretched(colours[..., channel], low * white, high * white)
        if translucent:
            full[..., -1] = stretched(alpha[..., 0], float(alpha.min()), float(alpha.max()))
            full[..., :-1] *= full[..., -1:]  # The colour under a transparent pixel is not seen.
        if valid is None:
            small = _averaged_down(full)
            coverage = np.ones(small.shape[:2], np.float32)
            return cls(full, small, (low, high), bands, None, coverage, None)
        coverage = _averaged_down(valid[..., None].astype(np.float32))[..., 0]
        sources = tuple(distance_transform_edt(coverage == 0, None, False, True))
        small = _averaged_down(full * valid[..., None])[sources] / coverage[sources][..., None]
        return cls(full, small, (low, high), bands, valid, coverage, sources)

    @property
    def shape(self) -> tuple[int, int]:
        return self.full.shape[:2]

    @property
    def n_pixels(self) -> int:
        """Those with data."""
        return math.prod(self.shape) if self.valid is None else int(self.valid.sum())

    @property
    def is_constant(self) -> bool:
        return bool(
            (self.full[0] == self.full[0, 0]).all() and (self.full == self.full[0, 0]).all()
        )

    @cached_property
    def lab(self) -> Array:
        """The working image in Lab, where distances match the eye, with alpha as a fourth axis.

        Of bands, the first component stands for lightness and the others for colour.
        """
        if self.bands is not None:
            return _RANGE * self.small
        height, width, channels = self.small.shape
        lab = np.full((height, width, 4), _RANGE, np.float32)
        rgb = self.small[..., [0, 0, 0] if channels < 3 else [0, 1, 2]]
        lab[..., :3] = rgb2lab(rgb)
        if channels % 2 == 0:
            lab[..., 3] *= self.small[..., -1]
        return lab

    def with_data(self, planes: Array) -> Array:
        """The pixels of a full-size array that have data, one to a row."""
        return planes.reshape(-1, *planes.shape[2:]) if self.valid is None else planes[self.valid]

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


def _averaged_down(full: Array) -> Array:
    height, width, channels = full.shape
    scale = math.sqrt(_WORKING_PIXELS / (height * width))
    if scale >= 1:
        return full
    size = [min(max(round(side * scale), 1), _WORKING_PIXELS) for side in (width, height)]
    planes = (Image.fromarray(np.ascontiguousarray(full[..., c])) for c in range(channels))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes])
