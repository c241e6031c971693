"""Superpixels, and what is measured on them and along their borders."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from skimage.segmentation import slic

from graphkit._runtime._array import Array
from graphkit.estimators._segmenter._picture import Picture
from graphkit.rounding._labels import GROUP, renumbered

_SUPERPIXELS = 1500
_COMPACTNESS = 10.0  # In Lab units.
_BLUR = 0.8
_LEAST_AFFINITY = 0.003  # Even along the strongest edge, a shorter boundary is better.
_ACROSS_GAPS = 0.1  # What a border's length counts for where there is no data.


def _superpixels(smooth: Array, at_least: int) -> Array:
    """A region number for each pixel. In a small image, each pixel is its own region."""
    height, width, _ = smooth.shape
    wanted = max(_SUPERPIXELS, 4 * at_least)
    if height * width > 4 * wanted:
        varying = smooth if np.ptp(smooth[..., -1]) else smooth[..., :-1]
        compactness = _COMPACTNESS / max(np.ptp(varying), 1.0)  # slic scales colours to 0 to 1.
        options = {"convert2lab": False, "min_size_factor": 0.2, "start_label": 0}
        regions = renumbered(slic(varying, wanted, compactness, max_num_iter=5, **options))
        if regions.max() + 1 >= at_least:
            return regions
    return _single_pixels(smooth)


def _single_pixels(image: Array) -> Array:
    return np.arange(image[..., 0].size, dtype=GROUP).reshape(image.shape[:2])


def _across_borders(of_pixel: Array) -> tuple[Array, Array]:
    places, flat = _single_pixels(of_pixel[..., None]), of_pixel.ravel()
    above, left = places[:-1][of_pixel[:-1] != of_pixel[1:]], places[:, :-1][np.diff(of_pixel) != 0]
    here = np.concatenate([above, left])
    there = np.concatenate([above + of_pixel.shape[1], left + 1])
    rising: Array = flat[here] < flat[there]
    return np.where(rising, here, there), np.where(rising, there, here)


def border_graph(ends: Array, weights: Array, n: int) -> sp.csr_array:
    """The symmetric matrix with a weight for each border."""
    upper = sp.csr_array((weights, tuple(ends.astype(np.int32))), shape=(n, n), dtype=np.float64)
    return sp.csr_array(upper + upper.T)


class Cracks(NamedTuple):
    """Each pair of neighbouring pixels in two regions, by their places in the flat image."""

    low: Array  # The pixel in the region with the lower number.
    high: Array
    border: Array
    shares: Array  # Of its border's length.

    def means(self, values: Array) -> Array:
        return np.bincount(self.border, self.shares * values).astype(float)  # Also when empty.


@dataclass(frozen=True)
class Regions:
    """Each pair of touching regions is listed once, in `ends`.

    A pixel without data lies in the region of the nearest one with data, and adds nothing to it.
    """

    of_pixel: Array
    coverage: Array
    areas: Array  # Shares of the image.
    colours: Array
    centres: Array  # In units of the square root of the image's area, as are the lengths.
    ends: Array
    lengths: Array
    steps: Array  # The mean change of colour across the border.
    cracks: Cracks
    are_superpixels: bool

    @classmethod
    def of(cls, picture: Picture, at_least: int = 1) -> "Regions":
        smooth = gaussian_filter(picture.lab, (_BLUR, _BLUR, 0))
        of_pixel = _superpixels(smooth, at_least)
        if picture.sources is not None:
            of_pixel = renumbered(of_pixel[picture.sources])
            if of_pixel.max() + 1 < at_least:
                of_pixel = renumbered(_single_pixels(smooth)[picture.sources])
        flat, coverage = of_pixel.ravel(), picture.coverage.ravel()
        counts = np.bincount(flat, coverage)
        side = np.sqrt(counts.sum())

        def means(planes: Array) -> Array:
            sums = [np.bincount(flat, coverage * plane.ravel()) for plane in planes]
            return np.column_stack(sums) / counts[:, None]

        low, high = _across_borders(of_pixel)
        keys = flat[low].astype(np.int64) * len(counts) + flat[high]
        pairs, border = np.unique(keys, return_inverse=True)
        sizes = np.maximum(np.minimum(coverage[low], coverage[high]), _ACROSS_GAPS)
        lengths = np.bincount(border, sizes)
        cracks = Cracks(low, high, border, sizes / lengths[border])
        colours = smooth.reshape(len(flat), -1)
        return cls(
            of_pixel,
            picture.coverage,
            counts / counts.sum(),
            means(np.moveaxis(picture.lab, 2, 0)),
            means(np.indices(of_pixel.shape)) / side,
            np.array(np.divmod(pairs, len(counts)), np.int32),
            lengths / side,
            cracks.means(np.linalg.norm(colours[low] - colours[high], axis=1)),
            cracks,
            len(counts) < int(np.count_nonzero(coverage)),
        )

    @property
    def n(self) -> int:
        return len(self.areas)

    def contrasts(self) -> Array:
        """How strong an edge each border lies on: 1 on average, whatever the image's contrast."""
        return (self.relative(self.steps) + self.relative(self.differences(self.colours))) / 2

    def affinities(self, sharpness: float) -> sp.csr_array:
        """The cost of cutting each border: its length, and less on an edge."""
        return self.graph(self.lengths * (np.exp(-sharpness * self.contrasts()) + _LEAST_AFFINITY))

    def relative(self, sizes: Array) -> Array:
        """Over the mean along all borders. Sizes that are only rounding noise stay near 0."""
        return sizes * self.lengths.sum() / max(sizes @ self.lengths, 1e-4)

    def differences(self, features: Array) -> Array:
        """The distance between the two sides of each border."""
        return np.linalg.norm(features[self.ends[0]] - features[self.ends[1]], axis=1)

    def graph(self, weights: Array) -> sp.csr_array:
        return border_graph(self.ends, weights, self.n)

    def histograms(self, codes: Array, n_codes: int) -> Array:
        """Each region's share of pixels with each code."""
        cells = self.of_pixel.ravel().astype(np.int64) * n_codes + codes.ravel()
        counts = np.bincount(cells, self.coverage.ravel(), self.n * n_codes).reshape(-1, n_codes)
        return counts / counts.sum(axis=1, keepdims=True)
