"""The search for long loops, against networkx."""

import networkx as nx
import numpy as np
import pytest

from graphkit._runtime._budget import running
from graphkit.estimators._mvu._loops import OpenGraph


@pytest.mark.parametrize("seed", range(5))
def test_exactly_the_edges_with_no_short_way_around_are_missing(seed):
    whole = nx.connected_watts_strogatz_graph(120, 4, 0.06, seed=seed)
    edges, rng = np.sort(list(whole.edges)), np.random.default_rng(seed)
    with running(None) as budget:
        opened = OpenGraph(120, edges, rng.uniform(1, 2, len(edges)), budget)
    before = opened.missing
    closed = opened.closed_at(int(before.argmax()))
    assert np.array_equal(opened.missing, before) and 0 < closed.missing.sum() < before.sum()
    for graph in (opened, closed):
        kept, present = nx.Graph(), ~graph.missing
        kept.add_weighted_edges_from(np.c_[graph.edges, graph.lengths][present])
        assert len(kept) == 120 and nx.is_connected(kept)
        assert min(nx.shortest_path_length(kept, *edge) for edge in graph.edges[~present]) > 6
        paths = nx.single_source_dijkstra_path_length(kept, 0)
        np.testing.assert_allclose(graph.paths_from(0), [paths[i] for i in range(120)])


@pytest.mark.parametrize(("n", "missing"), [(7, []), (8, [[0, 7]])])
def test_a_long_cycle_is_opened_at_its_longest_edge(n, missing):
    edges = np.array([(i, i + 1) for i in range(n - 1)] + [(0, n - 1)])
    with running(None) as budget:
        graph = OpenGraph(n, edges, np.r_[np.ones(n - 1), 2], budget)
    assert graph.edges[graph.missing].tolist() == missing
    # With their crowds, the long edge has a doubt of 2 + 0.6 * 23/12, and those beside it less.
    assert graph.weakness(n - 1) == pytest.approx((2 + 0.6 * 23 / 12) / (1.3 + 0.3 * 23 / 12))
