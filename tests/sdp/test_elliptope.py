import dataclasses
import signal
import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from graphkit.datasets import make_random_graph, make_spin_glass
from graphkit.sdp import SparsePlusLowRank, solve_elliptope
from graphkit.sdp._elliptope._mixing import Mixing
from oracles import WEIGHT_KINDS, all_signs, assert_proved, random_adjacency

EARLY_STOPS = [
    {"max_iter": 1},
    {"max_iter": 3},
    {"max_iter": 10},
    {"rank": 1},
    {"rank": 2},
    {"time_limit": 0},
    {"time_limit": 1e-3},
]


def solve_quietly(cost, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return solve_elliptope(cost, **options)


def low_rank_cost(n, seed, sparse_vectors=False):
    rng = np.random.default_rng(seed)
    vectors = rng.standard_normal((n, 3))
    if sparse_vectors:
        vectors = sp.csr_array(rng.choice([-1, 0, 1], (n, n // 2), p=[0.03, 0.94, 0.03]))
    weights = rng.standard_normal(vectors.shape[1]) / 10
    return SparsePlusLowRank(random_adjacency(n, 4, "float", seed), vectors, weights)


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_agrees_with_cvxpy(seed):
    cost = low_rank_cost(15, seed, sparse_vectors=seed == 2)
    X = cp.Variable((15, 15), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(cost.toarray() @ X)), [cp.diag(X) == 1])
    optimum = problem.solve(solver=cp.CLARABEL)
    solution = solve_elliptope(cost, tol=1e-8, random_state=seed)
    assert solution.value == pytest.approx(optimum, rel=1e-6)
    assert solution.bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
@pytest.mark.parametrize("stop", [{}, *EARLY_STOPS], ids=str)
def test_no_stop_gives_a_false_bound(stop, kind):
    for seed, (n, degree) in enumerate([(2, 2), (11, 5), (240, 2), (450, 25)]):
        diagonal = sp.diags_array(np.random.default_rng(seed).standard_normal(n))
        cost = random_adjacency(n, degree, kind, seed) + diagonal
        solution = solve_quietly(cost, random_state=seed, **stop)
        assert_proved(cost.toarray(), solution)
        assert max(record.bound for record in solution.history) <= solution.bound
        assert (solution.status == "optimal") == (solution.gap <= 1e-4)
        assert stop or solution.status == "optimal"
        assert solution.n_iter <= stop.get("max_iter", np.inf)
        if n < 12:
            signs = all_signs(n)
            assert solution.bound <= np.einsum("ki,ki->k", signs @ cost, signs).min()


@pytest.mark.parametrize("sparse_vectors", [False, True])
@pytest.mark.parametrize("stop", [{}, *EARLY_STOPS], ids=str)
def test_no_stop_gives_a_false_bound_with_low_rank_terms(stop, sparse_vectors):
    cost = low_rank_cost(260, 0, sparse_vectors)
    solution = solve_quietly(cost, random_state=0, **stop)
    assert_proved(cost.toarray(), solution)
    assert stop or solution.status == "optimal"


def test_an_early_stop_still_proves_far_more_than_gershgorin():
    cost = make_random_graph(500, 5000, random_state=0).adjacency
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        solution = solve_elliptope(cost, max_iter=10, random_state=0)
    assert (solution.status, solution.certificate) == ("max_iter", "lanczos")
    assert solution.gap < 0.02


def test_a_fixed_rank_is_kept_and_reported():
    with pytest.warns(ConvergenceWarning, match="rank"):
        solution = solve_elliptope(random_adjacency(80, 8, "unit", 0), rank=2, random_state=0)
    assert solution.status == "max_rank"
    assert solution.factor.shape == (80, 2)


def test_the_staircase_grows_until_the_certificate_holds(monkeypatch):
    monkeypatch.setattr(Mixing, "first_rank", 2)
    cost = random_adjacency(300, 10, "signed", 0)
    solution = solve_elliptope(cost, random_state=0)
    assert solution.status == "optimal"
    assert solution.history[0].rank == 2 < solution.rank
    assert_proved(cost.toarray(), solution)


def test_the_three_forms_of_mixing_agree_and_over_relaxation_is_fastest():
    cost = make_spin_glass((12, 12), random_state=0).adjacency
    adaptive, plain, stepped = (
        solve_elliptope(cost, tol=1e-5, random_state=0, **form)
        for form in ({}, {"momentum": 0}, {"step_size": "auto"})
    )
    for solution in (adaptive, plain, stepped):
        assert_proved(cost.toarray(), solution)
        assert solution.value == pytest.approx(adaptive.value, rel=1e-5)
        assert np.diff([record.value for record in solution.history]).max() < 1e-3
    assert 3 * adaptive.n_iter < plain.n_iter < stepped.n_iter


@pytest.mark.parametrize(("momentum", "step_size"), [(0, None), (0.7, None), (0, 0.05)])
def test_a_sweep_is_the_papers_update_row_by_row(momentum, step_size):
    from graphkit._runtime._simd import padded
    from graphkit.sdp._cost import prepare_cost

    cost = prepare_cost(low_rank_cost(90, 0, sparse_vectors=True))
    dense = cost.off_diagonal.toarray()
    rows = np.random.default_rng(0).standard_normal((90, 5))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    before, mixing = np.sum(rows * (dense @ rows)), Mixing(cost, momentum, step_size)
    mixing.start(padded(rows, np.float32))
    step = mixing.advance(1, None)

    for i in np.flatnonzero(cost.row_sizes):
        field = dense[i] @ rows
        target = rows[i] - step_size * cost.unit * field if step_size else -field
        moved = (1 + momentum) * target / np.linalg.norm(target) - momentum * rows[i]
        rows[i] = moved / np.linalg.norm(moved)
    np.testing.assert_allclose(mixing.factor[:, :5], rows, atol=1e-4)
    assert step.decrease == pytest.approx(before - np.sum(rows * (dense @ rows)), rel=1e-4)


@pytest.mark.parametrize(("tol", "first_rank"), [(1e-2, 32), (1e-3, 2), (1e-9, 32)])
def test_narrow_rows_reach_the_same_optimum(monkeypatch, tol, first_rank):
    cost = random_adjacency(300, 8, "float", 0)
    wide = solve_elliptope(cost, tol=1e-9, random_state=0)
    monkeypatch.setattr("graphkit.sdp._elliptope._mixing._NARROW_FROM_BYTES", 0)
    monkeypatch.setattr(Mixing, "first_rank", first_rank)
    narrow = solve_elliptope(cost, tol=tol, random_state=0)
    assert narrow.status == "optimal" and narrow.bound <= wide.value and wide.bound <= narrow.value
    assert narrow.value == pytest.approx(np.sum(narrow.factor * (cost @ narrow.factor)), rel=1e-12)
    assert np.linalg.eigvalsh(cost.toarray() - np.diag(narrow.dual))[0] >= 0


@pytest.mark.parametrize("n", [40, 500])
def test_a_tight_tolerance_is_reached_and_an_impossible_one_ends(n):
    cost = random_adjacency(n, 20, "float", 0)
    assert solve_elliptope(cost, tol=1e-9, random_state=0).gap <= 1e-9
    with pytest.warns(ConvergenceWarning, match="stalled"):
        solution = solve_elliptope(cost, tol=1e-17, random_state=0)
    assert_proved(cost.toarray(), solution)
    assert solution.gap < 1e-9


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
def test_scale_changes_nothing(scale):
    cost = random_adjacency(300, 6, "float", 1)
    plain, scaled = (solve_elliptope(factor * cost, random_state=0) for factor in (1, scale))
    assert (scaled.status, scaled.n_iter) == (plain.status, plain.n_iter)
    assert scaled.bound / scale == pytest.approx(plain.bound, rel=1e-9)


@pytest.mark.parametrize(
    ("cost", "optimum"),
    [
        (np.zeros((3, 3)), 0),
        ([[7]], 7),
        (np.diag([1.0, -4.0]), -3),
        (np.ones((5, 5)), 0),
        (SparsePlusLowRank(None, np.ones(300)), 0),
        (SparsePlusLowRank(None, [2.0], -1), -4),
        ([[0, 4], [0, 0]], -4),
    ],
)
def test_degenerate_costs(cost, optimum):
    solution = solve_elliptope(cost, random_state=0)
    assert solution.status == "optimal"
    assert solution.bound <= optimum == pytest.approx(solution.value, abs=1e-4)


def test_ctrl_c_returns_the_point_so_far_with_a_valid_bound(monkeypatch):
    advance = Mixing.advance

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return advance(*arguments)

    monkeypatch.setattr(Mixing, "advance", interrupted)
    cost = random_adjacency(300, 10, "unit", 0)
    with pytest.warns(UserWarning, match="Interrupted"):
        solution = solve_elliptope(cost, random_state=0)
    assert solution.status == "interrupted"
    assert_proved(cost.toarray(), solution)


def test_the_input_is_untouched_and_the_solution_frozen():
    cost = sp.csr_array(([1.0, 2, 3, 0], [1, 1, 0, 2], [0, 2, 4, 4]), shape=(3, 3))
    for array in (cost.data, cost.indices, cost.indptr):
        array.flags.writeable = False
    solution = solve_elliptope(cost)
    assert solution.value == pytest.approx(-6) and cost.nnz == 4
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.bound = 0


@pytest.mark.parametrize(
    ("cost", "options", "cause"),
    [
        (np.ones((2, 3)), {}, "square"),
        (np.ones(3), {}, "matrix"),
        ([[0, np.nan], [np.nan, 0]], {}, "NaN"),
        (sp.csr_array([[0, np.inf], [0, 0]]), {}, "infinite"),
        (np.full((3, 3), 1e308), {}, "overflows"),
        (np.eye(2) * 1j, {}, "real"),
        (np.eye(2), {"solver": "simplex"}, "solver"),
        (np.eye(2), {"rank": 0}, "rank"),
        (np.eye(2), {"tol": 0}, "tol"),
        (np.eye(2), {"max_iter": 2.5}, "max_iter"),
        (np.eye(2), {"momentum": 1}, "momentum"),
        (np.eye(2), {"step_size": -1}, "step_size"),
    ],
)
def test_bad_input_names_its_cause(cost, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve_elliptope(cost, **options)


def test_mismatched_low_rank_parts_are_refused():
    with pytest.raises(ValueError, match="rows"):
        SparsePlusLowRank(np.eye(3), np.ones(4))
    with pytest.raises(ValueError, match="weights"):
        SparsePlusLowRank(np.eye(3), np.ones((3, 2)), [1, 2, 3])
