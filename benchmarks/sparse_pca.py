"""The first sparse component beside scikit-learn's, at equal sparsity."""

from _common import headline, print_table, run_tables, timed

import math
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from typing import Any

import numpy as np
from sklearn import decomposition
from sklearn.datasets import load_digits
from sklearn.preprocessing import scale

from graphkit import SparsePCA


def at_sparsity(fit: Callable[[float], Any], wanted: int, high: float) -> tuple[float, Any]:
    """Bisect on the penalty for the most nonzeros up to `wanted`, and time that one fit."""
    low, best = high / 300, None
    for _ in range(9):
        penalty = math.sqrt(low * high)
        seconds, model = timed(fit, penalty)
        count = np.count_nonzero(model.components_)
        if count <= wanted:
            high, best = penalty, (seconds, model)
        else:
            low = penalty
        if count == wanted:
            break
    return best or timed(fit, high)


def cells(X: np.ndarray, seconds: float, model: Any) -> list[Any]:
    loadings = model.components_[0]
    return [np.count_nonzero(loadings), float(np.var(X @ loadings, ddof=1)), seconds]


def comparison_rows(
    name: str, X: np.ndarray, method: str, rhos: list[float]
) -> Iterator[list[Any]]:
    """graphkit sets the sparsity. scikit-learn is searched for the same, or the nearest below."""
    for rho in rhos:
        ours = timed(SparsePCA(rho=rho, method=method).fit, X)
        theirs = at_sparsity(
            lambda alpha: decomposition.SparsePCA(1, alpha=alpha, random_state=0).fit(X),
            np.count_nonzero(ours[1].components_),
            np.linalg.norm(X, axis=0).max(),
        )
        yield [name, method, rho, *cells(X, *ours), f"{ours[1].gap_:.2%}", *cells(X, *theirs)]


def growth_rows() -> Iterator[list[Any]]:
    rng = np.random.default_rng(0)
    for n_features in (2_000, 8_000, 32_000):
        X = rng.standard_normal((62, n_features))
        X[:, : n_features // 20] += rng.standard_normal((62, 1))
        seconds, model = timed(SparsePCA(rho=0.2, method="spectral").fit, X)
        yield [f"{n_features:,}", seconds, model.n_iter_, 1e3 * seconds / model.n_iter_]


def compare(args: Any) -> None:
    colon = scale(np.loadtxt(args.data / "spca" / "colon_X.csv", delimiter=","))
    digits = scale(load_digits().data, with_std=False)
    rows = [
        *comparison_rows("digits", digits, "l1", [2.0, 8.0]),
        *comparison_rows("digits", digits, "spectral", [2.0, 8.0]),
        *comparison_rows("colon, standardised", colon, "spectral", [0.2, 0.5]),
    ]
    columns = ["Nonzeros", "Variance", "Seconds"]
    header = ["Data", "Method", "rho", *columns, "Gap", *(f"scikit-learn: {c}" for c in columns)]
    print_table("The first component, beside scikit-learn's", header, rows)
    headline("Sparse PCA", "scikit-learn", geometric_mean(row[-1] / row[5] for row in rows))


def growth(_: Any) -> None:
    header = ["Features", "Seconds", "Iterations", "ms an iteration"]
    print_table("The spectral form on 62 samples", header, growth_rows())


def warm_up() -> None:
    for method in ("l1", "spectral"):
        SparsePCA(method=method).fit(load_digits().data[:, :20])


if __name__ == "__main__":
    run_tables(__doc__, compare, growth, warm_up=warm_up)
