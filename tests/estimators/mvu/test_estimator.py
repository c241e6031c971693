import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from embedding_oracles import assert_certified, second_eigenvalue
from graphkit import MVU, datasets

disconnected = pytest.mark.filterwarnings("ignore:The neighbour graph")

SHEET, ALONG = datasets.make_s_roll(150, random_state=1)
NEIGHBOURS = {"spiral": 15, "trefoil_knot": 9, "trefoil_ribbon": 9}
SHAPES = ["helix", "incomplete_tire", "s_roll", "swiss_roll", "twin_peaks", *NEIGHBOURS]


def unfolded(X, **options):
    mvu = MVU(random_state=0, **options).fit(X)
    assert mvu.is_optimal_ and mvu.gap_ <= mvu.tol
    if len(mvu.embedding_) <= 400:
        assert_certified(mvu.edges_, mvu.edge_lengths_, mvu.relaxation_)
    return mvu


def defined_edges(distances, k, graph="neighborhood"):
    groups = np.argsort(distances, axis=1)[:, : k + 1].tolist()
    if graph == "knn":
        return {tuple(sorted((group[0], other))) for group in groups for other in group[1:]}
    return {pair for group in groups for pair in itertools.combinations(sorted(group), 2)}


def edge_set(mvu):
    return set(map(tuple, mvu.edges_.tolist()))


@disconnected
@parametrize_with_checks([MVU()])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("n", "optimum"), [(1600, 1222810.9), (4000, 2970246.6)])
def test_the_swiss_roll_reaches_the_trace_that_ipopt_finds(n, optimum):
    X, angle = datasets.make_swiss_roll(n, random_state=0)
    mvu = unfolded(X, tol=1e-4)
    assert optimum * (1 - 1e-4) <= mvu.objective_ <= optimum <= mvu.bound_
    heads, tails = mvu.edges_.T
    spans = np.linalg.norm(mvu.relaxation_.factor[heads] - mvu.relaxation_.factor[tails], axis=1)
    assert np.all(spans <= np.linalg.norm(X[heads] - X[tails], axis=1) * (1 + 1e-12))
    assert abs(np.corrcoef(mvu.embedding_[:, 0], angle**2)[0, 1]) > 0.999


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_is_certified_in_few_steps(name):
    X, _ = getattr(datasets, f"make_{name}")(800, random_state=0)
    assert unfolded(X, n_neighbors=NEIGHBOURS.get(name, 6), tol=1e-4).n_iter_ < 60


@disconnected
@pytest.mark.parametrize("load", [load_digits, load_iris, load_wine])
def test_real_data_is_certified_with_the_defaults(load):
    assert unfolded(load().data).relaxation_.certificate == "factorization"


@pytest.mark.parametrize("graph", ["neighborhood", "knn"])
@pytest.mark.parametrize(
    ("metric", "parameters"),
    [("euclidean", {}), ("cityblock", {}), ("cosine", {}), ("minkowski", {"p": 3})],
)
def test_the_graph_follows_its_definition(graph, metric, parameters):
    X = np.random.default_rng(0).normal(size=(70, 4))
    distances = cdist(X, X, metric, **parameters)
    mvu = unfolded(X, graph=graph, metric=metric, metric_params=parameters, n_neighbors=4)
    assert edge_set(mvu) == defined_edges(distances, 4, graph)
    np.testing.assert_allclose(mvu.edge_lengths_, distances[tuple(mvu.edges_.T)])
    np.testing.assert_allclose(mvu.transform(X[:9]), mvu.embedding_[:9])


def test_every_way_to_give_distances_agrees():
    plain = unfolded(SHEET, graph="knn")
    others = [
        unfolded(kneighbors_graph(SHEET, 6, mode="distance"), metric="precomputed"),
        unfolded(cdist(SHEET, SHEET), metric="precomputed", graph="knn"),
        unfolded(SHEET, metric=lambda a, b: np.sqrt(np.sum((a - b) ** 2)), graph="knn"),
    ]
    for other in others:
        assert edge_set(other) == edge_set(plain)
        assert other.objective_ == pytest.approx(plain.objective_, rel=1e-3)


def test_a_precomputed_graph_keeps_stored_zeros_and_the_shorter_direction():
    lengths = sp.csr_array(([0.0, 2.0, 5.0], ([0, 1, 2], [1, 2, 1])), shape=(3, 3))
    mvu = unfolded(lengths, metric="precomputed")
    assert mvu.edges_.tolist() == [[0, 1], [1, 2]] and mvu.edge_lengths_.tolist() == [0, 2]
    assert np.array_equal(mvu.transform(lengths), mvu.embedding_)
    with pytest.raises(ValueError, match="row 0 of X stores no distance"):
        mvu.transform(sp.csr_array((1, 3)))


def test_axes_are_principal_with_a_fixed_sign_and_zero_beyond_the_rank():
    mvu = unfolded(SHEET, n_components=7)
    Y, rank = mvu.embedding_, mvu.rank_
    assert Y.shape == (150, 7) and 2 <= rank < 7 and not Y[:, rank:].any()
    shares = Y.T @ Y / mvu.objective_
    np.testing.assert_allclose(shares, np.diag(mvu.explained_variance_ratio_), atol=1e-12)
    assert np.all(np.diff(mvu.explained_variance_ratio_) <= 0)
    assert np.array_equal(Y.max(axis=0), np.abs(Y).max(axis=0))
    assert np.array_equal(Y, MVU(7, random_state=0).fit_transform(SHEET))
    np.testing.assert_allclose(MVU(1, random_state=5).fit_transform(SHEET), Y[:, :1], atol=0.1)


def test_new_points_land_where_a_flat_sheet_puts_them():
    flat = np.random.default_rng(0).random((330, 2)) * [3, 1]
    X = flat @ np.linalg.qr(np.random.default_rng(1).normal(size=(5, 2)))[0].T
    old, new = X[:300], X[300:]
    pipeline = make_pipeline(KNeighborsTransformer(n_neighbors=12), MVU(metric="precomputed"))
    dense = MVU(metric="precomputed", n_neighbors=10).fit(cdist(old, old))
    mvu = unfolded(old, n_neighbors=10)
    for model, placed, error in [
        (mvu, mvu.transform(new), 0.01),
        (dense, dense.transform(cdist(new, old)), 0.01),
        (pipeline.fit(old)[-1], pipeline.transform(new), 0.1),
    ]:
        assert np.abs(cdist(placed, model.embedding_) - cdist(new, old)).mean() < error
    assert np.array_equal(mvu.transform(old), mvu.embedding_)
    assert np.array_equal(mvu.transform(old[::-3]), mvu.embedding_[::-3])
    assert np.array_equal(pickle.loads(pickle.dumps(mvu)).transform(new), mvu.transform(new))
    assert mvu.score(old) == pytest.approx(mvu.score()) == mvu.objective_


def test_frames_pass_through_a_pipeline():
    frame = pd.DataFrame(SHEET, columns=list("xyz"), index=np.arange(150) + 1000)
    pipeline = make_pipeline(StandardScaler(), MVU()).set_output(transform="pandas")
    for result in (pipeline.fit_transform(frame), pipeline.transform(frame)):
        assert list(result.columns) == ["mvu0", "mvu1"] and result.index.equals(frame.index)
        assert np.array_equal(result, pipeline[-1].embedding_)


@pytest.mark.parametrize(
    ("X", "unit"),
    [
        (SHEET.astype(np.float32), 1),
        (sp.csc_matrix(SHEET), 1),
        (SHEET.tolist(), 1),
        (SHEET * 1e-6, 1e-6),
        (SHEET * 1e6, 1e6),
        (np.pad(SHEET, ((0, 0), (0, 30))) + 1e7, 1),
    ],
    ids=["float32", "sparse", "list", "tiny", "huge", "far"],
)
def test_type_scale_and_position_change_nothing(X, unit):
    mvu, plain = unfolded(X), unfolded(SHEET)
    assert edge_set(mvu) == edge_set(plain)
    assert mvu.objective_ / unit**2 == pytest.approx(plain.objective_, rel=1e-3)


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-8])
def test_copies_do_not_crowd_out_neighbours(noise):
    copies = np.tile(SHEET, (9, 1))
    copies[150:] += noise * np.random.default_rng(0).standard_normal((1200, 3))
    mvu, plain = unfolded(copies), unfolded(SHEET)
    assert mvu.objective_ == pytest.approx(9 * plain.objective_, rel=1e-3)
    np.testing.assert_allclose(mvu.embedding_[-150:], mvu.embedding_[:150], atol=1e-6)


@pytest.mark.parametrize("solver", ["interior-point", "augmented-lagrangian"])
def test_near_copies_at_every_scale_keep_their_true_distances(solver):
    offsets = np.random.default_rng(0).normal(size=(50, 3)) * np.logspace(-14, -2, 50)[:, None]
    X = np.r_[SHEET, SHEET[:50] + offsets]
    mvu = unfolded(X, solver=solver)
    np.testing.assert_allclose(mvu.edge_lengths_, cdist(X, X)[tuple(mvu.edges_.T)])


def test_clusters_are_joined_by_their_minimum_spanning_tree():
    rng = np.random.default_rng(0)
    X = np.repeat(100 * rng.normal(size=(11, 3)), 8, axis=0) + rng.normal(size=(88, 3))
    with pytest.warns(UserWarning, match="11 connected components.*Raise n_neighbors"):
        mvu = unfolded(X)
    links = mvu.edge_lengths_[mvu.edges_[:, 0] // 8 != mvu.edges_[:, 1] // 8]
    gaps = cdist(X, X).reshape(11, 8, 11, 8).min(axis=(1, 3))
    np.testing.assert_allclose(np.sort(links), np.sort(minimum_spanning_tree(gaps).data))


@pytest.mark.parametrize("n", [2, 3, 6])
def test_fewer_samples_than_neighbours_keep_their_shape(n):
    X = np.random.default_rng(n).normal(size=(n, 8))
    mvu = unfolded(X, n_components=5, tol=1e-6)
    np.testing.assert_allclose(cdist(mvu.embedding_, mvu.embedding_), cdist(X, X), rtol=1e-4)


def test_collinear_points_stay_on_their_line():
    t = np.linspace(0, 1, 80) ** 2
    mvu = unfolded(np.outer(t, [1, 2, 2]))
    assert mvu.rank_ == 1
    np.testing.assert_allclose(mvu.embedding_, np.c_[3 * (t - t.mean()), 0 * t], atol=5e-3)


@pytest.mark.parametrize("n", [1, 20])
def test_one_place_embeds_at_the_origin(n):
    mvu = MVU().fit(np.ones((n, 3)))
    assert mvu.is_optimal_ and mvu.gap_ == 0 and not mvu.explained_variance_ratio_.any()
    assert mvu.embedding_.shape == (n, 2) and not mvu.embedding_.any()
    assert mvu.transform([[1, 2, 3]]).tolist() == [[0, 0]]


def test_the_dual_is_the_fastest_mixing_process_on_a_path():
    """Sun, Boyd, Xiao and Diaconis: the rate on edge i of a path is proportional to i (n - i)."""
    path = sp.diags_array([np.ones(9)], offsets=[1])
    mvu = unfolded(path, metric="precomputed", tol=1e-6)
    rates, i = mvu.edge_weights_ / mvu.bound_, np.arange(1, 10)
    np.testing.assert_allclose(rates, i * (10 - i) / np.sum(i * (10 - i)), rtol=1e-4)
    assert second_eigenvalue(mvu.edges_, rates, 10) == pytest.approx(1 / mvu.objective_, rel=1e-5)


def test_memory_stays_far_below_a_square_array():
    X, _ = datasets.make_swiss_roll(9000, random_state=0)
    X[::2] += 100
    unfolded(SHEET)
    tracemalloc.start()
    try:
        with pytest.warns(UserWarning, match="components"):
            MVU(tol=0.3).fit(X).transform(X[1:])
        assert tracemalloc.get_traced_memory()[1] < len(X) ** 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        ([[0, 1], [np.nan, 2]], {}, "NaN"),
        ([[0, 1], [np.inf, 2]], {}, "infinity"),
        (SHEET, {"n_components": 0}, "n_components"),
        (SHEET, {"n_neighbors": 2.5}, "n_neighbors"),
        (SHEET, {"graph": "full"}, "graph"),
        (SHEET, {"metric": "nearby"}, "metric"),
        (np.ones((9, 3)), {"metric": "correlation"}, "NaN"),
        (np.abs(SHEET), {"metric": "precomputed"}, "square"),
        (-np.ones((3, 3)), {"metric": "precomputed"}, "Negative"),
        (np.eye(5, k=1), {"metric": "precomputed"}, "sparse matrix"),
        (sp.eye_array(3), {"metric": "precomputed"}, "3 connected components"),
    ],
)
def test_bad_input_is_named(X, options, cause):
    with pytest.raises(ValueError, match=cause):
        MVU(**options).fit(X)
