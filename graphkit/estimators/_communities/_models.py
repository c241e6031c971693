"""The four models: which weights each one reads, its objective, and how near two values can be."""

import numpy as np
import scipy.sparse as sp

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._pattern import csr_arrays, reorder
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._cuts import cut_resolution, without_loops

MODELS = ("modularity", "sbm", "directed", "bipartite")
WITH_ARCS = ("directed", "bipartite")
_MOST_STEPPED_NODES = 1000


def weights_of(model: str, graph: Graph) -> sp.csr_array:
    """Barber's modularity is the directed one, with every edge an arc from side 0 to side 1."""
    if model == "bipartite" and graph.sides is not None:
        return sp.csr_array(sp.diags_array(1.0 - graph.sides) @ graph.adjacency)
    return graph.arcs() if model == "directed" else graph.adjacency


def objective_of(model: str, weights: sp.csr_array, penalty: float) -> Potts:
    if model == "sbm":
        return block_objective(without_loops(weights), penalty)
    if weights.data.min(initial=0) < 0:
        raise ValueError(
            "Negative values in data: modularity needs positive weights. "
            "Use model='sbm' (--model sbm), which takes signed ones"
        )
    return (directed_objective if model in WITH_ARCS else modularity_objective)(weights, penalty)


def modularity_objective(adjacency: sp.csr_array, resolution: float) -> Potts:
    """As in networkx, a self-loop adds twice its weight to its node's degree."""
    n = adjacency.shape[0]
    indptr, indices, values = csr_arrays(adjacency)
    loops = adjacency.diagonal()
    if loops.any():
        indptr, indices, values, _ = reorder(indptr, indices, values, np.arange(n))
    degrees = adjacency @ np.ones(n) + loops
    total = _total(degrees)
    own = loops / total * 2
    masses, weights = degrees[:, None] / total, np.array([resolution], np.float64)
    return Potts(indptr, indices, values / total, own, masses, weights, np.zeros(n, bool))


def directed_objective(arcs: sp.csr_array, resolution: float) -> Potts:
    """Leicht and Newman's. A group's out times in is a difference of two squares."""
    links, loops = without_loops(arcs), arcs.diagonal()
    total = _total(arcs.data)
    out, into = arcs.sum(axis=1) / total, arcs.sum(axis=0) / total
    masses = np.column_stack([out + into, out - into]) / 2
    edges = sp.csr_array((links + links.T) / total / 2)
    edges.sort_indices()
    return Potts.of(edges, masses, [resolution, -resolution], loops / total)


def block_objective(edges: sp.csr_array, penalty: float) -> Potts:
    """Each pair of nodes in one group earns its edge's weight, less `penalty`."""
    return Potts.of(edges / 2, np.ones(edges.shape[0]), penalty / 2, penalty / 2)


def least_step(model: str, weights: sp.csr_array, penalty: float) -> float:
    """The values of two partitions are equal or differ by at least this. 0 if that is unknown."""
    if model == "sbm":
        return _block_step(without_loops(weights), penalty)
    if weights.nnz == 0 or penalty != round(penalty):
        return 0.0
    unit = _common_unit(weights.data)
    if model in WITH_ARCS:
        return float(unit / weights.data.sum()) ** 2
    # Each pair of nodes counts twice.
    return 2 * float(unit / (weights.data.sum() + weights.diagonal().sum())) ** 2


def _block_step(edges: sp.csr_array, penalty: float) -> float:
    """Values differ by whole units, less the penalty on a whole number of pairs."""
    n, unit = edges.shape[0], cut_resolution(edges.data)
    if unit == 0 or n > _MOST_STEPPED_NODES:
        return 0.0
    multiples = penalty / unit * np.arange(n * (n - 1) // 2 + 1)
    distances = np.abs(multiples - np.rint(multiples))
    noise = 1e-13 * (multiples[-1] + np.abs(edges.data).sum() / unit)
    return unit * max(distances[distances > noise].min(initial=1.0) - 2 * noise, 0.0)


def _total(weights: Array) -> float:
    """Where weights add up to 0, modularity is undefined, and counts as 0."""
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(weights).sum()):
            raise ValueError("the weights are too large: their sum overflows")
    return float(weights.sum()) or np.inf


def _common_unit(weights: Array) -> float:
    return 1.0 if weights.min() == weights.max() == 1 else cut_resolution(weights)
