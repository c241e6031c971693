"""Superpixels, and what is measured on them and along their borders."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from skimage.segmentation import slic

from graphkit._runtime._array import Array
from graphkit.rounding._labels import renumbered

_SUPERPIXELS = 1500
_COMPACTNESS = 10.0  # In Lab units.
_BLUR = 0.8
_LEAST_AFFINITY = 0.003  # Even along the strongest edge, a shorter boundary is better.


def _superpixels(smooth: Array, at_least: int) -> Array:
    """A region number for each pixel. In a small image, each pixel is its own region."""
    height, width, _ = smooth.shape
    wanted = max(_SUPERPIXELS, 4 * at_least)
    if height * width > 4 * wanted:
        varying = smooth if np.ptp(smooth[..., 3]) else smooth[..., :3]
        compactness = _COMPACTNESS / max(np.ptp(varying), 1.0)  # slic scales colours to 0 to 1.
        options = {"convert2lab": False, "min_size_factor": 0.2, "start_label": 0}
        regions = renumbered(slic(varying, wanted, compactness, max_num_iter=5, **options))
        if regions.max() + 1 >= at_least:
            return regions
    return np.arange(height * width, dtype=np.int32).reshape(height, width)


@dataclass(frozen=True)
class Regions:
    """Each pair of touching regions is listed once, in `ends`."""

    of_pixel: Array
    areas: Array  # Shares of the image.
    colours: Array
    centres: Array  # In units of the square root of the image's area, as are the lengths.
    ends: Array
    lengths: Array
    steps: Array  # The mean change of colour across the border.

    @classmethod
    def of(cls, lab: Array, at_least: int = 1) -> "Regions":
        smooth = gaussian_filter(lab, (_BLUR, _BLUR, 0))
        of_pixel = _superpixels(smooth, at_least)
        flat, side = of_pixel.ravel(), np.sqrt(of_pixel.size)
        counts = np.bincount(flat)

        def means(planes: Array) -> Array:
            return np.column_stack([np.bincount(flat, plane.ravel()) / counts for plane in planes])

        keys, steps = [], []
        for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            border = of_pixel[here] != of_pixel[there]
            low, high = np.sort([of_pixel[here][border], of_pixel[there][border]], axis=0)
            keys.append(low.astype(np.int64) * len(counts) + high)
            steps.append(np.linalg.norm(smooth[here][border] - smooth[there][border], axis=1))
        pairs, pair_of, lengths = np.unique(np.concatenate(keys), False, True, True)
        return cls(
            of_pixel,
            counts / flat.size,
            means(np.moveaxis(lab, 2, 0)),
            means(np.indices(of_pixel.shape)) / side,
            np.array(np.divmod(pairs, len(counts)), np.int32),
            lengths / side,
            np.bincount(pair_of, np.concatenate(steps)) / lengths,
        )

    @property
    def n(self) -> int:
        return len(self.areas)

    @property
    def are_superpixels(self) -> bool:
        return self.n < self.of_pixel.size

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
        """The symmetric matrix with a weight for each border."""
        upper = sp.csr_array((weights, tuple(self.ends)), shape=(self.n, self.n), dtype=np.float64)
        return sp.csr_array(upper + upper.T)

    def histograms(self, codes: Array, n_codes: int) -> Array:
        """Each region's share of pixels with each code."""
        cells = self.of_pixel.ravel().astype(np.int64) * n_codes + codes.ravel()
        counts = np.bincount(cells, minlength=self.n * n_codes).reshape(self.n, n_codes)
        return counts / counts.sum(axis=1, keepdims=True)
