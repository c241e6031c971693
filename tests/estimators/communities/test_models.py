"""The directed and bipartite models, and the quick level."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from graphkit import CommunityDetection
from graphkit.datasets import make_block_model
from group_oracles import accuracy, assert_bound_is_proved, best_value, value_of


def fit(graph, *arguments, **options):
    return CommunityDetection(*arguments, **{"random_state": 0} | options).fit(graph)


def directed_matrix(arcs, resolution=1.0):
    total = arcs.sum()
    matrix = (arcs - resolution * np.outer(arcs.sum(axis=1), arcs.sum(axis=0)) / total) / total
    return (matrix + matrix.T) / 2


def small_case(model, seed):
    """The input, and its arcs among all eight nodes."""
    rng = np.random.default_rng(seed)
    arcs = (rng.random((8, 8)) < 0.4) * (rng.integers(1, 4, (8, 8)) if seed % 2 else 1.0)
    if model == "directed":
        return arcs, arcs
    arcs[3:], arcs[:, :3] = 0, 0
    return sp.csr_array(arcs[:3, 3:]), arcs


@pytest.mark.parametrize("model", ["directed", "bipartite"])
@pytest.mark.parametrize("bound", ["quick", "basic"])
@pytest.mark.parametrize("k", [None, 1, 2, 4])
def test_small_graphs_are_solved_and_bounded(model, bound, k):
    for seed, resolution in enumerate([1.0, 1.0, 0.5, 3.0]):
        given, arcs = small_case(model, seed)
        matrix = directed_matrix(arcs, resolution)
        found = fit(given, k, model=model, bound=bound, resolution=resolution)
        best = best_value(matrix, 1, k or 8)
        np.testing.assert_allclose(found.objective_matrix_.toarray(), matrix, atol=1e-14)
        assert found.objective_ == pytest.approx(value_of(matrix, found.labels_), abs=1e-12)
        assert found.bound_ >= best - 1e-14 and found.n_communities_ == (k or found.n_communities_)
        assert not found.is_optimal_ or found.objective_ == pytest.approx(best, abs=1e-12)
        if bound == "basic":
            assert_bound_is_proved(found)
            assert k or found.objective_ == pytest.approx(best, abs=1e-12)


def test_directed_modularity_is_that_of_networkx_from_every_input(tmp_path):
    graph = nx.gnm_random_graph(40, 160, seed=0, directed=True)
    graph.add_edge(3, 3)
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["weight"] = 1 + number % 3
    frame = nx.to_pandas_edgelist(graph)
    frame.to_csv(tmp_path / "arcs.csv", index=False)
    for given in (graph, frame, nx.to_scipy_sparse_array(graph), tmp_path / "arcs.csv"):
        found = fit(given, model="directed", resolution=1.2, bound="quick")
        nodes = found.nodes_.astype(int)
        groups = [nodes[found.labels_ == g].tolist() for g in range(found.n_communities_)]
        expected = nx.community.modularity(graph, groups, resolution=1.2)
        assert found.modularity_ == pytest.approx(expected, abs=1e-12) == found.score(given)
    size = sum(w for _, v, w in graph.edges(groups[0], data="weight") if v in groups[1])
    pairs = len(groups[0]) * len(groups[1])
    assert found.block_densities_[0, 1] == pytest.approx(size / pairs)


def test_ignoring_directions_warns_and_names_the_model():
    with pytest.warns(UserWarning, match='model="directed"'):
        fit(nx.cycle_graph(5, nx.DiGraph), bound="quick")


def test_the_southern_women_reach_their_known_optimum_from_every_input():
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph["top"], graph.graph["bottom"]
    frame = pd.DataFrame(list(graph.edges(women)), columns=["woman", "event"])
    table = nx.bipartite.biadjacency_matrix(graph, women, events)
    for given in (graph, frame, table, table.toarray()):
        found = fit(given, model="bipartite", bound="basic")
        assert found.modularity_ == pytest.approx(0.34554, abs=1e-5) == found.score(given)
        assert found.predict(given).tolist() == found.labels_.tolist()


def test_a_graph_with_a_triangle_is_not_bipartite():
    with pytest.raises(ValueError, match="not bipartite"):
        fit(nx.complete_graph(3), model="bipartite")


def test_new_rows_of_a_two_mode_matrix_join_their_columns():
    found = fit(np.kron(np.eye(2), np.ones((3, 2))), model="bipartite", bound="quick")
    rows, columns = found.labels_[:6], found.labels_[6:]
    assert found.predict([[0, 0, 1, 1], [1, 0, 0, 0]]).tolist() == columns[[2, 0]].tolist()
    assert found.predict(np.eye(10)[[4]]).tolist() == [rows[4]]
    with pytest.raises(ValueError, match="both sides"):
        found.predict(np.ones((1, 10)))


def test_new_nodes_follow_their_arcs():
    graph = nx.disjoint_union(nx.cycle_graph(4, nx.DiGraph), nx.cycle_graph(3, nx.DiGraph))
    found = fit(graph, 2, model="directed", bound="basic")
    assert found.predict(np.eye(7)[[5, 0]]).tolist() == [1, 0]
    graph.add_edge(6, 7)
    assert found.predict(graph).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    expected = nx.community.modularity(graph, [range(4), range(4, 8)])
    assert found.score(graph) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"n_communities": 4}, {"model": "sbm"}, {"denoise": True}])
def test_quick_finds_planted_groups_without_a_relaxation(options):
    graph, planted = make_block_model([100] * 4, 0.15, 0.005, random_state=0)
    found = fit(graph, bound="quick", **options)
    assert found.relaxation_ is None and accuracy(planted, found.labels_) > 0.99
    assert found.rounded_objective_ <= found.objective_ <= found.bound_


def test_good_groups_come_before_the_bound_when_time_is_short():
    graph, planted = make_block_model([100] * 4, 0.15, 0.005, random_state=0)
    found = fit(graph, time_limit=0)
    assert accuracy(planted, found.labels_) > 0.99 and found.relaxation_.status == "time_limit"
    assert_bound_is_proved(found)


def test_quick_needs_the_search():
    with pytest.raises(ValueError, match="refine=True"):
        fit(nx.path_graph(3), bound="quick", refine=False)
