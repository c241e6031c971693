"""Estimating the block model: its two densities, and its number of groups."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._communities._count import keep_largest
from graphkit.estimators._communities._measures import pooled_densities, pooled_sums
from graphkit.estimators._communities._models import block_objective
from graphkit.estimators._communities._search import GroupSearch
from graphkit.rounding._labels import GROUP, renumbered

# A penalty of the mean density halves a large group, so lower ones are tried too.
_FIRST_PENALTIES = (1.0, 0.6, 0.3)
_LAST_RESORT = -1e300


class BlockFit(NamedTuple):
    penalty: float
    n_groups: int | None


def estimate_blocks(edges: sp.csr_array, search: GroupSearch) -> BlockFit:
    """``(p + q) / 2`` and the number of groups, from the likeliest of a few quick partitions."""
    n = edges.shape[0]
    density = max(pooled_densities(edges, np.zeros(n, GROUP))[0], 0.0)
    best, best_evidence = BlockFit(density, search.n_groups), -math.inf
    if edges.nnz == 0 or search.n_groups in (1, n):
        return best
    if edges.data.min() < 0:  # Signed weights have no likelihood here, so one partition must do.
        p, q = pooled_densities(edges, search.start_afresh(block_objective(edges, density)))
        return best if search.budget.exhausted else best._replace(penalty=max((p + q) / 2, 0.0))
    for labels in _candidates(edges, density, search):
        p, q = pooled_densities(edges, labels)
        evidence = _evidence(edges, labels, pay_for_labels=search.n_groups is None)
        if not labels.any():  # Labels are so costly on a small graph that this would often win.
            evidence = _LAST_RESORT
        if p > q and evidence > best_evidence:
            best, best_evidence = BlockFit((p + q) / 2, int(labels.max()) + 1), evidence
    return best


def _candidates(edges: sp.csr_array, density: float, search: GroupSearch) -> Iterator[Array]:
    """Partitions from a guess at the penalty, improved at the penalty that each one implies."""
    for share in _FIRST_PENALTIES:
        guess = block_objective(edges, share * density)
        found = renumbered(search.start_afresh(guess))
        for count in [search.n_groups] if search.n_groups else _plausible_counts(found):
            if search.budget.exhausted:
                return
            labels = keep_largest(guess, found, count)
            penalty = _likelihood_threshold(*pooled_densities(edges, labels), density)
            yield replace(search, n_groups=count).descend(block_objective(edges, penalty), labels)


def _plausible_counts(labels: Array) -> list[int]:
    """All the groups, and those above each of the two sharpest drops in size."""
    sizes = np.sort(np.bincount(labels))[::-1]
    drops = np.argsort(sizes[1:] / sizes[:-1], kind="stable")[:2]
    return [len(sizes), *(drops + 1).tolist()]


def _likelihood_threshold(p: float, q: float, density: float) -> float:
    """The penalty at which the block objective is the likelihood: the logarithmic mean."""
    q = max(q, p / 1000)
    return (p - q) / math.log(p / q) if p > 1.001 * q else density


def _evidence(edges: sp.csr_array, labels: Array, pay_for_labels: bool) -> float:
    """The Poisson log-likelihood, less the information in the labels if asked."""
    weights, pairs = pooled_sums(edges, labels)
    counts = weights[weights > 0] / edges.data.mean()
    evidence = counts @ np.log(counts / pairs[weights > 0])
    sizes = np.bincount(labels)
    return float(evidence + pay_for_labels * sizes @ np.log(sizes / len(labels)))
