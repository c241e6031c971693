import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from scipy.sparse.csgraph import laplacian
from sklearn.base import clone

from graphkit import Graph, KEquipartition, MinBisection
from oracles import WEIGHT_KINDS, cut_of, random_adjacency

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore:Every edge has a negative"
)


def lightest_cut(adjacency, weights, limits):
    n, k, edges = len(weights), len(limits), adjacency.tocoo()
    labels = np.arange(k**n)[:, None] // k ** np.arange(n) % k
    loads = np.einsum("pik,i->pk", np.eye(k)[labels], weights)
    labels = labels[np.all((limits[:, 0] <= loads) & (loads <= limits[:, 1]), axis=1)]
    return ((labels[:, edges.row] < labels[:, edges.col]) @ edges.data).min()


def assert_within_limits(model, weights):
    loads = np.bincount(model.labels_, weights)
    np.testing.assert_allclose(model.part_sizes_, loads)
    assert np.all((model.part_limits_[:, 0] <= loads) & (loads <= model.part_limits_[:, 1]))


@pytest.mark.parametrize("seed", range(16))
def test_against_brute_force(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 2
    n = 14 - 2 * k - seed % 2
    kinds = np.ones(n), rng.integers(1, 5, n), rng.integers(0, 4, n), rng.uniform(0.2, 2, n)
    weights, sizes = kinds[seed // 2 % 4], rng.integers(2, 6, k) if seed < 10 else None
    adjacency = random_adjacency(n, rng.choice([2, 4, 7]), WEIGHT_KINDS[seed % 5], seed)
    request = {"sizes": sizes, "node_weights": weights, "imbalance": [0, 0.1, 0.3][seed % 3]}
    model = KEquipartition(k, **request, bound="exact", max_iter=100, random_state=seed)
    optimum = lightest_cut(adjacency, weights, model.fit(adjacency).part_limits_)
    slack = 1e-9 * abs(adjacency).sum()
    assert model.is_optimal_
    early = {"bound": "auto", "refine": False, "n_rounds": 1}
    stops = early | {"max_iter": 2}, early | {"time_limit": 0}, {"bound": "quick"}
    for fit in (model, *(clone(model).set_params(**stop).fit(adjacency) for stop in stops)):
        assert_within_limits(fit, weights)
        assert fit.objective_ == pytest.approx(cut_of(adjacency, fit.labels_))
        assert fit.bound_ <= optimum + slack
        assert not fit.is_optimal_ or fit.objective_ <= optimum + slack


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        ({"sizes": [0.7, 0.3]}, [[7, 7], [3, 3]]),
        ({"sizes": [1, 2]}, [[3, 4], [6, 7]]),
        ({"sizes": [70, 30], "imbalance": 0.2}, [[7, 8], [2, 3]]),
        ({"node_weights": range(1, 11)}, [[27, 28]] * 2),
        ({"node_weights": range(1, 11), "imbalance": 0.1}, [[25, 30]] * 2),
        ({"node_weights": [3] * 10}, [[15, 15]] * 2),
        ({"node_weights": [0.5, 1.5] * 5, "imbalance": 0.1}, [[4.5, 5.5]] * 2),
        ({"node_weights": [0.5, 1.5] * 4 + [1, 1]}, [[4.75, 5.25]] * 2),
    ],
)
def test_the_limits_are_those_of_the_manual(options, limits):
    model = MinBisection(**options, bound="quick", random_state=0).fit(nx.path_graph(10))
    np.testing.assert_allclose(model.part_limits_, limits, rtol=1e-8)
    assert_within_limits(model, options.get("node_weights"))


@pytest.mark.parametrize(("k", "sizes"), [(2, None), (4, None), (3, [3, 2, 2])])
def test_the_weighted_relaxation_is_solved_and_its_dual_gives_the_bound(k, sizes):
    adjacency = random_adjacency(210, 6, "unit", k)
    weights = np.random.default_rng(0).integers(0, 9, 210)
    options = {"sizes": sizes, "node_weights": weights, "imbalance": 0.03, "refine": False}
    model = KEquipartition(k, **options, bound="basic", random_state=0).fit(adjacency)
    relaxation, total = model.relaxation_, k * model.size_limits_[1]
    rows = len(relaxation.dual)
    shares = np.r_[weights, np.full(rows - 210, (total - weights.sum()) / (rows - 210))]
    shares *= rows / total
    lifts = np.sqrt(shares)[:, None] * relaxation.dual_factor
    slack = np.pad(laplacian(adjacency).toarray(), (0, rows - 210)) * (k - 1) / (2 * k)
    slack += lifts @ lifts.T - np.diag(relaxation.dual)
    basis = scipy.linalg.null_space(shares[None])
    assert np.linalg.eigvalsh(basis.T @ slack @ basis)[0] > -1e-10
    paid = rows / (k - 1) * np.square(relaxation.dual_factor).sum()
    assert relaxation.bound == pytest.approx(relaxation.dual.sum() - paid)
    assert relaxation.status == "optimal" and relaxation.residues.primal < 1e-6


def test_weights_come_from_arrays_mappings_attributes_and_files(tmp_path):
    graph, loads = nx.path_graph("abcd"), {"d": 1, "c": 1, "b": 1, "a": 3}
    nx.set_node_attributes(graph, loads, "load")
    (tmp_path / "g.graph").write_text("4 3 10\n3 2\n1 1 3\n1 2 4\n1 3\n")
    (tmp_path / "g.col").write_text("p edge 4 3\nn 1 3\ne 1 2\ne 2 3\ne 3 4\n")
    given = [(graph, weights) for weights in ([3, 1, 1, 1], loads, pd.Series(loads), "load")]
    for X, weights in [*given, (tmp_path / "g.graph", None), (tmp_path / "g.col", None)]:
        model = MinBisection(node_weights=weights, bound="quick", random_state=0).fit(X)
        assert model.labels_.tolist() == [1, 0, 0, 0] and model.part_sizes_.tolist() == [3, 3]
    counted = MinBisection(node_weights=False, bound="quick").fit(tmp_path / "g.graph")
    assert counted.labels_.tolist() == [0, 0, 1, 1]


def test_unused_and_senseless_weights_get_a_warning():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: 3, 1: 1, 2: 1, 3: 1}, "weight")
    with pytest.warns(UserWarning, match="node_weights='weight'") as caught:
        MinBisection(bound="quick").fit(graph)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="Every edge has a negative"):
        MinBisection(bound="quick").fit(-nx.to_numpy_array(graph))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node_weights": [9, 1, 1, 1]}, "node 0 weighs 9, which is heavier than any part"),
        ({"node_weights": [3, 3, 3, 1]}, "weigh 4 to 6, but 5 to 5 .* 0.2"),
        ({"node_weights": [1, -1, 1, 1]}, "node 1 weighs -1"),
        ({"node_weights": [1, 1, np.nan, 1]}, "node 2 weighs nan"),
        ({"node_weights": [0, 0, 0, 1]}, "positive weight to 1 node"),
        ({"node_weights": [1, 2]}, "each of the 4 nodes"),
        ({"node_weights": np.ones((4, 2))}, "only one can be balanced"),
        ({"node_weights": list("abcd")}, "real numbers"),
        ({"node_weights": {0: 1}}, "no weight for node 1"),
        ({"node_weights": "mass"}, "node 0 has no attribute 'mass'"),
        ({"sizes": [1, 0]}, "positive numbers"),
        ({"sizes": [1, 1, 1]}, "it has 3 and n_parts is 2"),
        ({"sizes": [9, 1], "node_weights": [3, 3, 3, 4]}, "part 1 is too small"),
    ],
)
def test_an_impossible_request_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        MinBisection(**options).fit(nx.path_graph(4))


def test_init_is_matched_to_the_sizes_and_rebalanced_by_weight():
    graph, hasty = nx.grid_2d_graph(10, 4), {"refine": False, "bound": "quick"}
    init = ["small" if x < 3 else "large" for x, _ in graph]
    model = MinBisection(sizes=[0.7, 0.3], init=init, **hasty).fit(graph)
    assert model.labels_.tolist() == [1] * 12 + [0] * 28
    weights = [1 + (x > 4) for x, _ in graph]
    with pytest.warns(UserWarning, match="weigh 12 to 48, but 30 to 30"):
        model = MinBisection(node_weights=weights, init=init, **hasty).fit(graph)
    assert model.part_sizes_.tolist() == [30, 30]


@pytest.mark.parametrize("imbalance", [0, 0.1])
def test_one_part_holds_any_fractions(imbalance):
    model = KEquipartition(1, node_weights=[0.1, 0.7, 0.3], imbalance=imbalance)
    assert model.fit(nx.path_graph(3)).part_sizes_ == pytest.approx([1.1])


def test_several_equal_weights_for_each_node_still_count_as_one():
    adjacency = random_adjacency(6, 3, "unit", 0)
    graph = Graph(adjacency, np.arange(6), node_weights=np.tile([2.0, 5.0], (6, 1)))
    assert MinBisection(bound="quick").fit(graph).size_limits_ == (3, 3)
