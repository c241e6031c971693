"""Random graphs, in time linear in their edges."""

import numpy as np

from graphkit._graph import Graph, graph_from_edges
from graphkit._runtime._checks import Seed, check_count, make_generator


def make_random_graph(n_nodes: int, n_edges: int, *, random_state: Seed = None) -> Graph:
    """A uniformly random simple graph with exactly `n_edges` edges of weight 1.

    Examples
    --------
    >>> from graphkit.datasets import make_random_graph
    >>> make_random_graph(100, 300, random_state=0)
    Graph(n_nodes=100, n_edges=300)
    """
    check_count("n_nodes", n_nodes)
    check_count("n_edges", n_edges, at_least=0)
    n_pairs = n_nodes * (n_nodes - 1) // 2
    if n_edges > n_pairs:
        raise ValueError(f"{n_nodes} nodes have room for {n_pairs} edges; got n_edges={n_edges}")
    # Pair number p joins a node to the one p // n + 1 places further round a circle.
    pairs = make_generator(random_state).choice(n_pairs, n_edges, replace=False)
    distances, sources = np.divmod(pairs, n_nodes)
    return graph_from_edges(np.arange(n_nodes), sources, (sources + distances + 1) % n_nodes)


def make_spin_glass(shape: tuple[int, ...], *, random_state: Seed = None) -> Graph:
    """A grid that wraps around, with each weight drawn from -1 and 1.

    Its maximum cut is the ground state of an Edwards-Anderson spin glass.

    Examples
    --------
    >>> from graphkit.datasets import make_spin_glass
    >>> make_spin_glass((10, 10), random_state=0)
    Graph(n_nodes=100, n_edges=200)
    """
    if np.ndim(shape) != 1 or len(shape) == 0:
        raise ValueError(f"shape must list the length of each side; got {shape!r}")
    for side in shape:
        check_count("each side of shape", side, at_least=3)
    grid = np.arange(np.prod(shape)).reshape(shape)
    sources = np.tile(grid.ravel(), len(shape))
    targets = np.concatenate([np.roll(grid, -1, axis).ravel() for axis in range(len(shape))])
    weights = make_generator(random_state).choice([-1.0, 1.0], len(sources))
    return graph_from_edges(grid.ravel(), sources, targets, weights)
