import csv
import itertools
import math
import os
import pickle
import random
import signal
import threading
from fractions import Fraction

import cvxpy
import numpy as np
import pytest
from pysat.formula import CNF, CNFPlus
from scipy.optimize import linprog
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from formulas import (
    WEIGHTS,
    as_text,
    as_wcnf,
    brute_force,
    cost_of,
    pairs_of,
    parse,
    pigeons,
    random_cover,
    random_pairs,
    rc2_optimum,
)
from graphkit import MaxSAT, find_assignment, read_formula
from graphkit.datasets import make_random_formula
from graphkit.estimators._maxsat import _relaxation
from graphkit.estimators._maxsat import _search as _portfolio
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit.estimators._maxsat._oracle import Oracle
from graphkit.plotting import plot_maxsat


def fit(X, weights=None, **parameters):
    return MaxSAT(**{"random_state": 0} | parameters).fit(X, weights=weights)


def check(model, pairs, optimum):
    found = math.inf if model.assignment_ is None else cost_of(pairs, model.assignment_)
    assert model.bound_ <= optimum <= model.objective_ == found <= model.rounded_objective_
    assert model.relaxation_.bound <= optimum
    assert (model.status_ in ("optimal", "satisfiable")) == (found < math.inf)
    assert (model.status_ in ("optimal", "unsatisfiable")) == (model.bound_ == found)
    assert model.is_optimal_ == (model.status_ == "optimal")


@pytest.mark.parametrize("kind", WEIGHTS)
def test_small_formulas_against_brute_force(kind):
    rng, statuses = random.Random(kind), set()
    for _ in range(25):
        lengths = rng.choice([(1, 2), (2,), (0, 1, 2, 2, 3, 3, 5, 8)])
        hard = rng.choice([0, 0.2, 0.6])
        pairs = random_pairs(
            rng, rng.randint(1, 7), rng.randrange(25), WEIGHTS[kind], hard, lengths
        )
        optimum, model = brute_force(pairs), fit(pairs)
        check(model, pairs, optimum)
        assert model.bound_ == model.objective_ == optimum
        assert optimum == math.inf or type(model.objective_) is type(model.bound_) is int
        statuses.add(model.status_)
        rounded = fit(pairs, refine=False, time_limit=5)
        check(rounded, pairs, optimum)
        assert rounded.objective_ == rounded.rounded_objective_ and rounded.status_ != "unknown"
    assert statuses == {"optimal", "unsatisfiable"}


@pytest.mark.parametrize("seed", range(4))
def test_larger_formulas_against_rc2(seed):
    pairs = random_pairs(random.Random(seed), 45, 230, WEIGHTS["small"], 0.1 * seed, (2, 3, 3))
    model = fit(as_wcnf(pairs))
    check(model, pairs, rc2_optimum(pairs))
    assert model.status_ == "optimal"


@pytest.fixture
def no_cores(monkeypatch):
    """The oracle would prove these small formulas first."""
    monkeypatch.setattr(CoreSearch, "run", lambda self, turn: None)
    monkeypatch.setattr(_portfolio, "_MODERATE_EFFORT", 0.1)


@pytest.mark.parametrize("hard", [0, 0.04])
@pytest.mark.parametrize("kind", ["small", "spread"])
def test_a_cut_proves_the_optimum_of_two_literal_clauses(kind, hard, no_cores):
    rng, proofs = random.Random(kind), set()
    for _ in range(4):
        pairs = [*random_pairs(rng, 12, 130, WEIGHTS[kind], hard, (1, 2, 2, 2, 2)), ([], 3)]
        if (optimum := brute_force(pairs)) < math.inf:
            model = fit(pairs, bound="exact", refine=False)
            check(model, pairs, optimum)
            assert model.is_optimal_
            proofs.add(model.proof_)
    assert "cut" in proofs


def test_each_level_of_bound_is_at_least_the_one_before(no_cores):
    formula = make_random_formula(60, 600, random_state=0)
    basic, auto, exact = (fit(formula, bound=level) for level in ("basic", "auto", "exact"))
    assert (basic.proof_, basic.certificate_, auto.proof_) == ("relaxation", None, "cut")
    assert basic.bound_ < auto.bound_ <= exact.bound_ == exact.objective_ == basic.objective_
    assert (np.diff(exact.history_, axis=0) * [1, -1, 1] >= 0).all()
    assert fit(formula, bound="exact", time_limit=0.01).bound_ <= exact.bound_


def test_the_bound_of_a_cover_is_that_of_its_linear_program(no_cores):
    pairs = random_cover(random.Random(0), 200, 80, lambda rng: rng.randint(50, 100))
    rows = np.zeros((80, 200))
    for row, (clause, _) in zip(rows, pairs, strict=False):
        row[np.abs(clause) - 1] = 1
    best = linprog([weight for _, weight in pairs[80:]], -rows, -np.ones(80), bounds=(0, 1)).fun
    model = fit(pairs)
    assert model.proof_ == "linear" and 0.99 * best <= model.bound_ <= math.ceil(best)
    assert fit(pairs, bound="basic").certificate_ is None


def test_a_large_formula_is_relaxed_in_part(monkeypatch):
    monkeypatch.setattr(_relaxation, "_MOST_LITERALS", 12)
    pairs = random_pairs(random.Random(3), 12, 50, WEIGHTS["small"], 0.2)
    model = fit(pairs)
    check(model, pairs, brute_force(pairs))
    assert 0 < np.count_nonzero(model.multipliers_) <= 12
    assert np.linalg.eigvalsh(dense_cost(model) - np.diag(model.relaxation_.dual))[0] >= 0


def test_a_first_assignment_is_feasible_and_starts_a_fit():
    pairs, seen = random_pairs(random.Random(1), 30, 150, WEIGHTS["small"], 0.4, (3,)), []
    first, cost = find_assignment(pairs)
    assert cost_of(pairs, first) == cost < math.inf
    assert find_assignment([[1], [-1]], weights=[None, None]) == (None, math.inf)
    best = fit(pairs)
    MaxSAT().fit(pairs, init=best.assignment_, callback=lambda *news: seen.append(news[1]))
    assert seen[0] == best.objective_ < cost
    assert MaxSAT().fit([([1], None), ([-1], 2)], init=[False]).objective_ == 2
    for wrong in ([True], [2] * 30):
        with pytest.raises(ValueError, match="init must hold"):
            MaxSAT().fit(pairs, init=wrong)


def test_floats_that_round_together_claim_no_proof(no_cores):
    every_clause = itertools.product([1, -1], [2, -2], [3, -3], [4, -4], [5, -5])
    pairs = [([], 1e20), *((list(clause), 0.5) for clause in every_clause)]
    model = fit(pairs, bound="basic")
    assert model.status_ == "satisfiable" and model.bound_ < model.objective_


def dense_cost(model):
    row_of = {variable: row for row, variable in enumerate(model.relaxed_variables_, 1)}
    cost = np.zeros((len(row_of) + 1,) * 2)
    for (clause, _), weight in zip(pairs_of(model.formula_), model.multipliers_, strict=True):
        literals, z = set(clause), -np.eye(len(cost))[0]
        if weight and literals:
            for literal in literals:
                z[row_of[abs(literal)]] = np.sign(literal)
            cost += weight * np.outer(z, z) / (4 * len(literals))
            cost[0, 0] -= weight * (len(literals) - 1) ** 2 / (4 * len(literals))
        else:
            cost[0, 0] += weight
    return cost


def test_the_relaxation_is_the_papers_and_its_dual_proves_the_bound():
    pairs = random_pairs(random.Random(1), 14, 150, WEIGHTS["small"], 0.03, (1, 1, 2, 2, 2, 3, 7))
    model = fit([*pairs, ([], 4), ([20, -20], 1)], refine=False)
    cost, relaxation = dense_cost(model), model.relaxation_
    X = cvxpy.Variable(cost.shape, PSD=True)
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(cost @ X)), [cvxpy.diag(X) == 1])
    assert relaxation.bound == pytest.approx(problem.solve(solver="CLARABEL"), rel=2e-4)
    assert relaxation.value == pytest.approx(np.sum(cost @ relaxation.factor * relaxation.factor))
    assert np.linalg.eigvalsh(cost - np.diag(relaxation.dual))[0] >= 0
    assert (model.bound_, model.proof_) == (math.ceil(relaxation.dual.sum()), "relaxation")


def test_a_long_clause_costs_only_its_literals():
    from graphkit.estimators._maxsat._clauses import Clauses
    from graphkit.estimators._maxsat._input import as_formula
    from graphkit.estimators._maxsat._relaxation import clause_cost

    pairs = [(list(range(1, 1001)), None), *(([-k], 1 + (k != 77)) for k in range(1, 1001))]
    cost = clause_cost(Clauses.of(as_formula(pairs)), np.ones(1001))
    assert cost.sparse.nnz + cost.vectors.nnz < 5000
    model = fit(pairs, time_limit=60, max_iter=20)
    assert model.is_optimal_ and np.flatnonzero(model.assignment_).tolist() == [76]


def test_rounding_alone_is_good_and_calls_no_oracle(monkeypatch):
    monkeypatch.delattr(Oracle, "run")
    model = fit(make_random_formula(100, 1000, random_state=0), refine=False)
    assert 1000 - model.objective_ >= 0.97 * (1000 - model.bound_)
    assert model.status_ == "satisfiable" and 0 < model.gap_ < 0.2


def test_a_relaxation_cut_short_warns_and_still_bounds():
    formula = make_random_formula(20, 150, random_state=0)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = fit(formula, max_iter=1, refine=False)
    check(model, pairs_of(formula), fit(formula).objective_)
    check(fit(formula, time_limit=0), pairs_of(formula), fit(formula).objective_)


def test_every_form_of_input_agrees(tmp_path):
    pairs = [([1, 2], None), ([-1], 3), ([-2, 4], 5), ([-4], 2)]
    clauses, path = [clause for clause, _ in pairs], tmp_path / "a.wcnf"
    path.write_text(as_text(pairs))
    models = [fit(X) for X in (pairs, path, str(path), read_formula(path), as_wcnf(pairs))]
    models += [fit(clauses, [None, 3, 5, 2]), fit(clauses, np.array([np.inf, 3, 5, 2]))]
    for model in models:
        assert model.predict().tolist() == [False, True, False, True] and model.score() == -2
    assert clauses == [[1, 2], [-1], [-2, 4], [-4]]
    assert fit(CNF(from_clauses=clauses)).objective_ == fit(clauses).objective_ == 1
    assert fit(np.array([[1, 2], [-1, 2], [1, -2], [-1, -2]])).objective_ == 1


@pytest.mark.parametrize("scale", [1e-9, 0.1, 1e9 + 0.5])
def test_float_weights_are_solved_exactly(scale):
    pairs = random_pairs(random.Random(0), 7, 40, lambda rng: scale * rng.randint(1, 9))
    exact = [(clause, Fraction(repr(weight))) for clause, weight in pairs]
    model = fit(pairs)
    assert model.is_optimal_ and model.bound_ == model.objective_ == float(brute_force(exact))


@pytest.mark.parametrize(
    ("X", "weights", "cause"),
    [
        ([[1], [2, 0]], None, "clause 1 holds 0"),
        ([[1.5]], None, "holds 1.5"),
        ([1, 2], None, "list of literals"),
        ([[10**12]], None, "above the limit"),
        ([[1]], [1, 2], "1 clauses but 2 weights"),
        *(([[1]], [weight], "clause 0 has the weight") for weight in (-1, np.nan, "3", 1e200)),
        ([([1], 2)], [1], "pairs"),
        ("a.wcnf", [1], "has its own"),
        (CNFPlus(from_string="p cnf+ 2 1\n1 2 <= 1\n"), None, "cardinality"),
    ],
)
def test_bad_input_names_its_cause(X, weights, cause):
    with pytest.raises(ValueError, match=cause):
        fit(X, weights)


@pytest.mark.parametrize(
    "wrong",
    [
        {"solver": "x"},
        {"tol": 0},
        {"rank": 0},
        {"n_rounds": 0},
        {"time_limit": -1},
        {"bound": "quick"},
    ],
)
def test_bad_parameters_are_refused_before_any_answer(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        MaxSAT(**wrong).fit([[1]], callback=pytest.fail)


def test_it_behaves_as_an_estimator():
    with pytest.raises(NotFittedError):
        MaxSAT().predict()
    with pytest.raises(ValueError, match="weights="):
        MaxSAT().fit([[1]], [3])
    model = pickle.loads(pickle.dumps(fit([[1], [-2]])))
    assert model.predict([[1], [-2]]).tolist() == clone(model).fit_predict([[1], [-2]]).tolist()
    with pytest.raises(ValueError, match="not the fitted formula"):
        model.predict([[1], [2]])


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_the_same_seed_gives_the_same_course(n_jobs, monkeypatch):
    monkeypatch.setattr(_portfolio, "_MODERATE_EFFORT", 0.15)
    pairs = random_pairs(random.Random(0), 400, 3000, WEIGHTS["small"], 0.3, (3,))
    first, second = (fit(pairs, n_jobs=n_jobs) for _ in range(2))
    assert first.status_ == "satisfiable" and first.objective_ < first.rounded_objective_ / 2
    assert np.array_equal(first.history_[:, 1:], second.history_[:, 1:])
    assert np.array_equal(first.assignment_, second.assignment_)


def test_the_callback_sees_each_improvement():
    pairs, seen = random_pairs(random.Random(0), 20, 100, WEIGHTS["small"]), []
    model = MaxSAT(random_state=0).fit(pairs, callback=lambda *news: seen.append(news))
    assert all(cost_of(pairs, assignment) == cost for assignment, cost, _ in seen)
    assert [list(news[1:]) for news in seen] == model.history_[:, 1:].tolist()
    assert len(seen) > 2 and seen[-1][1:] == (model.objective_, model.bound_)


@pytest.mark.parametrize("refine", [True, False])
def test_the_oracle_stops_at_the_time_limit(refine):
    model = fit(pigeons(13), time_limit=0.3, refine=refine)
    assert (model.status_, model.predict(), model.bound_, model.gap_) == ("unknown", None, 0, 1)


@pytest.mark.parametrize("by_signal", [True, False])
def test_the_oracle_stops_when_asked(by_signal, monkeypatch):
    stop, solve = threading.Event(), Oracle.solve

    def ask_soon(*arguments):
        ask = (lambda: os.kill(os.getpid(), signal.SIGINT)) if by_signal else stop.set
        threading.Timer(0.05, ask).start()
        return solve(*arguments)

    monkeypatch.setattr(Oracle, "solve", ask_soon)
    with pytest.warns(UserWarning, match="Interrupted"):
        model = MaxSAT(time_limit=1e4, refine=False, max_iter=5).fit(pigeons(13), stop=stop)
    assert model.interrupted_ and model.status_ == "unknown"


@pytest.mark.parametrize("pairs", [[([1], 2), ([-1], 3)], [([1], None), ([-1], None)], []])
def test_the_plot_ends_at_the_answer(pairs):
    model = fit(pairs)
    figure = plot_maxsat(model)
    figure.draw_without_rendering()
    ends = [np.nan_to_num(line.get_ydata()[-1], nan=np.inf) for line in figure.axes[0].lines]
    assert ends == [model.objective_, model.bound_]


def test_a_poor_first_answer_does_not_flatten_the_plot():
    model = fit([([1], 200), ([-1], 300)])
    model.history_ = np.array([[0.01, 9000, 0], [0.02, 210, 180], [0.03, 200, 200]])
    bottom, top = plot_maxsat(model).axes[0].get_ylim()
    assert 100 < bottom < 180 and 210 < top < 300


def test_the_smaller_public_files(shared_data):
    with (shared_data / "REFERENCE.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if "cost" in row["quantity"]]
    paths = [
        path for path in sorted(shared_data.glob("maxsat/*/*")) if path.stat().st_size < 40_000
    ]
    assert paths
    for path in paths:
        known = {r["quantity"]: float(r["value"]) for r in rows if shared_data / r["file"] == path}
        model = fit(path, time_limit=0.05)
        assert model.bound_ <= min(known.values(), default=math.inf), path
        assert model.objective_ >= known.get("optimal_cost", 0), path
        if model.assignment_ is not None:
            assert cost_of(parse(path), model.assignment_) == model.objective_, path
