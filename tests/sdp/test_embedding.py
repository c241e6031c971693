import signal
import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from embedding_oracles import (
    assert_certified,
    incidence,
    optimal_trace,
    random_edges,
    second_eigenvalue,
)
from graphkit._runtime._budget import running
from graphkit.sdp import solve_embedding
from graphkit.sdp._embedding import _factor, _solve
from graphkit.sdp._embedding._graph import as_rows
from graphkit.sdp._embedding._reduction import Reduction
from graphkit.sdp._embedding._spectrum import FactorSpectrum, LanczosSpectrum
from graphkit.sdp._stopping import StoppingRule


def forbid_factors(monkeypatch):
    monkeypatch.setattr(_solve, "_ORDERING_WORK", 0)
    monkeypatch.setattr(_solve, "_ORDERING_WORK_PER_EDGE", 0)


@pytest.fixture(params=["interior-point", "augmented-lagrangian", "no factor"])
def solve(request, monkeypatch):
    """Each pairing of a solver and a certificate."""
    if request.param == "no factor":
        forbid_factors(monkeypatch)
    solver = "auto" if request.param == "no factor" else request.param

    def run(edges, lengths, **options):
        solution = solve_embedding(edges, lengths, solver=solver, random_state=0, **options)
        if solution.status == "optimal" and solution.certificate != "shortest-paths":
            assert solution.certificate == ("lanczos" if solver == "auto" else "factorization")
        return solution

    return run


def reduced(edges, lengths):
    with running(None) as budget:
        return Reduction(edges, lengths, 1e-3, 1e9, budget).graph, budget


@pytest.mark.parametrize("seed", range(4))
def test_small_problems_agree_with_cvxpy(solve, seed):
    edges, lengths = random_edges(8 + 3 * seed, 10 * seed, 0.5, seed)
    solution, optimum = solve(edges, lengths, tol=1e-5), optimal_trace(edges, lengths)
    assert solution.status == "optimal" and solution.gap <= 1e-5
    assert solution.value * (1 - 1e-6) <= optimum <= solution.bound * (1 + 1e-6)
    assert_certified(edges, lengths, solution)


@pytest.mark.parametrize("n", [2, 3, 4, 20])
def test_graphs_with_known_optima(solve, n):
    path = np.c_[np.arange(n - 1), np.arange(1, n)]
    known = [
        (path, n * (n * n - 1) / 12, 1),
        (np.r_[path, [(n - 1, 0)]], n / (2 * np.sin(np.pi / n)) ** 2, min(2, n - 1)),
        (np.column_stack(np.triu_indices(n, 1)), (n - 1) / 2, n - 1),
    ]
    for edges, optimum, rank in known:
        solution = solve(edges, np.ones(len(edges)), tol=1e-4)
        assert (solution.status, solution.rank) == ("optimal", rank)
        assert solution.value <= optimum <= solution.bound


@pytest.mark.parametrize("seed", range(6))
def test_every_early_stop_is_feasible_and_bounded(solve, seed):
    edges, lengths = random_edges(40, 30 * (seed % 3), seed % 2 + 0.3, seed)
    lengths[: 4 * (seed // 2)] *= [1.0, 0.0, 1e-9][seed // 2]
    stops = [{"max_iter": k} for k in (1, 3, 7, 40)] + [{"time_limit": 0}, {"rank": 1}, {"rank": 2}]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        solutions = [solve(edges, lengths, **stop) for stop in stops]
    for solution in solutions:
        assert_certified(edges, lengths, solution)
    assert [s.status for s in (solutions[0], solutions[4])] == ["max_iter", "time_limit"]
    assert [s.n_iter for s in solutions[:2]] == [1, 3] and solutions[-1].rank == 2
    moments = [moment for solution in solutions for moment in solution.history]
    assert max(m.value for m in moments) <= min(m.bound for m in moments)


def test_ctrl_c_returns_a_proved_answer(solve, monkeypatch):
    record = StoppingRule.record

    def record_and_interrupt(rule, *arguments):
        record(rule, *arguments)
        if not rule.budget.interrupted:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(StoppingRule, "record", record_and_interrupt)
    edges, lengths = random_edges(60, 90, 0.3, 0)
    with pytest.warns(UserWarning, match="Interrupted"):
        solution = solve(edges, lengths)
    assert solution.status == "interrupted"
    assert_certified(edges, lengths, solution)


def test_a_rank_that_is_too_low_warns_and_keeps_a_true_bound(solve):
    edges = np.column_stack(np.triu_indices(6, 1))
    with pytest.warns(ConvergenceWarning, match="higher rank"):
        solution = solve(edges, np.ones(15), rank=2)
    assert (solution.status, solution.rank) == ("max_rank", 2)
    assert 1.4 < solution.value < 2.5 <= solution.bound


def test_a_tolerance_out_of_reach_stalls(solve, monkeypatch):
    monkeypatch.setattr(_solve.AugmentedLagrangian, "patience", 2)
    edges, lengths = random_edges(12, 12, 0.3, 1)
    with pytest.warns(ConvergenceWarning, match="raise tol"):
        solution = solve(edges, lengths, tol=1e-14)
    assert solution.status == "stalled" and solution.gap < 1e-5
    assert_certified(edges, lengths, solution)


@pytest.mark.parametrize("tiny", [0.0, 1e-200, 1e-12, 1e-7, 1e-5, 1e-3])
def test_very_short_and_very_long_edges_count_at_their_own_lengths(solve, tiny):
    edges, lengths = random_edges(50, 40, 0.2, 3)
    lengths[::7] *= tiny
    lengths[-2:] = 1e30
    solution = solve(edges, lengths)
    assert solution.status == "optimal"
    assert_certified(edges, lengths, solution)


def test_the_unit_of_length_changes_nothing(solve):
    edges, lengths = random_edges(30, 30, 0.3, 2)
    traces = [solve(edges, lengths * unit).value / unit**2 for unit in (1e-9, 1, 1e9)]
    assert traces == pytest.approx([traces[1]] * 3, rel=1e-3)


def test_points_that_all_coincide():
    solution = solve_embedding([(0, 1), (1, 2)], [0, 0])
    assert (solution.status, solution.value, solution.bound, solution.gap) == ("optimal", 0, 0, 0)
    assert_certified([(0, 1), (1, 2)], [0, 0], solution)
    assert solve_embedding([], []).factor.tolist() == [[0]]


def test_auto_factorises_a_mesh_and_not_an_expander(monkeypatch):
    grid = np.arange(900).reshape(30, 30)
    mesh = np.c_[np.r_[grid[1:], grid.T[1:]].ravel(), np.r_[grid[:-1], grid.T[:-1]].ravel()]
    chosen = []
    for edges in (mesh, random_edges(900, 4000, 0, 0)[0]):
        with running(None) as budget:
            reduction = Reduction(edges, np.ones(len(edges)), 1e-3, 1e9, budget)
            rule, rng = StoppingRule(1e-3, None, budget), np.random.default_rng(0)
            chosen.append(type(_solve._climber(reduction, "auto", None, rng, rule)._method))
    assert [kind.__name__ for kind in chosen] == ["InteriorPoint", "AugmentedLagrangian"]
    forbid_factors(monkeypatch)
    with pytest.raises(ValueError, match="fills in"):
        solve_embedding(mesh, np.ones(len(mesh)), solver="interior-point")


@pytest.mark.parametrize(
    ("edges", "lengths", "options", "cause"),
    [
        ([(0, 1), (2, 3), (2, 3)], [1, 1, 1], {}, "do not connect"),
        ([(0, 10**12)], [1], {}, "do not connect"),
        ([(0, -1)], [1], {}, "integers from 0"),
        ([(0, 0.5)], [1], {}, "integers from 0"),
        ([0, 1], [1], {}, "edges must have the shape"),
        ([(0, 1)], [1, 2], {}, "lengths must have the shape"),
        ([(0, 1)], [np.nan], {}, "NaN"),
        ([(0, 1)], [-1], {}, "negative"),
        ([(0, 1)], ["1"], {}, "real numbers"),
        ([(0, 1)], [1e200], {}, "rescale"),
        ([(0, 1)], [1], {"solver": "mixing"}, "solver"),
        ([(0, 1)], [1], {"rank": 0}, "rank"),
        ([(0, 1)], [1], {"tol": 0}, "tol"),
    ],
)
def test_bad_input_is_named(edges, lengths, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve_embedding(edges, lengths, **options)


@pytest.mark.parametrize("rank", [1, 2, 3, 9])
def test_the_block_factor_solves_and_counts_negative_eigenvalues(rank, monkeypatch):
    monkeypatch.setattr(_factor, "_FLOPS_BETWEEN_CLOCKS", 1e4)
    graph, budget = reduced(*random_edges(70, 500, 0, rank))
    rng = np.random.default_rng(rank)
    points, (weights, stiffness) = rng.normal(size=(70, rank)), rng.random((2, len(graph.heads)))
    rows = incidence(np.c_[graph.heads, graph.tails], 70)
    radial = (rows[:, :, None] * (rows @ points)[:, None, :]).reshape(len(rows), -1)
    matrix = np.kron(rows.T * weights @ rows, np.eye(rank)) + radial.T * stiffness @ radial
    shift = np.linalg.eigvalsh(matrix)[rank + 2 : rank + 4].mean()

    factor, arguments = _factor.BlockFactor(graph, rank), (budget, stiffness, as_rows(points))
    assert not factor.factorize(weights, np.full(70, -shift), rank + 2, *arguments)
    assert factor.factorize(weights, np.full(70, -shift), rank + 3, *arguments)
    solved = factor.solve(as_rows(points))[:, :rank].ravel()
    np.testing.assert_allclose(matrix @ solved - shift * solved, points.ravel(), atol=1e-7)


@pytest.mark.parametrize("kind", [FactorSpectrum, LanczosSpectrum])
@pytest.mark.parametrize("spread", [0, 1, 3, 8])
def test_a_floor_is_below_the_eigenvalue_even_from_a_poor_ceiling(kind, spread):
    graph, budget = reduced(*random_edges(150, 60, 0, spread))
    rng = np.random.default_rng(spread)
    weights = np.exp(spread * rng.standard_normal(len(graph.heads)))
    true = second_eigenvalue(np.c_[graph.heads, graph.tails], weights, 150)
    for ceiling, wanted in ((1, 0), (3, 0), (1.01, 1.001), (1, 0.99)):
        floor = kind(graph, rng).examine(weights, ceiling * true, wanted * true, 1e-4, budget).floor
        assert floor <= true
        if kind is FactorSpectrum or (spread < 3 and wanted < 1):
            assert floor > 0.9 * true
