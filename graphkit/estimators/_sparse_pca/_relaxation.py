"""Either relaxation of one component, with the directions that it suggests."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._sparse_pca._l1 import L1Climber
from graphkit.estimators._sparse_pca._spectral import SpectralClimber, towards_rank_one
from graphkit.sdp._solution import Record, Solution, Status, in_units
from graphkit.sdp._staircase import climb
from graphkit.sdp._stopping import StoppingRule

_USUAL_ITERATIONS = 3000


def relax_component(
    root: Array,
    rho: float,
    method: str,
    budget: Budget,
    *,
    rank: int | None,
    tol: float,
    max_iter: int | None,
) -> tuple[Solution, list[Array]]:
    """For the covariance ``root.T @ root``. Directions are loadings for "l1", and else scores."""
    variances = np.sum(root**2, axis=0)
    unit = float(variances.max())
    if max_iter is None and not budget.limited:
        max_iter = _USUAL_ITERATIONS
    rule = StoppingRule(tol, max_iter, budget.share(0.8), cost_size=1.0)
    if unit <= rho:
        return _single_feature(root, variances, rho, method), []
    paying, root, rho = variances > rho, root / np.sqrt(unit), rho / unit
    if method == "l1":
        solution = climb(L1Climber(root.T @ root, rho, rank), rule)
        directions = [solution.factor[:, 0] / np.linalg.norm(solution.factor[:, 0])]
    else:
        columns = root[:, paying]  # No other feature can pay for itself.
        climber = SpectralClimber(columns, rho)
        solution = climb(climber, rule)
        point = climber.point
        directions = [towards_rank_one(columns, rho, point, budget), point.axes[:, 0]]
    return in_units(solution, -unit), directions


def proof_of(
    solution: Solution, root: Array, rho: float, method: str, is_data: bool
) -> dict[str, Array]:
    """The dual in the data's units. `is_data` says that the root is the centred data, scaled."""
    if method == "l1":
        return {"dual": solution.dual}
    variances = np.sum(root**2, axis=0)
    paying = np.flatnonzero(variances > rho)
    vectors = solution.dual.T / (np.sqrt(variances.max()) or 1.0)
    return {"features": paying, "vectors": vectors} | ({} if is_data else {"root": root})


def _single_feature(root: Array, variances: Array, rho: float, method: str) -> Solution:
    """No covariance exceeds rho, so the dual can cancel them all and one feature is best."""
    value = float(variances.max()) - rho
    dual, factor = np.empty((len(root), 0)), np.eye(len(root), 1)
    if method == "l1":
        dual, factor = root.T @ root, np.eye(len(variances), 1, -int(variances.argmax()))
        np.fill_diagonal(dual, rho)
    bound = value + 1e-15 * len(root) * abs(value + rho)
    history = (Record(0.0, 0, 1, value, bound),)
    return Solution(factor, value, bound, 0.0, dual, 0, history, Status.OPTIMAL, "diagonal")
