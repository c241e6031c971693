"""The check of sparse PCA. The covariance is rebuilt from the table as ``root.T @ root``."""

import math
from typing import Any

import numpy as np

from graphkit_cli._report import counted, number
from graphkit_cli.verify._claims import (
    EPSILON,
    UNCHECKED,
    Lines,
    closing_lines,
    require,
    require_close,
    require_gap,
    require_no_stronger,
    require_status,
    shaped,
)
from graphkit_cli.verify._result import Array, Result


def check_sparse_pca(table: Any, result: Result) -> Lines:
    asked, method, rho = result.part("parameters"), result.take("method", str), result.number("rho")
    known = method in ("l1", "spectral") and asked.take("method", str) in ("auto", method)
    require(known, "the method is not the one that was asked for")
    require(rho >= 0, "rho is negative")
    if asked["rho"] is not None:
        require_close("rho", rho, asked.number("rho"))
    names = result.take("features", list)
    # 0.1.0 took a header that starts with "#" for a comment, and numbered the columns.
    unnamed = "proof" not in result.values and all(str(n).startswith("column ") for n in names)
    require(names == list(table.feature_names) or unnamed, "the features differ")
    root = _root(np.asarray(table, np.float64), asked.take("precomputed", bool))
    size = float(np.square(root).sum()) + rho
    require(math.isfinite(size), "the numbers are too large to add up")
    features = counted(root.shape[1], "feature")
    yield "Problem", f"the most variance less the {method} penalty at rho {rho:.6g}, on {features}"
    if asked["rho"] is None:
        yield "", "The run chose that rho. The claims are about the value that it defines."

    components = shaped(result, "components", asked.take("n_components", int), ndim=2)
    require(components.shape[1] == root.shape[1], "a component has the wrong number of loadings")
    lengths = np.linalg.norm(components, axis=1)
    require(np.all(abs(lengths - 1) <= 1e-12), "a component is not a unit vector")
    first = components[0]
    penalty = rho * (abs(first).sum() ** 2 if method == "l1" else np.count_nonzero(first))
    value = float(np.square(root @ first).sum() - penalty)
    require_close("objective", result.number("objective"), value, 1e-11 * (size + penalty))
    _require_shares(shaped(result, "explained_variance_ratio", len(components)), root, components)
    used = counted(int(np.count_nonzero(first)), "feature")
    yield "Answer", f"the first component has {used}, and the value {number(value)}"

    if "proof" not in result.values:
        require(result.number("bound") >= value - 1e-11 * size, "the answer is above the bound")
        require_gap(result)
        require_status(result)
        yield (
            UNCHECKED,
            "the bound: its proof is absent, as from 0.1.0 or --json; run it again with -o",
        )
        return
    bound = (_l1_bound if method == "l1" else _spectral_bound)(result.part("proof"), root, rho)
    require_no_stronger(result, bound, 1, 0.0, size)
    yield from closing_lines(result, "dense eigenvalues", bound - value, 0.0, size)


def _root(values: Array, is_covariance: bool) -> Array:
    """A covariance's negative eigenvalues count as 0, which can only raise the bound."""
    if not is_covariance:
        require(len(values) > 1, "a variance needs two rows")
        return (values - values.mean(axis=0)) / math.sqrt(len(values) - 1)
    require(len(values) == values.shape[1], "the covariance is not square")
    variances, axes = np.linalg.eigh(values / 2 + values.T / 2)
    require(variances[0] >= -2e-6 * abs(variances[-1]), "the covariance is not semidefinite")
    return (axes * np.sqrt(variances.clip(0))).T


def _require_shares(claimed: Array, root: Array, components: Array) -> None:
    """Each component's scores are regressed out of the data before the next."""
    total = np.square(root).sum() or 1.0
    for share, component in zip(claimed, components, strict=True):
        scores = root @ component
        require_close("explained_variance_ratio", float(share), scores @ scores / total, 1e-9)
        root = root - np.outer(scores, scores @ root / (scores @ scores or 1.0))


def _top_eigenvalue(matrix: Array) -> float:
    require(np.isfinite(matrix).all(), "the numbers are too large to add up")
    values = np.linalg.eigvalsh(matrix)
    return float(values[-1] + 4 * EPSILON * len(matrix) * abs(values).max())


def _l1_bound(proof: Result, root: Array, rho: float) -> float:
    """With U's entries within ±rho, ``xᵀ U x`` is at most the penalty. Clipping makes them so."""
    dual = shaped(proof, "dual", root.shape[1], ndim=2)
    require(dual.shape[1] == len(dual), "the dual is not square")
    return _top_eigenvalue(root.T @ root - np.clip(dual / 2 + dual.T / 2, -rho, rho))


def _spectral_bound(proof: Result, root: Array, rho: float) -> float:
    """The best value is the most, over unit z and sets of features, of ``Σ ((aᵀz)² - rho)``.

    Give each feature a vector w with ``a aᵀ - w wᵀ ⪯ rho I``. Its term is then at most ``(wᵀz)²``.
    Whatever a feature misses that by is added to the bound.
    """
    variances, missed = np.square(root).sum(axis=0), 0.0
    if variances.max() <= rho:  # Every term is negative, and a component has one at least.
        return float(variances.max() - rho)
    if "root" in proof.values:  # The vectors lie in the space of a root with fewer rows.
        other = proof.array("root", ndim=2)
        require(len(other) and other.shape[1] == root.shape[1], "the root has the wrong shape")
        root, missed = other, max(_top_eigenvalue(root.T @ root - other.T @ other), 0.0)
    features = proof.integers("features")
    require(np.all((features >= 0) & (features < root.shape[1])), "a feature is unknown")
    vectors, listed = np.zeros_like(root), shaped(proof, "vectors", len(features), ndim=2)
    if len(features):
        require(listed.shape[1] == len(root), "the proof's vectors have the wrong length")
        vectors[:, features] = listed.T
    less, more = root - vectors, root + vectors
    spread = np.linalg.norm(less, axis=0) * np.linalg.norm(more, axis=0)
    tops = ((less * more).sum(axis=0) + spread) / 2  # Of a aᵀ - w wᵀ, which has rank 2.
    return _top_eigenvalue(vectors @ vectors.T) + missed + math.fsum((tops - rho).clip(0))
