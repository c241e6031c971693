"""Trust regions and ADMM on the elliptope."""

import numpy as np
import pytest
import scipy.sparse as sp

from graphkit import MaxCut
from graphkit._runtime._budget import running
from graphkit._runtime._simd import padded
from graphkit.datasets import make_spin_glass
from graphkit.sdp import SparsePlusLowRank, solve_elliptope
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._elliptope._admm import MatrixAdmm
from graphkit.sdp._elliptope._point import normalise
from graphkit.sdp._elliptope._trust_region import LinearTrustRegion
from graphkit.sdp._smooth._quotient import Local
from oracles import assert_proved, random_adjacency, references

ADMM = ("admm", "admm-rank1", "admm-vector")
loose_bounds = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def mixed_cost(n, seed):
    vectors = np.random.default_rng(seed).standard_normal((n, 2))
    return SparsePlusLowRank(random_adjacency(n, 6, "float", seed), vectors, [0.02, -0.01])


def random_rows(n, rank):
    return normalise(padded(np.random.default_rng(0).standard_normal((n, rank)), np.float32))


@loose_bounds
@pytest.mark.parametrize("solver", ["trust-region", *ADMM])
@pytest.mark.parametrize("stop", [{"max_iter": 1}, {"max_iter": 60}, {"time_limit": 0}], ids=str)
def test_no_solver_gives_a_false_bound(solver, stop):
    for cost in (mixed_cost(3, 0), mixed_cost(220, 1), random_adjacency(40, 3, "wide", 2)):
        solution = solve_elliptope(cost, solver=solver, random_state=0, **stop)
        assert_proved(cost.toarray(), solution)
        assert solution.n_iter <= stop.get("max_iter", 0)


@pytest.mark.parametrize(("solver", "tol"), [("trust-region", 1e-9), ("admm", 1e-3)])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_optimum_agrees_with_mixing_at_any_scale(solver, tol, scale):
    cost = scale * random_adjacency(100, 6, "signed", 0)
    solution = solve_elliptope(cost, solver=solver, tol=tol, random_state=0)
    exact = solve_elliptope(cost, tol=1e-9, random_state=0)
    assert solution.value == pytest.approx(exact.value, rel=2 * tol)
    assert solver != "admm" or solution.rank == 15
    assert solver == "admm" or solution.rank == np.linalg.matrix_rank(exact.factor, 0.01)


def test_trust_regions_climb_by_the_descent_restart(monkeypatch):
    monkeypatch.setattr(LinearTrustRegion, "first_rank", 2)
    solution = solve_elliptope(mixed_cost(150, 0), solver="trust-region", random_state=0)
    assert solution.status == "optimal" and solution.history[0].rank == 2 < solution.rank


def test_the_fused_hessian_is_the_general_one():
    method = LinearTrustRegion(prepare_cost(mixed_cost(50, 0)), shed=False)
    method.start(random_rows(50, 5))
    local = method._solver.local
    step = random_rows(50, 16)
    for fused, general in zip(local.curve(step), Local.curve(local, step), strict=True):
        np.testing.assert_allclose(fused, general, atol=1e-5, rtol=1e-5)


def test_matrix_admm_follows_the_papers_dense_iteration():
    admm = MatrixAdmm(prepare_cost(mixed_cost(12, 0)), rank=3)
    admm.start(random_rows(12, 3))
    C, rho, diagonal = admm._scaled.toarray(), admm._penalty, admm._diagonal[:, 0]
    X = admm._x[:, :3].astype(float)
    Z, dual_z, dual_x = X @ X.T, -np.eye(12) - C, np.zeros_like(X)
    for _ in range(5):
        Y = ((dual_z.T @ X + dual_x) / rho + Z.T @ X + X) @ np.linalg.inv(np.eye(3) + X.T @ X)
        D, lifted = (dual_z @ Y - dual_x) / rho + Y, np.eye(12) + Y @ Y.T
        nu = (rho * (diagonal - np.diag(D @ Y.T)) + np.diag((C + dual_z) @ lifted)) / np.diag(
            lifted
        )
        B = -(C - np.diag(nu) + dual_z) / rho
        X = B @ Y + D
        Z = X @ Y.T + B
        dual_z, dual_x = dual_z + rho * (Z - X @ Y.T), dual_x + rho * (X - Y)
        np.testing.assert_allclose(admm._iterate()[:, :3], Y, atol=1e-5)


@loose_bounds
@pytest.mark.parametrize("solver", ADMM)
def test_admm_recovers_a_block_model_and_cuts_a_spin_glass(solver):
    rng, n = np.random.default_rng(0), 300
    groups = np.where(np.arange(n) < 120, 1, -1)
    upper = np.triu(rng.random((n, n)) < np.where(np.outer(groups, groups) > 0, 0.2, 0.02), 1)
    cost = SparsePlusLowRank(-sp.csr_array(upper + upper.T, dtype=float), np.ones(n), 0.08)
    factor = solve_elliptope(cost, solver=solver, random_state=0).factor
    assert abs(np.sign(np.linalg.svd(factor)[0][:, 0]) @ groups) == n

    glass = make_spin_glass((6, 6, 6), random_state=0)
    rounded = MaxCut(solver=solver, refine=False, max_iter=500, random_state=0).fit(glass)
    assert rounded.objective_ > 0.8 * MaxCut(random_state=0).fit(glass).objective_


def test_an_interrupt_ends_a_batch_at_once():
    admm = MatrixAdmm(prepare_cost(mixed_cost(30, 0)), rank=4)
    admm.start(random_rows(30, 4))
    with running(None) as budget:
        budget.interrupt()
        assert admm.advance(np.inf, budget).iterations == 1


@pytest.mark.parametrize(
    "options", [{"solver": "admm-rank1", "rank": 3}, {"solver": "admm", "momentum": 0.5}]
)
def test_options_that_do_not_fit_the_solver_are_refused(options):
    with pytest.raises(ValueError, match="solver"):
        solve_elliptope(np.eye(4), **options)


@pytest.mark.parametrize(
    ("file", "rank"),
    [("G1.txt", 13), ("G14.txt", 13), ("G22.txt", 18), ("toruspm3-8-50.dat", 8), ("G32.txt", None)],
)
def test_trust_regions_find_the_published_ranks(shared_data, file, rank):
    model = MaxCut(solver="trust-region", tol=1e-8, refine=False, random_state=0)
    relaxation = model.fit(shared_data / "gset" / file).relaxation_
    optimum = references(shared_data, "sdp_value")[f"gset/{file}"]
    assert relaxation.bound == pytest.approx(optimum, rel=2e-8)
    assert rank in (None, relaxation.rank)


@loose_bounds
@pytest.mark.parametrize(
    ("file", "matrix_cut", "vector_cut"),
    [("torusg3-8.dat", 36780180, 8213762), ("toruspm3-8-50.dat", 312, 330)],
)
def test_admm_matches_the_published_cuts(shared_data, file, matrix_cut, vector_cut):
    for solver, published in zip(ADMM, (matrix_cut, matrix_cut, vector_cut), strict=True):
        model = MaxCut(solver=solver, refine=False, max_iter=2000, random_state=0)
        assert model.fit(shared_data / "gset" / file).objective_ >= published
