"""Image segmentation."""

import hashlib
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import (
    Seed,
    check_choice,
    check_count,
    check_number,
    make_generator,
)
from graphkit.estimators._base import Labels, SearchingEstimator
from graphkit.estimators._communities import (
    GroupSearch,
    Potts,
    objective_matrix,
    relax_groups,
    round_to_groups,
    round_to_pinned,
    search_groups,
)
from graphkit.estimators._inputs._footprint import require_for_pixels
from graphkit.estimators._segmenter._appearance import Appearance, nearest_colours, sample_colours
from graphkit.estimators._segmenter._boundaries import snapped_to_edges
from graphkit.estimators._segmenter._guided import guided_objective, marked_objective
from graphkit.estimators._segmenter._input import as_marks, as_pixels
from graphkit.estimators._segmenter._objectives import all_pairs_objective, superpixel_objective
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._regions import Regions
from graphkit.rounding._best import Best
from graphkit.rounding._labels import GROUP, size_ranks
from graphkit.sdp._solution import Solution
from graphkit.sdp._stopping import warn_if_unfinished

METHODS = ("superpixels", "maxcut", "community")
MAX_SEGMENTS = 1000
_MOST_RUNS = 6


class _Problem(NamedTuple):
    potts: Potts
    nodes: Array  # Each pixel's node, at the working size or at the full one.
    start: Array | None = None  # With marks: a guess that respects them.
    has_superpixels: bool = False


class ImageSegmenter(SearchingEstimator):
    """Divide an image into segments of like colour, with boundaries on its edges.

    Parameters
    ----------
    n_segments : int, default=2
        The number of segments, at most 1000. One may have several pieces. A constant image has
        one segment, and with ``seeds`` there is one for each mark.
    method : {"superpixels", "maxcut", "community"}, default="superpixels"
        "superpixels" parts unlike regions and pays for each border that it cuts, less where the
        image has an edge. The other two are Sun, Sun and Dai's forms, which join all pairs of
        pixels by their squared distance and ignore edges. They take up to two million pixels.
    smoothness : float, default=1.0
        For "superpixels": the cost of borders. Higher gives shorter boundaries.
    position_weight : float, default=0.0
        How much distance in the image counts beside colour. Higher gives compact segments.
        "superpixels" with ``seeds`` has its own measure of distance, and ignores this.
    solver : str, default="auto"
        Any solver of ``graphkit.sdp.solve_elliptope``.
    rank : int, optional
        The rank of the relaxation. None starts small and grows until the bound is certified.
    tol : float, default=1e-4
        The relative duality gap at which the relaxation stops.
    max_iter : int, optional
        A cap on the relaxation's iterations.
    time_limit : float, optional
        Seconds: improve until then. Finding the superpixels and writing the labels are not cut
        short. None is a moderate effort that gives the same answer for the same seed.
    n_rounds : int, default=8
        Roundings of the relaxation to draw.
    refine : bool, default=True
        Whether local search follows.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    n_jobs : int, optional
        Threads. Each runs an independent search, and on a large input they share the relaxation's
        passes. None is one, and -1 is one for each core.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (height, width)
        From 0 for the largest segment; or with ``seeds``, the marks' own numbers.
    n_segments_ : int
        The number of segments in ``labels_``.
    regions_ : ndarray of shape (height, width)
        Each pixel's node in the graph that was cut.
    region_labels_ : ndarray of shape (n_nodes,)
        Each node's segment. ``labels_`` is ``region_labels_[regions_]``, except on marked pixels
        and near boundaries, which are then moved onto the edges pixel by pixel.
    objective_ : float
        The value of ``region_labels_``, greater for better: the squared distances between the
        pairs that are parted, less the cost of the borders. For "superpixels" with ``seeds`` it
        is minus the weight of a cut between the marks.
    rounded_objective_ : float
        The same before local search.
    bound_ : float
        No labelling of the nodes with at most ``max_groups_`` segments, and that follows any
        marks, does better. It says nothing of how a person would divide the image.
    max_groups_ : int
        The same as ``n_segments_``.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no labelling of the nodes is better.
    objective_matrix_ : graphkit.sdp.SparsePlusLowRank
        B, whose sum over the ordered pairs within segments, diagonal included, is the objective.
    relaxation_ : graphkit.sdp.Solution
        With k for ``max_groups_``, ``diag(dual) - ((k - 1) B + diag(B 1)) / k`` is positive
        semidefinite, and ``bound`` is ``dual.sum()``.
    history_ : ndarray of shape (n_improvements, 3)
        Seconds, objective and bound.
    interrupted_ : bool
        Ctrl-C ended the fit early.

    Examples
    --------
    >>> import numpy as np
    >>> from graphkit import ImageSegmenter
    >>> image = np.array([[0, 0, 0, 9, 8], [0, 1, 0, 9, 9]])
    >>> ImageSegmenter(random_state=0).fit_predict(image).tolist()
    [[0, 0, 0, 1, 1], [0, 0, 0, 1, 1]]
    >>> marks = [[7, 0, 0, 0, 0], [0, 0, 0, 0, 3]]
    >>> ImageSegmenter(random_state=0).fit_predict(image, seeds=marks).tolist()
    [[7, 7, 7, 3, 3], [7, 7, 7, 3, 3]]
    """

    def __init__(
        self,
        n_segments: int = 2,
        *,
        method: str = "superpixels",
        smoothness: float = 1.0,
        position_weight: float = 0.0,
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        n_rounds: int = 8,
        refine: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_segments = n_segments
        self.method = method
        self.smoothness = smoothness
        self.position_weight = position_weight
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.n_rounds = n_rounds
        self.refine = refine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: None = None, *, seeds: Any = None) -> Self:
        """Segment the image `X`.

        Parameters
        ----------
        X : array, PIL image or path
            An array is height by width, with grey, grey and alpha, RGB or RGBA along a third
            axis, of any real type. The limit is 64 million pixels.
        y : ignored
        seeds : array of shape (height, width), PIL image or path, optional
            0 is unmarked, and each other whole number marks a segment. A picture of marks is
            read by ``graphkit.io.read_marks``.
        """
        self._check_parameters()
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            pixels = as_pixels(X)
            require_for_pixels(pixels.shape, self.method != "superpixels", self.solver, self.rank)
            numbers, marks = (None, None) if seeds is None else as_marks(seeds, pixels.shape)
            picture = Picture.of(pixels)
            k = self._count_segments(picture) if numbers is None else len(numbers)
            search = GroupSearch(k, rng, budget)
            problem = self._pose(picture, marks, search)

            share = budget.share(0.6)
            relaxation = relax_groups(problem.potts, k, share, rng, **self._solver_options())
            rounded, best = self._find_segments(problem, relaxation, search)

            labels = _pixel_labels(picture, problem, best.labels, budget)
            if marks is not None:
                np.copyto(labels, marks, where=marks >= 0)
            self._remember(pixels, picture, labels, rng)
            self._numbers = size_ranks(labels.ravel()) if numbers is None else numbers
            self.labels_, self.region_labels_ = self._numbers[labels], self._numbers[best.labels]
            self.regions_ = picture.enlarged(problem.nodes)

        self.n_segments_ = self.max_groups_ = k
        # One segment can be had in one way only.
        self._set_outcome(best.value, relaxation.bound if k > 1 else best.value)
        self.objective_matrix_ = objective_matrix(problem.potts)
        self._set_course(relaxation, rounded, best)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(relaxation, self.tol, budget)
        return self

    def fit_predict(self, X: Any, y: None = None, *, seeds: Any = None) -> Labels:
        """Fit the image `X`, and return ``labels_``."""
        return self.fit(X, seeds=seeds).labels_

    def predict(self, X: Any = None) -> Labels:
        """``labels_`` for None or the fitted image. Another is labelled by the segments' colours.

        It may have any size, and need not show every segment.
        """
        check_is_fitted(self)
        pixels = None if X is None else as_pixels(X)
        if pixels is None or _digest(pixels) == self._digest:
            return self.labels_.copy()
        with running(None) as budget:
            search = GroupSearch(self.n_segments_, np.random.default_rng(0), budget)
            picture = Picture.of(pixels, self._levels)
            regions = Regions.of(picture.lab)
            appearance = Appearance.learn(picture.lab, regions, self._colours, search.rng)
            guided = guided_objective(regions, appearance, self.smoothness)
            problem = _Problem(guided.potts, regions.of_pixel, None, regions.are_superpixels)
            labels = _pixel_labels(picture, problem, guided.quick_labels(search), budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        return self._numbers[labels]

    def score(self, X: Any = None, y: None = None) -> float:
        """``objective_``; or for another image, its objective without marks at ``predict(X)``."""
        check_is_fitted(self)
        pixels = None if X is None else as_pixels(X)
        if pixels is None or _digest(pixels) == self._digest:
            return self.objective_
        picture, labels = (
            Picture.of(pixels),
            np.searchsorted(np.sort(self._numbers), self.predict(pixels)),
        )
        if self.method != "superpixels":
            return self._pose_all_pairs(picture).potts.value(labels.ravel())
        regions = Regions.of(picture.lab)
        commonest = regions.histograms(picture.shrunk(labels), self.n_segments_).argmax(axis=1)
        return superpixel_objective(regions, self.smoothness, self.position_weight).value(commonest)

    def _check_parameters(self) -> None:
        check_count("n_segments", self.n_segments)
        if self.n_segments > MAX_SEGMENTS:
            raise ValueError(f"n_segments must be at most {MAX_SEGMENTS}; got {self.n_segments}")
        check_choice("method", self.method, METHODS)
        check_number("smoothness", self.smoothness, at_least=0)
        check_number("position_weight", self.position_weight, at_least=0)
        self._check_search_parameters()

    def _count_segments(self, picture: Picture) -> int:
        if picture.is_constant:
            return 1
        if self.n_segments > (n := picture.shape[0] * picture.shape[1]):
            raise ValueError(f"n_segments={self.n_segments} is more than the image's {n} pixels")
        return int(self.n_segments)

    def _pose(self, picture: Picture, marks: Array | None, search: GroupSearch) -> _Problem:
        if self.method != "superpixels":
            return self._pose_all_pairs(picture, marks)
        search.budget.progress.show("superpixels", 0)
        regions = Regions.of(picture.lab, search.n_groups or 1)
        if marks is None:
            potts = superpixel_objective(regions, self.smoothness, self.position_weight)
            return _Problem(potts, regions.of_pixel, None, regions.are_superpixels)
        cells, segments = picture.cells_of(marks >= 0), marks[marks >= 0]
        touched = np.zeros((regions.n, segments.max() + 1), bool)
        touched[regions.of_pixel[cells], segments] = True
        samples = sample_colours(picture.lab[cells], segments, search.rng)
        appearance = Appearance.learn(picture.lab, regions, samples, search.rng)
        potts, nodes, guess = marked_objective(
            regions, appearance, touched, self.smoothness, search
        )
        return _Problem(potts, nodes[regions.of_pixel], guess, regions.are_superpixels)

    def _pose_all_pairs(self, picture: Picture, marks: Array | None = None) -> _Problem:
        potts = all_pairs_objective(picture, self.position_weight, self.method == "community")
        nodes = np.arange(potts.n, dtype=GROUP).reshape(picture.shape)
        if marks is None:
            return _Problem(potts, nodes)
        means = [picture.full[marks == mark].mean(axis=0) for mark in range(marks.max() + 1)]
        alike = nearest_colours(picture.full.reshape(potts.n, -1), np.array(means))
        pinned = marks.ravel() >= 0
        start = np.where(pinned, marks.ravel(), alike).astype(GROUP)
        return _Problem(potts._replace(pinned=pinned), nodes, start)

    def _find_segments(
        self, problem: _Problem, relaxation: Solution, search: GroupSearch
    ) -> tuple[float, Best]:
        """The rounding's value, and the final labels of the nodes."""
        potts, k, budget = problem.potts, search.n_groups, search.budget
        if problem.start is None:
            rounds = self.n_rounds, search.rng, budget.share(0.3)
            rounded = round_to_groups(potts, relaxation.factor, k, *rounds)
        else:
            rounded = round_to_pinned(potts, relaxation.factor, problem.start)
        enough = relaxation.bound - (1e-12 if budget.limited else self.tol) * abs(relaxation.bound)
        best = Best(potts.value, budget, enough)
        rounded_value = best.offer(rounded)
        if self.refine and k != 1:
            if problem.start is not None:  # No move of nodes mends a rounding that swaps two marks.
                best.offer(search.descend(potts, problem.start))
            best = search_groups(potts, k, best, search.rng, self.n_jobs, _MOST_RUNS)
        return rounded_value, best

    def _remember(
        self, pixels: Array, picture: Picture, labels: Array, rng: np.random.Generator
    ) -> None:
        """What `predict` needs: the fitted image's identity, and its segments' colours."""
        self._digest, self._levels = _digest(pixels), picture.levels
        # A segment too small to show at the working size is sampled at the full one.
        shown = np.zeros(labels.max() + 1, bool)
        shown[picture.shrunk(labels)] = True
        hidden = ~shown[labels]
        colours = np.vstack([picture.lab.reshape(-1, 4), picture.lab[picture.cells_of(hidden)]])
        segments = np.concatenate([picture.shrunk(labels).ravel(), labels[hidden]])
        self._colours = sample_colours(colours, segments, rng)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _pixel_labels(picture: Picture, problem: _Problem, labels: Array, budget: Budget) -> Array:
    if problem.has_superpixels:
        return snapped_to_edges(picture, labels[problem.nodes], budget)
    return picture.enlarged(labels[problem.nodes])


def _digest(pixels: Array) -> tuple[Any, ...]:
    content = hashlib.sha256(np.ascontiguousarray(pixels).view(np.uint8).data).digest()
    return pixels.shape, pixels.dtype.str, content
