"""From a picture to the objective that is maximised, and from its answer back to pixels."""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._communities import GroupSearch, Potts
from graphkit.estimators._segmenter._appearance import Appearance, nearest_colours, sample_colours
from graphkit.estimators._segmenter._boundaries import snapped_to_edges
from graphkit.estimators._segmenter._guided import marked_objective
from graphkit.estimators._segmenter._hierarchy import Level
from graphkit.estimators._segmenter._multicut import boundary_objective
from graphkit.estimators._segmenter._objectives import all_pairs_objective, parting_objective
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._regions import Regions
from graphkit.estimators._segmenter._survey import Survey
from graphkit.rounding._labels import GROUP


class Problem(NamedTuple):
    potts: Potts
    nodes: Array  # Each pixel's node, at the working size or at the full one.
    start: Array | None = None  # With marks: a guess that respects them.
    has_superpixels: bool = False

    def pixel_labels(self, picture: Picture, labels: Array, budget: Budget) -> Array:
        if self.has_superpixels:
            return snapped_to_edges(picture, labels[self.nodes], budget)
        return picture.enlarged(labels[self.nodes])

    def commonest(self, picture: Picture, labels: Array) -> Array:
        """Each node's label, from those of its pixels."""
        width = labels.max() + 1
        cells = picture.with_data(picture.enlarged(self.nodes) * width + labels)
        return np.bincount(cells, minlength=self.potts.n * width).reshape(-1, width).argmax(axis=1)


def pose_unmarked(
    picture: Picture, smoothness: float, position_weight: float, search: GroupSearch
) -> Problem:
    n_segments = search.n_groups
    regions = Regions.of(picture, n_segments or 1)
    survey = Survey.of(Level.finest(picture.lab, regions), regions.contrasts(), n_segments or 1)
    if n_segments is None:
        potts, nodes = boundary_objective(survey, smoothness, search.budget)
    else:
        potts, nodes = parting_objective(survey, n_segments, smoothness, position_weight)
    return Problem(potts, nodes[regions.of_pixel], None, regions.are_superpixels)


def pose_marked(picture: Picture, marks: Array, smoothness: float, search: GroupSearch) -> Problem:
    regions = Regions.of(picture, search.n_groups or 1)
    cells, segments = picture.cells_of(marks >= 0), marks[marks >= 0]
    touched = np.zeros((regions.n, segments.max() + 1), bool)
    touched[regions.of_pixel[cells], segments] = True
    samples = sample_colours(picture.lab[cells], segments, search.rng)
    appearance = Appearance.learn(picture.lab, regions, samples, search.rng)
    potts, nodes, guess = marked_objective(regions, appearance, touched, smoothness, search)
    return Problem(potts, nodes[regions.of_pixel], guess, regions.are_superpixels)


def pose_all_pairs(
    picture: Picture, marks: Array | None, position_weight: float, less_mean: bool
) -> Problem:
    potts = all_pairs_objective(picture, position_weight, less_mean)
    has_data = np.ones(picture.shape, bool) if picture.valid is None else picture.valid
    nodes = np.zeros(picture.shape, GROUP)
    nodes[has_data] = np.arange(potts.n)
    if marks is None:
        return Problem(potts, nodes)
    colours, marks = picture.with_data(picture.full), picture.with_data(marks)
    means = [colours[marks == mark].mean(axis=0) for mark in range(marks.max() + 1)]
    start = np.where(marks >= 0, marks, nearest_colours(colours, np.array(means))).astype(GROUP)
    return Problem(potts._replace(pinned=marks >= 0), nodes, start)
