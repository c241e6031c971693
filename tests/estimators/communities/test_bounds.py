"""The tightened bounds and the proofs of optimality."""

import signal

import networkx as nx
import numpy as np
import pytest

from graphkit import CommunityDetection
from graphkit.datasets import make_block_model
from graphkit.estimators._communities import _tighten
from graphkit.sdp._tree import prove
from group_oracles import best_value

MODELS = [{}, {"resolution": 1.5}, {"model": "directed"}, {"model": "sbm", "p": 1, "q": -0.6}]


def fit(graph, *arguments, **options):
    return CommunityDetection(*arguments, **{"random_state": 0} | options).fit(graph)


def small_graph(options, seed):
    """Eight nodes, the last of them without edges."""
    rng = np.random.default_rng(seed)
    weights = (rng.random((8, 8)) < 0.5) * rng.integers(1, 3, (8, 8))
    weights[7] = weights[:, 7] = 0
    if options.get("model") == "sbm":
        weights *= rng.choice([1, 1, -1], (8, 8))
    return weights if options.get("model") == "directed" else np.triu(weights) + np.triu(weights).T


@pytest.mark.parametrize("options", MODELS, ids=str)
@pytest.mark.parametrize("k", [None, 2, 3])
def test_exact_finds_and_proves_the_optimum_without_the_search(options, k):
    for seed in range(2):
        found = fit(small_graph(options, seed), k, bound="exact", refine=False, **options)
        matrix = found.objective_matrix_.toarray()
        best = best_value(matrix, 1, k or 8)
        assert best - 1e-12 <= found.bound_
        if k is None or best_value(matrix, 1, k - 1) < best - 1e-9:
            assert found.is_optimal_ is True and found.objective_ == pytest.approx(best, abs=1e-12)
        assert not found.is_optimal_ or found.objective_ == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("options", MODELS, ids=str)
@pytest.mark.parametrize("k", [None, 3])
def test_sums_over_groups_never_cut_off_a_partition(options, k, monkeypatch):
    monkeypatch.setitem(_tighten._MOST_DENSE_NODES, "auto", 0)
    monkeypatch.setitem(_tighten._ANCHORS, "auto", 4)
    found = fit(small_graph(options, 2), k, refine=False, **options)
    assert best_value(found.objective_matrix_.toarray(), 1, k or 8) - 1e-12 <= found.bound_
    assert found.bound_ <= found.relaxation_.bound
    assert k or found.bound_ < 0.9 * found.relaxation_.bound


def test_more_groups_than_the_best_partition_has_cannot_be_proved():
    club = nx.Graph(list(nx.karate_club_graph().edges))
    found = fit(club, 6, bound="exact")
    assert found.n_communities_ == 6 and not found.is_optimal_
    assert found.bound_ == pytest.approx(0.41979, abs=1e-4) and found.bound_ >= 0.4197896


@pytest.mark.parametrize("size", [80, 150])
def test_the_default_bound_is_close_on_planted_groups(size):
    found = fit(make_block_model([size] * 3, 12 / size, 0.8 / size, random_state=0)[0])
    assert found.gap_ < 0.01 and found.relaxation_.bound > 1.4 * found.bound_
    assert np.all(np.diff(found.history_[:, 2]) <= 0) and found.history_[-1, 2] == found.bound_


def test_the_block_model_is_bounded_where_its_penalty_outweighs_the_edges():
    graph = make_block_model([40] * 15, 0.9, 0.002, random_state=0)[0]
    assert fit(graph, model="sbm", p=0.9, q=0.002).gap_ < 0.05


def test_ctrl_c_during_the_proof_keeps_the_answer_and_a_bound(monkeypatch):
    def interrupted(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return prove(*arguments, **keywords)

    monkeypatch.setattr(_tighten, "prove", interrupted)
    with pytest.warns(UserWarning, match="Interrupted"):
        found = fit(nx.Graph(list(nx.karate_club_graph().edges)), bound="exact")
    assert found.interrupted_ and not found.is_optimal_
    assert 0.4197 < found.objective_ < found.bound_ <= found.relaxation_.bound
