"""The search of ``bound="quick"``: a multilevel pass or a few, and then annealing."""

from functools import partial

import numpy as np

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import require_memory
from graphkit._runtime._wording import counted
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel, Style
from graphkit.estimators._equipartition._search import partition_value

_BYTES_PER_NODE, _BYTES_PER_NONZERO = 200, 60
_SKEWED, _MANY_PARTS = 1.0, 16
_MESH = Style(loosenesses=(16,), by_communities=0, from_everyone=0, rounds=3, patience=60)
_NETWORK = _MESH._replace(by_communities=1, growing_tries=6, rounds=2, patience=10)
_FOR_MESHES = _MESH, _MESH, _MESH
_FOR_NETWORKS = _NETWORK, _NETWORK._replace(by_communities=0, loosenesses=(2,)), _NETWORK
_HEAT, _ANNEALING, _SWEEPS = 0.28, 5.0, (50, 500)


def require_for_search(graph: Graph) -> None:
    needed = _BYTES_PER_NODE * graph.n_nodes + _BYTES_PER_NONZERO * graph.adjacency.nnz
    require_memory(needed, f"A fit of {counted(graph.n_nodes, 'node')}", "give it more memory")


def quick_partition(
    graph: Level, limits: Limits, rng: np.random.Generator, budget: Budget
) -> Array:
    """Few parts get several starts, because where the first border falls decides the most."""
    degrees, k = np.diff(graph.indptr), limits.n_parts
    is_network = degrees.std() > _SKEWED * degrees.mean()
    styles = _FOR_NETWORKS if is_network else _FOR_MESHES
    value, starts = partial(partition_value, graph, limits), list[Array]()
    for style in styles[: len(styles) if k <= 3 else 2 if k <= 6 else 1]:
        if not (starts and budget.exhausted):
            style = style._replace(rounds=1) if is_network and k > _MANY_PARTS else style
            multilevel = Multilevel(graph, limits, rng, budget, style)
            starts.append(multilevel.fresh())
    labels = max(starts, key=value)
    # A sweep costs in proportion to the cut.
    sweeps = _ANNEALING * graph.work / max(abs(graph.cut_weight(labels)), 1)
    cooled = multilevel.anneal(labels, _HEAT, int(np.clip(sweeps, *_SWEEPS)))
    return max(labels, cooled, key=value)
