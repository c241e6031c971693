"""A first guess: classical scaling of the path lengths from a few landmarks."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._embedding._factor import BlockFactor
from graphkit.sdp._embedding._graph import EdgeGraph

_LANDMARKS = 24
_SMOOTHING = 20.0


def landmark_scaling(graph: EdgeGraph, rng: np.random.Generator, budget: Budget) -> Array:
    """Centred coordinates, the widest first. There is at least one."""
    lengths = graph.matrix(np.sqrt(graph.limits))
    landmarks = rng.choice(graph.n, min(_LANDMARKS, graph.n), replace=False)
    distances = []
    for first in range(0, len(landmarks), 4):
        distances.extend(dijkstra(lengths, indices=landmarks[first : first + 4]))
        if budget.exhausted:
            break
    inner = np.square(distances).T / -2
    inner -= inner.mean(axis=1, keepdims=True)
    among = inner[landmarks[: len(distances)]]
    variances, axes = np.linalg.eigh(among - among.mean(axis=0))
    wide = np.flatnonzero(variances > 1e-6 * variances[-1])[::-1]
    points = graph.centre(inner @ (axes[:, wide] / np.sqrt(variances[wide])))
    # Path lengths are not Euclidean: an axis that is narrow at the landmarks can be wild between.
    spreads = graph.masses @ points**2 / graph.masses.sum()
    return points * np.sqrt(np.minimum(2 * variances[wide] / len(among) / spreads, 1))


def smoothed(graph: EdgeGraph, points: Array, budget: Budget) -> Array:
    """The points without the zigzags of shortest paths, which stretch short edges most."""
    factor = BlockFactor(graph, 1)
    if not factor.factorize(
        _SMOOTHING * graph.limits.mean() / graph.limits, graph.masses, 0, budget
    ):
        return points
    return np.hstack([factor.solve((graph.masses * x)[:, None]) for x in points.T])


def with_columns(graph: EdgeGraph, points: Array, rank: int, rng: np.random.Generator) -> Array:
    """The first `rank` columns. Missing ones are noise, since a zero column would stay zero."""
    noise = rng.standard_normal((graph.n, max(rank - points.shape[1], 0)))
    return graph.centre(np.c_[points[:, :rank], 0.01 * np.sqrt(graph.limits.min()) * noise])


def likely_rank(graph: EdgeGraph, points: Array) -> int:
    """The wide axes and a spare one, which lets folds turn over."""
    variances = graph.masses @ points**2
    return int(np.clip(np.sum(variances > 0.15 * variances[0]) + 1, 3, 8))
