import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from graphkit.sdp import Elliptope, Objective, Spectahedron, minimize, solve_elliptope
from graphkit.sdp._smooth._objective import derivatives
from graphkit.sdp._smooth._quotient import Local
from oracles import random_adjacency

N = 10
TARGET = random_adjacency(N, N, "float", 0).toarray()


def exponential(with_hessian=True):
    return Objective(
        lambda X: np.sum(np.exp(X - TARGET)),
        lambda X: np.exp(X - TARGET),
        (lambda X, D: np.exp(X - TARGET) * D) if with_hessian else None,
        convex=True,
    )


def optimum_by_cvxpy(domain):
    X = cp.Variable((N, N), PSD=True)
    constraint = cp.diag(X) == 1 if domain is Elliptope else cp.trace(X) == 1
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(X - TARGET))), [constraint]).solve(cp.CLARABEL)


@pytest.mark.parametrize("domain", [Elliptope, Spectahedron])
@pytest.mark.parametrize("with_hessian", [True, False])
def test_gradient_and_hessian_match_differences_along_the_retraction(domain, with_hessian):
    rng, objective = np.random.default_rng(0), exponential(with_hessian)
    weights = rng.uniform(1, 2, N) if domain is Elliptope else np.ones(N)
    local = Local(lambda Y: derivatives(objective, Y), domain(N), rng.normal(size=(N, 3)), weights)
    step, h = domain(N)._tangent(local.rows, rng.normal(size=(N, 3))), 1e-4
    behind, ahead = (local.at(local.rows + t * step).value for t in (-h, h))
    assert np.vdot(local.gradient, step) == pytest.approx((ahead - behind) / (2 * h), rel=1e-5)
    curvature = (ahead - 2 * local.value + behind) / h**2
    assert np.vdot(local.hessian(step), step) == pytest.approx(curvature, rel=1e-4)

    local.remove_rotation(step)
    np.testing.assert_allclose(local.rows.T @ step, step.T @ local.rows, atol=1e-10)


@pytest.mark.parametrize("domain", [Elliptope, Spectahedron])
def test_the_optimum_agrees_with_cvxpy_and_early_bounds_hold(domain):
    optimum = optimum_by_cvxpy(domain)
    for with_hessian in (True, False):
        solution = minimize(exponential(with_hessian), domain(N), tol=1e-8, random_state=0)
        assert (solution.value, solution.bound) == pytest.approx((optimum, optimum), rel=1e-6)
    for stop in ({"max_iter": 1}, {"max_iter": 3}, {"rank": 1}):
        with pytest.warns(ConvergenceWarning):
            early = minimize(exponential(), domain(N), tol=1e-12, random_state=0, **stop)
        assert early.bound < optimum * (1 + 1e-7) and optimum * (1 - 1e-7) < early.value


def test_a_factored_objective_forms_no_dense_matrix():
    cost = random_adjacency(400, 5, "signed", 0)
    linear = Objective(
        lambda Y: np.sum(Y * (cost @ Y)),
        lambda Y: cost,
        lambda Y, Z: sp.csr_array(cost.shape),
        convex=True,
        factored=True,
    )
    solution = minimize(linear, Elliptope(400), random_state=0)
    assert solution.value == pytest.approx(solve_elliptope(cost, random_state=0).value, rel=2e-4)
    assert np.linalg.eigvalsh(cost.toarray() - np.diag(solution.dual))[0] >= 0
    lowest = minimize(linear, Spectahedron(400), random_state=0)
    assert lowest.bound <= np.linalg.eigvalsh(cost.toarray())[0] <= lowest.value + 1e-12


def test_an_optimum_of_zero_is_reached():
    inside = np.corrcoef(np.random.default_rng(0).normal(size=(6, 20)))
    distance = Objective(
        lambda X: np.sum((X - inside) ** 2), lambda X: 2 * (X - inside), convex=True
    )
    factor = minimize(distance, Elliptope(6), random_state=0).factor
    np.testing.assert_allclose(factor @ factor.T, inside, atol=1e-6)


def test_without_convexity_there_is_no_bound():
    concave = Objective(lambda X: -np.sum(X**2), lambda X: -2 * X)
    solution = minimize(concave, Spectahedron(5), random_state=0)
    assert (solution.bound, solution.status, solution.certificate) == (-np.inf, "stalled", "none")
    assert solution.value == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize(
    ("objective", "domain", "cause"),
    [
        (Objective(lambda X: np.nan, lambda X: X), Elliptope(3), "NaN"),
        (Objective(np.sum, lambda X: X * np.nan), Elliptope(3), "gradient returned NaN"),
        (Objective(np.sum, lambda X: X[0]), Elliptope(3), "shape"),
        (np.sum, Elliptope(3), "Objective"),
        (exponential(), "elliptope", "Elliptope"),
    ],
)
def test_bad_input_names_its_cause(objective, domain, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(objective, domain)
