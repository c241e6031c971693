"""The weights that a partition balances, from wherever the user keeps them."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphkit._graph import Graph
from graphkit._runtime._array import Array

_USUAL_ATTRIBUTES = "weight", "weights", "node_weight", "node_weights", "vwgt"


def read_node_weights(given: Any, X: Any, graph: Graph) -> Array | None:
    """A checked weight for each node, or None where nodes are just counted."""
    if given is False:
        return None
    if given is None:
        _warn_of_unused_attribute(X)
        own = graph.node_weights
        return None if own is None or np.all(own == own[0]) else _checked(own, graph)
    if isinstance(given, str):
        return _checked(_attribute(X, given, graph), graph)
    return _checked(in_node_order(given, graph, "node_weights has no weight"), graph)


def in_node_order(values: Any, graph: Graph, lacking: str) -> Any:
    """A mapping is read by name. So is a pandas Series, where its index holds the nodes."""
    if not hasattr(values, "items") or hasattr(values, "columns"):
        return values
    names = graph.nodes.tolist()
    missing = [name for name in names if name not in values]
    if missing and isinstance(values, Mapping):
        raise ValueError(f"{lacking} for node {missing[0]!r}")
    return values if missing else [values[name] for name in names]


def _attribute_values(X: Any, name: str) -> list[Any] | None:
    """In the order of the nodes, with None for each that lacks it. None if X has no attributes."""
    if _is_graph_of(X, "networkx"):
        return [value for _, value in X.nodes(data=name)]
    if _is_graph_of(X, "igraph"):
        return list(X.vs[name]) if name in X.vs.attributes() else [None] * X.vcount()
    return None


def _is_graph_of(X: Any, module: str) -> bool:
    return isinstance(X, getattr(sys.modules.get(module), "Graph", ()))


def _attribute(X: Any, name: str, graph: Graph) -> list[Any]:
    values = _attribute_values(X, name)
    if values is None:
        raise ValueError(
            f"node_weights={name!r} names an attribute, but only a networkx or igraph graph has "
            "those. Pass an array or a mapping; a METIS or DIMACS file's weights need no argument"
        )
    for node, value in zip(graph.nodes.tolist(), values, strict=True):
        if value is None:
            raise ValueError(f"node_weights: node {node!r} has no attribute {name!r}")
    return values


def _warn_of_unused_attribute(X: Any) -> None:
    for name in _USUAL_ATTRIBUTES:
        if any(value is not None for value in _attribute_values(X, name) or ()):
            warnings.warn(
                f"The nodes have the attribute {name!r}, which is not used: parts are balanced by "
                f"their number of nodes. Pass node_weights={name!r} to balance it, or "
                "node_weights=False to silence this.",
                stacklevel=5,
            )
            return


def _checked(values: Any, graph: Graph) -> Array:
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        weights = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            "node_weights must be real numbers in an array or a mapping, or an attribute's name"
        ) from None
    if weights.ndim == 2 and len(weights) == graph.n_nodes:
        if weights.shape[1] != 1:
            raise ValueError(
                f"each node has {weights.shape[1]} node weights, and only one can be balanced. "
                "Pass one column as node_weights, or ignore them all with node_weights=False "
                "(--ignore-node-weights)"
            )
        weights = weights[:, 0]
    if weights.shape != (graph.n_nodes,):
        raise ValueError(
            f"node_weights must have one weight for each of the {graph.n_nodes:,} nodes; "
            f"got shape {weights.shape}"
        )
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise ValueError(
            f"node weights must be finite and not negative, but node "
            f"{graph.nodes.tolist()[bad[0]]!r} weighs {weights[bad[0]]:g}"
        )
    with np.errstate(over="ignore"):
        if not np.isfinite(weights.sum() * len(weights)):
            raise ValueError("the node weights are too large: their sum overflows")
    return weights
