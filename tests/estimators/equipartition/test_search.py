import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from graphkit._runtime._budget import running
from graphkit.estimators._equipartition._annealing import anneal
from graphkit.estimators._equipartition._exchange import Board, exchange
from graphkit.estimators._equipartition._levels import Level, coarsen
from graphkit.estimators._equipartition._multilevel import Limits, Multilevel
from graphkit.estimators._equipartition._round import best_roundings
from oracles import WEIGHT_KINDS, cut_of, random_adjacency


def grid(side):
    return sp.csr_array(nx.adjacency_matrix(nx.grid_2d_graph(side, side)), dtype=float)


def within(limits, labels):
    sizes = np.bincount(labels, minlength=limits.n_parts)
    return (
        len(sizes) == limits.n_parts and limits.least <= sizes.min() <= sizes.max() <= limits.most
    )


@pytest.mark.parametrize("rounds", [1, 3])
@pytest.mark.parametrize("kind", ["unit", "float"])
def test_coarsening_keeps_groups_sizes_and_cuts(kind, rounds):
    adjacency, rng = random_adjacency(300, 3, kind, 0), np.random.default_rng(0)
    groups = rng.integers(2, size=300, dtype=np.int32)
    coarse, parents = coarsen(Level.of(adjacency, 1), groups, 5, rounds, rng)
    assert coarse.n < 270 and coarse.sizes.max() <= 5
    np.testing.assert_array_equal(coarse.sizes, np.bincount(parents))
    assert len(set(zip(parents, groups, strict=True))) == coarse.n
    labels = rng.integers(3, size=coarse.n, dtype=np.int32)
    assert coarse.cut_weight(labels) == pytest.approx(cut_of(adjacency, labels[parents]))


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_a_pass_gains_what_it_says_and_keeps_its_books(kind):
    adjacency, rng = random_adjacency(90, 5, kind, 1), np.random.default_rng(0)
    level = Level.of(adjacency, 1)
    board = Board.of(level, rng.permutation(90).astype(np.int32) % 3, 3)
    for seed in range(30):
        (a, b), before = rng.choice(3, 2, replace=False), cut_of(adjacency, board.labels)
        wanted = int(board.loads[a] + rng.integers(-1, 2))
        stays = wanted == board.loads[a]
        gain, _ = exchange(level, board, a, b, wanted, wanted, seed % 3, seed)
        assert before - cut_of(adjacency, board.labels) == pytest.approx(gain, abs=1e-6)
        assert board.loads[a] == wanted and (gain >= 0 or not stays)
        surveyed = Board.of(level, board.labels.copy(), 3)
        np.testing.assert_array_equal(board.loads, surveyed.loads)
        np.testing.assert_array_equal(board.outsiders, surveyed.outsiders)


@pytest.mark.parametrize("time_limit", [None, 0])
@pytest.mark.parametrize(
    "limits", [(2, 150, 151), (7, 43, 43), (5, 1, 70), (40, 7, 8), (200, 1, 2)]
)
def test_every_route_ends_within_the_limits(limits, time_limit):
    limits, rng = Limits(*limits), np.random.default_rng(0)
    level = Level.of(random_adjacency(301, 1.5, "float", 0), 1)
    with running(time_limit) as budget:
        multilevel = Multilevel(level, limits, rng, budget)
        lopsided = np.zeros(301, np.int32)
        found = best_roundings(level, rng.random((301, 4)), limits, 3, rng, budget)
        found += [multilevel.balance(lopsided), multilevel.cycle(lopsided), multilevel.fresh()]
        found.append(multilevel.cycle(found[0], found[-1]))
    assert all(within(limits, labels) for labels in found)


def test_multilevel_refinement_and_annealing_straighten_a_cut():
    level, limits, rng = Level.of(grid(24), 1), Limits(2, 288, 288), np.random.default_rng(0)
    noise = rng.permutation(576).astype(np.int32) % 2
    with running(None) as budget:
        multilevel = Multilevel(level, limits, rng, budget)
        assert min(level.cut_weight(multilevel.fresh()) for _ in range(4)) == 24
        cooled = anneal(level, noise, limits, 1.5, 3e6, rng, budget)
    assert level.cut_weight(cooled) < 60 and abs(cooled.sum() - 288) < 10


@pytest.mark.parametrize("n_parts", [2, 5])
def test_rounding_recovers_noisy_clusters(n_parts):
    rng, truth = np.random.default_rng(0), np.arange(20 * n_parts) % n_parts
    adjacency = sp.csr_array((truth[:, None] == truth) - np.eye(len(truth)))
    factor = (np.eye(n_parts) - 1 / n_parts)[truth] + 0.1 * rng.standard_normal(
        (len(truth), n_parts)
    )
    with running(None) as budget:
        best = best_roundings(
            Level.of(adjacency, 1), factor, Limits(n_parts, 20, 20), 16, rng, budget
        )
    assert cut_of(adjacency, best[0]) == 0
