"""Two-mode graphs, whose edges all join one kind of node to another."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from graphkit._graph import Graph, node_array

SIDE_ATTRIBUTES = ("bipartite", "type")  # of networkx and of igraph
PREFIX_NOTE = "The graph is bipartite: names on its two sides start with L and R."
_FLAGS = {"0": 0, "0.0": 0, "false": 0, "1": 1, "1.0": 1, "true": 1}


def two_sides(
    left: Sequence[Hashable], right: Sequence[Hashable], *, prefixed: bool = False
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Names, sides and notes. Where one name would stand for two nodes, all get a prefix."""
    sides = np.repeat(np.arange(2, dtype=np.int8), [len(left), len(right)])
    if not prefixed and set(left).isdisjoint(right):
        return node_array([*left, *right]), sides, []
    names = [*(f"L{name}" for name in left), *(f"R{name}" for name in right)]
    return node_array(names), sides, [PREFIX_NOTE]


def sides_of_values(values: Sequence[Any]) -> np.ndarray | None:
    """The sides that a node attribute gives, if every node has 0 or 1, and both occur."""
    flags = [_FLAGS.get(str(value).lower(), -1) for value in values]
    return np.array(flags, np.int8) if set(flags) == {0, 1} else None


def joins_sides(sides: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> bool:
    return bool((sides[sources] != sides[targets]).all())


def with_sides(graph: Graph) -> Graph:
    """The graph with sides that every edge joins: its own, those of its arcs, or a colouring."""
    edges = graph.adjacency.tocoo()
    sides = graph.sides
    if sides is None and graph.directions is not None:
        sides = np.zeros(graph.n_nodes, np.int8)
        sides[graph.arcs().indices] = 1
        sides = sides if joins_sides(sides, edges.row, edges.col) else None
    n_pieces = 1
    if sides is None:
        sides, n_pieces = _colouring(graph.adjacency)
    sides = np.asarray(sides)
    if sides.shape != (graph.n_nodes,) or not np.isin(sides, (0, 1)).all():
        raise ValueError("the graph's sides must be a 0 or a 1 for each node")
    if (within := np.flatnonzero(sides[edges.row] == sides[edges.col])).size:
        ends = tuple(graph.nodes[[edges.row[within[0]], edges.col[within[0]]]].tolist())
        if graph.sides is not None:
            raise ValueError(f"the graph is not bipartite: the edge {ends!r} lies within one side")
        raise ValueError(
            f"the graph is not bipartite: the piece with the edge {ends!r} has an odd cycle. If "
            "one name stands for a node on each side, read the list with bipartite=True"
        )
    if n_pieces > 1:
        warnings.warn(
            f"The input does not say which side each node is on, and has {n_pieces:,} separate "
            "pieces; the first node of each is put on side 0. To settle it, pass a list of edges "
            "with a column for each side, or give the nodes the attribute 'bipartite'.",
            stacklevel=4,
        )
    return replace(graph, sides=sides.astype(np.int8))


def is_bipartite(adjacency: sparse.csr_array) -> bool:
    return joins_sides(_colouring(adjacency)[0], *adjacency.nonzero())


def _colouring(adjacency: sparse.csr_array) -> tuple[np.ndarray, int]:
    """Sides, and the number of pieces that have edges.

    In the double cover, a bipartite piece falls into two, with a copy of each node in either.
    """
    from scipy.sparse.csgraph import connected_components

    n, pattern = adjacency.shape[0], adjacency.astype(bool)
    cover = sparse.block_array([[None, pattern], [pattern, None]], format="csr")
    pieces = connected_components(cover, directed=False)[1]
    first_node = np.unique(pieces, return_index=True)[1][pieces]
    joined = np.diff(adjacency.indptr) > 0
    n_pieces = len(np.unique(np.minimum(pieces[:n], pieces[n:])[joined]))
    return (first_node[:n] > first_node[n:]).astype(np.int8), n_pieces
