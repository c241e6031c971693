"""Image segmentation."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import (
    Seed,
    check_choice,
    check_count,
    check_flag,
    check_number,
    make_generator,
)
from graphkit.estimators._base import Labels, SearchingEstimator, check_bound
from graphkit.estimators._communities import GroupSearch, objective_matrix
from graphkit.estimators._inputs._footprint import require_for_pixels
from graphkit.estimators._segmenter._appearance import Appearance, segment_colours
from graphkit.estimators._segmenter._channels import Components, are_colours
from graphkit.estimators._segmenter._guided import guided_objective
from graphkit.estimators._segmenter._input import Scene, as_marks, as_scene
from graphkit.estimators._segmenter._picture import Picture
from graphkit.estimators._segmenter._problem import (
    Problem,
    pose_all_pairs,
    pose_marked,
    pose_unmarked,
)
from graphkit.estimators._segmenter._regions import Regions
from graphkit.estimators._segmenter._solving import Solving
from graphkit.rounding._labels import size_ranks
from graphkit.sdp._stopping import warn_if_unfinished

METHODS = ("superpixels", "maxcut", "community")
MAX_SEGMENTS = 1000


class ImageSegmenter(SearchingEstimator):
    """Divide an image into segments of like colour and texture, with boundaries on its edges.

    Parameters
    ----------
    n_segments : int or None, default=2
        The number of segments, at most 1000. One may have several pieces. None chooses the number,
        and cuts wherever a boundary is likely. A constant image has one segment, and with
        ``seeds`` there is one for each mark.
    method : {"superpixels", "maxcut", "community"}, default="superpixels"
        "superpixels" parts unlike regions and pays for each border that it cuts, less where the
        image has an edge. The other two are Sun, Sun and Dai's forms, which join all pairs of
        pixels by their squared distance and ignore edges. They take up to two million pixels.
    smoothness : float, default=1.0
        For "superpixels": the cost of borders. Higher gives shorter boundaries, and with
        ``n_segments=None`` fewer segments: try 0.5 for finer and 2 for coarser.
    position_weight : float, default=0.0
        How much distance in the image counts beside colour. Higher gives compact segments.
        "superpixels" ignores this with ``seeds``, and with ``n_segments=None``.
    alpha : bool, optional
        Whether the last of two or four channels is opacity. None goes by the file; or for an
        array, by whether that channel is constant or often fully opaque.
    bound : {"auto", "basic", "tight", "exact"}, default="auto"
        How much proof to buy: the plain relaxation, inequalities for a moderate time or until they
        stop helping, or then a tree until the answer is proved optimal.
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
        From 0 for the largest segment; or with ``seeds``, the marks' own numbers. Pixels
        without data have -1.
    n_segments_ : int
        The number of segments in ``labels_``.
    regions_ : ndarray of shape (height, width)
        Each pixel's node in the graph that was cut, or -1.
    region_labels_ : ndarray of shape (n_nodes,)
        Each node's segment. ``labels_`` is ``region_labels_[regions_]``, except on marked pixels
        and near boundaries, which are then moved onto the edges pixel by pixel.
    objective_ : float
        The value of ``region_labels_``, greater for better: the squared distances between the
        pairs that are parted, less the cost of the borders. For "superpixels" with ``seeds`` it
        is minus the weight of a cut between the marks. With ``n_segments=None`` it is the sum,
        over the borders that are cut, of their length times their log-odds of being a boundary.
    rounded_objective_ : float
        The same before local search.
    bound_ : float
        No labelling of the nodes with at most ``max_groups_`` segments, and that follows any
        marks, does better. It says nothing of how a person would divide the image.
    max_groups_ : int
        ``n_segments_``; or if the number was chosen, the number of nodes.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound proves that no labelling of the nodes is better.
    objective_matrix_ : graphkit.sdp.SparsePlusLowRank
        B, whose sum over the ordered pairs within segments, diagonal included, is the objective.
    relaxation_ : graphkit.sdp.Solution
        With k for ``max_groups_``, ``diag(dual) - ((k - 1) B + diag(B 1)) / k`` is positive
        semidefinite, and ``bound`` is ``dual.sum()``.
    proof_ : dict or None
        What ``graphkit verify`` needs where ``bound_`` is below the relaxation's.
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

    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {
        "alpha": None,
        "bound": "basic",
        "proof_": None,
        "_bands": None,
    }

    def __init__(
        self,
        n_segments: int | None = 2,
        *,
        method: str = "superpixels",
        smoothness: float = 1.0,
        position_weight: float = 0.0,
        alpha: bool | None = None,
        bound: str = "auto",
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
        self.alpha = alpha
        self.bound = bound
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

    def fit(self, X: Any, y: None = None, *, seeds: Any = None, mask: Any = None) -> Self:
        """Segment the image `X`.

        Parameters
        ----------
        X : array, masked array, PIL image or path
            An array is height by width, with any number of channels along a third axis, of any
            real type. A pixel that is masked or NaN in any channel is left out. The limit is 64
            million pixels.
        y : ignored
        seeds : array of shape (height, width), PIL image or path, optional
            0 is unmarked, and each other whole number marks a segment. A picture of marks is
            read by ``graphkit.io.read_marks``.
        mask : array of shape (height, width), PIL image or path, optional
            True or nonzero for the pixels to segment. The others are left out.
        """
        self._check_parameters()
        rng = make_generator(self.random_state)
        with running(self.time_limit, self.verbose, self.n_jobs) as budget:
            scene = as_scene(X, mask)
            all_pairs = self.method != "superpixels"
            require_for_pixels(scene.pixels.shape, all_pairs, self.solver, self.rank)
            numbers, marks = (None, None) if seeds is None else as_marks(seeds, scene)
            picture = Picture.of(scene, self._find_bands(scene))
            k = self._count_segments(picture) if numbers is None else len(numbers)
            search = GroupSearch(k, rng, budget)
            problem = self._pose(picture, marks, search)

            found = Solving(problem, search, self.bound, self.refine, self.n_jobs)
            found.relax_and_round(self.n_rounds, **self._solver_options())
            found.search()
            found.tighten()
            of_nodes = found.labels()

            labels = problem.pixel_labels(picture, of_nodes, budget)
            if marks is not None:
                np.copyto(labels, marks, where=marks >= 0)
            self._digest, self._levels, self._bands = scene.digest, picture.levels, picture.bands
            self._colours = segment_colours(picture, labels, rng)
            self._numbers = size_ranks(picture.with_data(labels)) if numbers is None else numbers
            self.labels_ = scene.framed(self._numbers[labels])
            self.region_labels_ = self._numbers[of_nodes]
            self.regions_ = scene.framed(picture.enlarged(problem.nodes))

        self.n_segments_, self.max_groups_ = len(self._numbers), found.most_groups
        self._set_outcome(found.best.value, found.stated_bound, found.resolution)
        self.objective_matrix_, self.proof_ = objective_matrix(problem.potts), found.proof
        self._set_course(found.relaxation, found.rounded, found.best, bounds=found.bounds)
        self.interrupted_ = budget.interrupted
        warn_if_unfinished(found.relaxation, self.tol, budget)
        return self

    def fit_predict(self, X: Any, y: None = None, *, seeds: Any = None, mask: Any = None) -> Labels:
        """Fit the image `X`, and return ``labels_``."""
        return self.fit(X, seeds=seeds, mask=mask).labels_

    def predict(self, X: Any = None, *, mask: Any = None) -> Labels:
        """``labels_`` for None or the fitted image. Another is labelled by the segments' colours.

        It may have any size, and need not show every segment.
        """
        scene = self._other_scene(X, mask)
        if scene is None:
            return self.labels_.copy()
        return scene.framed(self._numbers[self._label_by_colours(scene)])

    def score(self, X: Any = None, y: None = None, *, mask: Any = None) -> float:
        """``objective_``; or for another image, its objective without marks at ``predict(X)``."""
        scene = self._other_scene(X, mask)
        if scene is None:
            return self.objective_
        labels, picture = self._label_by_colours(scene), Picture.of(scene, self._bands)
        with running(None) as budget:
            k = None if self.n_segments is None else self.n_segments_
            problem = self._pose(picture, None, GroupSearch(k, np.random.default_rng(0), budget))
        if budget.interrupted:
            raise KeyboardInterrupt
        return problem.potts.value(problem.commonest(picture, labels))

    def _other_scene(self, X: Any, mask: Any) -> Scene | None:
        """None for the fitted image, which keeps its mask unless it is given another."""
        check_is_fitted(self)
        if X is None:
            if mask is not None:
                raise ValueError("a mask needs its image; pass X too")
            return None
        scene = as_scene(X, mask)
        if scene.digest == self._digest:
            has_data, had_data = scene.has_data(), self.labels_ >= 0
            if np.all(has_data >= had_data if mask is None else has_data == had_data):
                return None
        channels, fitted = scene.pixels.shape[2], self._digest[0][2]
        if channels != fitted and (self._bands is not None or channels > 4):
            raise ValueError(f"the image has {channels} channels, but the fitted one had {fitted}")
        return scene

    def _label_by_colours(self, scene: Scene) -> Array:
        with running(None) as budget:
            search = GroupSearch(self.n_segments_, np.random.default_rng(0), budget)
            picture = Picture.of(scene, self._bands, self._levels)
            regions = Regions.of(picture)
            appearance = Appearance.learn(picture.lab, regions, self._colours, search.rng)
            guided = guided_objective(regions, appearance, self.smoothness)
            problem = Problem(guided.potts, regions.of_pixel, None, regions.are_superpixels)
            labels = problem.pixel_labels(picture, guided.quick_labels(search), budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        return labels

    def _check_parameters(self) -> None:
        check_count("n_segments", self.n_segments, optional=True)
        if (self.n_segments or 0) > MAX_SEGMENTS:
            raise ValueError(f"n_segments must be at most {MAX_SEGMENTS}; got {self.n_segments}")
        check_choice("method", self.method, METHODS)
        if self.n_segments is None and self.method != "superpixels":
            raise ValueError("only the method 'superpixels' can choose the number of segments")
        check_number("smoothness", self.smoothness, at_least=0)
        check_number("position_weight", self.position_weight, at_least=0)
        if self.alpha is not None:
            check_flag("alpha", self.alpha)
        check_bound(self.bound)
        self._check_search_parameters()

    def _find_bands(self, scene: Scene) -> Components | None:
        return None if are_colours(scene, self.alpha) else Components.of(scene.pixels, scene.valid)

    def _count_segments(self, picture: Picture) -> int | None:
        if picture.is_constant:
            return 1
        if (self.n_segments or 0) > (n := picture.n_pixels):
            raise ValueError(f"n_segments={self.n_segments} is more than the image's {n} pixels")
        return self.n_segments and int(self.n_segments)

    def _pose(self, picture: Picture, marks: Array | None, search: GroupSearch) -> Problem:
        if self.method != "superpixels":
            return pose_all_pairs(picture, marks, self.position_weight, self.method == "community")
        search.budget.progress.show("superpixels", 0)
        if marks is None:
            return pose_unmarked(picture, self.smoothness, self.position_weight, search)
        return pose_marked(picture, marks, self.smoothness, search)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags
