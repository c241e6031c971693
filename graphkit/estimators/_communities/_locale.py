"""Wang and Kolter's Locale update: Mixing on rows that are nonnegative and sparse.

A node spreads over a few groups at once, and so slips between them where a single move would
lose. Rows with one entry are a partition again.
"""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._communities._moves import (
    Tally,
    add_mass,
    note,
    take_gain,
    until_exhausted,
    visits,
)
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._labels import GROUP

_ENTRIES = 4


def loosen_and_round(
    potts: Potts, labels: Array, sweeps: int, rng: np.random.Generator, budget: Budget
) -> Array:
    """Relax `labels` for `sweeps`, and then give each node in turn its best single group."""
    groups = np.full((potts.n, _ENTRIES), -1, GROUP)
    shares = np.zeros(groups.shape, np.float32)
    groups[:, 0], shares[:, 0] = labels, 1
    room = int(labels.max()) + 1
    totals, tally, batches = potts.totals(labels, room), Tally.of(room), visits(potts, rng)
    for entries in [_ENTRIES] * sweeps + [1]:
        for batch in until_exhausted(batches, budget):
            _sweep(potts, batch, groups, shares, totals, tally, np.empty(entries))
    return groups[:, 0].copy()


@bare_kernel
def _sweep(
    potts: Potts,
    batch: Array,
    groups: Array,
    shares: Array,
    totals: Array,
    tally: Tally,
    gains: Array,
) -> None:
    """Each row becomes the largest positive entries of its gradient, scaled to length 1."""
    for i in batch:
        count = 0
        for slot in range(groups.shape[1]):
            if groups[i, slot] >= 0:
                count = note(tally, count, groups[i, slot], 0.0)
                add_mass(potts, i, totals, groups[i, slot], -shares[i, slot])
                groups[i, slot] = -1
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            j = potts.indices[p]
            for slot in range(groups.shape[1]):
                if groups[j, slot] < 0:
                    break
                count = note(tally, count, groups[j, slot], potts.values[p] * shares[j, slot])

        for slot in range(len(gains)):
            gains[slot] = -np.inf
        for group in tally.groups[:count]:
            gain, slot = take_gain(potts, i, tally, totals, group), len(gains) - 1
            if gain > gains[slot]:
                while slot and gain > gains[slot - 1]:
                    gains[slot], groups[i, slot] = gains[slot - 1], groups[i, slot - 1]
                    slot -= 1
                gains[slot], groups[i, slot] = gain, group

        # Relative to the first, so that no scale of weights underflows.
        largest, gains[0], squares = gains[0], 1.0, 1.0
        for slot in range(1, len(gains)):
            gains[slot] = gains[slot] / largest if gains[slot] > 0 else 0.0
            squares += gains[slot] ** 2
        for slot in range(len(gains)):
            if gains[slot] > 0:
                shares[i, slot] = gains[slot] / np.sqrt(squares)
                add_mass(potts, i, totals, groups[i, slot], shares[i, slot])
            else:
                groups[i, slot] = -1
