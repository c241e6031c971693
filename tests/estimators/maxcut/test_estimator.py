import pickle
import signal
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from graphkit import MaxCut, read_graph
from graphkit.datasets import make_spin_glass
from graphkit.estimators._cuts import cut_resolution
from graphkit.estimators._maxcut._population import Population
from oracles import WEIGHT_KINDS, brute_force_max_cut, cut_of, random_adjacency, references


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_small_graphs_are_solved_exactly(kind):
    for seed in range(12):
        adjacency = random_adjacency(2 + seed, 5, kind, seed)
        best, noise = brute_force_max_cut(adjacency), 1e-13 * abs(adjacency).sum()
        model = MaxCut(random_state=seed).fit(adjacency)
        assert model.objective_ == pytest.approx(cut_of(adjacency, model.labels_), abs=noise)
        assert model.objective_ == pytest.approx(best, rel=1e-6, abs=noise)
        assert model.rounded_objective_ <= model.objective_ <= model.bound_


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
@pytest.mark.parametrize(
    "stop", [{"max_iter": 1}, {"max_iter": 3}, {"max_iter": 10}, {"rank": 2}, {"time_limit": 0}]
)
def test_neither_bound_nor_proof_of_optimality_is_ever_false(stop, kind):
    for seed in range(8):
        adjacency = random_adjacency(5 + seed, 5, kind, seed)
        best, noise = brute_force_max_cut(adjacency), 1e-13 * abs(adjacency).sum()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = MaxCut(n_rounds=1, refine=False, random_state=seed, **stop).fit(adjacency)
        assert model.relaxation_.bound >= model.bound_ >= best - noise
        assert not model.is_optimal_ or model.objective_ >= best - noise
        assert model.objective_ == model.rounded_objective_


def test_the_dual_proves_the_bound_as_documented():
    graph = nx.gnm_random_graph(300, 2000, seed=0)
    relaxation = MaxCut(random_state=0, refine=False).fit(graph).relaxation_
    laplacian = nx.laplacian_matrix(graph).toarray()
    assert np.linalg.eigvalsh(np.diag(relaxation.dual) - laplacian / 4)[0] >= 0
    assert relaxation.dual.sum() == pytest.approx(relaxation.bound, rel=1e-12)
    factor = relaxation.factor
    assert np.sum(factor * (laplacian @ factor)) / 4 == pytest.approx(relaxation.value)


def test_every_form_of_a_graph_gives_the_same_cut(tmp_path):
    graph = nx.karate_club_graph()
    matrix, frame = nx.to_scipy_sparse_array(graph), nx.to_pandas_edgelist(graph)
    frame.to_csv(path := tmp_path / "karate.csv", index=False)
    forms = [matrix, sp.coo_matrix(matrix), matrix.toarray(), frame, path, read_graph(path)]
    expected = MaxCut(random_state=0).fit(graph)
    side = {node for node, label in zip(expected.nodes_, expected.labels_, strict=True) if label}
    assert expected.objective_ == nx.cut_size(graph, side, weight="weight")
    for form in forms:
        model = MaxCut(random_state=0)
        np.testing.assert_array_equal(model.fit_predict(form), expected.labels_)
        np.testing.assert_array_equal(model.predict(form), expected.labels_)
        assert model.score(form) == model.score() == expected.objective_


@pytest.mark.parametrize(
    ("graph", "weight"),
    [
        (nx.empty_graph(1), 0),
        (nx.empty_graph(4), 0),
        (nx.Graph([(0, 0)]), 0),
        (nx.Graph([(0, 0, {"weight": 9}), (0, 1, {"weight": 0.1})]), 0.1),
        (nx.path_graph(3000), 2999),
        (nx.grid_2d_graph(20, 20), 760),
        (nx.disjoint_union(nx.cycle_graph(5), nx.empty_graph(3)), 4),
        (-nx.to_scipy_sparse_array(nx.cycle_graph(3001)), 0),
    ],
)
def test_corner_cases_are_solved_and_proved(graph, weight):
    model = MaxCut(random_state=0, time_limit=600).fit(graph)
    assert model.objective_ == weight
    assert model.is_optimal_ and model.relaxation_.status == "optimal"
    assert weight or model.gap_ == 0
    assert 2 * model.labels_.sum() <= len(model.labels_)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.karate_club_graph()])
def test_scale_changes_no_status_and_no_gap(graph, scale):
    matrix = nx.to_scipy_sparse_array(graph)
    plain, scaled = (MaxCut(random_state=0).fit(matrix * factor) for factor in (1, scale))
    assert scaled.gap_ == pytest.approx(plain.gap_, rel=1e-6)
    assert scaled.is_optimal_ == plain.is_optimal_


@pytest.mark.parametrize(
    ("weights", "resolution"),
    [([4, -6], 2), ([0.2, 0.3], 0.1), ([2e-9, 7e-9], 1e-9), ([1, np.pi], 0), ([1, 1e-20], 0)],
)
def test_resolution(weights, resolution):
    assert cut_resolution(np.array(weights, float)) == pytest.approx(resolution, rel=1e-9, abs=0)


def test_a_seed_repeats_and_more_jobs_are_no_worse():
    glass = make_spin_glass((8, 8, 8), random_state=0)
    one, two, again = (MaxCut(random_state=1, n_jobs=jobs).fit(glass) for jobs in (1, 2, 2))
    np.testing.assert_array_equal(two.labels_, again.labels_)
    assert one.rounded_objective_ < one.objective_ <= two.objective_
    assert np.all(np.diff(two.history_, axis=0) * [1, 1, -1] >= 0)


def test_a_time_limit_ends_the_search_at_a_local_optimum():
    adjacency = random_adjacency(400, 8, "float", 0)
    model = MaxCut(random_state=0, time_limit=0.3).fit(adjacency)
    spins = 1 - 2 * model.labels_
    assert np.max(spins * (adjacency @ spins)) <= 1e-12


def test_ctrl_c_in_the_search_keeps_the_best_cut(monkeypatch):
    def interrupted(*_):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Population, "sweep", interrupted)
    adjacency = random_adjacency(200, 8, "unit", 0)
    with pytest.warns(UserWarning, match="Interrupted"):
        model = MaxCut(random_state=0, time_limit=600).fit(adjacency)
    assert model.interrupted_
    assert model.rounded_objective_ <= model.objective_ == cut_of(adjacency, model.labels_)


def test_new_nodes_go_opposite_their_neighbours():
    graph = nx.path_graph("abc")
    model = MaxCut(random_state=0).fit(graph)
    assert model.labels_.tolist() == [0, 1, 0]
    links = [[1, 0, 0], [1, 3, 1], [0, -2, 0], [0, 0, 0]]
    assert model.predict(links).tolist() == [1, 0, 1, 0]
    assert model.score(links) == 2 + 1 + 3

    longer = nx.path_graph("xyabcz")
    assert model.predict(longer).tolist() == [0, 1, 0, 1, 0, 1]
    assert model.score(longer) == 5
    with pytest.raises(ValueError, match="lacks"):
        model.predict(nx.path_graph("abz"))


def test_it_behaves_as_a_scikit_learn_estimator(capsys):
    model = MaxCut(random_state=np.random.RandomState(0), n_rounds=7)
    with pytest.raises(NotFittedError):
        model.predict()
    assert clone(model).n_rounds == 7
    restored = pickle.loads(pickle.dumps(model.fit(nx.wheel_graph(30))))
    np.testing.assert_array_equal(restored.predict(), model.labels_)
    assert capsys.readouterr() == ("", "")
    model.set_params(verbose=True).fit(nx.wheel_graph(30))
    printed = capsys.readouterr()
    assert "relaxation" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([[0, np.nan], [np.nan, 0]], {}, "NaN"),
        (pd.DataFrame({"source": [0], "target": [1], "weight": [np.inf]}), {}, "infinity"),
        (np.full((3, 3), 1e308), {}, "overflows"),
        (np.eye(2), {"n_rounds": 0}, "n_rounds"),
        (np.eye(2), {"n_jobs": 0}, "n_jobs"),
        (np.eye(2), {"refine": "no"}, "refine"),
        (np.eye(2), {"solver": "variety"}, "solver"),
        (np.eye(2), {"random_state": -1}, "random_state"),
    ],
)
def test_bad_input_names_its_cause(X, options, cause):
    with pytest.raises(ValueError, match=cause):
        MaxCut(**options).fit(X)


def test_all_of_gset_is_certified(shared_data):
    for file, optimum in references(shared_data, "sdp_value").items():
        relaxation = (
            MaxCut(bound="basic", random_state=0, refine=False).fit(shared_data / file).relaxation_
        )
        assert relaxation.status == "optimal", file
        assert optimum * (1 - 1e-9) <= relaxation.bound <= optimum * (1 + 2e-4), file


@pytest.mark.parametrize("file", ["gset/G1.txt", "gset/G14.txt", "gset/G22.txt"])
def test_gset_at_a_tight_tolerance_and_near_the_best_known_cut(shared_data, file):
    model = MaxCut(bound="basic", random_state=0, tol=1e-7).fit(shared_data / file)
    assert model.relaxation_.gap <= 1e-7
    assert model.bound_ == pytest.approx(references(shared_data, "sdp_value")[file], rel=2e-7)
    assert model.objective_ >= 0.998 * references(shared_data, "best_known_cut")[file]
