import numpy as np
import pytest
import qdldl
import scipy.sparse as sp

from graphkit._runtime._budget import running
from graphkit.datasets import make_random_graph, make_spin_glass
from graphkit.sdp import SparsePlusLowRank
from graphkit.sdp._certificate import Slack
from graphkit.sdp._certificate._fill import factorisation_work
from graphkit.sdp._certificate._lanczos import FAILURE_PROBABILITY, Lanczos, growth_needed
from graphkit.sdp._cost import prepare_cost


def operator(matrix):
    return prepare_cost(matrix).off_diagonal


def with_spectrum(eigenvalues):
    return operator(sp.csr_array((len(eigenvalues),) * 2)).shifted(np.asarray(eigenvalues))


@pytest.mark.parametrize("seed", range(5))
def test_the_floor_holds_at_every_step_while_a_cluster_hides_the_lowest_eigenvalue(seed):
    lowest = -1e-4
    spectrum = np.r_[lowest, np.linspace(0, 1e-6, 300), np.linspace(1e-5, 2, 3000)]
    lanczos, fooled = Lanczos(with_spectrum(spectrum), seed), 0
    for _ in range(120):
        lanczos.advance(10)
        assert lanczos.floor(-2) <= lowest + 1e-14
        fooled += lanczos.ritz_value() > lowest / 2
    assert fooled > 10
    assert lanczos.floor(-2) > 1.05 * lowest


def test_an_invariant_subspace_ends_the_run_with_the_exact_eigenvalue():
    lanczos = Lanczos(with_spectrum(np.repeat([-1.0, 0.0, 3.0], 100)), 0)
    lanczos.advance(50)
    assert -1 - 1e-9 < lanczos.floor(-5) <= -1 + 1e-14


def test_the_needed_growth_matches_the_stated_risk():
    from scipy.stats import chi2

    n = 100_000
    risk = chi2.cdf(np.exp(-2 * growth_needed(n)) * 8 * n, df=8)
    assert risk == pytest.approx(FAILURE_PROBABILITY, rel=0.01, abs=0)


def _modularity_like():
    graph = make_random_graph(400, 3000, random_state=0).adjacency
    return SparsePlusLowRank(-graph, graph.sum(axis=1), 1 / graph.sum())


@pytest.mark.parametrize(
    ("matrix", "certificate"),
    [
        (make_random_graph(60, 200, random_state=0).adjacency, "factorization"),
        (make_spin_glass((20, 20), random_state=0).adjacency, "factorization"),
        (make_random_graph(1100, 9000, random_state=0).adjacency, "lanczos"),
        (_modularity_like(), "lanczos"),
    ],
)
def test_a_shift_is_proved_just_above_the_true_one_and_never_below(matrix, certificate):
    matrix, rng = operator(matrix), np.random.default_rng(0)
    weights = rng.uniform(1, 5, matrix.n)
    lowest = np.linalg.eigvalsh(matrix.toarray() / np.sqrt(np.outer(weights, weights)))[0]
    needed = 1e-3
    slack = Slack(matrix.shifted((-lowest - needed) * weights), weights, rng)
    with running(None) as budget:
        assert slack.prove(0.999 * needed, 0.0, budget) is None
        shift = slack.prove(1.2 * needed, needed, budget)
        best = slack.prove_best(0.0, budget)
        directions = slack.descent_directions(needed / 2, budget)
    assert shift.certificate == certificate
    assert needed <= shift.size <= 1.2 * needed
    assert needed <= best.size <= 1.05 * needed
    shifted = matrix.toarray() + np.diag((-lowest - needed / 2) * weights)
    assert np.sum(directions * (shifted @ directions)) < 0


@pytest.mark.parametrize(
    "graph",
    [
        make_spin_glass((30, 40)),
        make_spin_glass((8, 8, 8)),
        make_random_graph(500, 1500, random_state=0),
        make_random_graph(800, 500, random_state=0),
    ],
)
def test_the_predicted_work_is_near_that_of_a_real_factorisation(graph):
    pattern = abs(graph.adjacency)
    lower = qdldl.Solver(sp.csc_matrix(pattern + 100 * sp.eye_array(graph.n_nodes))).factors()[0]
    actual = np.sum(np.diff(lower.tocsc().indptr) ** 2.0)
    arrays = operator(pattern)[:2]
    assert 0.5 < factorisation_work(*arrays, 1e9) / actual < 2
    assert factorisation_work(*arrays, actual / 4) == np.inf
