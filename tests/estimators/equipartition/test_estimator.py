import math
import pickle
import signal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from scipy.sparse.csgraph import laplacian
from sklearn.base import clone

from graphkit import KEquipartition, MinBisection, read_graph
from graphkit.estimators._equipartition._multilevel import Multilevel
from graphkit.sdp._equipartition._variety import Variety
from oracles import WEIGHT_KINDS, cut_of, random_adjacency

pytestmark = pytest.mark.filterwarnings("ignore:Every edge has a negative")
unfinished = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def allowed(sizes, n, k, imbalance):
    """The rule as the manual states it, for one row of part sizes or many."""
    if imbalance == 0:
        return np.ptp(sizes, axis=-1) <= 1
    cap = math.floor((1 + imbalance) * math.ceil(n / k))
    return (sizes.min(axis=-1) >= 1) & (sizes.max(axis=-1) <= cap)


def brute_force(adjacency, k, imbalance):
    n, edges = adjacency.shape[0], adjacency.tocoo()
    labels = np.arange(k ** (n - 1))[:, None] // k ** np.arange(n) % k
    sizes = (labels[:, :, None] == np.arange(k)).sum(axis=1)
    labels = labels[allowed(sizes, n, k, imbalance)]
    return ((labels[:, edges.row] < labels[:, edges.col]) @ edges.data).min()


def assert_sound(model, adjacency, k, imbalance=0):
    assert allowed(np.bincount(model.labels_, minlength=k), adjacency.shape[0], k, imbalance)
    assert model.objective_ == pytest.approx(cut_of(adjacency, model.labels_))
    assert model.bound_ <= model.objective_ <= model.rounded_objective_


@unfinished
@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    k = 2 + seed % 3
    n, imbalance = rng.integers(k + 1, 16 - 2 * k + 1), rng.choice([0, 0, 0.03, 0.4, 2.0])
    adjacency = random_adjacency(n, rng.choice([1, 3, 6]), WEIGHT_KINDS[seed % 5], seed)
    optimum, slack = brute_force(adjacency, k, imbalance), 1e-12 * abs(adjacency).sum()
    model = KEquipartition(k, imbalance=imbalance, max_iter=200, random_state=seed).fit(adjacency)
    assert_sound(model, adjacency, k, imbalance)
    assert model.bound_ <= optimum + slack
    assert model.objective_ <= optimum + 1e-6 * abs(adjacency).sum()
    for stop in (
        {"max_iter": 1},
        {"max_iter": 12, "solver": "variety"},
        {"time_limit": 0},
        {"bound": "quick"},
    ):
        early = clone(model).set_params(refine=False, n_rounds=1, **stop).fit(adjacency)
        assert_sound(early, adjacency, k, imbalance)
        assert early.bound_ <= optimum + slack
        assert not early.is_optimal_ or early.objective_ <= optimum + slack


@unfinished
@pytest.mark.parametrize(("k", "imbalance"), [(2, 0), (2, 0.03), (4, 0), (5, 0.1), (70, 0)])
def test_the_dual_gives_the_bound(k, imbalance):
    adjacency = random_adjacency(211, 6, "unit", k)
    quick = {"max_iter": 5 if k > 10 else None, "refine": False, "random_state": 0}
    model = KEquipartition(k, imbalance=imbalance, **quick).fit(adjacency)
    assert_sound(model, adjacency, k, imbalance)
    dual = model.relaxation_.dual
    rows = len(dual)
    assert rows == k * model.size_limits_[1]
    L = np.pad(laplacian(adjacency).toarray(), (0, rows - 211)) * (k - 1) / (2 * k)
    basis = scipy.linalg.null_space(np.ones((1, rows)))
    lowest = np.linalg.eigvalsh(basis.T @ (L - np.diag(dual)) @ basis)[: k - 1]
    assert model.relaxation_.bound <= dual.sum() + rows * lowest.mean() + 1e-9
    assert model.bound_ > model.objective_ / 2


def test_a_path_is_cut_once_and_proved():
    model = MinBisection(random_state=0).fit(nx.path_graph(100))
    assert model.labels_.tolist() == [0] * 50 + [1] * 50
    assert model.objective_ == 1 and model.is_optimal_


def test_components_that_balance_cost_nothing():
    graph = nx.disjoint_union_all([nx.cycle_graph(size) for size in (30, 20, 25, 14, 11)])
    model = MinBisection(random_state=0).fit(graph)
    assert (model.objective_, model.bound_, model.gap_, model.is_optimal_) == (0, 0, 0, True)


@pytest.mark.parametrize("n", [1, 2, 9, 70])
def test_one_part_and_a_part_for_each_node(n):
    adjacency = random_adjacency(n, 3, "float", n)
    whole, singles = (KEquipartition(k, random_state=0).fit(adjacency) for k in (1, n))
    assert whole.labels_.tolist() == [0] * n and whole.objective_ == whole.bound_ == 0
    assert singles.labels_.tolist() == list(range(n))
    assert singles.objective_ == pytest.approx(adjacency.sum() / 2)
    assert whole.is_optimal_ and singles.is_optimal_
    with pytest.raises(ValueError, match="more parts than nodes"):
        KEquipartition(n + 1).fit(adjacency)


def test_imbalance_is_used_where_it_pays():
    graph = nx.disjoint_union(nx.complete_graph(51), nx.complete_graph(49))
    assert MinBisection(random_state=0).fit(graph).objective_ == 50
    loose = MinBisection(imbalance=0.03, random_state=0).fit(graph)
    assert (loose.objective_, loose.size_limits_) == (0, (49, 51))


@unfinished
def test_init_is_never_beaten_by_a_worse_answer():
    graph = nx.grid_2d_graph(12, 12)
    quarters = {(x, y): f"{x // 6}{y // 6}" for x, y in graph}
    hasty = KEquipartition(4, max_iter=1, n_rounds=1, refine=False, random_state=0)
    assert hasty.fit(graph).objective_ > 24
    for init in (quarters, list(quarters.values()), pd.Series(quarters).iloc[::-1]):
        assert hasty.set_params(init=init).fit(graph).objective_ == 24
    assert hasty.set_params(refine=True, time_limit=0).fit(graph).objective_ == 24


def test_an_unbalanced_init_is_repaired_with_a_warning():
    init = np.arange(40) < 23
    with pytest.warns(UserWarning, match="17 to 23 nodes, but 20 to 20"):
        model = MinBisection(init=init, refine=False, random_state=0).fit(nx.path_graph(40))
    assert model.objective_ == 1 and model.labels_.sum() == 20 and init.sum() == 23


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_parts": 0}, "n_parts must be"),
        ({"n_parts": 2.0}, "n_parts must be"),
        ({"imbalance": -0.1}, "imbalance must be"),
        ({"imbalance": math.nan}, "imbalance must be"),
        ({"init": [0, 1]}, "one label for each of the 4 nodes"),
        ({"init": [0, 1, 2, 0]}, "3 different labels"),
        ({"init": [0, 1, math.nan, 0]}, "missing label"),
        ({"init": {0: 0, 1: 1}}, "no label for node 2"),
        ({"n_parts": 1, "solver": "admm"}, "solver must be"),
        ({"bound": "best"}, "bound must be"),
        ({"n_rounds": 0}, "n_rounds must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        KEquipartition(**options).fit(nx.path_graph(4))


def test_equal_node_weights_in_a_file_count_as_one(tmp_path):
    path = tmp_path / "weighted.graph"
    path.write_text("4 3 10\n2 2\n2 1 3\n2 2 4\n2 3\n")
    model = MinBisection(random_state=0).fit(path)
    assert (model.objective_, model.size_limits_) == (1, (2, 2))


@pytest.mark.parametrize(("bound", "large"), [("basic", 1e9), ("auto", 2.0**30)])
def test_seeds_repeat_and_scale_does_not_matter(bound, large):
    adjacency = random_adjacency(80, 5, "unit", 0)
    model = KEquipartition(3, bound=bound, random_state=0, n_jobs=2).fit(adjacency)
    for scale in (1, 1 / large, large):
        again = pickle.loads(pickle.dumps(clone(model).fit(scale * adjacency)))
        assert again.gap_ == pytest.approx(model.gap_, abs=1e-3)
        assert scale != 1 or np.array_equal(again.labels_, model.labels_)


def test_new_nodes_join_the_part_that_they_are_tied_to():
    graph = nx.ring_of_cliques(3, 4)
    model = KEquipartition(3, random_state=0).fit(graph)
    assert model.predict(np.eye(12)[[5, 11, 0]]).tolist() == [1, 2, 0]
    graph.add_edges_from([("far", "near"), ("near", 9), ("lost", "alone")])
    placed = dict(zip(graph, model.predict(graph), strict=True))
    assert placed["far"] == placed["near"] == 2 and placed["lost"] == placed["alone"] == 0
    assert model.score(graph) == model.score() == -3


@pytest.mark.parametrize(("owner", "method"), [(Variety, "advance"), (Multilevel, "fresh")])
def test_ctrl_c_returns_a_balanced_answer(monkeypatch, owner, method):
    original = getattr(owner, method)

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    monkeypatch.setattr(owner, method, interrupted)
    adjacency = random_adjacency(101, 6, "unit", 0)
    with pytest.warns(UserWarning, match="Interrupted"):
        model = KEquipartition(3, time_limit=600, random_state=0).fit(adjacency)
    assert model.interrupted_
    assert_sound(model, adjacency, 3)


def test_a_social_graph(shared_data):
    model = MinBisection(random_state=0).fit(read_graph(shared_data / "musae" / "PTBR_edges.csv"))
    assert 5251 < model.bound_ < model.objective_ <= 5504
