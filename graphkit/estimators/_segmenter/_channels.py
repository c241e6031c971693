"""From channels of any number, type and unit to a few planes of numbers from 0 to 1."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._input import Scene

_MOST_COMPONENTS = 8
_SAMPLE_ENTRIES = 4_000_000
_BLOCK_ENTRIES = 4_000_000
_LEAST_OPAQUE = 0.02


class Components(NamedTuple):
    """The principal components of channels that are not colours, each in units of its noise."""

    peaks: Array  # Dividing by them first keeps the squares of any float finite.
    centre: Array
    axes: Array

    @classmethod
    def of(cls, pixels: Array, valid: Array | None) -> "Components":
        _, width, channels = pixels.shape
        places = np.arange(len(pixels) * width) if valid is None else np.flatnonzero(valid)
        rows, columns = np.divmod(places[:: 1 + len(places) * channels // _SAMPLE_ENTRIES], width)
        sample = pixels[rows, columns].astype(np.float64)
        peaks = abs(sample).max(axis=0)
        peaks[peaks == 0] = 1
        sample /= peaks
        noise = np.zeros(channels)
        for beside in (np.maximum(rows - 1, 0), columns), (rows, np.maximum(columns - 1, 0)):
            known = np.s_[:] if valid is None else valid[beside]
            noise += np.square(sample[known] - pixels[beside][known] / peaks).sum(axis=0)
        # A band that changes only across gaps in the data has no noise to go by.
        noise = np.sqrt(np.maximum(noise / len(sample), 1e-4 * sample.var(axis=0)))
        noise[noise < 1e-14] = np.inf
        centre = sample.mean(axis=0)
        scaled = (sample - centre) / noise
        axes = np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1][:, :_MOST_COMPONENTS]
        axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
        return cls(peaks, centre, axes / noise[:, None])

    def planes(self, pixels: Array) -> Array:
        found = np.empty((*pixels.shape[:2], self.axes.shape[1]), np.float32)
        step = 1 + _BLOCK_ENTRIES // pixels[0].size
        for top in range(0, len(pixels), step):
            block = pixels[top : top + step] / self.peaks - self.centre
            found[top : top + step] = block @ self.axes
        return found


def are_colours(scene: Scene, alpha: bool | None) -> bool:
    """Whether the channels are grey or RGB, perhaps with alpha. Others are bands."""
    channels = scene.pixels.shape[2]
    if alpha and channels not in (2, 4):
        raise ValueError(f"alpha=True needs an image with 2 or 4 channels; this one has {channels}")
    if alpha is None and scene.are_bands:
        return channels == 1
    if channels not in (2, 4):
        return channels < 4
    return _looks_like_alpha(scene.pixels[..., -1], scene.valid) if alpha is None else alpha


def _looks_like_alpha(plane: Array, valid: Array | None) -> bool:
    """A measurement is neither constant nor often at the very top of its type's range."""
    plane = plane if valid is None else plane[valid]
    if plane.min() == plane.max():
        return True
    return plane.min() >= 0 and np.mean(plane == white_of(plane)) >= _LEAST_OPAQUE


def white_of(colours: Array) -> float:
    if colours.dtype in (np.uint8, np.uint16):
        return float(np.iinfo(colours.dtype).max)
    highest = colours.max()
    return 1.0 if highest <= 1 else 255.0 if highest <= 255 else 65535.0


def stretched(plane: Array, low: float, high: float) -> Array:
    # Halves, so that no difference of two floats overflows.
    shifted = np.multiply(plane, 0.5, dtype=np.promote_types(plane.dtype, np.float32))
    shifted -= low / 2
    shifted /= (high / 2 - low / 2) or 1.0
    return np.clip(shifted, 0, 1, out=shifted)
