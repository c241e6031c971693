"""Edge lengths that shrink within clusters and grow between them.

Result files are verified against this definition, so its constants are part of their format.
"""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._embedding._graph import symmetric_matrix

LENGTHS = ("distance", "diffusion")

_STEPS, _SIGNALS = 128, 64
_LEAST_SHARE = 0.05  # Of its distance, that an edge keeps. It gives a cluster some room.
_EDGES_AT_ONCE = 2**12


def diffusion_factors(n: int, edges: Array, budget: Budget) -> Array:
    """For each edge, how differently long random walks from its two ends spread. About 1 in all."""
    if len(edges) < 2:
        return np.ones(len(edges))
    weights = symmetric_matrix(n, edges[:, 0], edges[:, 1], _overlaps(n, edges) ** 2)
    degrees = weights.sum(axis=1)
    walk = sp.csr_array((sp.eye_array(n) + sp.diags_array(1 / degrees) @ weights) / 2)
    # Random signals keep the angles between the rows of the walk's power, which is dense. numpy
    # promises never to change the stream of RandomState.
    signals = np.random.RandomState(0).standard_normal((n, _SIGNALS))
    for step in range(_STEPS):
        if budget.interrupted:  # There is no answer yet to stop with.
            raise KeyboardInterrupt
        budget.progress.show("diffusion", step / _STEPS)
        signals = walk @ signals
        signals -= degrees @ signals / degrees.sum()
        signals /= np.linalg.norm(signals)
    # The centre of a symmetric graph has no direction, only rounding errors.
    signals /= np.linalg.norm(signals, axis=1, keepdims=True) + 1e-3 / np.sqrt(n)
    gaps = np.concatenate(
        [np.linalg.norm(signals[heads] - signals[tails], axis=1) for heads, tails in _parts(edges)]
    )
    return _LEAST_SHARE + gaps / gaps.mean()


def _overlaps(n: int, edges: Array) -> Array:
    """The Jaccard index of the two ends' neighbours, among which each end counts itself."""
    links = symmetric_matrix(n, edges[:, 0], edges[:, 1], np.ones(len(edges)))
    shared = 2 + np.concatenate(
        [(links[heads] * links[tails]).sum(axis=1) for heads, tails in _parts(edges)]
    )
    return shared / (np.diff(links.indptr)[edges].sum(axis=1) + 2 - shared)


def _parts(edges: Array) -> list[Array]:
    return [part.T for part in np.array_split(edges, len(edges) // _EDGES_AT_ONCE + 1)]
