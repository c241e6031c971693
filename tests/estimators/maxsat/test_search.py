"""Each search alone, since in a fit one would cover for another."""

import itertools
import math
import random

import numpy as np
import pytest

from formulas import WEIGHTS, brute_force, cost_of, random_pairs, rc2_optimum
from graphkit._runtime._budget import running
from graphkit.estimators._maxsat import _cores
from graphkit.estimators._maxsat._clauses import Clauses
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit.estimators._maxsat._exchange import ExchangeSearch
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._input import as_formula
from graphkit.estimators._maxsat._local_search import ClauseSearch
from graphkit.estimators._maxsat._turn import Turn


@pytest.fixture
def budget():
    with running(None) as budget:
        yield budget


def start(pairs, budget):
    clauses = Clauses.of(as_formula(pairs))
    return clauses, Incumbent(clauses, budget)


def checked_cost(pairs, incumbent):
    assignment, cost, _ = incumbent.in_user_terms()
    assert cost == (math.inf if assignment is None else cost_of(pairs, assignment))
    return cost


@pytest.mark.parametrize("kind", WEIGHTS)
def test_cores_prove_the_optimum_however_the_turns_are_cut(kind, budget):
    rng = random.Random(kind)
    for _ in range(25):
        pairs = random_pairs(rng, 14, rng.randint(30, 80), WEIGHTS[kind], rng.choice([0, 0.3]))
        clauses, incumbent = start(pairs, budget)
        search, optimum = CoreSearch(clauses, incumbent), rc2_optimum(pairs)
        effort = rng.choice([1e-4, 1e-3, 1])
        while not incumbent.closed:
            search.run(Turn(budget, effort))
            # Answers from elsewhere let it harden clauses.
            incumbent.offer(np.array([rng.random() < 0.5 for _ in range(clauses.n)]))
            assert incumbent.in_user_terms()[2] <= optimum
        assert checked_cost(pairs, incumbent) == optimum


def test_cores_found_in_windows_add_up_to_the_optimum(budget, monkeypatch):
    monkeypatch.setattr(_cores, "_SHORTEST_STEP", 8)
    rng = random.Random(0)
    for _ in range(10):
        pairs = sorted(random_pairs(rng, 20, 110, lambda rng: rng.randint(3, 4), 0, (2,)))
        clauses, incumbent = start(pairs, budget)
        CoreSearch(clauses, incumbent).run(Turn(budget, 10))
        assert incumbent.closed and checked_cost(pairs, incumbent) == rc2_optimum(pairs)


def test_exclusive_literals_are_counted_without_search(budget):
    groups = [range(first, first + 30) for first in range(1, 300, 30)]
    pairs = [([-a, -b], None) for group in groups for a, b in itertools.combinations(group, 2)]
    pairs += [([k], 1 + k % 3) for group in groups for k in group]
    clauses, incumbent = start(pairs, budget)
    CoreSearch(clauses, incumbent).run(Turn(budget, 0.1))
    assert incumbent.closed and checked_cost(pairs, incumbent) == 10 * (60 - 3)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_local_search_keeps_true_books_and_reaches_the_optimum(kind, budget):
    rng = random.Random(kind)
    for hard in (0, 0, 0.15, 0.15):
        pairs = random_pairs(rng, 8, 45, WEIGHTS[kind], hard, (1, 2, 3, 6))
        clauses, incumbent = start(pairs, budget)
        starts = np.zeros((1, clauses.n), bool)
        search = ClauseSearch(clauses, starts, incumbent, np.random.default_rng(0))
        for _ in range(4):
            search.run(Turn(budget, 0.008))
            walk = search._walk
            values, penalties = walk.variables["value"].astype(bool), walk.clauses["penalty"]
            true = clauses.satisfied(values, 0, clauses.n_clauses)
            assert walk.tally["cost"] == walk.clauses["cost"][~true].sum()
            for flipped, gain in zip(np.eye(clauses.n) > 0, walk.variables["gain"], strict=True):
                after = clauses.satisfied(values ^ flipped, 0, clauses.n_clauses)
                assert gain == penalties[~true].sum() - penalties[~after].sum()
        optimum = brute_force(pairs)
        # It drops the last bits of costs that int64 cannot add up.
        slack = 0 if kind in ("unit", "small", "spread") else 2**40
        assert optimum <= checked_cost(pairs, incumbent) <= optimum + slack


def test_propagation_mends_a_chain_that_no_flip_improves(budget):
    chain = [([sign * k, -sign * (k + 1)], 1) for k in range(1, 3000) for sign in (1, -1)]
    pairs = [([1], 1), *chain]
    clauses, incumbent = start(pairs, budget)
    rng = np.random.default_rng(0)
    ClauseSearch(clauses, rng.random((1, 3000)) < 0.5, incumbent, rng).run(Turn(budget, 1e-9))
    assert checked_cost(pairs, incumbent) == 0


def test_exchanges_repair_and_then_reach_the_optimum(budget):
    rng, improved = random.Random(0), 0
    for _ in range(8):
        pairs = random_pairs(rng, 16, 45, WEIGHTS["small"], 1, (3,))
        pairs += random_pairs(rng, 16, 25, WEIGHTS["small"])
        clauses, incumbent = start(pairs, budget)
        search = ExchangeSearch(clauses, incumbent, np.random.default_rng(0))
        search.repair(np.zeros(clauses.n, bool), Turn(budget, 1))
        repaired = checked_cost(pairs, incumbent)
        if repaired < math.inf:
            search.run(Turn(budget, 0.05))
        assert checked_cost(pairs, incumbent) == rc2_optimum(pairs)
        improved += checked_cost(pairs, incumbent) < repaired
    assert improved >= 4
