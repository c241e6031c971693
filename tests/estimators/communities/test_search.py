import numpy as np
import pytest

from graphkit._runtime._budget import running
from graphkit.estimators._communities._count import with_exactly
from graphkit.estimators._communities._moves import move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._search import GroupSearch
from graphkit.rounding._labels import GROUP, renumbered, size_ranks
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
