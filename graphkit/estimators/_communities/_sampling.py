"""Each node's likeliest group, which on a sparse graph is not its group in the best partition.

The best partition of a sparse random graph is fitted to the noise in its edges. Averaging over
the many partitions that are nearly as good keeps what they share, which is the planted structure.
"""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._memory import require_memory
from graphkit.estimators._communities._count import keep_largest
from graphkit.estimators._communities._moves import (
    Tally,
    add_mass,
    move_nodes,
    take_gain,
    until_exhausted,
    visits,
)
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._labels import GROUP, renumbered

_BURN_IN = 0.25
_SWEEPS = 30, 300
_MODERATE_WORK = 1e8
_MOST_CHANCES = 1e8  # Nodes times groups, at four bytes each.
_MOST_GROUPS = 100
_SMALL_GROUP = 0.1
_CHILL = 1.35


def denoised(
    potts: Potts, labels: Array, n_groups: int | None, rng: np.random.Generator, budget: Budget
) -> Array:
    """The likeliest groups, after which a node moves only if it gains half an edge.

    With the number free, groups far smaller than the typical node's count as noise. `labels`
    comes back as it is if the groups are too many to sample, or a required one empties.
    """
    start, sizes = renumbered(labels), np.bincount(labels).astype(np.float64)
    count = n_groups or int(np.count_nonzero(sizes > _SMALL_GROUP * (sizes @ sizes) / potts.n))
    if count > min(_MOST_GROUPS, _MOST_CHANCES / potts.n):
        return labels
    if n_groups is None:
        start = keep_largest(potts, start, count)
    sweeps = int(np.clip(_MODERATE_WORK / (potts.work + 2 * count * potts.n), *_SWEEPS))
    likeliest = renumbered(_likeliest_groups(potts, start, sweeps, rng, budget.share(0.9)))
    if n_groups and likeliest.max() + 1 < n_groups:
        return labels
    return move_nodes(potts, likeliest, likeliest.max() + 1, rng, budget, potts.values.mean() / 2)


def _likeliest_groups(
    potts: Potts, labels: Array, sweeps: int, rng: np.random.Generator, budget: Budget
) -> Array:
    """Gibbs sampling from `labels`. It needs positive edges, and may leave a group empty."""
    labels, n_groups = labels.astype(GROUP), int(labels.max()) + 1
    require_memory(4 * potts.n * n_groups, f"Denoising {n_groups:,} groups", "set denoise=False")
    coldness = _coldness(potts, n_groups)
    totals, batches = potts.totals(labels, n_groups), visits(potts, rng)
    chances = np.zeros((potts.n, n_groups), np.float32)
    chances[np.arange(potts.n), labels] = 1e-3  # What stands if the time ends early.
    scratch = Tally.of(n_groups), np.empty(n_groups)
    for sweep in range(sweeps):
        budget.progress.show("sampling", sweep / sweeps)
        if budget.exhausted:
            break
        counted = float(sweep >= _BURN_IN * sweeps)
        for batch in until_exhausted(batches, budget):
            draws = rng.random(len(batch))
            _sweep(potts, batch, draws, labels, totals, chances, *scratch, coldness, counted)
    return np.argmax(chances, axis=1).astype(GROUP)


def _coldness(potts: Potts, n_groups: int) -> float:
    """A little colder than where a random graph of these degrees freezes (Zhang and Moore)."""
    degrees = np.diff(potts.indptr).astype(np.float64)
    branching = max(degrees @ degrees / degrees.sum() - 1, 1.5)
    typical_weight = math.sqrt(np.mean(np.square(potts.values)))
    return _CHILL * math.log(1 + n_groups / (math.sqrt(branching) - 1)) / typical_weight


@bare_kernel
def _sweep(
    potts: Potts,
    batch: Array,
    draws: Array,
    labels: Array,
    totals: Array,
    chances: Array,
    tally: Tally,
    odds: Array,
    coldness: float,
    counted: float,
) -> None:
    for position, i in enumerate(batch):
        add_mass(potts, i, totals, labels[i], -1.0)
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            tally.links[labels[potts.indices[p]]] += potts.values[p]
        highest, total = -np.inf, 0.0
        for group in range(len(odds)):
            odds[group] = take_gain(potts, i, tally, totals, group)
            highest = max(highest, odds[group])
        for group in range(len(odds)):
            odds[group] = np.exp(coldness * (odds[group] - highest))
            total += odds[group]
        left = draws[position] * total
        for group in range(len(odds)):
            chances[i, group] += counted * odds[group] / total
            if left >= 0:
                labels[i] = group
            left -= odds[group]
        add_mass(potts, i, totals, labels[i], 1.0)
