"""Which segment a region's colours speak for."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.cluster import kmeans_plusplus

from graphkit._runtime._array import Array
from graphkit.estimators._communities import nearest
from graphkit.estimators._segmenter._regions import Regions

_PALETTE = 64
_SAMPLE = 2000
_LLOYD_STEPS = 4
_COLOUR_BLUR = 3.0  # In Lab units.
# The share of each segment's colours that is drawn from the whole image, so that none is ruled out.
_DOUBT = 0.03


def sample_colours(colours: Array, segments: Array, rng: np.random.Generator) -> list[Array]:
    """Some of the colours of each segment. None may be empty."""
    order = np.argsort(segments, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(segments))[:-1])
    return [colours[rng.choice(some, min(len(some), _SAMPLE), replace=False)] for some in members]


@dataclass(frozen=True)
class Appearance:
    """Histograms over one palette: a row for each region, and a row for each segment."""

    of_regions: Array
    of_segments: Array
    of_image: Array
    blur: Array

    @classmethod
    def learn(
        cls, lab: Array, regions: Regions, samples: list[Array], rng: np.random.Generator
    ) -> "Appearance":
        pixels = lab.reshape(-1, lab.shape[2])
        shown = [rng.choice(sample, 1 + _SAMPLE // len(samples)) for sample in samples]
        palette = _palette(np.vstack([rng.choice(pixels, 2 * _SAMPLE), *shown]), rng)
        of_regions = regions.histograms(nearest_colours(pixels, palette), len(palette))
        counts = [
            np.bincount(nearest_colours(s, palette), minlength=len(palette)) / len(s)
            for s in samples
        ]
        blur = np.exp(-np.square(palette[:, None] - palette).sum(axis=2) / (2 * _COLOUR_BLUR**2))
        blur = blur / blur.sum(axis=1, keepdims=True, dtype=np.float64)
        return cls(of_regions, np.array(counts), regions.areas @ of_regions, blur)

    def widened(self, areas: Array, labels: Array) -> "Appearance":
        """Half from the samples, and half from the regions that a first answer gave a segment."""
        found = 1e-12 * self.of_segments
        np.add.at(found, labels, areas[:, None] * self.of_regions)
        found /= found.sum(axis=1, keepdims=True)
        return replace(self, of_segments=(self.of_segments + found) / 2)

    def chances(self) -> tuple[Array, Array]:
        """For each region and segment, the mean over pixels of its chance, and of the logarithm."""
        likelihoods = self.of_segments @ self.blur + _DOUBT * self.of_image + 1e-12
        chances = (likelihoods / likelihoods.sum(axis=0)).T
        return self.of_regions @ chances, self.of_regions @ np.log(chances)


def _palette(colours: Array, rng: np.random.Generator) -> Array:
    palette = kmeans_plusplus(colours, _PALETTE, random_state=rng.integers(2**31))[0]
    for _ in range(_LLOYD_STEPS):
        codes = nearest_colours(colours, palette)
        members = (codes == np.unique(codes)[:, None]).astype(np.float32)
        palette = members @ colours / members.sum(axis=1, keepdims=True)
    return palette


def nearest_colours(colours: Array, palette: Array) -> Array:
    """The nearest entry of the palette, as the largest inner product in one more dimension."""
    lifted = np.column_stack([palette, -np.square(palette).sum(axis=1) / 2])
    return nearest(np.column_stack([colours, np.ones(len(colours), np.float32)]), lifted)
