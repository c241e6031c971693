"""Drawing a graph, at any size."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from graphkit._graph import Graph
from graphkit.plotting._style import plain_text

_NAMED_NODES = 40
_MOST_NODES = 20_000
_MOST_EDGES = 3_000


def draw_network(
    ax: Axes,
    graph: Graph,
    positions: NDArray[np.float64],
    labels: NDArray[np.int64],
    colours: Sequence[str],
    *,
    crossing_colour: str,
    inside_colour: str,
    legend: bool = False,
) -> None:
    """Nodes in the colours of their labels. A large graph shows a sample, and says so."""
    rng = np.random.default_rng(0)
    edges = sp.triu(graph.adjacency, 1).tocoo()
    drawn = _sample(edges.nnz, _MOST_EDGES, rng)
    ends = np.column_stack([edges.row[drawn], edges.col[drawn]])
    crossing = labels[ends[:, 0]] != labels[ends[:, 1]]
    ax.add_collection(
        LineCollection(
            list(positions[ends]),
            colors=np.where(crossing, crossing_colour, inside_colour).tolist(),
            linewidths=np.clip(12 / np.sqrt(len(drawn) + 1), 0.25, 1.4),
            alpha=np.clip(20 / np.sqrt(len(drawn) + 1), 0.3, 0.8),
        )
    )
    shown = _sample(graph.n_nodes, _MOST_NODES, rng)
    fills = np.take(colours, labels[shown], mode="wrap")
    size = np.clip(6000 / len(shown), 1.5, 120)
    x, y = positions[shown].T
    ax.scatter(x, y, c=fills.tolist(), s=size, linewidths=0, zorder=2)
    if graph.n_nodes <= _NAMED_NODES:
        for name, position in zip(graph.nodes, positions, strict=True):
            ax.annotate(
                plain_text(name), position, xytext=(6, 6), textcoords="offset points", fontsize=8
            )
    samples = [
        f"{len(part):,} of {whole:,} {noun}"
        for part, whole, noun in ((shown, graph.n_nodes, "nodes"), (drawn, edges.nnz, "edges"))
        if len(part) < whole
    ]
    if samples:
        ax.set_xlabel(f"{' and '.join(samples)} are drawn", labelpad=24 if legend else None)
    if legend:
        kinds = {"cut": crossing_colour, "not cut": inside_colour}
        keys = [Line2D([], [], color=colour, label=kind) for kind, colour in kinds.items()]
        # Below the axes, where it covers no node.
        ax.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    ax.set(xticks=[], yticks=[], frame_on=False)
    ax.margins(0.08)


def _sample(count: int, most: int, rng: np.random.Generator) -> NDArray[np.int64]:
    return rng.choice(count, min(count, most), replace=False)
