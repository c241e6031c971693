import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from graphkit import Graph
from graphkit._runtime._budget import running
from graphkit.estimators._equipartition._balancing import pack
from graphkit.estimators._equipartition._board import Board
from graphkit.estimators._equipartition._exchange import EVERYONE, Heaps, exchange
from graphkit.estimators._equipartition._flows import Flows
from graphkit.estimators._equipartition._levels import Level, coarsen
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel, Style
from graphkit.estimators._equipartition._request import make_request
from graphkit.estimators._equipartition._round import best_roundings
from oracles import WEIGHT_KINDS, cut_of, random_adjacency


def alike(n_parts, least, most):
    return Limits(np.full(n_parts, least, np.int64), np.full(n_parts, most, np.int64))


def grid(side):
    return sp.csr_array(nx.adjacency_matrix(nx.grid_2d_graph(side, side)), dtype=float)


def within(limits, labels):
    sizes = np.bincount(labels, minlength=limits.n_parts)
    return len(sizes) == limits.n_parts and np.all((limits.least <= sizes) & (sizes <= limits.most))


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
    heaps, limits, gains = Heaps.of(90), alike(3, 28, 32), np.empty(1)
    for seed in range(30):
        pairs, entries = board.borders(level, np.ones(3, bool))
        pair, before = pairs[[seed % len(pairs)]], cut_of(adjacency, board.labels)
        pair[0, 2:] = EVERYONE if seed % 2 else pair[0, 2], seed % 5 == 0
        load, was_within = board.loads[pair[0, 0]], not limits.violation(board.loads)
        exchange(level, board, heaps, limits, pair, entries, gains, 1, 20, seed)
        assert before - cut_of(adjacency, board.labels) == pytest.approx(gains[0], abs=1e-6)
        if pair[0, 3]:
            assert board.loads[pair[0, 0]] == load - 1
        elif was_within:
            assert gains[0] >= 0 and not limits.violation(board.loads)
        np.testing.assert_array_equal(board.loads, np.bincount(board.labels))
        ties = np.zeros((90, 3))
        for v, row in enumerate(map(slice, level.indptr, board.ties_end)):
            np.add.at(ties[v], board.tied_parts[row], board.tied_weights[row])
        wanted = adjacency @ np.eye(3)[board.labels]
        np.testing.assert_allclose(ties, wanted, atol=1e-8 * abs(adjacency).max())


@pytest.mark.parametrize("time_limit", [None, 0])
@pytest.mark.parametrize(
    "limits", [(2, 150, 151), (7, 43, 43), (5, 1, 70), (40, 7, 8), (200, 1, 2)]
)
def test_every_route_ends_within_the_limits(limits, time_limit):
    limits, rng = alike(*limits), np.random.default_rng(0)
    level = Level.of(random_adjacency(301, 1.5, "float", 0), 1)
    with running(time_limit) as budget:
        multilevel = Multilevel(level, limits, rng, budget)
        lopsided = np.zeros(301, np.int32)
        found = best_roundings(level, rng.random((301, 4)), limits, 3, rng, budget)
        found += [multilevel.balance(lopsided), multilevel.cycle(lopsided), multilevel.fresh()]
        found.append(multilevel.cycle(found[0], found[-1]))
    assert all(within(limits, labels) for labels in found)


def test_multilevel_refinement_and_annealing_straighten_a_cut():
    level, limits, rng = Level.of(grid(24), 1), alike(2, 288, 288), np.random.default_rng(0)
    noise = rng.permutation(576).astype(np.int32) % 2
    with running(None) as budget:
        multilevel = Multilevel(level, limits, rng, budget)
        assert min(level.cut_weight(multilevel.fresh()) for _ in range(4)) == 24
        cooled = Multilevel(level, limits, rng, budget, Style(rounds=0)).anneal(noise, 0.75, 2000)
    assert level.cut_weight(cooled) < 60 and cooled.sum() == 288


@pytest.mark.parametrize("n_parts", [2, 5])
def test_rounding_recovers_noisy_clusters(n_parts):
    rng, truth = np.random.default_rng(0), np.arange(20 * n_parts) % n_parts
    adjacency = sp.csr_array((truth[:, None] == truth) - np.eye(len(truth)))
    factor = (np.eye(n_parts) - 1 / n_parts)[truth] + 0.1 * rng.standard_normal(
        (len(truth), n_parts)
    )
    with running(None) as budget:
        best = best_roundings(
            Level.of(adjacency, 1), factor, alike(n_parts, 20, 20), 16, rng, budget
        )
    assert cut_of(adjacency, best[0]) == 0


@pytest.mark.parametrize("seed", range(12))
def test_packing_finds_a_way_exactly_when_there_is_one(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 2
    sizes = rng.integers(5, 30, 8)
    limits = alike(k, sizes.sum() // k, -(-sizes.sum() // k))
    level = Level.of(sp.csr_array((8, 8)), 1, sizes)
    every = np.array(list(itertools.product(range(k), repeat=8)))
    loads = np.einsum("pik,i->pk", np.eye(k)[every], sizes)
    with running(None) as budget:
        found = not limits.violation(level.loads(pack(level, limits, budget), k))
    assert found == (np.ptp(loads, axis=1).min() <= 1)


@pytest.mark.parametrize(
    ("n_parts", "optimum", "share"), [(2, 12, 0.9), (4, 24, 0.75), (36, 120, 0.6)]
)
def test_flows_come_near_the_best_cut_of_a_grid(n_parts, optimum, share):
    edges = grid(12)
    request = make_request(Graph(edges, np.arange(144)), n_parts, 0, None, None)
    with running(None) as budget:
        bounds = list(Flows(edges, request, np.random.default_rng(0)).improve(1e8, 0.01, budget))
    assert bounds == sorted(bounds) and share * optimum < bounds[-1] <= optimum
