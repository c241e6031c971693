"""What a request for a balanced partition allows, and the partition that it starts from."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphkit._graph import Graph, counted
from graphkit._runtime._array import Array
from graphkit._runtime._checks import check_count, check_number
from graphkit.estimators._equipartition._multilevel import Limits


def size_limits(n_nodes: int, n_parts: int, imbalance: float) -> Limits:
    check_count("n_parts", n_parts)
    check_number("imbalance", imbalance, at_least=0)
    n_parts = int(n_parts)
    if n_parts > n_nodes:
        raise ValueError(
            f"cannot cut {counted(n_nodes, 'node')} into {n_parts:,} parts: there are more parts "
            f"than nodes (n_parts={n_parts}, n_samples={n_nodes})"
        )
    even = -(-n_nodes // n_parts)
    if imbalance == 0:
        return Limits(n_parts, n_nodes // n_parts, even)
    most = math.floor(min((1 + float(imbalance)) * even, n_nodes - n_parts + 1))
    return Limits(n_parts, max(n_nodes - (n_parts - 1) * most, 1), most)


def refuse_node_weights(graph: Graph) -> None:
    """Weights that are all the same balance exactly as counts do."""
    weights = graph.node_weights
    if weights is not None and np.any(weights != weights[0]):
        raise ValueError(
            "the graph has node weights, and parts are balanced by their number of nodes only. "
            "To ignore the weights, fit graph.adjacency, or pass --ignore-node-weights"
        )


def initial_labels(init: Any, graph: Graph, n_parts: int) -> Array | None:
    """`init` as numbers from 0, one for each node."""
    if init is None:
        return None
    if isinstance(init, Mapping) or (hasattr(init, "items") and _names_every_node(init, graph)):
        names = graph.nodes.tolist()
        for name in names:
            if name not in init:
                raise ValueError(f"init has no label for node {name!r}")
        init = [init[name] for name in names]
    labels = np.asarray(init)
    if labels.shape != (graph.n_nodes,):
        raise ValueError(
            f"init must have one label for each of the {graph.n_nodes:,} nodes; "
            f"got shape {labels.shape}"
        )
    numbers: dict[Any, int] = {}
    numbered = [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]
    if any(label is None or label != label for label in numbers):
        raise ValueError("init has a missing label (None or NaN)")
    if len(numbers) > n_parts:
        raise ValueError(f"init has {len(numbers):,} different labels, but n_parts is {n_parts}")
    return np.array(numbered, np.int32)


def _names_every_node(series: Any, graph: Graph) -> bool:
    """A pandas Series is read by its index where that holds the nodes, and else in order."""
    return all(name in series for name in graph.nodes.tolist())
