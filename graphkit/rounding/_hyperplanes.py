"""Goemans-Williamson rounding: a random hyperplane splits the rows of the factor."""

import numpy as np

from graphkit._budget import Budget
from graphkit._simd import Array
from graphkit.rounding._spins import REPLICAS, SpinGraph

_BLOCK_ROWS = 4096


def best_hyperplane_cuts(
    graph: SpinGraph, factor: Array, n_rounds: int, rng: np.random.Generator, budget: Budget
) -> Array:
    """The heaviest `REPLICAS` of `n_rounds` cuts, as columns of spins, best first.

    One batch is drawn whatever the budget.
    """
    kept, kept_energies = np.empty((0, graph.n), np.int8), np.empty(0)
    for drawn in range(0, n_rounds, REPLICAS):
        budget.progress.show("rounding", drawn / n_rounds)
        sides = _sides(factor, rng.standard_normal((factor.shape[1], REPLICAS)))
        batch = np.take(sides, graph.nodes, axis=0).view(np.int8) * np.int8(2) - np.int8(1)
        energies = np.concatenate([kept_energies, graph.energies(batch)[: n_rounds - drawn]])
        best = np.argsort(energies, kind="stable")[:REPLICAS]
        kept = np.array([kept[k] if k < len(kept) else batch[:, k - len(kept)] for k in best])
        kept_energies = energies[best]
        if budget.exhausted:
            break
    return kept.T


def _sides(factor: Array, normals: Array) -> Array:
    starts = range(0, len(factor), _BLOCK_ROWS)
    return np.concatenate([factor[start : start + _BLOCK_ROWS] @ normals > 0 for start in starts])
