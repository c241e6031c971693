"""The tightening loop and the tree against brute force, and their proofs against the checker."""

import itertools
import json

import numpy as np
import pytest
import scipy.sparse as sp

from graphkit._runtime._budget import running
from graphkit.sdp import SparsePlusLowRank
from graphkit.sdp._tightening import Answer, Floor, Labellings, OddCycles, Squares, apart_value
from graphkit.sdp._tree import prove
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._semidefinite import Matrix
from graphkit_cli.verify._tree import check_tree


def partitions(n, most):
    rows = np.zeros((1, 1), np.int8)
    for _ in range(n - 1):
        options = np.minimum(rows.max(axis=1) + 2, most or n)
        labels = np.concatenate([np.arange(count) for count in options])
        rows = np.column_stack([np.repeat(rows, options, axis=0), labels])
    return rows


def values(cost, n_groups):
    labels = partitions(len(cost), n_groups)
    products = np.where(labels[:, :, None] == labels[:, None], 1, apart_value(n_groups))
    return np.einsum("kij,ij->k", products, cost)


def random_cost(n, rng, whole):
    half = np.triu(rng.integers(-3, 4, (n, n)) if whole else rng.normal(size=(n, n)))
    return (half + half.T).astype(float)


def proved(cost, n_groups, value, level, families, step=0.0, time_limit=None, **options):
    rng, problem = np.random.default_rng(0), Labellings(cost, n_groups, step)
    start = rng.normal(size=(problem.n, 8))
    with running(time_limit) as budget:
        return prove(problem, families, start, Answer(value, None), level, budget, rng, **options)


def as_result(proof):
    return Result(json.loads(json.dumps(proof, default=lambda array: array.tolist())), "proof")


def checked_bound(result, cost, n_groups):
    return check_tree(as_result(result.proof), Matrix.of(cost), n_groups).bound


@pytest.mark.parametrize(
    ("n_groups", "whole", "tightened"),
    list(itertools.product([2, 3, 4, None], *[[True, False]] * 2)),
)
def test_exact_proves_the_optimum(n_groups, whole, tightened):
    rng, n = (
        np.random.default_rng([n_groups or 0, whole]),
        12 if n_groups == 2 else 8 if tightened else 6,
    )
    dense = random_cost(n, rng, whole)
    cost, least = sp.csr_array(dense), values(dense, n_groups).min()
    families = [Squares(n, n_groups), Floor(np.ones(n), n_groups)] if tightened else []
    step = 2 * (1 - apart_value(n_groups)) * whole
    result = proved(cost, n_groups, least, "exact", families, step)
    assert result.is_optimal and least - 1e-7 <= result.bound <= least
    assert least - (step or 1e-7) < checked_bound(result, cost, n_groups) <= least


@pytest.mark.parametrize("n_groups", [2, 3, None])
@pytest.mark.parametrize(
    "stop", [{}, {"time_limit": 0}, {"seconds": 0}, {"seconds": 0.003}, {"seconds": 0.01}]
)
def test_a_poor_answer_is_never_called_optimal(n_groups, stop):
    dense = random_cost(6, np.random.default_rng(5), whole=False)
    cost, (least, second) = sp.csr_array(dense), np.unique(values(dense, n_groups))[:2]
    result = proved(cost, n_groups, second, "exact", [], **stop)
    assert not result.is_optimal
    assert result.bound - 1e-9 <= checked_bound(result, cost, n_groups) <= least
    assert [bound for *_, bound in result.history] == sorted(b for *_, b in result.history)


def test_a_low_rank_cost_is_bounded_as_its_dense_form_is():
    rng, n = np.random.default_rng(0), 420
    links = sp.csr_array(sp.triu(sp.random(n, n, 0.01, random_state=0), 1))
    cost = SparsePlusLowRank(links + links.T, rng.random(n), 0.01)
    bounds = []
    for form in (cost, sp.csr_array(cost.toarray())):
        result = proved(form, 2, 0.0, "tight", [OddCycles(cost.sparse)], seconds=0.03)
        assert result.bound <= checked_bound(result, cost.toarray(), 2)
        bounds.append(result.bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=0.03)
