import dataclasses
import pickle
from collections import defaultdict

import numpy as np
import pytest

from graphkit._graph import graph_from_edges, node_array


def build(edges, n=3, **options):
    table = np.array(edges, float).reshape(len(edges), -1) if edges else np.empty((0, 2))
    weights = table[:, 2] if table.shape[1] == 3 else None
    return graph_from_edges(np.arange(n), *table[:, :2].T.astype(int), weights, **options)


def merged_by_hand(n, sources, targets, weights, merge):
    listed = defaultdict(float)
    for edge, pair in enumerate(zip(sources, targets, strict=True)):
        listed[pair] += 1 if weights is None else weights[edge]
        if weights is None and merge == "mean":
            listed[pair] = 1
    dense = np.zeros((n, n))
    for u, v in listed:
        directions = [listed[pair] for pair in {(u, v), (v, u)} if pair in listed]
        dense[u, v] = dense[v, u] = sum(directions) if merge == "sum" else np.mean(directions)
    return dense


@pytest.mark.filterwarnings("ignore:The two directions")
@pytest.mark.parametrize("merge", ["mean", "sum"])
@pytest.mark.parametrize("weighted", [False, True])
def test_merging_follows_the_rules_and_is_canonical(merge, weighted):
    rng = np.random.default_rng(0)
    for _ in range(60):
        n, m = rng.integers(1, 7), rng.integers(0, 25)
        sources, targets = rng.integers(n, size=(2, m))
        weights = rng.integers(-2, 3, m).astype(float) if weighted else None
        before = None if weights is None else weights.copy()
        graph = graph_from_edges(np.arange(n), sources, targets, weights, merge=merge)
        expected = merged_by_hand(n, sources, targets, weights, merge)
        matrix = graph.adjacency
        np.testing.assert_array_equal(matrix.toarray(), expected)
        np.testing.assert_array_equal(matrix.indices, np.nonzero(expected)[1])
        np.testing.assert_array_equal(weights, before)
        assert (matrix.dtype, matrix.indices.dtype) == (np.float64, np.int32)
        assert graph.n_edges == np.count_nonzero(np.triu(expected))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_unequal_directions_warn_at_any_scale(scale):
    with pytest.warns(UserWarning, match='unequal weights.*model="directed"'):
        graph = build([(0, 1, scale), (1, 0, 3 * scale)])
    assert graph.adjacency[0, 1] == pytest.approx(2 * scale, rel=1e-15, abs=0)


@pytest.mark.filterwarnings("error")
def test_notes_tell_what_was_merged():
    graph = build([(0, 1, 2), (1, 0, 2), (1, 2, 1), (1, 2, 1), (2, 2, 5), (0, 2, 0)])
    assert graph.notes == (
        "Added up 1 repeated edge.",
        "Merged 1 edge listed in both directions.",
        "Dropped 1 edge of weight 0.",
        "Found 1 self-loop.",
    )


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        ([(0, 1, np.nan)], {}, r"NaN.*\(0, 1\)"),
        ([(0, 1, -np.inf)], {}, "infinity"),
        ([(0, 1, 1e308), (0, 1, 1e308)], {}, "add up to infinity"),
        ([], {"n": 0}, "no nodes"),
        ([], {"merge": "max"}, "merge must be"),
    ],
)
def test_bad_edges_are_refused(edges, options, cause):
    with pytest.raises(ValueError, match=cause):
        build(edges, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("merge", ["mean", "sum"])
def test_arcs_come_back_as_listed(merge):
    rng = np.random.default_rng(0)
    for _ in range(60):
        n, m = rng.integers(1, 7), rng.integers(0, 25)
        (sources, targets), weights = rng.integers(n, size=(2, m)), rng.integers(-2, 3, m) / 2
        expected = np.zeros((n, n))
        np.add.at(expected, (sources, targets), weights)
        options = {"merge": merge, "directed": True, "for_arcs": True}
        graph = graph_from_edges(np.arange(n), sources, targets, weights, **options)
        arcs = graph.arcs()
        np.testing.assert_array_equal(arcs.toarray(), expected)
        assert arcs.has_canonical_format and arcs.data.all() and arcs.indices.dtype == np.int32


def test_a_pickle_without_the_newer_fields_works():
    graph = build([(0, 1), (1, 2)])
    for name in ("sides", "directed", "directions"):
        del vars(graph)[name]
    loaded = pickle.loads(pickle.dumps(graph))
    assert loaded.sides is None and (loaded.arcs() != graph.adjacency).nnz == 0


def test_a_graph_is_frozen_and_pickles():
    graph = build([(0, 1), (1, 2)])
    assert repr(pickle.loads(pickle.dumps(graph))) == "Graph(n_nodes=3, n_edges=2)"
    with pytest.raises(dataclasses.FrozenInstanceError):
        graph.nodes = None


@pytest.mark.parametrize("names", [[(0, 1), (1, 0)], [1, "1"], [2**70, 2**70 + 1], [True, 2.5]])
def test_names_survive_the_array(names):
    assert repr(node_array(names).tolist()) == repr(names)
