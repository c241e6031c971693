import pickle
import signal
import warnings

import numpy as np
import pytest
from PIL import Image
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from graphkit import ImageSegmenter
from graphkit.estimators._segmenter import _solving as _segmenter
from group_oracles import accuracy, all_partitions, assert_bound_is_proved, best_value, value_of

METHODS = ("superpixels", "maxcut", "community")
STOPS = [{}, {"max_iter": 1}, {"rank": 1}, {"time_limit": 0}, {"refine": False}, {"bound": "auto"}]


def fit(image, *arguments, seeds=None, mask=None, **options):
    model = ImageSegmenter(*arguments, **{"random_state": 0, "bound": "basic"} | options)
    return model.fit(image, seeds=seeds, mask=mask)


def disc(height=80, width=100, centre=(0.45, 0.6), radius=0.2):
    y, x = np.ogrid[:height, :width]
    return np.hypot(y - centre[0] * height, x - centre[1] * width) < radius * height


def painted(segments, noise=8):
    colours = np.array([(40, 90, 200), (220, 60, 40), (60, 200, 90)])[segments.astype(int)]
    return np.random.default_rng(0).normal(colours, noise).clip(0, 255).astype(np.uint8)


def three_parts(height=80, width=100):
    parts = disc(height, width).astype(int)
    parts[:, : width // 4] = 2
    return parts


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stop", STOPS, ids=str)
def test_the_bound_holds_against_brute_force(method, stop):
    for seed, k in enumerate((2, 3, 4)):
        image = np.random.default_rng(seed).random((2, 4, 3))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = fit(image, k, method=method, position_weight=0.3, smoothness=0.1, **stop)
        matrix = model.objective_matrix_.toarray()
        assert model.objective_ == pytest.approx(value_of(matrix, model.labels_.ravel()))
        assert model.rounded_objective_ <= model.objective_
        assert model.bound_ >= best_value(matrix, 1, k)
        assert np.unique(model.labels_).tolist() == list(range(k))
        assert_bound_is_proved(model)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stop", STOPS, ids=str)
def test_the_bound_holds_with_marks(method, stop):
    image = np.random.default_rng(0).random((2, 4, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = fit(image, seeds=[[5, 0, 0, 2], [0, 0, 9, 0]], method=method, **stop)
    assert model.labels_[[0, 0, 1], [0, 3, 2]].tolist() == [5, 2, 9]
    matrix, marked = model.objective_matrix_.toarray(), model.regions_[[0, 0, 1], [0, 3, 2]]
    rows = [row for row in all_partitions(8) if row.max() == 2 and len(set(row[marked])) == 3]
    assert model.objective_ == pytest.approx(value_of(matrix, model.region_labels_))
    assert model.bound_ >= max(value_of(matrix, row) for row in rows) >= model.objective_ - 1e-12
    assert_bound_is_proved(model)


@pytest.mark.parametrize("k", [2, 3, None])
def test_exact_proves_the_optimum(k):
    model = fit(np.random.default_rng(1).random((3, 3, 3)), k, bound="exact", smoothness=0.2)
    best = best_value(model.objective_matrix_.toarray(), 1, k or 9)
    assert model.is_optimal_ and model.objective_ == pytest.approx(best) and model.bound_ >= best


def test_inequalities_close_most_of_the_gap():
    image = painted(three_parts(40, 50), noise=20)
    basic, tight = fit(image, 3), fit(image, 3, bound="auto")
    assert tight.gap_ < basic.gap_ / 3 and tight.objective_ >= basic.objective_
    assert basic.proof_ is None and tight.history_[-1, 2] == tight.bound_


@pytest.mark.parametrize("method", ["maxcut", "community"])
def test_the_all_pairs_objectives_are_the_papers(method):
    image = np.random.default_rng(0).random((5, 5, 3))
    image[0, 0] = 0, 0.5, 1
    model = fit(image, method=method, position_weight=2.0)
    features = np.hstack([image.reshape(25, 3), 2 * np.indices((5, 5)).reshape(2, 25).T / 5])
    distances = np.square(features[:, None] - features).sum(axis=2)
    weights = distances - (method == "community") * distances.mean()
    labels = model.labels_.ravel()
    assert model.objective_ == pytest.approx(weights[labels[:, None] < labels].sum() / 625, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_noisy_shapes_are_found_and_ordered_by_size(method):
    truth = three_parts()
    model = fit(painted(truth), 3, method=method)
    assert np.mean(model.labels_ == np.array([0, 2, 1])[truth]) > 0.998
    assert np.mean(model.region_labels_[model.regions_] == model.labels_) > 0.98


def test_a_small_shape_beats_halving_the_background():
    truth = disc(200, 200, radius=0.04)
    assert np.mean(fit(painted(truth, noise=3)).labels_ != truth) < 0.0005


def test_boundaries_are_exact_past_the_working_size():
    truth = disc(700, 900)
    assert np.count_nonzero(fit(painted(truth, noise=0)).labels_ != truth) < 20


def kinds_of_disc():
    shape = disc()
    colour = Image.fromarray(painted(shape, noise=0))
    alpha_only = np.full((*shape.shape, 4), 90, np.uint8)
    alpha_only[..., 3] = 255 * shape
    hidden = np.random.default_rng(0).integers(256, size=alpha_only.shape, dtype=np.uint8)
    hidden[shape], hidden[~shape, 3] = 255, 0
    yield from {
        "bool": shape,
        "faint 16-bit": np.where(shape, 40_003, 40_000).astype(np.uint16),
        "big-endian": np.where(shape, 300, 900).astype(">u2"),
        "tiny floats": 1e-12 * shape,
        "huge floats": np.where(shape, 1e308, -1e308),
        "signed": np.where(shape, -100, 100).astype(np.int8),
        "one channel": shape[..., None].astype(np.float16),
        "alpha only": alpha_only,
        "grey and alpha": alpha_only[..., 2:],
        "noise under transparency": hidden,
        "palette": colour.quantize(4),
        "CMYK": colour.convert("CMYK"),
        "1-bit": Image.fromarray(shape),
    }.items()


@pytest.mark.parametrize("image", [pytest.param(i, id=name) for name, i in kinds_of_disc()])
def test_every_kind_of_image(image):
    assert np.mean(fit(image).labels_ == disc()) > 0.998


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (90, 90, 4)])
def test_a_constant_image_has_one_segment(method, shape):
    model = fit(np.full(shape, 7, np.uint8), 3, method=method)
    assert model.labels_.shape == shape[:2] and not model.labels_.any()
    assert (model.n_segments_, model.gap_) == (1, 0)


@pytest.mark.parametrize("shape", [(1, 9000), (9000, 1), (2, 200_000)])
def test_a_strip(shape):
    truth = (np.indices(shape).max(axis=0) > 0.7 * max(shape)).astype(int)
    assert np.mean(fit(truth).labels_ == truth) > 0.999


@pytest.mark.parametrize("k", [1, 5, 40])
def test_every_segment_is_used(k):
    assert np.unique(fit(painted(disc(), noise=0), k).labels_).tolist() == list(range(k))


@pytest.mark.parametrize("method", METHODS)
def test_marks_keep_their_numbers_and_their_pixels(method):
    truth = three_parts()
    marks = np.zeros(truth.shape, int)
    marks[70, 40:90], marks[30:40, 60], marks[10:60, 5] = 3, 700, 1
    marks[36, 62] = 3  # Against the colours, and beside another mark.
    labels = fit(painted(truth), seeds=marks, method=method).labels_
    assert np.array_equal(labels[marks > 0], marks[marks > 0])
    assert np.mean(labels == np.array([3, 700, 1])[truth]) > 0.99


def test_marks_part_two_shapes_of_one_colour():
    left, right = disc(centre=(0.5, 0.25)), disc(centre=(0.5, 0.75))
    marks = np.zeros(left.shape, np.uint8)
    marks[5, 5:95], marks[35:45, 25], marks[35:45, 75] = 1, 2, 3
    labels = fit(painted(left | right), seeds=marks).labels_
    assert np.mean(labels == 1 + left + 2 * right) > 0.995


def test_marks_on_a_constant_image_and_a_single_mark():
    marks = np.zeros((80, 100), int)
    marks[:, 3] = 4
    assert np.all(fit(np.zeros((80, 100)), seeds=marks).labels_ == 4)
    marks[:, -4] = 6
    labels = fit(np.zeros((80, 100)), seeds=marks).labels_
    assert np.all(labels[:, :30] == 4) and np.all(labels[:, 70:] == 6)


@pytest.mark.parametrize("method", ["superpixels", "maxcut"])
def test_another_image_gets_the_fitted_segments(method):
    image = painted(three_parts())
    model = pickle.loads(pickle.dumps(fit(image, 3, method=method)))
    assert np.array_equal(model.predict(image.copy()), model.labels_)
    assert model.score(image) == model.score() == model.objective_
    other = 1 - disc(90, 70, radius=0.3)  # The colours change places, and one is absent.
    assert np.mean(model.predict(painted(other) / 255) == 2 * other) > 0.99
    assert model.score(image[::-1]) == pytest.approx(model.objective_, rel=0.05)


def test_ctrl_c_keeps_an_answer(monkeypatch):
    def interrupted(*arguments):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return _segmenter.search_groups(*arguments)

    monkeypatch.setattr(_segmenter, "search_groups", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        model = fit(painted(disc()), time_limit=600)
    assert model.interrupted_ and accuracy(disc(), model.labels_) > 0.99
    assert model.objective_ <= model.bound_


def test_it_behaves_as_a_scikit_learn_estimator():
    model, image = ImageSegmenter(4, random_state=0), painted(disc(), noise=30)
    image.flags.writeable = False
    with pytest.raises(NotFittedError):
        model.predict()
    assert np.array_equal(model.fit_predict(image), clone(model).fit_predict(image))


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.zeros((0, 3)), {}, "empty"),
        (np.zeros(5), {}, "shape"),
        (np.zeros((3, 8, 8)), {}, "channels first"),
        ([[0, np.inf]], {}, "infinite"),
        ([[np.nan, np.nan]], {}, "no pixel has data"),
        (np.eye(2), {"mask": np.ones((3, 2))}, "mask has the shape"),
        (np.eye(2), {"mask": np.full((2, 2), np.nan)}, "mask must be"),
        (np.eye(2), {"mask": np.eye(2), "n_segments": 3, "seeds": 1 - np.eye(2)}, "without data"),
        (np.diag([1, 2]), {"mask": np.eye(2), "n_segments": 3}, "2 pixels"),
        (np.eye(2), {"alpha": True}, "2 or 4 channels"),
        (np.eye(2), {"n_segments": None, "method": "maxcut"}, "choose the number"),
        ([["a"]], {}, "real numbers"),
        (np.broadcast_to(0, (9000, 9000)), {}, "limit of 64,000,000"),
        (np.eye(1500, dtype=bool), {"method": "maxcut"}, "superpixels"),
        (np.eye(2), {"n_segments": 5}, "4 pixels"),
        (np.eye(2), {"method": "grabcut"}, "method"),
        (np.eye(2), {"seeds": np.ones((3, 2))}, "seeds has the shape"),
        (np.eye(2), {"seeds": np.zeros((2, 2))}, "marks no pixel"),
        (np.eye(2), {"seeds": -np.eye(2)}, "whole numbers"),
        (np.eye(2), {"seeds": np.eye(2) / 2}, "whole numbers"),
        (np.eye(20), {"seeds": np.arange(400).reshape(20, 20)}, "limit is 255"),
    ],
)
def test_bad_input_is_named(image, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(image, **options)


def test_a_photograph_with_scribbles(shared_data):
    stem = shared_data / "images" / "grabcut" / "sheep"
    found = fit(f"{stem}.jpg", seeds=f"{stem}-scribbles2.png").labels_ == 1
    mask = np.array(Image.open(f"{stem}-mask.png")) > 127
    assert np.sum(found & mask) / np.sum(found | mask) > 0.9
