import pickle
import signal
import time
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import normalized_mutual_info_score

from graphkit import CommunityDetection, read_graph
from graphkit.datasets import make_block_model
from graphkit.estimators._communities import _fit, _problem
from graphkit.estimators._communities import _search as _group_search
from group_oracles import accuracy, assert_bound_is_proved, best_value, value_of
from oracles import random_adjacency, references

KARATE = nx.Graph(list(nx.karate_club_graph().edges))


def fit(graph, *arguments, **options):
    return CommunityDetection(*arguments, **{"random_state": 0} | options).fit(graph)


def level_for(seed):
    """Tightening takes most of the time, so it gets one case of each model."""
    return "auto" if seed in (2, 3) else "basic"


def groups_of(model):
    return [set(model.nodes_[model.labels_ == g]) for g in range(model.n_communities_)]


def small_case(seed):
    """Weights, parameters, and the objective's matrix written out from its definition."""
    rng = np.random.default_rng(seed)
    blocks = seed % 3 == 0
    dense = random_adjacency(8, 3.5, "float" if seed % 2 else "unit", seed).toarray()
    loops = np.diag(rng.random(8) < 0.2).astype(float)
    if blocks:
        matrix = (dense - 0.3 * (1 - np.eye(8))) / 2
        return dense + loops, {"model": "sbm", "p": 0.5, "q": 0.1}, matrix
    resolution = (1.0, 0.4, 1.0, 2.5)[seed % 4]
    doubled = np.abs(dense) + 2 * loops
    degrees, total = doubled.sum(axis=1), doubled.sum()
    matrix = (doubled - resolution * np.outer(degrees, degrees) / total) / total
    return np.abs(dense) + loops, {"resolution": resolution}, matrix


def assert_holds_against_brute_force(model, matrix):
    k = model.n_communities
    best = best_value(matrix, 1, k or len(matrix))
    assert model.objective_ == pytest.approx(value_of(matrix, model.labels_), abs=1e-12)
    assert model.rounded_objective_ - 1e-12 <= model.objective_ <= model.bound_
    assert model.bound_ >= best - 1e-14
    assert not model.is_optimal_ or model.objective_ == pytest.approx(best, abs=1e-12)
    sizes = np.bincount(model.labels_)
    assert sizes.min() > 0 and len(sizes) == (k or len(sizes)) and np.all(np.diff(sizes) <= 0)
    np.testing.assert_allclose(model.objective_matrix_.toarray(), matrix, atol=1e-14)
    assert_bound_is_proved(model)


@pytest.mark.parametrize("k", [None, 1, 2, 3, 5, 8])
def test_small_graphs_are_solved_and_bounded(k):
    for seed in range(8):
        adjacency, options, matrix = small_case(seed)
        model = fit(adjacency, k, bound=level_for(seed), **options)
        assert_holds_against_brute_force(model, matrix)
        if adjacency.any(axis=1).all() and (k or "model" not in options):
            assert model.objective_ == pytest.approx(best_value(matrix, k or 1, k or 8), abs=1e-4)


@pytest.mark.parametrize("k", [None, 2, 4])
@pytest.mark.parametrize(
    "stop",
    [{"max_iter": 1}, {"rank": 1}, {"time_limit": 0}, {"tol": 0.5}, {"refine": False}],
    ids=str,
)
def test_the_bound_holds_at_every_early_stop(k, stop):
    for seed in range(6):
        adjacency, options, matrix = small_case(seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = fit(adjacency, k, bound=level_for(seed), **options, **stop)
            assert_holds_against_brute_force(model, matrix)


@pytest.mark.parametrize("k", [None, 3])
@pytest.mark.parametrize(
    ("module", "step"),
    [
        (_problem, "as_graph"),
        (_fit, "round_to_groups"),
        (_group_search, "loosen_and_round"),
        (_group_search, "cohesive_parts"),
    ],
)
def test_ctrl_c_keeps_an_answer_and_its_bound(k, module, step, monkeypatch):
    original = getattr(module, step)

    def interrupted(*arguments, **keywords):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return original(*arguments, **keywords)

    for seed in (3, 4):
        adjacency, options, matrix = small_case(seed)
        monkeypatch.setattr(module, step, interrupted)
        with pytest.warns(UserWarning, match="Interrupted"):
            model = fit(adjacency, k, time_limit=600, **options)
        assert model.interrupted_
        assert_holds_against_brute_force(model, matrix)


@pytest.mark.parametrize("stop", [{}, {"max_iter": 2, "time_limit": 0.05}, {"time_limit": 0}])
def test_the_dual_proves_the_bound_past_the_dense_certificate(stop):
    graph, _ = make_block_model([100, 80, 70], 0.1, 0.02, random_state=0)
    assert_bound_is_proved(fit(graph, 3, **stop))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("solver", ["trust-region", "admm", "admm-rank1", "admm-vector"])
def test_every_solver_gives_groups_and_a_bound(solver):
    for seed, k in ((3, 2), (4, 2), (5, 3)):
        adjacency, options, matrix = small_case(seed)
        model = fit(adjacency, k, solver=solver, bound="basic", **options)
        assert_holds_against_brute_force(model, matrix)


def test_the_karate_club_reaches_its_known_optima():
    assert fit(KARATE).modularity_ == pytest.approx(0.41979, abs=1e-5)
    assert fit(KARATE, 2).modularity_ == pytest.approx(0.37179, abs=1e-5)


@pytest.mark.parametrize("model", ["modularity", "sbm"])
def test_modularity_and_densities_match_networkx(model):
    graph = nx.les_miserables_graph()
    graph.add_edge("Valjean", "Valjean", weight=9)
    graph.add_node("nobody")
    found = fit(graph, 5, model=model, resolution=1.3)
    groups = groups_of(found)
    expected = nx.community.modularity(graph, groups, resolution=1.3)
    assert found.modularity_ == pytest.approx(expected, abs=1e-12)
    between = nx.cut_size(graph, groups[0], groups[1], "weight") / len(groups[0]) / len(groups[1])
    assert found.block_densities_[0, 1] == found.block_densities_[1, 0] == pytest.approx(between)
    graph.remove_edge("Valjean", "Valjean")
    weights = [graph.subgraph(group).size("weight") for group in groups]
    pairs = [len(group) * (len(group) - 1) / 2 for group in groups]
    np.testing.assert_allclose(found.block_densities_.diagonal() * pairs, weights)
    assert found.p_ == pytest.approx(sum(weights) / sum(pairs))


@pytest.mark.parametrize("k", [7, 33, 60, 250, 300])
def test_any_number_of_groups_is_met_exactly(k):
    graph, _ = make_block_model([3] * 100, 0.7, 0.002, random_state=0)
    assert np.unique(fit(graph, k, bound="basic").labels_).tolist() == list(range(k))


@pytest.mark.parametrize("sizes", [(100, 900), (500, 500)])
@pytest.mark.parametrize(
    "known", [{"n_communities": 2, "p": 0.1, "q": 0.01}, {"n_communities": 2}, {}]
)
def test_the_block_model_recovers_unequal_groups(sizes, known):
    graph, planted = make_block_model(sizes, 0.1, 0.01, random_state=1)
    model = fit(graph, model="sbm", **known)
    assert accuracy(planted, model.labels_) == 1
    assert (model.p_, model.q_, model.penalty_) == pytest.approx((0.1, 0.01, 0.055), rel=0.1)


def test_denoising_trades_objective_for_planted_groups():
    graph, planted = make_block_model([750] * 4, 3.6 / 750, 0.5 / 750, random_state=0)
    default, maximised = fit(graph, 4), fit(graph, 4, denoise=False)
    assert accuracy(planted, default.labels_) > accuracy(planted, maximised.labels_) + 0.01
    assert default.objective_ >= default.rounded_objective_


def test_denoising_with_the_number_free_drops_small_groups():
    graph, planted = make_block_model([150] * 3, 0.1, 0.005, random_state=0)
    assert accuracy(planted, fit(graph, denoise=True).labels_) > 0.99


def test_isolated_nodes_follow_the_rule():
    graph = nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(4))
    graph.add_nodes_from([7, 8])
    assert fit(graph).labels_.tolist() == [1, 1, 1, 0, 0, 0, 0, 2, 3]
    assert fit(graph, model="sbm").labels_.tolist() == [1, 1, 1, 0, 0, 0, 0, 2, 3]
    assert fit(graph, 2).labels_.tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 0]
    assert len(set(fit(graph, 8).labels_)) == 8


@pytest.mark.parametrize("model", ["modularity", "sbm"])
@pytest.mark.parametrize(("n", "k"), [(1, None), (1, 1), (4, None), (4, 2)])
def test_a_graph_without_edges(model, n, k):
    found = fit(np.zeros((n, n)), k, model=model)
    assert (found.n_communities_, found.modularity_, found.objective_) == (k or n, 0, 0)
    assert found.bound_ == 0 and found.is_optimal_


def test_graphs_without_structure_are_one_group():
    assert fit(nx.complete_graph(6), model="sbm").n_communities_ == 1
    star = fit(nx.star_graph(250))
    assert star.n_communities_ == 1 and star.is_optimal_ and star.relaxation_.n_iter < 20_000


def test_signed_weights_need_the_block_model():
    camps = np.arange(12) % 3
    signs = np.where(camps[:, None] == camps, 1.0, -1.0) - np.eye(12)
    with pytest.raises(ValueError, match="model='sbm'"):
        fit(signs)
    for options in ({}, {"n_communities": 3}, {"p": 1, "q": -1}):
        assert fit(signs, model="sbm", **options).labels_.tolist() == camps.tolist()


@pytest.mark.parametrize("model", ["modularity", "sbm"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_weights_changes_nothing(model, scale):
    adjacency = sp.csr_array(nx.to_numpy_array(KARATE))
    plain, scaled = fit(adjacency, 2, model=model), fit(scale * adjacency, 2, model=model)
    assert scaled.labels_.tolist() == plain.labels_.tolist()
    assert scaled.gap_ == pytest.approx(plain.gap_, abs=2e-4)


def test_new_nodes_join_their_neighbours():
    graph = nx.barbell_graph(4, 0)
    model = fit(graph)
    links = [[1, 1, 0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 0, 3, 0], [0] * 8]
    assert model.predict(links).tolist() == [0, 1, 0]
    nx.add_path(graph, [9, 8, 7])
    labels = model.predict(graph)
    assert labels.tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1, 1]
    expected = nx.community.modularity(graph, [range(4), range(4, 10)])
    assert model.score(graph) == pytest.approx(expected)


def test_it_behaves_as_a_scikit_learn_estimator():
    model = CommunityDetection(3, random_state=0, n_jobs=2)
    with pytest.raises(NotFittedError):
        model.predict()
    assert not hasattr(model, "block_densities_")
    labels = model.fit_predict(KARATE)
    assert clone(model).fit_predict(KARATE).tolist() == labels.tolist()
    assert pickle.loads(pickle.dumps(model)).score() == model.objective_


def test_a_time_limit_is_used_for_the_search():
    started = time.perf_counter()
    model = fit(KARATE, time_limit=0.2, bound="basic")
    assert time.perf_counter() - started >= 0.2 and not model.is_optimal_


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_communities": 35}, "more than the graph's nodes"),
        ({"n_communities": 0}, "n_communities"),
        ({"model": "louvain"}, "model"),
        ({"resolution": -1}, "resolution"),
        ({"p": 0.5, "q": 0.1}, "model='sbm'"),
        ({"model": "sbm", "p": 0.5}, "both"),
        ({"model": "sbm", "p": 0.1, "q": 0.5}, "above"),
        ({"denoise": "yes"}, "denoise"),
        ({"solver": "simplex"}, "solver"),
    ],
)
def test_bad_parameters_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(KARATE, **options)


def test_real_graphs_meet_their_references(shared_data):
    football = nx.read_gml(shared_data / "communities" / "football.gml")
    conferences = [value for _, value in football.nodes(data="value")]
    assert normalized_mutual_info_score(conferences, fit(football, 12).labels_) >= 0.9
    name = "musae/PTBR_edges.csv"
    reached = fit(read_graph(shared_data / name)).modularity_
    assert reached >= references(shared_data, "leiden_modularity")[name]


def test_the_history_ends_at_the_answer_after_a_group_is_parted():
    model = CommunityDetection(refine=False, random_state=0).fit(nx.Graph([(0, 0), (1, 2), (3, 3)]))
    assert model.history_[-1, 1] == pytest.approx(model.objective_)
