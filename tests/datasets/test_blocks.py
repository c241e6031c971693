from pathlib import Path

import numpy as np
import pytest

from graphkit import read_graph
from graphkit.datasets import make_block_model


@pytest.mark.parametrize(("p", "q"), [(1, 0), (0, 1), (1, 1), (0, 0), (1e-300, 1)])
def test_certain_edges_follow_the_groups(p, q):
    graph, groups = make_block_model([4, 1, 3], p, q, random_state=0)
    expected = np.where(groups[:, None] == groups, round(p), q) * (1 - np.eye(8))
    assert np.array_equal(graph.adjacency.toarray(), expected)
    assert np.bincount(groups).tolist() == [4, 1, 3] and np.any(np.diff(groups) < 0)


def test_every_pair_has_its_chance():
    draws = [make_block_model([3, 2], 0.6, 0.2, shuffle=False, random_state=s) for s in range(400)]
    groups = draws[0][1]
    expected = np.where(groups[:, None] == groups, 0.6, 0.2) * (1 - np.eye(5))
    seen = np.mean([graph.adjacency.toarray() for graph, _ in draws], axis=0)
    np.testing.assert_allclose(seen, expected, atol=0.08)


def test_billions_of_pairs_cost_only_their_edges():
    graph, _ = make_block_model([2] * 100_000, 0.5, 1e-6, random_state=0)
    assert graph.n_edges == pytest.approx(50_000 + 20_000, rel=0.02)


@pytest.mark.parametrize(
    "arguments", [([], 1, 0), (5, 1, 0), ([2, 0], 1, 0), ([2], 2, 0), ([2], 1, -1)]
)
def test_impossible_models_are_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        make_block_model(*arguments)


def test_the_sample_edge_list_follows_its_recipe():
    made, _ = make_block_model([40, 30, 20, 10], p=0.3, q=0.015, random_state=0)
    read = read_graph(Path(__file__).parents[2] / "datasets" / "friends.csv")
    order = np.argsort([int(name.removeprefix("user")) for name in read.nodes])
    assert (read.adjacency[order][:, order] != made.adjacency).nnz == 0
