"""The relaxation that community detection and image segmentation share."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._potts import Potts
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._elliptope._solve import relax_on_elliptope
from graphkit.sdp._solution import Record, Solution, Status, in_units, relative_gap


def objective_matrix(potts: Potts) -> SparsePlusLowRank:
    sparse = potts.edges() + sp.diags_array(potts.diagonal)
    return SparsePlusLowRank(sparse, potts.masses, -potts.weights)


def relax_groups(
    potts: Potts, most_groups: int, budget: Budget, rng: np.random.Generator, **options: Any
) -> Solution:
    """Bound the value of every labelling with at most k groups.

    Give each group a corner of a regular simplex. The inner products X lie in the elliptope, and
    ``((k - 1) X + 1) / k`` is 1 within a group and 0 between groups. So the labelling is worth
    ``⟨C, X⟩`` with ``C = ((k - 1) B + Diag(B 1)) / k``.
    """
    share = 1 - 1 / most_groups
    diagonal = share * potts.diagonal + potts.row_sums() / most_groups
    cost: Any = sp.csr_array(-share * potts.edges() - sp.diags_array(diagonal))
    if share and potts.weights.any():
        cost = SparsePlusLowRank(cost, potts.masses, share * potts.weights)
    return in_units(relax_on_elliptope(cost, budget, rng, **options), -1.0)


def unsolved_relaxation(potts: Potts, most_groups: int, budget: Budget) -> Solution:
    """What stands when there is no time to begin: one group, and Gershgorin's bound."""
    share, sums, sizes = 1 - 1 / most_groups, potts.row_sums(), potts.row_sizes()
    dual = (share + 4 * EPSILON * (potts.n + 32)) * sizes + sums / most_groups
    value, bound = float(sums.sum()), float(dual.sum())
    history = (Record(budget.elapsed, 0, 1, value, bound),)
    status = Status.INTERRUPTED if budget.interrupted else Status.TIME_LIMIT
    gap, factor = relative_gap(value, bound), np.ones((potts.n, 1))
    return Solution(factor, value, bound, gap, dual, 0, history, status, "gershgorin")
