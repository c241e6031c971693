"""Graphs with planted groups."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from graphkit._graph import Graph, graph_from_edges
from graphkit._runtime._checks import Seed, check_count, check_flag, check_number, make_generator

Integers = NDArray[np.int64]


def make_block_model(
    sizes: Sequence[int], p: float, q: float, *, shuffle: bool = True, random_state: Seed = None
) -> tuple[Graph, Integers]:
    """A stochastic block model, in time and memory linear in its nodes and edges.

    Parameters
    ----------
    sizes : sequence of int
        The number of nodes in each group.
    p, q : float
        The chance of an edge between two nodes of one group, and of two groups.
    shuffle : bool, default=True
        False numbers the nodes group by group.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.

    Returns
    -------
    graph : graphkit.Graph
    groups : ndarray of shape (n_nodes,)
        Each node's position in `sizes`.

    Examples
    --------
    >>> from graphkit.datasets import make_block_model
    >>> make_block_model([3, 2], p=1, q=0, shuffle=False)
    (Graph(n_nodes=5, n_edges=4), array([0, 0, 0, 1, 1]))
    """
    if np.ndim(sizes) != 1 or len(sizes) == 0:
        raise ValueError(f"sizes must list the number of nodes in each group; got {sizes!r}")
    for size in sizes:
        check_count("each of sizes", size)
    for name, chance in (("p", p), ("q", q)):
        check_number(name, chance, at_least=0)
        if chance > 1:
            raise ValueError(f"{name} is a probability, so it must be at most 1; got {chance!r}")
    check_flag("shuffle", shuffle)
    rng = make_generator(random_state)

    groups = np.repeat(np.arange(len(sizes)), sizes)
    nodes, group_ends = np.arange(len(groups)), np.cumsum(sizes, dtype=np.int64)[groups]
    inside = _draw_edges(nodes + 1, group_ends, p, rng)
    outside = _draw_edges(group_ends, len(nodes), q, rng)
    names = rng.permutation(nodes) if shuffle else nodes
    sources, targets = names[np.hstack([inside, outside])]
    return graph_from_edges(nodes, sources, targets), groups[np.argsort(names)]


def _draw_edges(
    starts: Integers, stops: Integers | int, chance: float, rng: np.random.Generator
) -> Integers:
    """Join node i to each of ``range(starts[i], stops[i])`` by chance, skipping the failures."""
    ends = np.cumsum(stops - starts)
    n_pairs, last = int(ends[-1]), -1
    batches = [np.empty(0, np.int64)]
    while chance > 0 and last < n_pairs - 1:
        gaps = rng.geometric(chance, int(1.01 * chance * (n_pairs - last)) + 16)
        pairs = last + np.cumsum(np.minimum(gaps, n_pairs + 1))
        batches.append(pairs[pairs < n_pairs])
        last = int(pairs[-1])
    pairs = np.concatenate(batches)
    sources = np.searchsorted(ends, pairs, side="right")
    return np.array([sources, (stops - ends)[sources] + pairs])
