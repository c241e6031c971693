import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from graphkit._runtime._budget import running
from graphkit.estimators._communities._count import with_exactly
from graphkit.estimators._communities._moves import connected_pieces, move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._search import GroupSearch
from graphkit.estimators._communities._sums import GroupSums
from graphkit.rounding._labels import GROUP, renumbered, size_ranks
from graphkit.sdp._tightening import Point, apart_value
from group_oracles import value_of
from oracles import random_adjacency


def random_potts(n, seed):
    rng = np.random.default_rng(seed)
    edges, masses = random_adjacency(n, 4, "float", seed), rng.random((n, 2))
    weights, diagonal = np.array([0.3, -0.05]), rng.standard_normal(n)
    dense = edges.toarray() + np.diag(diagonal) - (masses * weights) @ masses.T
    return Potts.of(edges, masses, weights, diagonal), dense, rng


def test_values_match_the_dense_matrix_and_survive_contraction():
    potts, dense, rng = random_potts(40, 0)
    parts = renumbered(rng.integers(15, size=40))
    labels = rng.integers(4, size=parts.max() + 1)
    assert potts.value(labels[parts]) == pytest.approx(value_of(dense, labels[parts]))
    assert potts.contracted(parts).value(labels) == pytest.approx(value_of(dense, labels[parts]))
    np.testing.assert_allclose(potts.row_sums(), dense.sum(axis=1))


def test_settled_labels_gain_from_no_single_move():
    potts, dense, rng = random_potts(30, 1)
    labels = np.arange(30) % 4
    while not np.array_equal(labels, labels := move_nodes(potts, labels, 4, rng, None)):
        pass
    for node in np.flatnonzero(np.bincount(labels)[labels] > 1):
        moved = [np.where(np.arange(30) == node, group, labels) for group in range(4)]
        assert max(value_of(dense, other) for other in moved) <= value_of(dense, labels) + 1e-9


@pytest.mark.parametrize("n_groups", [None, 5])
def test_a_descent_gains_and_leaves_pinned_nodes_apart(n_groups):
    potts, _, rng = random_potts(200, 2)
    start = (np.arange(200) % 5).astype(GROUP)
    with running(None) as budget:
        pinned = potts._replace(pinned=np.arange(200) < 10)
        labels = GroupSearch(n_groups, rng, budget).descend(pinned, start)
    assert potts.value(labels) > potts.value(start)
    assert labels[:5].tolist() == labels[5:10].tolist() and len(set(labels[:5])) == 5


@pytest.mark.parametrize(("found", "wanted"), [(1, 7), (9, 3), (300, 4), (300, 250), (5, 300)])
def test_any_number_of_groups_becomes_the_one_wanted(found, wanted):
    potts, *_ = random_potts(300, 3)
    labels = with_exactly(potts, np.arange(300) % found, wanted)
    assert np.unique(labels).tolist() == list(range(wanted))


def test_ranks_go_by_size_and_then_by_first_node():
    assert size_ranks(np.array([2, 0, 1, 1, 0, 2, 1])).tolist() == [2, 0, 1]


def test_pieces_are_the_components_within_the_groups():
    potts, _, rng = random_potts(60, 4)
    labels = rng.integers(3, size=60).astype(GROUP)
    within = (potts.edges().toarray() != 0) & (labels[:, None] == labels)
    pieces, expected = connected_pieces(potts, labels), connected_components(within)[1]
    assert np.array_equal(pieces[:, None] == pieces, expected[:, None] == expected)


@pytest.mark.parametrize("k", [None, 4])
def test_the_sums_over_groups_have_the_gradient_of_their_terms_and_hold_for_labels(k):
    potts, _, rng = random_potts(40, 5)
    sums = GroupSums(potts.edges(), 1 + rng.random(40), np.arange(40) % 3, 12, k)
    for done in (1, 2, 3):
        factor = np.zeros((40, 32), np.float32)
        factor[:, :2] = rng.standard_normal((40, 2))
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        nothing, gradient = np.empty((0, 2), int), np.zeros_like(factor)
        sums.renew(Point(factor, np.arange(40), nothing, np.ones(40), apart_value(k), rng, done))
        sums.add_gradient(factor, gradient)
        sums.accept()
        terms = sums.terms().toarray(40)
        np.testing.assert_allclose(gradient, terms @ factor, atol=1e-3)
    assert set(np.sign(sums.record()["edges"][:, 2])) >= {-1, 1}
    for count in (1, 2, 3, 4):
        labels = rng.integers(count, size=40)
        products = np.where(labels[:, None] == labels, 1, apart_value(k))
        assert np.sum(terms * products) + sums.constant() <= 1e-9
