"""Sparse principal components."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import Seed, check_choice, check_count, check_flag, check_number
from graphkit.estimators._base import BoundedEstimator
from graphkit.estimators._inputs._footprint import require_for_features
from graphkit.estimators._inputs._points import read_if_path
from graphkit.estimators._sparse_pca import _loadings
from graphkit.estimators._sparse_pca._relaxation import proof_of, relax_component
from graphkit.sdp._solution import Solution
from graphkit.sdp._stopping import warn_if_unfinished

_MOST_L1_FEATURES = 200


class SparsePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BoundedEstimator):
    """Principal components that use few features, with a bound for the first.

    Each component is a unit vector x that maximises ``x @ Σ @ x`` less a penalty, where Σ is the
    sample covariance. It is rounded from a convex relaxation. What it explains is then regressed
    out of the data, and the next is found.

    Parameters
    ----------
    n_components : int, default=1
        At most the number of features.
    rho : float, optional
        The penalty, in the units of Σ; larger is sparser. None takes one that drops about the
        loadings under half the largest of ordinary PCA's first component.
    method : {"auto", "l1", "spectral"}, default="auto"
        "l1" penalises ``rho * sum(abs(x)) ** 2``, and its work grows with the square of the number
        of features. "spectral" penalises ``rho`` for each nonzero, and is linear in the features
        but quadratic in the samples. "auto" is "l1" up to 200 features.
    precomputed : bool, default=False
        ``fit`` gets Σ itself. ``transform`` then takes data that is already centred.
    solver : {"auto", "trust-region"}, default="auto"
        Trust regions solve the "l1" form; the other has a method of its own.
    rank : int, optional
        Fixes the rank of the "l1" relaxation.
    tol : float, default=1e-4
        The relative duality gap at which each relaxation stops.
    max_iter : int, optional
        A cap on each relaxation's iterations. Without it or a time limit, the cap is 3000.
    time_limit : float, optional
        Seconds, shared among the components.
    random_state : optional
        Unused: the fit is deterministic.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Unit rows with exact zeros, whose largest entry is positive.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components,)
        What each component adds to those before it, so that they can be summed.
    mean_ : ndarray of shape (n_features,)
        What ``transform`` subtracts.
    rho_ : float
        The penalty that was used.
    method_ : {"l1", "spectral"}
        The form that was used.
    objective_ : float
        The first component's variance, less its penalty.
    bound_ : float
        No unit vector has a higher objective.
    gap_ : float
        ``bound_ - objective_`` over the larger of their sizes, and 0 when both are 0.
    is_optimal_ : bool
        The bound meets the objective, to rounding error.
    relaxation_ : graphkit.sdp.Solution
        Of the first component. For "l1", `bound` is the top eigenvalue of ``Σ - dual``.
    proof_ : dict of arrays
        What ``graphkit verify`` needs to check ``bound_``.
    n_iter_ : int
        Over all the components.
    interrupted_ : bool
        Ctrl-C ended the fit early.

    Examples
    --------
    >>> import numpy as np
    >>> from graphkit import SparsePCA
    >>> covariance = np.array([[2.0, 1.5, 0.1], [1.5, 2.0, 0.0], [0.1, 0.0, 1.0]])
    >>> SparsePCA(rho=0.3, precomputed=True).fit(covariance).components_.round(3).tolist()
    [[0.707, 0.707, 0.0]]
    """

    _ADDED_PARAMETERS: ClassVar[dict[str, Any]] = {"proof_": None}

    def __init__(
        self,
        n_components: int = 1,
        *,
        rho: float | None = None,
        method: str = "auto",
        precomputed: bool = False,
        solver: str = "auto",
        rank: int | None = None,
        tol: float = 1e-4,
        max_iter: int | None = None,
        time_limit: float | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.rho = rho
        self.method = method
        self.precomputed = precomputed
        self.solver = solver
        self.rank = rank
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: None = None) -> Self:
        """Find the components of `X`, of shape (n_samples, n_features) unless `precomputed`.

        A path is read by ``read_table``.
        """
        X = self._validate(X)
        require_for_features(X.shape, self.method_)
        with running(self.time_limit, self.verbose) as budget:
            self.mean_ = np.zeros(X.shape[1]) if self.precomputed else X.mean(axis=0)
            root = _root_of_covariance(X) if self.precomputed else _root_of_data(X - self.mean_)
            self.rho_ = _usual_rho(root, self.method_) if self.rho is None else float(self.rho)
            found, explained, residual = [], [], root
            for left in range(self.n_components, 0, -1):
                found.append(self._component(residual, budget.share(1 / left)))
                scores = residual @ found[-1][0]
                explained.append(scores @ scores)
                residual = residual - np.outer(scores, scores @ residual / (explained[-1] or 1.0))

        components, relaxations = zip(*found, strict=True)
        self.components_ = np.array([x * np.sign(x[np.argmax(abs(x))]) + 0.0 for x in components])
        self.explained_variance_ = np.array(explained)
        self.explained_variance_ratio_ = self.explained_variance_ / (np.sum(root**2) or 1.0)
        self.relaxation_, self.interrupted_ = relaxations[0], budget.interrupted
        is_data = not self.precomputed and len(X) <= X.shape[1]
        self.proof_ = proof_of(self.relaxation_, root, self.rho_, self.method_, is_data)
        self.n_iter_ = max(sum(relaxation.n_iter for relaxation in relaxations), 1)
        self._set_outcome(self._objective(root, self.rho_, components[0]), self.relaxation_.bound)
        warn_if_unfinished(max(relaxations, key=lambda solved: solved.gap), self.tol, budget)
        return self

    def transform(self, X: Any) -> Array:
        """The scores of `X`, of shape (n_samples, n_components)."""
        check_is_fitted(self)
        X = validate_data(self, read_if_path(X), dtype=np.float64, reset=False)
        return (X - self.mean_) @ self.components_.T

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def _validate(self, X: Any) -> Array:
        check_count("n_components", self.n_components)
        check_choice("method", self.method, ("auto", "l1", "spectral"))
        check_choice("solver", self.solver, ("auto", "trust-region"))
        check_count("rank", self.rank, optional=True)
        check_flag("precomputed", self.precomputed)
        if self.rho is not None:
            check_number("rho", self.rho, at_least=0)
        X = read_if_path(X)
        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2 - self.precomputed)
        if self.n_components > X.shape[1]:
            raise ValueError(f"n_components={self.n_components} exceeds n_features={X.shape[1]}")
        low_rank_asked = self.solver != "auto" or self.rank is not None
        if self.method == "spectral" and low_rank_asked:
            raise ValueError("solver and rank belong to method='l1', not to method='spectral'")
        usual = "l1" if low_rank_asked or X.shape[1] <= _MOST_L1_FEATURES else "spectral"
        self.method_ = usual if self.method == "auto" else self.method
        return X

    def _objective(self, root: Array, rho: float, loadings: Array) -> float:
        formula = _loadings.l1_objective if self.method_ == "l1" else _loadings.count_objective
        return formula(root, rho, loadings)

    def _component(self, root: Array, budget: Budget) -> tuple[Array, Solution]:
        options = self._solver_options()
        del options["solver"]
        relaxation, directions = relax_component(root, self.rho_, self.method_, budget, **options)
        # Rounding works on a scale where the largest variance is 1.
        unit = float(np.sum(root**2, axis=0).max()) or 1.0
        root, rho = root / np.sqrt(unit), self.rho_ / unit
        rounded = _loadings.shrunk_loadings if self.method_ == "l1" else _loadings.selected_loadings
        candidates = [_loadings.single_feature(root), *(rounded(root, rho, x) for x in directions)]
        return max(candidates, key=partial(self._objective, root, rho)), relaxation


def _root_of_data(centred: Array) -> Array:
    """A, with AᵀA the sample covariance and no more rows than columns."""
    if np.abs(centred).max() > 1e150:
        raise ValueError("the values are too large: their variance overflows")
    root = centred / np.sqrt(len(centred) - 1)
    return np.asarray(np.linalg.qr(root, mode="r")) if len(root) > root.shape[1] else root


def _root_of_covariance(covariance: Array) -> Array:
    if covariance.shape[0] != covariance.shape[1]:
        raise ValueError(f"a precomputed covariance must be square; got shape {covariance.shape}")
    if np.abs(covariance - covariance.T).max() > 1e-6 * np.abs(covariance).max():
        raise ValueError("a precomputed covariance must be symmetric, and this one is not")
    values, axes = np.linalg.eigh(covariance / 2 + covariance.T / 2)
    if values[0] < -1e-6 * abs(values[-1]):
        raise ValueError(
            f"a covariance must be positive semidefinite; this one has eigenvalue {values[0]:.3g}"
        )
    kept = values >= min(1e-15 * values[-1], values[-1])
    return (axes[:, kept] * np.sqrt(np.abs(values[kept]))).T


def _usual_rho(root: Array, method: str) -> float:
    """Both penalties then zero the loadings under about half of PCA's largest."""
    pull = np.abs(_loadings.leading_scores(root) @ root)
    if method == "spectral" or not pull.any():
        return float(pull.max() ** 2 / 4)
    return float(0.4 * pull.max() * (pull @ pull) / pull.sum())
