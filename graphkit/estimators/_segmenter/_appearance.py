"""Which segment a region's colours speak for."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.cluster import kmeans_plusplus

from graphkit._runtime._array import Array
from graphkit.estimators._communities import nearest
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._regions import Regions

_PALETTE = 64
_SAMPLE = 2000
_TRIALS, _LLOYD_STEPS = 4, 4
_COLOUR_BLUR = 3.0  # In Lab units.
# The share of each segment's colours that is drawn from the whole image, so that none is ruled out.
_DOUBT = 0.03


def sample_colours(colours: Array, segments: Array, rng: np.random.Generator) -> list[Array]:
    """Some of the colours of each segment. None may be empty."""
    order = np.argsort(segments, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(segments))[:-1])
    return [colours[rng.choice(some, min(len(some), _SAMPLE), replace=False)] for some in members]


def segment_colours(picture: Picture, labels: Array, rng: np.random.Generator) -> list[Array]:
    """The same for full-size labels. A segment may be too small to show at the working size."""
    valid = np.broadcast_to(True if picture.valid is None else picture.valid, labels.shape)
    cells = picture.shrunk(valid)
    working = picture.shrunk(labels)[cells]
    hidden = (np.bincount(working, minlength=labels.max() + 1) == 0)[labels] & valid
    colours = np.vstack([picture.lab[cells], picture.lab[picture.cells_of(hidden)]])
    return sample_colours(colours, np.concatenate([working, labels[hidden]]), rng)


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
        colours = np.vstack([rng.choice(pixels, 2 * _SAMPLE), *shown])
        seeds = kmeans_plusplus(colours, _PALETTE, random_state=rng.integers(2**31))[0]
        palette = _settled(colours, seeds)
        of_regions = regions.histograms(nearest_colours(pixels, palette), len(palette))
        counts = [
            np.bincount(nearest_colours(s, palette), minlength=len(palette)) / len(s)
            for s in samples
        ]
        blur = blur_of(palette, _COLOUR_BLUR)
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


def palette_of(colours: Array, size: int, rng: np.random.Generator) -> Array:
    """k-means, seeded as scikit-learn does. Its checks would take a tenth of a fit."""
    colours = np.asarray(colours, np.float32)
    centred = colours - colours.mean(axis=0)
    squares, distances = np.square(centred).sum(axis=1), np.full(len(colours), 1e30, np.float32)
    seeds = []
    for draws in rng.random((size, _TRIALS)):
        totals = np.cumsum(distances, dtype=np.float64)
        trials = np.searchsorted(totals, draws * totals[-1])
        to_trials = squares[trials, None] + squares - 2 * centred[trials] @ centred.T
        after = np.clip(to_trials, 0, distances)
        best = after.sum(axis=1).argmin()
        seeds.append(trials[best])
        distances = after[best]
    return _settled(colours, colours[seeds])


def _settled(colours: Array, palette: Array) -> Array:
    for _ in range(_LLOYD_STEPS):
        codes = nearest_colours(colours, palette)
        members = (codes == np.unique(codes)[:, None]).astype(np.float32)
        palette = members @ colours / members.sum(axis=1, keepdims=True)
    return palette


def blur_of(palette: Array, width: float) -> Array:
    """The matrix that spreads a histogram's counts over like entries of the palette."""
    blur = np.exp(-np.square(palette[:, None] - palette).sum(axis=2) / (2 * width**2))
    return blur / blur.sum(axis=1, keepdims=True, dtype=np.float64)


def nearest_colours(colours: Array, palette: Array) -> Array:
    """The nearest entry of the palette, as the largest inner product in one more dimension."""
    lifted = np.column_stack([palette, -np.square(palette).sum(axis=1) / 2])
    return nearest(np.column_stack([colours, np.ones(len(colours), np.float32)]), lifted)
