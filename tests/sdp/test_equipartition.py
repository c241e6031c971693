import itertools
import signal

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian
from sklearn.exceptions import ConvergenceWarning

from graphkit import read_graph
from graphkit._runtime._budget import running
from graphkit.sdp import SparsePlusLowRank, solve_equipartition
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._equipartition._geometry import Shares, TangentSpace, feasible_near, retract
from graphkit.sdp._equipartition._singular import Certified, certify_or_escape
from graphkit.sdp._equipartition._variety import Variety
from oracles import WEIGHT_KINDS, random_adjacency, references

SOLVERS = ("auto", "variety")
unfinished = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def laplacian_of(graph):
    return sp.csr_array(nx.laplacian_matrix(graph), dtype=float)


def hamming(bits, distance):
    words = np.arange(2**bits)
    ones = np.array([word.bit_count() for word in range(2**bits)])
    return laplacian(sp.csr_array(ones[words[:, None] ^ words] == distance, dtype=float))


def assert_proved(L, k, solution):
    """The factor is feasible and has the stated value, and dense eigenvalues give the bound."""
    L, factor = sp.csr_array(L).toarray(), solution.factor
    n, size = len(L), np.abs(L).sum() or 1
    np.testing.assert_allclose(np.linalg.norm(factor, axis=1), 1, rtol=1e-12)
    assert np.abs(factor.sum(axis=0)).max() <= 1e-11 * n
    assert np.linalg.norm(factor, 2) ** 2 <= n / (k - 1) * (1 + 1e-10)
    assert abs(np.sum(factor * (L @ factor)) - solution.value) <= 1e-12 * size
    basis = scipy.linalg.null_space(np.ones((1, n)))
    lowest = np.linalg.eigvalsh(basis.T @ (L - np.diag(solution.dual)) @ basis)[: k - 1]
    assert solution.bound <= solution.dual.sum() + n * lowest.mean() + 1e-14 * size
    assert solution.bound <= solution.value + 1e-11 * size


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("kind", "k"), [("unit", 2), ("float", 3), ("signed", 5), ("unit", 7)])
def test_the_value_is_that_of_an_interior_point_solver(solver, kind, k):
    n = 13
    L = laplacian(random_adjacency(n, 5, kind, k)).toarray()
    basis, Y = scipy.linalg.null_space(np.ones((1, n))), cp.Variable((n - 1, n - 1), PSD=True)
    X = basis @ Y @ basis.T
    rules = [cp.diag(X) == 1, Y << n / (k - 1) * np.eye(n - 1)]
    optimum = cp.Problem(cp.Minimize(cp.trace(L @ X)), rules).solve(solver="CLARABEL")
    solution = solve_equipartition(L, k, solver=solver, tol=1e-6, random_state=0)
    assert solution.status == "optimal" and solution.value == pytest.approx(optimum, rel=1e-5)
    assert max(solution.residues) < 1e-5
    assert_proved(L, k, solution)


@unfinished
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("kind", "k"), list(zip(WEIGHT_KINDS, (2, 3, 2, 4, 6), strict=True)))
def test_the_bound_holds_at_every_kind_of_stop(solver, kind, k):
    L = laplacian(random_adjacency(230, 4, kind, k))  # Too large for the dense certificate.
    stops = [
        ({"max_iter": 1}, "max_iter"),
        ({"max_iter": 25}, "max_iter"),
        ({"time_limit": 0}, "time_limit"),
        ({"rank": k, "max_iter": 150}, None),
        ({"tol": 0.05, "max_iter": 300}, None),
    ]
    for seed, (stop, status) in enumerate(stops):
        solution = solve_equipartition(L, k, solver=solver, random_state=seed, **stop)
        assert status in (None, solution.status)
        assert_proved(L, k, solution)


@pytest.mark.parametrize("k", [2, 4])
def test_lanczos_certifies_a_larger_graph(k):
    L = laplacian_of(nx.powerlaw_cluster_graph(300, 3, 0.3, seed=0))
    solution = solve_equipartition(L, k, tol=1e-6, random_state=0)
    assert (solution.status, solution.certificate) == ("optimal", "lanczos")
    assert_proved(L, k, solution)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        early = solve_equipartition(L, k, max_iter=3, random_state=0)
    assert max(solution.residues) < 1e-5 < 1e-2 < max(early.residues)


def test_ctrl_c_leaves_a_valid_bound(monkeypatch):
    advance = Variety.advance

    def interrupted(self, most):
        signal.raise_signal(signal.SIGINT)
        return advance(self, most)

    monkeypatch.setattr(Variety, "advance", interrupted)
    L = laplacian(random_adjacency(250, 6, "unit", 0))
    with pytest.warns(UserWarning, match="Interrupted"):
        solution = solve_equipartition(L, 3, random_state=0)
    assert solution.status == "interrupted"
    assert_proved(L, 3, solution)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("clique", [3, 20, 120])
def test_two_cliques_end_at_a_certified_singular_point(solver, clique):
    L = laplacian_of(nx.barbell_graph(clique, 0))
    solution = solve_equipartition(L, 2, solver=solver, tol=1e-6, random_state=0)
    assert solution.status == "optimal"
    assert_proved(L, 2, solution)
    if clique > 3:
        assert solution.rank == 1 and solution.value == pytest.approx(4, abs=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("bits", "distance", "k", "half"),
    [(9, 8, 2, 0), (9, 8, 5, 768), (10, 2, 2, 0), (10, 2, 5, 6912)],
)
def test_hamming_graphs(solver, bits, distance, k, half):
    L = hamming(bits, distance)
    solution = solve_equipartition(L, k, solver=solver, tol=1e-6, random_state=0)
    assert solution.status == "optimal"
    assert solution.bound / 2 <= half and solution.value / 2 == pytest.approx(half, 2e-6, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_every_singular_point_is_certified_or_escaped(seed):
    graph = nx.planted_partition_graph(2, 4, 0.9, 0.1 + 0.1 * seed, seed=seed)
    L, rng = laplacian_of(graph), np.random.default_rng(0)
    optimum, cost = solve_equipartition(L, tol=1e-7, random_state=0).value, prepare_cost(L)
    ordered = L[cost.order][:, cost.order]
    for side in itertools.combinations(range(1, 8), 4):
        signs = np.where(np.isin(range(8), side), 1.0, -1.0)
        with running(None) as budget:
            outcome = certify_or_escape(cost, Shares(np.ones(len(signs))), signs, 1e-6, rng, budget)
        if signs @ ordered @ signs < optimum + 1e-5:
            assert isinstance(outcome, Certified)
        else:
            assert np.sum(outcome * (ordered @ outcome)) < signs @ ordered @ signs
            np.testing.assert_allclose(outcome.sum(axis=0), 0, atol=1e-10)


def test_the_projection_is_the_papers_and_the_retraction_is_first_order():
    rng, n = np.random.default_rng(0), 30
    equal = Shares(np.ones(n))
    R, G = retract(rng.standard_normal((n, 8)), equal), rng.standard_normal((n, 8))
    J = np.eye(n) - 1 / n
    multipliers = np.linalg.solve(np.eye(n) - R @ R.T / n, np.diag(J @ G @ R.T))
    tangent = TangentSpace(R, np.ones(n), equal).step_along(G)
    np.testing.assert_allclose(tangent, J @ (G - multipliers[:, None] * R), atol=1e-12)
    np.testing.assert_allclose((retract(R + 1e-6 * tangent, equal) - R) / 1e-6, tangent, atol=1e-4)
    weighted = TangentSpace(R, rng.uniform(0.1, 9, n), equal).step_along(G)
    np.testing.assert_allclose([*weighted.sum(axis=0), *(weighted * R).sum(axis=1)], 0, atol=1e-11)


def test_there_is_no_retraction_when_the_median_is_a_row():
    assert (
        retract(np.array([[1.0, 0], [1, 0], [1, 0], [0, 1], [-1, 0]]), Shares(np.ones(5))) is None
    )


def test_a_point_that_clipping_cannot_move_is_blended():
    signs = np.repeat([[1.0], [-1.0]], 10, axis=0)
    with running(None) as budget:
        factor = feasible_near(signs, Shares(np.ones(len(signs))), 3, budget)
    assert np.linalg.norm(factor, 2) ** 2 == pytest.approx(10, rel=0.3)
    assert np.linalg.norm(factor, 2) ** 2 <= 10 + 1e-9
    np.testing.assert_allclose(np.linalg.norm(factor, axis=1), 1)


def test_the_rank_falls_on_the_variety_and_grows_when_it_must():
    path = laplacian_of(nx.path_graph(60))
    assert solve_equipartition(path, solver="variety", random_state=0).rank <= 3
    expander = laplacian_of(nx.random_regular_graph(12, 500, seed=0))
    solution = solve_equipartition(expander, random_state=0)
    assert solution.status == "optimal" and solution.rank > solution.history[0].rank
    with pytest.warns(ConvergenceWarning, match="max_rank"):
        assert solve_equipartition(expander, rank=3, random_state=0).status == "max_rank"


@pytest.mark.parametrize("solver", SOLVERS)
def test_tiny_and_degenerate_problems(solver):
    graphs = [nx.path_graph(2), nx.path_graph(3), nx.star_graph(4), nx.empty_graph(4)]
    for graph in [*graphs, nx.complete_graph(5)]:
        for k in range(2, len(graph) + 1):
            solution = solve_equipartition(laplacian_of(graph), k, solver=solver, random_state=k)
            assert solution.status == "optimal"
            assert_proved(laplacian_of(graph), k, solution)


def test_scale_changes_nothing():
    L = laplacian(random_adjacency(40, 5, "unit", 0))
    plain, *scaled = (solve_equipartition(s * L, 3, random_state=0) for s in (1, 1e-9, 1e9))
    for scale, solution in zip((1e-9, 1e9), scaled, strict=True):
        assert solution.status == "optimal"
        assert solution.value == pytest.approx(scale * plain.value, rel=1e-4)


@pytest.mark.parametrize(
    ("L", "options", "message"),
    [
        (np.eye(3), {"n_parts": 4}, "more than the 3 rows"),
        (np.eye(3), {"n_parts": 1}, "n_parts must be"),
        (np.eye(5), {"n_parts": 3, "rank": 2}, "rank must be"),
        (np.eye(3), {"solver": "mixing"}, "solver must be"),
        (np.full((3, 3), np.nan), {}, "NaN"),
        (SparsePlusLowRank(None, np.ones(3)), {}, "SparsePlusLowRank"),
    ],
)
def test_bad_arguments(L, options, message):
    with pytest.raises(ValueError, match=message):
        solve_equipartition(L, **options)


@pytest.mark.parametrize("k", [2, 5])
def test_published_values(shared_data, k):
    for file, half in references(shared_data, f"complement_half_LX_k{k}").items():
        adjacency = read_graph(shared_data / file).adjacency.toarray()
        L = laplacian(1 - adjacency - np.eye(len(adjacency)))
        solution = solve_equipartition(L, k, tol=1e-6, random_state=0)
        assert solution.value / 2 == pytest.approx(half, rel=1e-5), file


@pytest.mark.parametrize("k", [2, 4])
def test_a_mesh_takes_few_steps_and_its_bound_holds(k):
    L = laplacian_of(nx.triangular_lattice_graph(6, 200))
    solution = solve_equipartition(L, k, random_state=0)
    assert solution.status == "optimal" and solution.n_iter < 200
    assert_proved(L, k, solution)
