"""The check of a segmentation: its pixels against the image, and its bound on the saved graph."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import find_objects, maximum_filter

from graphkit_cli._report import counted, number
from graphkit_cli.segment import labels_digest
from graphkit_cli.verify._claims import (
    EPSILON,
    UNCHECKED,
    Lines,
    closing_lines,
    require,
    require_close,
    require_counts,
    require_gap,
    require_no_stronger,
    require_status,
    shaped,
)
from graphkit_cli.verify._cuts import dual_sum
from graphkit_cli.verify._groups import Score, check_group_proof
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import prove_semidefinite
from graphkit_cli.verify._tree import tree_lines

# Boundaries move by at most so many cells of the working image, which has so many pixels.
_REACH, _WORKING_PIXELS = 13, 160_000


def check_segment(image: Any, result: Result) -> Lines:
    height, width = image.shape[:2]
    require_counts(result, height=height, width=width)
    asked, method = result.part("parameters"), result.take("method", str)
    require(method == asked.take("method", str), "the method is not the one that was asked for")
    yield "Problem", f"segments of {width:,} by {height:,} pixels, by the method {method}"

    labels = result.integers("labels", ndim=2)
    require(labels.shape == (height, width), "the labels do not have the image's shape")
    require(labels.min() >= -1, "a label is below -1")
    found = len(np.unique(labels[labels >= 0]))
    require_counts(result, n_segments=found)
    wanted = asked.take("n_segments", int, optional=True)
    is_constant = found == 1 and _is_constant(np.asarray(image)[labels >= 0])
    if result["seeds"] is None:
        require(labels.max() == found - 1, "the segments are not numbered from 0")
        require(wanted in (None, found) or is_constant, f"there are {found} segments, not {wanted}")
    if "mask" in result.values:  # 0.1.0 left no pixel out.
        _require_gaps(image, labels, is_masked=result["mask"] is not None)
    if "graph" in result.values:
        same = result.take("answer_sha256", str) == labels_digest(labels)
        require(same, "the labels were edited: answer_sha256 differs")
    if result.values.get("graph") is not None:
        is_free = wanted is None and result["seeds"] is None and not is_constant
        yield from _check_graph(result, labels, None if is_free else found)
        return

    yield "Answer", f"the labels cover the image, and form {counted(found, 'segment')}"
    objective, bound = result.number("objective"), result.number("bound")
    require(bound >= objective - 1e-9 * abs(objective), "the answer is above the bound")
    require_gap(result)
    require_status(result)
    cause = "the graph is absent, as from 0.1.0 or --json; run it again with -o"
    cause = "the graph was too large to be saved" if "graph" in result.values else cause
    yield UNCHECKED, f"the score and the bound: {cause}"


def _is_constant(pixels: Array) -> bool:
    return bool(np.all(pixels == pixels[0]))


def _require_gaps(image: Any, labels: Array, is_masked: bool) -> None:
    gaps = np.atleast_3d(np.ma.getmaskarray(image) | np.isnan(np.asarray(image))).any(axis=2)
    require(np.all(labels[gaps] == -1), "a pixel without data has a segment")
    require(is_masked or np.all(labels[~gaps] >= 0), "a pixel with data has no segment")


def _check_graph(result: Result, labels: Array, most: int | None) -> Lines:
    score = _score(result.part("graph"))
    n, regions = len(score.own), _plane(result.part("regions"), labels.shape)
    known = np.all(regions < n) and np.array_equal(regions < 0, labels < 0)
    require(known, "the regions are not those of the labelled pixels")
    of_regions = result.integers("region_labels")
    require(len(of_regions) == n, "region_labels does not have a label for each node")
    numbers, groups = np.unique(of_regions, return_inverse=True)
    require(
        np.array_equal(numbers, np.unique(labels[labels >= 0])), "the nodes have other segments"
    )
    _require_followed(result, labels, np.where(regions < 0, -1, of_regions[regions.clip(0)]))

    size = score.size()
    require(math.isfinite(size), "the numbers are too large to add up")
    value, error = score.of(groups), 16 * EPSILON * (n + 32) * size
    require_close("objective", result.number("objective"), value, error)
    segments = counted(len(numbers), "segment")
    yield "Answer", f"{counted(n, 'node')} form {segments}, and score {number(value)}"

    k = most or n
    require_counts(result, max_groups=k)
    dual = shaped(result, "dual", n)
    proof = prove_semidefinite(score.slack(dual, k), factorise=False)
    proved = value if k == 1 else dual_sum(result, dual)[0] + proof.deficit
    if result.values.get("proof") is not None:
        checked = check_group_proof(result.part("proof"), score, most)
        yield from tree_lines(result, checked, 1, 0.0, size)
    else:
        require_no_stronger(result, proved - (k > 1) * proof.deficit, 1, 0.0, size)
        yield from closing_lines(result, proof.method, proved - value, 0.0, size)
    yield UNCHECKED, "that the graph's weights are those of the image: the result supplies them"


def _score(graph: Result) -> Score:
    own, weights = graph.array("diagonal"), graph.array("weights")
    n, first, second = len(own), graph.integers("first"), graph.integers("second")
    values, vectors = shaped(graph, "values", len(first)), shaped(graph, "vectors", n, ndim=2)
    fits = n > 0 and len(second) == len(first) and vectors.shape[1] == len(weights)
    require(
        fits and np.all((first >= 0) & (first < second) & (second < n)), "the graph is malformed"
    )
    upper = sp.csr_array((values, (first, second)), (n, n))
    return Score(sp.csr_array(upper + upper.T), own, vectors, -weights)


def _plane(runs: Result, shape: tuple[int, ...]) -> Array:
    values, lengths = runs.integers("values"), runs.integers("lengths")
    fits = len(values) == len(lengths) and np.all(lengths > 0)
    require(fits and sum(lengths.tolist()) == math.prod(shape), "the runs do not cover the image")
    return np.repeat(values, lengths).reshape(shape)


def _require_followed(result: Result, labels: Array, of_regions: Array) -> None:
    """A pixel has its mark, its region's segment, or that of a region nearby."""
    moved = labels != of_regions
    if result["seeds"] is not None:
        marks = _plane(result.part("marks"), labels.shape)
        marked = (marks > 0) & (labels >= 0)
        require(np.array_equal(labels[marked], marks[marked]), "a marked pixel has lost its mark")
        require(np.isin(labels[labels >= 0], marks[marked]).all(), "a segment has no mark")
        moved &= ~marked
    shrinking = max(labels.size / _WORKING_PIXELS, 1)
    cell = max(math.sqrt(shrinking), shrinking / min(labels.shape))  # A strip is one cell wide.
    # A label may also cross a gap in the data, from as far again.
    reach = math.ceil(_REACH * cell) * (1 + bool(labels.min() < 0))
    numbers, places = np.unique(labels[moved], return_inverse=True)
    strays = np.zeros(labels.shape, np.int32)
    strays[moved] = 1 + places
    for label, box in zip(numbers, find_objects(strays), strict=True):
        around = tuple(slice(max(side.start - reach, 0), side.stop + reach) for side in box)
        near = maximum_filter(of_regions[around] == label, 2 * reach + 1)
        followed = near[moved[around] & (labels[around] == label)].all()
        require(followed, f"a pixel of segment {label} lies far from all its regions")
