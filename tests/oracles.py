"""Independent answers, and random problems, for tests to hold graphkit against."""

import csv

import numpy as np
import scipy.sparse as sp

WEIGHT_KINDS = ("unit", "signed", "float", "wide", "negative")


def random_adjacency(n, mean_degree, kind, seed):
    rng = np.random.default_rng(seed)
    weights = {
        "unit": np.ones((n, n)),
        "signed": rng.choice([-1.0, 1.0], (n, n)),
        "float": rng.standard_normal((n, n)),
        "wide": rng.choice([-1, 1], (n, n)) * 10 ** rng.uniform(-6, 6, (n, n)),
        "negative": -rng.random((n, n)),
    }[kind]
    upper = np.triu(weights * (rng.random((n, n)) < mean_degree / n), 1)
    return sp.csr_array(upper + upper.T)


def all_signs(n):
    """Every vector of ±1, one to a row."""
    return 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def cut_of(adjacency, labels):
    dense, labels = sp.csr_array(adjacency).toarray(), np.asarray(labels)
    return dense[labels[:, None] < labels].sum()


def brute_force_max_cut(adjacency):
    dense, sides = adjacency.toarray(), all_signs(adjacency.shape[0]) > 0
    return np.einsum("ki,ki->k", sides @ dense, ~sides).max()


def assert_proved(cost, solution):
    """The factor is feasible and has the stated value; the dual is feasible and gives the bound."""
    factor, size = solution.factor, np.abs(cost).sum()
    np.testing.assert_allclose(np.linalg.norm(factor, axis=1), 1, rtol=1e-12)
    assert abs(np.sum(factor * (cost @ factor)) - solution.value) <= 1e-12 * size
    assert abs(solution.dual.sum() - solution.bound) <= 1e-12 * size
    assert np.linalg.eigvalsh(cost - np.diag(solution.dual))[0] >= -1e-15 * size


def references(shared_data, quantity):
    with (shared_data / "REFERENCE.tsv").open(newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["file"]: float(row["value"]) for row in rows if row["quantity"] == quantity}
