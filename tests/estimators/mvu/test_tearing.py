import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.datasets import load_digits
from sklearn.neighbors import kneighbors_graph

from embedding_oracles import assert_certified
from graphkit import MVU, datasets

pytestmark = pytest.mark.filterwarnings("ignore:The neighbour graph")

ROLL, ANGLE = datasets.make_swiss_roll(300, random_state=0)


def order(mvu, position):
    return abs(spearmanr(mvu.embedding_[:, 0], position)[0])


def graph_of(X, **options):
    """A fit that stops as soon as its edges are known."""
    return MVU(tol=1e9, max_iter=1, solver="augmented-lagrangian", rank=2, **options).fit(X)


def tube(n, height, noise, seed):
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi, n)
    points = np.c_[np.cos(angle), np.sin(angle), rng.uniform(0, height, n)]
    return points + rng.normal(0, noise, points.shape)


@pytest.fixture(scope="module")
def torn():
    return MVU(random_state=0).fit(ROLL)


def test_a_sparse_roll_comes_flat_and_the_bound_is_for_the_edges_that_remain(torn):
    whole = MVU(tear=False, random_state=0).fit(ROLL)
    assert order(whole, ANGLE) < 0.9 and order(torn, ANGLE) > 0.97
    assert whole.torn_edges_.shape == (0, 2) and torn.objective_ > whole.bound_
    assert sorted(torn.edges_.tolist() + torn.torn_edges_.tolist()) == whole.edges_.tolist()
    assert np.abs(np.subtract(*ANGLE[torn.edges_.T])).max() < 3
    np.testing.assert_allclose(torn.edge_lengths_, cdist(ROLL, ROLL)[tuple(torn.edges_.T)])
    assert_certified(torn.edges_, torn.edge_lengths_, torn.relaxation_)


@pytest.mark.parametrize(("n", "noise"), [(1500, 0.8), (500, 0.5)])
def test_a_noisy_roll_comes_flat(n, noise):
    X, angle = datasets.make_swiss_roll(n, noise=noise, random_state=1)
    mvu = MVU(random_state=0, tol=1e-2).fit(X)
    assert len(mvu.torn_edges_) and order(mvu, angle) > 0.97


@pytest.mark.parametrize(("height", "noise"), [(0, 0.03), (0, 0.15), (0.5, 0.05), (3, 0)])
def test_rings_and_cylinders_stay_whole(height, noise):
    assert not any(len(graph_of(tube(400, height, noise, seed)).torn_edges_) for seed in range(4))


def test_clusters_in_many_dimensions_stay_whole():
    assert not len(graph_of(load_digits().data, graph="knn").torn_edges_)


def test_a_whole_shape_gets_the_very_result_of_no_tearing():
    X, _ = datasets.make_trefoil_knot(200)
    fits = [MVU(tear=tear, random_state=0).fit(X) for tear in ("auto", False)]
    assert np.array_equal(fits[0].embedding_, fits[1].embedding_)


@pytest.mark.parametrize("is_given", [False, True])
def test_true_cuts_a_ring_open(is_given):
    angle = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    X, metric = np.c_[np.cos(angle), np.sin(angle)], "precomputed" if is_given else "euclidean"
    X = kneighbors_graph(X, 6, mode="distance") if is_given else X
    assert not len(graph_of(X, metric=metric).torn_edges_)
    line = MVU(tear=True, metric=metric).fit_transform(X)[:, 0]
    assert np.ptp(line) == pytest.approx(2 * np.pi, rel=0.02)


def test_a_given_graph_is_kept_as_it_is():
    lengths = kneighbors_graph(ROLL, 10, mode="distance")
    assert not len(graph_of(lengths, metric="precomputed").torn_edges_)


def test_the_tear_depends_on_the_distances_alone(torn):
    others = [
        graph_of(cdist(ROLL, ROLL), metric="precomputed"),
        graph_of(1e-90 * ROLL),
        graph_of(np.tile(ROLL, (4, 1))),
    ]
    assert all(np.array_equal(other.torn_edges_, torn.torn_edges_) for other in others)


def test_new_points_land_on_one_side_of_a_tear(torn):
    ends = torn.torn_edges_[np.abs(np.subtract(*ANGLE[torn.torn_edges_.T])) > 3]
    new = 0.7 * ROLL[ends[:, 0]] + 0.3 * ROLL[ends[:, 1]]
    distances = cdist(new, ROLL)
    drift = np.linalg.norm(torn.transform(new) - torn.embedding_[distances.argmin(1)], axis=1)
    assert np.all(drift < 2 * distances.min(axis=1))
    assert np.array_equal(torn.transform(ROLL[::-1]), torn.embedding_[::-1])


def test_without_time_nothing_is_torn():
    mvu = MVU(time_limit=0).fit(ROLL)
    assert not len(mvu.torn_edges_) and mvu.objective_ <= mvu.bound_


def test_a_pickle_from_before_tearing_still_transforms():
    mvu = graph_of(ROLL, tear=False)
    placed = mvu.transform(ROLL + 0.1)
    del mvu.tear, mvu.lengths, mvu.torn_edges_
    pickled = pickle.dumps(mvu, protocol=2)  # It names modules in plain lines.
    pickled = pickled.replace(b"_mvu._neighbours\n", b"_nearby._graph\n")
    old = pickle.loads(pickled.replace(b"_mvu._distances\n", b"_nearby._distances\n"))
    assert old.get_params()["tear"] is False and old.torn_edges_.shape == (0, 2)
    assert np.array_equal(old.transform(ROLL + 0.1), placed)
    assert not hasattr(pickle.loads(pickle.dumps(MVU())), "torn_edges_")


@pytest.mark.parametrize("options", [{"tear": "yes"}, {"tear": None}, {"lengths": "short"}])
def test_a_bad_choice_is_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        MVU(**options).fit(ROLL)
