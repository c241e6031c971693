from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.utils.estimator_checks import check_estimator

from graphkit import SparsePCA
from oracles import references

METHODS = ("l1", "spectral")


def correlated(n_samples, n_features, seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_samples, n_features)) @ rng.normal(size=(n_features, n_features)) / 3


def best_by_brute_force(covariance, rho):
    features = range(len(covariance))
    supports = (s for size in features for s in combinations(features, size + 1))
    return max(np.linalg.eigvalsh(covariance[np.ix_(s, s)])[-1] - rho * len(s) for s in supports)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("stop", [{}, {"max_iter": 1}, {"max_iter": 4}, {"time_limit": 0}], ids=str)
@pytest.mark.parametrize("share", [0.0, 0.05, 0.3, 0.9, 1.5])
def test_the_spectral_bound_holds_against_brute_force(share, stop):
    for seed in range(6):
        X = correlated(4 + 4 * (seed % 3), 7, seed)
        covariance = np.cov(X.T)
        rho = share * covariance.diagonal().max()
        best, model = best_by_brute_force(covariance, rho), SparsePCA(rho=rho, method="spectral")
        x = model.set_params(**stop).fit(X).components_[0]
        assert model.objective_ == pytest.approx(x @ covariance @ x - rho * np.count_nonzero(x))
        assert model.bound_ >= best - 1e-14
        assert stop or model.objective_ == pytest.approx(best)


@pytest.mark.parametrize("share", [0.0, 0.1, 0.4, 1.5])
def test_the_l1_relaxation_agrees_with_cvxpy_and_its_dual_is_the_proof(share):
    covariance = np.cov(correlated(30, 9, 0).T)
    rho, X = share * covariance.diagonal().max(), cp.Variable((9, 9), PSD=True)
    gain = cp.trace(covariance @ X) - rho * cp.sum(cp.abs(X))
    optimum = cp.Problem(cp.Maximize(gain), [cp.trace(X) == 1]).solve(cp.CLARABEL)
    model = SparsePCA(rho=rho, precomputed=True, tol=1e-7).fit(covariance)
    x, dual = model.components_[0], model.relaxation_.dual
    assert (model.relaxation_.value, model.bound_) == pytest.approx((optimum, optimum), rel=1e-5)
    assert model.objective_ == pytest.approx(x @ covariance @ x - rho * abs(x).sum() ** 2)
    assert np.abs(dual).max() <= rho * (1 + 1e-14)
    assert np.linalg.eigvalsh(covariance - dual)[-1] <= model.bound_ + 1e-14
    early = model.set_params(time_limit=0).fit(covariance)
    assert early.objective_ <= optimum + 1e-6 <= early.bound_ + 2e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_planted_components_are_found_with_the_default_penalty(method, scale):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 40))
    X[:, :5] += 3 * rng.normal(size=(200, 1))
    X[:, 10:18] += 2 * rng.normal(size=(200, 1))
    model = SparsePCA(2, method=method).fit(scale * X)
    supports = [np.flatnonzero(row).tolist() for row in model.components_]
    assert supports == [list(range(5)), list(range(10, 18))]
    # The variance that each adds is that of its scores once the earlier ones are regressed out.
    added = np.linalg.qr(model.transform(scale * X), mode="r").diagonal() ** 2 / 199
    np.testing.assert_allclose(model.explained_variance_, added)


@pytest.mark.parametrize("method", METHODS)
def test_no_penalty_is_pca(method):
    X = correlated(50, 6, 1)
    model, pca = SparsePCA(3, rho=0, method=method, tol=1e-8).fit(X), PCA(3).fit(X)
    np.testing.assert_allclose(abs(model.components_), abs(pca.components_), atol=1e-5)
    np.testing.assert_allclose(model.explained_variance_ratio_, pca.explained_variance_ratio_)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("X", [np.ones((5, 3)), np.outer([1.0, 2, 4], [1, 0, 2])])
def test_more_components_than_the_data_has(method, X):
    model = SparsePCA(3, method=method).fit(X)
    np.testing.assert_allclose(np.linalg.norm(model.components_, axis=1), 1)
    assert model.explained_variance_[1:] == pytest.approx(0)


@pytest.mark.parametrize("method", METHODS)
def test_scikit_learns_checks(method):
    check_estimator(SparsePCA(method=method), on_skip=None)


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        ([[1, 0.5], [0.1, 1]], {"precomputed": True}, "symmetric"),
        ([[1, 2], [2, 1]], {"precomputed": True}, "semidefinite"),
        (np.ones((2, 3)), {"precomputed": True}, "square"),
        ([[1, np.nan], [0, 1]], {}, "NaN"),
        (np.eye(2), {"n_components": 3}, "n_components"),
        (np.eye(2), {"rho": -1}, "rho"),
        (np.eye(2), {"solver": "mixing"}, "solver"),
        (np.eye(2), {"method": "spectral", "rank": 1}, "rank"),
    ],
)
def test_bad_input_names_its_cause(X, options, cause):
    with pytest.raises(ValueError, match=cause):
        SparsePCA(**options).fit(X)


@pytest.mark.parametrize("rho", [0.1, 0.2, 0.4])
def test_pitprops(shared_data, rho):
    covariance = np.loadtxt(shared_data / "spca" / "pitprops.csv", delimiter=",", skiprows=1)
    expected = references(shared_data, f"l1_sdp_value_rho{rho}")["spca/pitprops.csv"]
    model = SparsePCA(rho=rho, precomputed=True).fit(covariance)
    assert model.relaxation_.value == pytest.approx(expected, rel=2e-4)
    assert model.gap_ < 2e-4


def test_a_start_that_is_already_optimal_takes_no_step_into_noise():
    for seed in range(30):
        column = np.random.default_rng(seed).normal(size=(9, 1))
        model = SparsePCA().fit(np.hstack([column, column]))  # A RuntimeWarning would raise.
        np.testing.assert_allclose(model.components_, [[0.5**0.5] * 2])
