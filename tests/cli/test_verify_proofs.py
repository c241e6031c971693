"""Each way of proving a matrix semidefinite, against dense eigenvalues."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.sparse.csgraph import laplacian

from graphkit_cli.verify import _semidefinite
from graphkit_cli.verify._claims import Refuted
from graphkit_cli.verify._semidefinite import Matrix, prove_second_eigenvalue, prove_semidefinite

N = 120
IDENTITY = sp.eye_array(N)


@pytest.fixture(params=["sparse", "dense", "Lanczos"])
def method(request, monkeypatch):
    if request.param != "sparse":
        monkeypatch.setattr(_semidefinite, "_envelope_work", lambda _: np.inf)
    if request.param == "Lanczos":
        monkeypatch.setattr(_semidefinite, "DENSE_ROWS", 0)
    return request.param


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def symmetric(rng):
    entries = rng.normal(size=(N, N)) * (rng.random((N, N)) < 0.04)
    return sp.csr_array(entries + entries.T)


def test_the_smallest_eigenvalue_decides(method, rng):
    matrix = symmetric(rng)
    matrix -= np.linalg.eigvalsh(matrix.toarray())[0] * IDENTITY
    proof = prove_semidefinite(Matrix.of(matrix + 1e-6 * IDENTITY), factorise=False)
    assert proof.method.startswith(method) and proof.deficit < 1e-8
    with pytest.raises(Refuted):
        prove_semidefinite(Matrix.of(matrix - 1e-8 * IDENTITY), factorise=False)


def test_low_rank_terms_and_centring(method, rng):
    matrix, columns = symmetric(rng), rng.normal(size=(N, 3))
    basis = null_space(np.ones((1, N)))
    matrix -= np.linalg.eigvalsh(basis.T @ (matrix + columns @ columns.T) @ basis)[0] * IDENTITY
    above, below = (Matrix.of(matrix + shift * IDENTITY, columns) for shift in (1e-6, -1e-7))
    assert prove_semidefinite(above, factorise=True, normal=np.ones(N)).deficit < 1e-6
    for slack, normal in ((above, None), (below, np.ones(N))):
        with pytest.raises(Refuted):
            prove_semidefinite(slack, factorise=True, normal=normal)


def test_the_second_eigenvalue_decides(method, rng):
    graph = laplacian(abs(symmetric(rng)))
    graph, lift = graph / np.linalg.eigvalsh(graph.toarray())[1], np.full(N, (2 / N) ** 0.5)
    found = prove_second_eigenvalue(graph - (1 - 1e-6) * IDENTITY, lift, factorise=False)
    assert found.startswith(method)
    with pytest.raises(Refuted):
        prove_second_eigenvalue(graph - (1 + 1e-8) * IDENTITY, lift, factorise=False)


@pytest.mark.parametrize("method", ["Lanczos"], indirect=True)
def test_an_undecided_run_proves_nothing(method, rng, monkeypatch):
    """The Ritz values are all positive here, although the matrix is indefinite."""
    matrix = symmetric(rng)
    matrix -= (np.linalg.eigvalsh(matrix.toarray())[0] + 1e-6) * IDENTITY
    monkeypatch.setattr(_semidefinite, "_MOST_STEPS", 8)
    with pytest.raises(Refuted, match="undecided"):
        prove_semidefinite(Matrix.of(matrix), factorise=False)
