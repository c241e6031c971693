"""A tighter bound on any Potts objective, from the engine's inequalities and its tree."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import available_memory, require_memory
from graphkit.estimators._communities._count import keep_largest
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._relaxation import objective_matrix
from graphkit.estimators._communities._round import cluster_rows
from graphkit.estimators._communities._search import GroupSearch
from graphkit.estimators._communities._sums import GroupSums, sums_bytes
from graphkit.rounding._labels import GROUP, renumbered
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._tightening import Answer, Family, Floor, Labellings, Squares, apart_value
from graphkit.sdp._tree import prove, warn_out_of_reach

_ANCHORS = {"auto": 48, "tight": 160, "exact": 160}
_MOST_FIRST_ANCHORS = 48
# On so many nodes "auto" has few rounds, and its time goes to a certificate that grows with these.
_MANY_NODES, _FEW_ANCHORS = 10_000, 24
_LEAST_MASS = 0.002  # Of a group that is an anchor from the start.
# Up to here every pair and triple can be afforded, and the sums lose too much for a proof.
_MOST_DENSE_NODES = {"auto": 300, "tight": 500, "exact": 800}
_STIFFNESS = 20.0
_CLOSE_ENOUGH = 2e-3  # Of the sum of the absolute entries.
_MOST_AUTO_NODES, _MOST_AUTO_NONZEROS = 50_000, 3_000_000
_NOISE = 0.3


@dataclass(frozen=True)
class GroupProof:
    """No labelling with at most the given number of groups is worth more than `bound`."""

    bound: float
    labels: Array  # At least as good as those given. They may have fewer groups.
    history: list[tuple[float, float]]  # Seconds and the bound.
    is_optimal: bool  # Of `labels`. With a `step`, `bound` is then their value.
    record: dict[str, Any]  # For ``graphkit verify``.


def tighten_groups(
    potts: Potts,
    labels: Array,
    most_groups: int | None,
    level: str,
    budget: Budget,
    rng: np.random.Generator,
    *,
    step: float = 0.0,
    seconds: float = math.inf,
    n_jobs: int | None = None,
) -> GroupProof:
    """From good `labels`, for at most `most_groups` (from 2) or any number. Pins are ignored.

    The level and the nominal `seconds` are those of `prove`, and two values are equal or differ by
    at least `step`. After an early stop the bound may be looser than the basic one.
    """
    require_memory(_bytes(potts, level), f"A tight bound on {potts.n:,} nodes", "use bound='basic'")
    if level == "exact" and potts.n > _MOST_DENSE_NODES[level]:
        warn_out_of_reach(budget, f"the graph has {potts.n:,} nodes")
    potts, labels = potts._replace(pinned=np.zeros(potts.n, bool)), renumbered(labels)
    masses = potts.row_sizes()
    masses += 1e-3 * masses.mean() or 1.0
    heavy = np.count_nonzero(np.bincount(labels, masses) > _LEAST_MASS * masses.sum())
    first, most = _MOST_FIRST_ANCHORS, _ANCHORS[level]
    if level == "auto" and potts.n > _MANY_NODES:
        first = most = _FEW_ANCHORS
    anchors = keep_largest(potts, labels, int(np.clip(heavy, 1, first)))

    is_dense = potts.n <= _MOST_DENSE_NODES[level]
    families: list[Family]
    if not is_dense:
        families = [GroupSums(potts.edges(), masses, anchors, most, most_groups)]
    elif most_groups == 2:  # Unit rows keep to this floor by themselves.
        families = [Squares(potts.n, 2)]
    else:
        families = [Squares(potts.n, most_groups), Floor(masses, most_groups, _STIFFNESS)]
    # The last digits of a large proof cost more than all the rest, so only "exact" pays for them.
    spared = 0.0 if is_dense or level == "exact" else _CLOSE_ENOUGH * masses.sum()

    rounding = _Rounding(potts, masses, most_groups, int(labels.max()) + 1, budget)
    proved = prove(
        Labellings(_cost(potts, most_groups), most_groups, max(step, spared), rounding),
        families,
        _corners(anchors, most_groups, rng),
        rounding.improved(labels, rng),
        level,
        budget,
        rng,
        seconds=seconds,
        n_jobs=n_jobs,
        describe=lambda value, bound: f"answer {-value:.6g}, bound {-bound:.6g}",
    )
    least = spared - proved.answer.value if spared > step and proved.is_optimal else -math.inf
    history = [(moment, float(max(-bound, least))) for moment, _, bound in proved.history]
    is_optimal = bool(proved.is_optimal and spared <= step)
    return GroupProof(history[-1][1], proved.answer.labels, history, is_optimal, proved.proof)


def is_affordable(potts: Potts) -> bool:
    """Whether the level "auto" should try."""
    if potts.n > _MOST_AUTO_NODES or len(potts.indices) > _MOST_AUTO_NONZEROS:
        return False
    return potts.n <= _MOST_DENSE_NODES["auto"] or 2 * _bytes(potts, "auto") < available_memory()[0]


def _bytes(potts: Potts, level: str) -> int:
    return sums_bytes(potts.n, len(potts.indices), _ANCHORS[level])


def _cost(potts: Potts, most_groups: int | None) -> SparsePlusLowRank:
    """Minus the matrix of `relax_groups`, or minus B itself where groups are orthogonal."""
    share, matrix = 1 / (1 - apart_value(most_groups)), objective_matrix(potts)
    sparse = share * matrix.sparse + sp.diags_array((1 - share) * potts.row_sums())
    return SparsePlusLowRank(-sparse, matrix.vectors, -share * matrix.weights)


def _corners(labels: Array, most_groups: int | None, rng: np.random.Generator) -> Array:
    """A factor near that of the labelling, with columns to spare."""
    count = int(labels.max()) + 1
    width = max(count + 8, 24)
    corners = np.eye(count, width, dtype=np.float32)
    if most_groups:
        corners[:, : min(most_groups, width)] -= 1 / most_groups
    noise = rng.standard_normal((len(labels), width), np.float32)
    return corners[labels] + _NOISE / width**0.5 * noise


@dataclass(frozen=True)
class _Rounding:
    """Clusters of the rows, improved by a round of the search."""

    potts: Potts
    masses: Array
    most_groups: int | None
    usual_count: int
    budget: Budget

    def __call__(self, factor: Array, rng: np.random.Generator) -> Answer:
        count = min(self.usual_count + int(rng.integers(3)), self.most_groups or math.inf, 256)
        return self.improved(cluster_rows(factor, self.masses, int(count), rng), rng)

    def improved(self, labels: Array, rng: np.random.Generator) -> Answer:
        """The bound also covers fewer groups, so a proof needs the best labels with any of them."""
        found = [labels.astype(GROUP)]
        for count in [None, int(labels.max()) + 1] if self.most_groups else [None]:
            found.append(
                renumbered(GroupSearch(count, rng, self.budget).descend(self.potts, labels))
            )
        best = max(
            (x for x in found if x.max() < (self.most_groups or math.inf)), key=self.potts.value
        )
        return Answer(-self.potts.value(best), best)
