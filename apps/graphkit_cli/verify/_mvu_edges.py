"""What MVU does to the neighbour graph before it unfolds: tearing, and diffusion lengths."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from graphkit_cli.verify._claims import require
from graphkit_cli.verify._result import Array

LEAST_DETOUR = 7
_NUMBERS_AT_ONCE = 2**21


def check_tears(n: int, kept: Array, torn: Array) -> None:
    """The rest is connected, and holds no short way between the ends of a torn edge."""
    links = _matrix(n, kept, np.ones(len(kept)))
    require(connected_components(links)[0] == 1, "the edges that remain do not connect the points")
    for part in np.array_split(torn, min(len(torn) * n // _NUMBERS_AT_ONCE + 1, len(torn))):
        hops = dijkstra(links, indices=part[:, 0], unweighted=True, limit=LEAST_DETOUR)
        near = part[hops[np.arange(len(part)), part[:, 1]] < LEAST_DETOUR]
        require(not len(near), f"the torn edge {near[:1].ravel().tolist()} closes no long loop")


def diffusion_factors(n: int, edges: Array) -> Array:
    """What ``lengths="diffusion"`` multiplies the distances by, as the manual defines it."""
    if len(edges) < 2:
        return np.ones(len(edges))
    around = _matrix(n, edges, np.ones(len(edges))) + sp.eye_array(n, format="csr")
    parts = np.array_split(edges, len(edges) * 512 // _NUMBERS_AT_ONCE + 1)
    both = np.concatenate([around[p[:, 0]].multiply(around[p[:, 1]]).sum(axis=1) for p in parts])
    weights = _matrix(n, edges, (both / (around.sum(axis=1)[edges].sum(axis=1) - both)) ** 2)
    totals = weights.sum(axis=1)
    values = np.random.RandomState(0).standard_normal((n, 64))
    for _ in range(128):
        values += weights @ values / totals[:, None]
        values -= np.average(values, axis=0, weights=totals)
        values /= np.sqrt(np.mean(values**2) * 64)
    values /= np.linalg.norm(values, axis=1)[:, None] + 1e-3
    gaps = np.concatenate([np.linalg.norm(np.subtract(*values[p.T]), axis=1) for p in parts])
    return 0.05 + gaps / gaps.mean()


def _matrix(n: int, edges: Array, values: Array) -> sp.csr_array:
    upper = sp.csr_array((values, edges.T.astype(np.int32)), shape=(n, n))
    return upper + upper.T
