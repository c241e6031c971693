"""From any number of groups to exactly the number that was asked for."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._communities._moves import move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._labels import GROUP, renumbered

_MOST_MERGED = 200


def with_exactly(potts: Potts, labels: Array, n_groups: int) -> Array:
    """Merge the groups that lose the least, or give the loosest nodes groups of their own."""
    labels = renumbered(labels)
    if labels.max() + 1 > max(n_groups, _MOST_MERGED):
        labels = keep_largest(potts, labels, max(n_groups, _MOST_MERGED))
    if labels.max() + 1 > n_groups:
        coarse = potts.contracted(labels)
        gains = coarse.edges().toarray() - (coarse.masses * coarse.weights) @ coarse.masses.T
        merged = np.arange(coarse.n, dtype=GROUP)
        _merge_greedily(gains, merged, n_groups)
        return renumbered(merged)[labels]
    return _set_apart(potts, labels, n_groups - 1 - labels.max())


def keep_largest(potts: Potts, labels: Array, n_groups: int) -> Array:
    """Each of the other groups joins, whole, the one that suits it best."""
    kept = np.full(labels.max() + 1, -1, GROUP)
    kept[np.argsort(-np.bincount(labels), kind="stable")[:n_groups]] = np.arange(n_groups)
    coarse = potts.contracted(labels)._replace(pinned=kept >= 0)
    return move_nodes(coarse, kept, n_groups, None, None)[labels]


def _set_apart(potts: Potts, labels: Array, count: int) -> Array:
    if count == 0:
        return labels
    others = potts.totals(labels, labels.max() + 1)[labels] - potts.masses
    loosest = np.argsort(potts.inside(labels) - (potts.masses * others) @ potts.weights)
    # The firmest node of each group stays, so that none is emptied.
    staying = potts.n - 1 - np.unique(labels[loosest[::-1]], return_index=True)[1]
    labels[np.delete(loosest, staying)[:count]] = labels.max() + 1 + np.arange(count)
    return labels


@bare_kernel
def _merge_greedily(gains: Array, merged: Array, n_groups: int) -> None:
    n = len(merged)
    for _ in range(n - n_groups):
        kept, lost, best = 0, 0, -np.inf
        for a in range(n):
            if merged[a] == a:
                for b in range(a):
                    if gains[a, b] > best and merged[b] == b:
                        kept, lost, best = b, a, gains[a, b]
        for c in range(n):
            gains[kept, c] = gains[c, kept] = gains[kept, c] + gains[lost, c]
            if merged[c] == lost:
                merged[c] = kept
