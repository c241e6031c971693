"""Goemans-Williamson rounding: a random hyperplane splits the rows of the factor."""

import numpy as np

from graphkit._budget import Budget
from graphkit._simd import Array
from graphkit.rounding._spins import REPLICAS, SpinGraph


def best_hyperplane_cuts(
    graph: SpinGraph, factor: Array, n_rounds: int, rng: np.random.Generator, budget: Budget
) -> Array:
    """The heaviest `REPLICAS` of `n_rounds` cuts, as columns of spins, best first.

    One batch is drawn whatever the budget.
    """
    rows = factor.astype(np.float32)[graph.nodes]
    kept, kept_energies = np.empty((0, graph.n), np.int8), np.empty(0)
    for drawn in range(0, n_rounds, REPLICAS):
        budget.progress.show("rounding", drawn / n_rounds)
        normals = rng.standard_normal((rows.shape[1], REPLICAS), np.float32)
        batch = (rows @ normals > 0).view(np.int8) * np.int8(2) - np.int8(1)
        energies = np.concatenate([kept_energies, graph.energies(batch)[: n_rounds - drawn]])
        best = np.argsort(energies, kind="stable")[:REPLICAS]
        kept = np.array([kept[k] if k < len(kept) else batch[:, k - len(kept)] for k in best])
        kept_energies = energies[best]
        if budget.exhausted:
            break
    return kept.T
