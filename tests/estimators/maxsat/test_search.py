"""Each search alone, since in a fit one would cover for another."""

import itertools
import math
import random

import numpy as np
import pytest

from formulas import WEIGHTS, brute_force, cost_of, random_cover, random_pairs, rc2_optimum
from graphkit._runtime._budget import running
from graphkit.estimators._maxsat import _cores, _covering, _exchange, _first, _models
from graphkit.estimators._maxsat._clauses import Clauses
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit.estimators._maxsat._covering import Cover, CoverSearch
from graphkit.estimators._maxsat._exchange import ExchangeSearch
from graphkit.estimators._maxsat._first import Repair
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._input import as_formula
from graphkit.estimators._maxsat._local_search import ClauseSearch
from graphkit.estimators._maxsat._models import ModelWalk
from graphkit.estimators._maxsat._shares import Shares
from graphkit.estimators._maxsat._turn import Turn
from graphkit.io._plain_clauses import read_plain_clauses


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


def circuit_and_wishes(rng, kind):
    pairs = random_pairs(rng, 16, rng.choice([20, 45, 60]), WEIGHTS[kind], 1, (2, 3, 3, 3, 3, 5))
    return pairs + random_pairs(rng, 16, 25, WEIGHTS[kind])


@pytest.mark.parametrize("kind", ["unit", "small", "spread"])
def test_exchanges_find_a_model_and_then_the_optimum(kind, budget):
    rng, improved = random.Random(kind), 0
    for _ in range(6):
        pairs = circuit_and_wishes(rng, kind)
        clauses, incumbent = start(pairs, budget)
        search = ExchangeSearch(clauses, incumbent, np.random.default_rng(0))
        search.find_model(np.zeros(clauses.n, bool), Turn(budget, 1))
        first, optimum = checked_cost(pairs, incumbent), rc2_optimum(pairs)
        for _ in range(30):
            if incumbent.cost < math.inf and checked_cost(pairs, incumbent) > optimum:
                search.run(Turn(budget, 0.01))
        assert checked_cost(pairs, incumbent) == optimum
        improved += optimum < first
    assert improved >= 3


@pytest.mark.parametrize("rule", _exchange._RULES)
def test_every_move_keeps_a_model_and_true_books(rule, budget, monkeypatch):
    """The incumbent would hide a walk that strays. With little room, clauses are dropped often."""
    monkeypatch.setattr(_models, "_ROOM_TO_LEARN", 300)
    rng, fell = random.Random(0), 0
    for _ in range(3):
        pairs = random_pairs(rng, 120, 380, WEIGHTS["small"], 1, (3,))
        clauses, _ = start(pairs + random_pairs(rng, 120, 150, WEIGHTS["small"]), budget)
        walk = ModelWalk(clauses, np.random.default_rng(0))
        walk.start(np.zeros(clauses.n, bool), is_model=False)
        walk.find_model(Turn(budget, 10))
        first = walk.best_cost
        for _ in range(20):
            before = walk.cost
            walk.move(rule, 60, 2e-4, Turn(budget, 1))
            values = walk._solver.held[: 2 * clauses.n : 2].astype(bool)
            assert clauses.is_feasible(values) and clauses.cost(values) <= walk.cost
            assert clauses.is_feasible(walk.best) and clauses.cost(walk.best) <= walk.best_cost
            assert walk.cost <= before or rule.temperature
        fell += walk.best_cost < first
    assert fell == 3


def test_a_conflict_does_not_undo_the_far_parts_of_a_large_formula(budget):
    rng, parts = random.Random(0), []
    for _ in range(8):
        pairs = random_pairs(rng, 20, 70, WEIGHTS["unit"], 1, (3,))
        parts += [pairs] * (rc2_optimum(pairs) == 0)
    pairs = [
        ([k + 20 * copy if k > 0 else k - 20 * copy for k in clause], None)
        for copy in range(2200)
        for clause, _ in parts[copy % len(parts)]
    ]
    clauses, _ = start(pairs, budget)
    walk = ModelWalk(clauses, np.random.default_rng(0))
    walk.start(np.zeros(clauses.n, bool), is_model=False)
    walk.find_model(Turn(budget, 5))
    assert walk.has_model and clauses.is_feasible(walk.best) and walk.tally["n_conflicts"] > 1000


def test_the_kernels_find_a_model_where_there_is_one(budget, monkeypatch):
    monkeypatch.setattr(_first, "MOST_LITERALS_FOR_ORACLE", 0)
    rng, statuses = random.Random(0), set()
    for _ in range(40):
        pairs = random_pairs(rng, 30, 100, WEIGHTS["unit"], 1, (1,) + (2,) * 8 + (3,) * 60)
        clauses, incumbent = start(pairs, budget)
        Repair(clauses, incumbent).run(np.zeros(clauses.n, bool), Turn(budget, 10))
        assert incumbent.closed and checked_cost(pairs, incumbent) == rc2_optimum(pairs)
        statuses.add(incumbent.status)
    assert statuses == {"optimal", "unsatisfiable"}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_covers_get_a_true_bound_and_their_optimum(kind, budget, monkeypatch):
    monkeypatch.setattr(_covering, "_MOST_PRICINGS", 12)
    rng = random.Random(kind)
    for _ in range(5):
        pairs = random_cover(rng, 10, 14, WEIGHTS[kind], rng.choice([0.5, 1]))
        clauses, incumbent = start(pairs, budget)
        search = CoverSearch(clauses, Cover.of(clauses), incumbent, np.random.default_rng(0), True)
        search.run(Turn(budget, 0.02))
        optimum, slack = brute_force(pairs), 0 if kind in ("unit", "small", "spread") else 2**45
        assert incumbent.in_user_terms()[2] <= optimum
        assert optimum <= checked_cost(pairs, incumbent) <= optimum + slack


def test_a_variable_of_both_signs_makes_no_cover(budget):
    assert Cover.of(start([([1, 2], None), ([-1, 3], None), ([-2], 1)], budget)[0]) is None


def test_time_goes_to_the_search_that_gains_and_none_starves():
    shares, turns = Shares([1, 1, 1], 2.0), []
    for _ in range(200):
        turns.append(shares.next())
        shares.record(turns[-1], 0.1, gain=float(turns[-1] == 2))
    assert turns.count(2) > 140 and min(turns.count(0), turns.count(1)) > 10


@pytest.mark.parametrize(
    ("text", "literals"), [(b"h 1 -2 0\n3 2 0", [1, -2, 2]), (b"1 0 1 0 1 0", None), (b"", [])]
)
def test_the_compiled_reader_stays_within_its_arrays(text, literals):
    """Here, so that it runs with numba's bounds checks. It has room for one clause a line."""
    read = read_plain_clauses(text, True, None, 9)
    assert (read and read[0].tolist()) == literals
