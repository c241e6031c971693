"""From the rows of a factor to groups."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._communities._count import with_exactly
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._labels import GROUP, renumbered

_SAMPLE_ROWS = 2000
_BLOCK_ENTRIES = 2**21
_LLOYD_STEPS = 8
_MOST_CENTRES = 256
_FREE_COUNTS = (8, 4, 16, 2)


def round_to_groups(
    potts: Potts,
    factor: Array,
    n_groups: int | None,
    n_rounds: int,
    rng: np.random.Generator,
    budget: Budget,
) -> Array:
    """The best of `n_rounds` roundings. One is drawn whatever the budget."""
    draws = _two_sides(factor, rng) if n_groups == 2 else _clusters(factor, n_groups, rng)
    best, best_value = np.zeros(potts.n, GROUP), -np.inf
    for drawn, labels in enumerate(draws, 1):
        budget.progress.show("rounding", drawn / n_rounds)
        labels = with_exactly(potts, labels, n_groups) if n_groups else renumbered(labels)
        if (value := potts.value(labels)) > best_value:
            best, best_value = labels, value
        if drawn == n_rounds or budget.exhausted:
            break
    return best


def round_to_pinned(potts: Potts, factor: Array, labels: Array) -> Array:
    """Each free node joins the group whose pinned nodes' rows lie nearest to its own."""
    centres = np.zeros((labels.max() + 1, factor.shape[1]))
    np.add.at(centres, labels[potts.pinned], factor[potts.pinned])
    return np.where(potts.pinned, labels, nearest(factor, _unit(centres)))


def _two_sides(factor: Array, rng: np.random.Generator) -> Iterator[Array]:
    """The split along the leading direction, which follows planted groups; then random ones."""
    normal = np.linalg.eigh(factor.T @ factor)[1][:, -1]
    while True:
        yield (factor @ normal > 0).astype(GROUP)
        normal = rng.standard_normal((len(normal),))


def _clusters(factor: Array, n_groups: int | None, rng: np.random.Generator) -> Iterator[Array]:
    """k-means on the sphere, fitted to a sample of the rows."""
    while True:
        for count in [n_groups] if n_groups else _FREE_COUNTS:
            sample = factor[rng.choice(len(factor), min(len(factor), _SAMPLE_ROWS), replace=False)]
            centres = _spread_rows(sample, min(count, _MOST_CENTRES), rng)
            for _ in range(_LLOYD_STEPS):
                members = nearest(sample, centres) == np.arange(len(centres))[:, None]
                centres = _unit(members @ sample)
            yield nearest(factor, centres)


def cluster_rows(factor: Array, masses: Array, count: int, rng: np.random.Generator) -> Array:
    """At most `count` clusters, by k-means on the sphere in which each row counts by its mass."""
    labels = nearest(factor, _spread_rows(factor, min(count, len(factor)), rng, masses))
    for _ in range(_LLOYD_STEPS // 2):
        members = sp.csc_array((masses, renumbered(labels), np.arange(len(labels) + 1)))
        labels = nearest(factor, _unit(members @ factor).astype(factor.dtype))
    return renumbered(labels)


def _spread_rows(
    rows: Array, count: int, rng: np.random.Generator, masses: Array | float = 1.0
) -> Array:
    """The start of k-means++: a row is drawn in proportion to its distance from those before."""
    chosen, distances = [], np.full(len(rows), 2.0)
    for _ in range(count):
        chosen.append(np.argmax(masses * distances / rng.standard_exponential(len(rows))))
        distances = np.minimum(distances, 1 - rows @ rows[chosen[-1]])
    return rows[chosen]


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def nearest(rows: Array, centres: Array) -> Array:
    """For each row, the centre with the largest inner product."""
    blocks = np.array_split(rows, 1 + len(rows) * len(centres) // _BLOCK_ENTRIES)
    return np.concatenate([np.argmax(block @ centres.T, axis=1) for block in blocks], dtype=GROUP)
