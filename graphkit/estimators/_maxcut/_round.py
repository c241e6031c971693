"""Goemans-Williamson rounding: a random hyperplane splits the rows of the factor."""

from collections.abc import Iterator

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._team import Team
from graphkit.estimators._maxcut._spins import REPLICAS, SpinGraph

_BLOCK_ROWS = 4096


def best_hyperplane_cuts(
    graph: SpinGraph,
    factor: Array,
    n_rounds: int,
    rng: np.random.Generator,
    budget: Budget,
    leading: bool = False,
) -> Array:
    """The heaviest `REPLICAS` of `n_rounds` cuts, as columns of spins, best first.

    One batch is drawn whatever the budget.
    """
    normals = _draw_normals(factor, n_rounds, rng, leading)
    factor = factor.astype(np.float32)  # Only signs are read, in a pass for each batch.
    kept, kept_energies = np.empty((0, graph.n), np.int8), np.empty(0)
    for drawn in range(0, n_rounds, REPLICAS):
        budget.progress.show("rounding", drawn / n_rounds)
        sides = _sides(factor, next(normals).astype(np.float32), budget.team)
        batch = np.take(sides, graph.nodes, axis=0).view(np.int8) * np.int8(2) - np.int8(1)
        energies = np.r_[kept_energies, graph.energies(batch, budget.team)[: n_rounds - drawn]]
        best = np.argsort(energies, kind="stable")[:REPLICAS]
        kept = np.array([kept[k] if k < len(kept) else batch[:, k - len(kept)] for k in best])
        kept_energies = energies[best]
        if budget.exhausted:
            break
    return kept.T


def _draw_normals(
    factor: Array, n_rounds: int, rng: np.random.Generator, leading: bool
) -> Iterator[Array]:
    """Batches of Gaussian normals.

    `leading` is the ADMM paper's rounding: the normals lie in the first 1, 2, ... singular
    directions of the factor, each scaled to the root of its singular value.
    """
    rank = factor.shape[1]
    if leading:
        squares, axes = np.linalg.eigh(factor.T @ factor)
        basis = (axes * np.maximum(squares, 1e-12 * squares[-1]) ** -0.25)[:, ::-1]
    for drawn in range(0, n_rounds, REPLICAS):
        normals = rng.standard_normal((rank, REPLICAS))
        if leading:
            used = 1 + np.arange(drawn, drawn + REPLICAS) * rank // n_rounds
            normals = basis @ (normals * (np.arange(rank)[:, None] < used))
        yield normals


def _sides(factor: Array, normals: Array, team: Team) -> Array:
    blocks = np.split(factor, range(_BLOCK_ROWS, len(factor), _BLOCK_ROWS))
    return np.concatenate(team.map(lambda block: block @ normals > 0, blocks))
