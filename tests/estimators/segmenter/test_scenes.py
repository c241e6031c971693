"""Choosing the number, texture, and the images of microscopes and satellites."""

import pickle

import numpy as np
import pytest

from graphkit import ImageSegmenter
from graphkit.plotting import plot_segments
from group_oracles import accuracy, assert_bound_is_proved, best_value, value_of

Y, X = np.indices((72, 96))
DISC = np.hypot(Y - 36, X - 45) < 22


def fit(image, k=2, seeds=None, mask=None, **options):
    model = ImageSegmenter(k, random_state=0, **{"bound": "basic"} | options)
    return model.fit(image, seeds=seeds, mask=mask)


def noisy(image, noise=0.05):
    return np.random.default_rng(0).normal(image, noise)


@pytest.mark.parametrize(
    "truth", [0 * X, 1 * DISC, (X > 50) + 2 * (Y > 30), X // 32 + 3 * (Y // 36)], ids=np.max
)
def test_the_number_is_chosen(truth):
    colours = np.array([(0, 0, 1), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 0), (1, 1, 1)])
    model = fit(noisy(colours[truth]), None)
    assert model.n_segments_ == truth.max() + 1 and accuracy(truth, model.labels_) > 0.995
    assert model.max_groups_ == len(model.region_labels_)


def test_smoothness_makes_it_coarser():
    steps = noisy(np.array([0, 0.06, 0.5, 1])[X // 24])
    counts = [fit(steps, None, smoothness=s).n_segments_ for s in (0.1, 1, 1000)]
    assert counts[0] > counts[1] > counts[2] == 1


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "stop", [{}, {"bound": "auto"}, {"max_iter": 1}, {"time_limit": 0}], ids=str
)
def test_with_the_number_free_the_bound_holds_against_brute_force(stop):
    for seed in range(3):
        model = fit(np.random.default_rng(seed).random((2, 4, 3)), None, smoothness=0.3, **stop)
        matrix = model.objective_matrix_.toarray()
        assert model.objective_ == pytest.approx(value_of(matrix, model.region_labels_))
        assert model.bound_ >= best_value(matrix, 1, 8) - 1e-13
        assert_bound_is_proved(model)


@pytest.mark.parametrize("k", [2, None])
@pytest.mark.parametrize(
    "image",
    [
        noisy(np.sin(np.where(X < 48, X, Y) * 0.8), 0.1),
        noisy(np.zeros(X.shape), np.where(X < 48, 0.2, 0.03)),
    ],
    ids=["rulings", "grain"],
)
def test_textures_of_one_mean_colour_are_told_apart(image, k):
    assert accuracy(X < 48, fit(image, k).labels_) > 0.94


def test_many_small_cells_survive_the_merging():
    y, x = np.indices((200, 240))
    cells = np.hypot(y % 20 - 10, x % 20 - 10) < 5
    assert np.mean(fit(noisy(cells)).labels_ == cells) > 0.99


@pytest.mark.parametrize("channels", [2, 4, 5, 30])
def test_any_band_may_hold_the_subject_whatever_its_unit(channels):
    bands = noisy(np.zeros((*DISC.shape, channels)), 1000.0)
    bands[..., 0] = noisy(DISC) / 1000
    model = pickle.loads(pickle.dumps(fit(bands)))
    assert np.mean(model.labels_ == DISC) > 0.99
    assert np.mean(model.predict(bands[:, ::-1]) == DISC[:, ::-1]) > 0.99
    with pytest.raises(ValueError, match=f"had {channels}"):
        model.predict(DISC)


def test_alpha_can_be_denied():
    image = np.dstack([DISC, X > 80]).astype(np.uint8) * 255
    assert len(np.unique(fit(image, 3, alpha=False).labels_[[36, 0, 0], [45, 0, 90]])) == 3
    assert np.array_equal(fit(image).labels_, X > 80)


VALID = (abs(X - Y - 10) > 3) & (Y < 66)


@pytest.mark.parametrize("options", [{}, {"k": None}, {"method": "maxcut"}], ids=str)
def test_pixels_without_data_are_left_out_however_they_are_given(options):
    image = noisy(DISC)
    labels = fit(np.where(VALID, image, np.inf), mask=VALID, **options).labels_
    assert np.array_equal(labels < 0, ~VALID) and np.mean((labels == DISC)[VALID]) > 0.995
    for other in np.where(VALID, image, np.nan), np.ma.array(image - 9999 * ~VALID, mask=~VALID):
        assert np.array_equal(fit(other, **options).labels_, labels)


def test_a_mask_goes_with_marks_predictions_and_plots():
    image, marks = noisy(DISC), np.zeros(DISC.shape, int)
    marks[2], marks[30:44, 45] = 4, 9
    model = fit(image, seeds=marks, mask=VALID)
    assert np.mean(model.labels_ == np.where(VALID, 4 + 5 * DISC, -1)) > 0.995
    assert np.array_equal(model.regions_ < 0, ~VALID)
    assert np.array_equal(model.predict(image), model.labels_)
    assert np.mean(model.predict(image, mask=X > 9) == np.where(X > 9, 4 + 5 * DISC, -1)) > 0.995
    drawn = plot_segments(model, image, seeds=marks).axes[1].images[0].get_array()
    assert np.ptp(drawn[~VALID], axis=1).max() == 0 < np.ptp(drawn[10, 80])


def test_a_mask_past_the_working_size():
    y, x = np.indices((420, 500))
    valid, truth = (x + 2 * y) % 97 > 8, x > 300
    assert np.mean(fit(truth, mask=valid).labels_ == np.where(valid, truth, -1)) > 0.999


@pytest.mark.parametrize("channels", [1, 3, 5])
def test_hot_pixels_change_nothing(channels):
    clean = noisy(np.dstack([2000 + 400 * DISC] * channels), 15).astype(np.uint16)
    hot = clean.copy()
    hot[0, 0], hot[36, 45, 0], hot[60:62, 80:82], hot[9, 9] = 65535, 30000, 9000, 0
    before = hot.copy()
    assert np.array_equal(fit(hot).labels_, fit(clean).labels_) and np.array_equal(hot, before)


def test_a_small_bright_thing_is_not_a_hot_pixel():
    spot = (abs(Y - 20) < 3) & (abs(X - 30) < 3)
    image = noisy(50.0 * spot, 1)
    image[20, 30] = image[50, 50] = 1e6
    assert np.array_equal(fit(image).labels_, spot)


@pytest.mark.parametrize(
    "name",
    [
        "bands3_planar",
        "be_int16_zip",
        "cell_hot_pixel",
        "grey_float64",
        "nodata_9999",
        "nodata_nan",
        "rgb16_planar",
        "two_channels",
    ],
)
def test_the_shared_cases_give_their_disc(name, shared_data):
    labels = fit(shared_data.parent / "cases" / "images" / f"{name}.tif").labels_
    y, x = np.indices(labels.shape)
    assert np.mean((labels == (np.hypot(y - 48, x - 60) < 30))[labels >= 0]) > 0.995
    assert (labels.min() == -1) == name.startswith("nodata")
