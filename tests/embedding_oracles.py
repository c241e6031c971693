"""Independent checks of an unfolding, in dense numpy and cvxpy."""

import cvxpy as cp
import numpy as np
import pytest


def incidence(edges, n):
    return np.eye(n)[edges[:, 0]] - np.eye(n)[edges[:, 1]]


def second_eigenvalue(edges, weights, n):
    """By singular values, which stay accurate when the weights span twenty powers of ten."""
    rows = np.vstack([np.sqrt(weights)[:, None] * incidence(edges, n), np.zeros(n)])
    return np.linalg.svd(rows, compute_uv=False)[n - 2] ** 2


def assert_certified(edges, lengths, solution):
    """The points are feasible and have the value, and the dual proves the bound."""
    edges, points = np.asarray(edges), solution.factor
    spans = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    assert np.all(spans <= np.asarray(lengths) * (1 + 1e-12))
    assert np.abs(points.mean(axis=0)).max() <= 1e-10 * np.abs(points).max()
    assert solution.value == pytest.approx(np.sum(points**2), rel=1e-10, abs=0)
    assert solution.dual.min() >= 0
    assert second_eigenvalue(edges, solution.dual, len(points)) >= 1 - 1e-9
    assert solution.bound == pytest.approx(solution.dual @ np.square(lengths), rel=1e-10, abs=0)
    assert solution.value <= solution.bound


def optimal_trace(edges, lengths):
    """With point 0 at the origin, so that the feasible set has an interior."""
    n = edges.max() + 1
    gram, rows = cp.Variable((n - 1, n - 1), PSD=True), incidence(edges, n)[:, 1:]
    squares = cp.sum(cp.multiply(rows @ gram, rows), axis=1)
    spread = cp.trace(gram) - cp.sum(gram) / n
    return cp.Problem(cp.Maximize(spread), [squares <= lengths**2]).solve(solver=cp.CLARABEL)


def random_edges(n, extra, spread, seed):
    """A random tree and `extra` more edges, loops and repeats included, of log-normal lengths."""
    rng = np.random.default_rng(seed)
    tree = np.c_[np.arange(1, n), rng.integers(0, np.arange(1, n))]
    edges = np.r_[tree, rng.integers(0, n, (extra, 2))]
    return edges, np.exp(spread * rng.standard_normal(len(edges)))
