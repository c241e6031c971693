"""A partition as the engine's problem over labellings, for a tighter bound or a whole tree."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import require_memory
from graphkit.estimators._communities import GroupSums, sums_bytes
from graphkit.estimators._cuts import cut_weight, laplacian
from graphkit.estimators._equipartition._inequalities import Balance, Exclusions
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel
from graphkit.estimators._equipartition._request import Request
from graphkit.estimators._equipartition._round import best_roundings
from graphkit.sdp._tightening import Answer, Family, Labellings, Squares

DENSE_NODES = 300  # Up to here, the engine holds all of X.
_ANCHORS = {"auto": 24, "tight": 64, "exact": 64}
_SQUARES_STIFFNESS, _SUMS_STIFFNESS = 6.0, 16.0  # Of the balance, beside each family.
_ROUNDINGS = 2


def labellings(
    edges: sp.csr_array, k: int, resolution: float, rounding: "Rounding | None"
) -> Labellings:
    """The cost is in units of cut weight."""
    return Labellings(laplacian(edges) * ((k - 1) / (2 * k)), k, resolution, rounding)


def families(edges: sp.csr_array, request: Request, labels: Array, bound: str) -> list[Family]:
    n, k = edges.shape[0], request.n_parts
    if n <= DENSE_NODES:
        exclusions = [Exclusions(request)] if Exclusions.are_needed(request) else []
        return [Squares(n, k), Balance(request, _SQUARES_STIFFNESS), *exclusions]
    require_memory(
        tightening_bytes(edges, k, bound), f"A tight bound on {n:,} nodes", "use bound='basic'"
    )
    degrees = abs(edges).sum(axis=1)
    masses = degrees + (0.05 * degrees.mean() or 1.0)
    return [
        GroupSums(edges, masses, labels, max(_ANCHORS[bound], k), k),
        Balance(request, _SUMS_STIFFNESS),
    ]


def tightening_bytes(edges: sp.csr_array, k: int, bound: str) -> int:
    return sums_bytes(edges.shape[0], edges.nnz, max(_ANCHORS[bound], k))


@dataclass(frozen=True)
class Rounding:
    """The best of a few roundings, refined."""

    edges: sp.csr_array
    level: Level
    limits: Limits
    budget: Budget

    def __call__(self, factor: Array, rng: np.random.Generator) -> Answer | None:
        level, limits = self.level, self.limits
        for rounded in best_roundings(level, factor, limits, _ROUNDINGS, rng, self.budget)[:1]:
            labels = Multilevel(level, limits, rng, self.budget).refine(rounded)
            return Answer(cut_weight(self.edges, labels), labels)
        return None
