"""The one form in which every task sees a graph, and the rules that turn edges into it."""

import warnings
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from graphkit._arcs import BOTH, OTHER, Directions
from graphkit._runtime._checks import check_choice
from graphkit._runtime._wording import counted

MERGE_RULES = ("mean", "sum")


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected weighted graph, as ``read_graph`` returns it.

    Attributes
    ----------
    adjacency : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        Symmetric float64 weights, with sorted indices and no stored zeros. A self-loop's weight
        stands on the diagonal.
    nodes : ndarray of shape (n_nodes,)
        The name of each row.
    notes : tuple of str
        What was detected, merged or ignored on the way in.
    node_weights : ndarray of shape (n_nodes,) or (n_nodes, n_constraints), or None
        The nodes' own weights, where the file has them.
    sides : ndarray of shape (n_nodes,), or None
        0 or 1 for each node of a two-mode graph.
    directed : bool or None
        Whether the input declares its edges to be arcs. None if it does not say, as in a CSV file.
    directions : object or None
        The opaque record from which `arcs` is made.
    """

    adjacency: sparse.csr_array
    nodes: np.ndarray
    notes: tuple[str, ...] = ()
    node_weights: np.ndarray | None = None
    sides: np.ndarray | None = None
    directed: bool | None = False
    directions: Directions | None = None

    @property
    def n_nodes(self) -> int:
        return int(self.adjacency.shape[0])

    @cached_property
    def n_edges(self) -> int:
        """The number of joined pairs. A self-loop is one edge."""
        return int(self.adjacency.nnz + np.count_nonzero(self.adjacency.diagonal())) // 2

    def arcs(self) -> sparse.csr_array:
        """The weights as the input listed them, from row to column, in a new float64 matrix.

        An edge of an undirected input is an arc each way.
        """
        if self.directions is None:
            return self.adjacency.copy()
        return self.directions.arcs(self.adjacency)

    def __repr__(self) -> str:
        return f"Graph(n_nodes={self.n_nodes}, n_edges={self.n_edges})"


def node_array(names: Collection[Hashable]) -> np.ndarray:
    """Names as a 1-d array that keeps each exactly: numpy would split tuples and cast the rest."""
    if all(type(name) is int and abs(name) < 2**63 for name in names):
        return np.fromiter(names, np.int64, len(names))
    return np.fromiter(names, object, len(names))


def graph_from_edges(
    nodes: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    merge: str = "mean",
    notes: Iterable[str] = (),
    node_weights: np.ndarray | None = None,
    sides: np.ndarray | None = None,
    directed: bool | None = False,
    for_arcs: bool = False,
) -> Graph:
    """Build a graph from edges whose ends are positions in ``nodes``.

    With ``merge="mean"``, repeats in one direction add up (or count once when ``weights`` is
    None), and the two directions of a pair are averaged. With ``"sum"`` everything adds up.
    The directions are kept unless ``directed`` is False. ``for_arcs`` says that the caller will use
    them, so that averaging needs no warning.
    """
    check_choice("merge", merge, MERGE_RULES)
    n = len(nodes)
    if n == 0:
        raise ValueError("the graph is empty: it has no nodes")
    if weights is not None:
        _check_finite(nodes, sources, targets, weights)
    notes = list(notes)
    with np.errstate(over="ignore", invalid="ignore"):
        keys, weights = _merge_repeats(n, sources, targets, weights, merge, notes)
        pairs, weights, directions = _merge_directions(n, keys, weights, merge, notes, for_arcs)
    del keys
    if not np.isfinite(weights).all():
        raise ValueError("the weights of a repeated edge add up to infinity")
    if n_zero := len(weights) - int(np.count_nonzero(weights)):
        notes.append(f"Dropped {counted(n_zero, 'edge')} of weight 0.")
        directions = replace(directions, ways=directions.ways[weights != 0])
        pairs, weights = pairs[weights != 0], weights[weights != 0]

    index_type = index_dtype(n, 2 * len(pairs))
    row_starts = np.searchsorted(pairs, np.arange(n + 1) * n).astype(index_type)
    pattern = ((pairs % n).astype(index_type), row_starts)
    upper = mirrored = sparse.csr_array((weights, *pattern), shape=(n, n))
    loops = pairs % (n + 1) == 0
    if n_loops := int(np.count_nonzero(loops)):
        notes.append(f"Found {counted(n_loops, 'self-loop')}.")
        mirrored = sparse.csr_array((np.where(loops, 0.0, weights), *pattern), shape=(n, n))
    adjacency = sparse.csr_array(upper + mirrored.T)
    kept = None if directed is False else directions
    return Graph(adjacency, nodes, tuple(notes), node_weights, sides, directed, kept)


def overlaid(edges: Graph, arcs: Graph) -> Graph:
    """The sum of an undirected and a directed graph on the same nodes."""
    adjacency = sparse.csr_array(edges.adjacency + arcs.adjacency)
    if not np.isfinite(adjacency.data).all():
        raise ValueError("the weights of a repeated edge add up to infinity")
    whole = replace(edges, adjacency=adjacency)
    listed = sparse.coo_array(edges.adjacency + arcs.arcs())
    directions = Directions(np.full(whole.n_edges, OTHER, np.int8), others=listed)
    return replace(whole, notes=edges.notes + arcs.notes, directed=True, directions=directions)


def index_dtype(n: int, nnz: int) -> type[np.signedinteger]:
    """The narrowest index type, so that kernels are compiled for one type in practice."""
    return np.int32 if max(n, nnz) < 2**31 else np.int64


def networkx_edges(
    graph: Any, weight: Hashable | None
) -> tuple[list[Hashable], np.ndarray, np.ndarray, np.ndarray | None]:
    """Names, sources, targets and weights. An edge that lacks the attribute weighs 1."""
    row_of = {name: row for row, name in enumerate(graph)}
    sources, targets, weights = [], [], []
    for source, target, attributes in graph.edges(data=True):
        sources.append(row_of[source])
        targets.append(row_of[target])
        value = 1.0 if weight is None else attributes.get(weight, 1.0)
        try:
            if isinstance(value, np.complexfloating):
                raise TypeError
            weights.append(float(value))
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"the weight of edge ({source!r}, {target!r}) is not a real number: {value!r}"
            ) from None
    return (
        list(row_of),
        np.array(sources, np.int64),
        np.array(targets, np.int64),
        None if weight is None else np.array(weights, np.float64),
    )


def _check_finite(
    nodes: np.ndarray, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> None:
    finite = np.isfinite(weights)
    if not finite.all():
        edge = int(np.argmin(finite))
        ends = tuple(nodes[[sources[edge], targets[edge]]].tolist())
        cause = "NaN" if np.isnan(weights[edge]) else "infinity"
        raise ValueError(f"Input contains {cause}: the weight of edge {ends!r} must be finite")


def _merge_repeats(
    n: int,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    merge: str,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted keys ``2 * (low * n + high) + direction``, and their weights."""
    # The lowest bit is the direction, so one sort brings repeats and then reversals together.
    keys = np.minimum(sources, targets).astype(np.int64)
    keys *= n
    keys += np.maximum(sources, targets)
    keys <<= 1
    keys += sources > targets
    count_once = weights is None and merge == "mean"
    if weights is None:
        keys.sort()
        weights = np.ones(len(keys))
    else:
        order = np.argsort(keys)
        keys, weights = keys[order], weights[order].astype(np.float64, copy=False)
        del order

    if n_repeats := int(np.count_nonzero(keys[1:] == keys[:-1])):
        firsts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
        keys = keys[firsts]
        weights = weights[firsts] if count_once else np.add.reduceat(weights, firsts)
        verb = "Ignored" if count_once else "Added up"
        notes.append(f"{verb} {counted(n_repeats, 'repeated edge')}.")
    return keys, weights


def _merge_directions(
    n: int, keys: np.ndarray, weights: np.ndarray, merge: str, notes: list[str], for_arcs: bool
) -> tuple[np.ndarray, np.ndarray, Directions]:
    """The sorted pairs ``low * n + high``, the weight of each, and how each was listed."""
    ways = keys.astype(np.int8)
    ways &= 1
    keys >>= 1
    both = np.flatnonzero(keys[1:] == keys[:-1])
    if len(both) == 0:
        return keys, weights, Directions(ways)
    forward, backward = weights[both], weights[both + 1]
    differ = forward != backward
    ways[both] = np.where(differ, np.int8(OTHER), np.int8(BOTH))
    low, high = (ends.astype(index_dtype(n, 0)) for ends in np.divmod(keys[both[differ]], n))
    unequal_arcs = np.r_[forward[differ], backward[differ]], (np.r_[low, high], np.r_[high, low])
    others = sparse.coo_array(unequal_arcs, shape=(n, n))

    listed = f"{counted(len(both), 'edge')} listed in both directions"
    if merge == "sum":
        weights[both] = forward + backward
        notes.append(f"Added up {listed}.")
    else:
        weights[both] = np.where(differ, forward / 2 + backward / 2, forward)
        notes.append(f"Merged {listed}.")
        n_unequal = int(np.count_nonzero(abs(forward - backward) > 1e-9 * abs(forward)))
        if n_unequal and not for_arcs:
            unequal = f"The two directions of {counted(n_unequal, 'edge')} have unequal weights"
            notes.append(f"{unequal}; took their mean.")
            warnings.warn(
                f"{unequal} (the input is not symmetric), so their mean is used. For communities, "
                'model="directed" (--model directed) keeps them apart.',
                stacklevel=4,
            )
    kept = np.ones(len(keys), bool)
    kept[both + 1] = False
    return keys[kept], weights[kept], Directions(ways[kept], 0.5 if merge == "sum" else 1.0, others)
