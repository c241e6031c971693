"""From a direction to sparse loadings. The covariance is ``root.T @ root``."""

import numpy as np

from graphkit._runtime._array import Array

_MOST_STEPS = 300


def l1_objective(root: Array, rho: float, loadings: Array) -> float:
    return float(np.sum((root @ loadings) ** 2) - rho * np.abs(loadings).sum() ** 2)


def count_objective(root: Array, rho: float, loadings: Array) -> float:
    return float(np.sum((root @ loadings) ** 2) - rho * np.count_nonzero(loadings))


def single_feature(root: Array) -> Array:
    """All the weight on the feature of most variance, which is best under a large penalty."""
    return np.eye(1, root.shape[1], int(np.argmax(np.sum(root**2, axis=0))))[0]


def shrunk_loadings(root: Array, rho: float, start: Array) -> Array:
    """Power steps with a soft threshold, which end at a stationary point of `l1_objective`."""
    loadings = start
    for _ in range(_MOST_STEPS):
        size = np.abs(loadings).sum()
        # The shift keeps the threshold from removing every feature.
        pull = root.T @ (root @ loadings) + rho * size**2 * loadings
        shrunk = np.sign(pull) * np.maximum(np.abs(pull) - rho * size, 0)
        if not shrunk.any():
            break
        previous, loadings = loadings, shrunk / np.linalg.norm(shrunk)
        if np.abs(loadings - previous).max() < 1e-10:
            break
    return loadings


def selected_loadings(root: Array, rho: float, scores: Array) -> Array:
    """Keep the features that pay for themselves along `scores`, refit, and repeat."""
    loadings, kept = single_feature(root), np.zeros(root.shape[1], bool)
    for _ in range(_MOST_STEPS):
        previous, kept = kept, (scores @ root) ** 2 > rho
        if not kept.any() or np.array_equal(kept, previous):
            break
        scores = leading_scores(root[:, kept])
        loadings = np.where(kept, scores @ root, 0)
        loadings /= np.linalg.norm(loadings)
    return loadings


def leading_scores(root: Array) -> Array:
    """The first left singular vector."""
    return np.linalg.eigh(root @ root.T)[1][:, -1]
