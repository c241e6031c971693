"""Communities, as a drawing of the graph or as its block matrix."""

from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from graphkit.estimators._communities import block_densities
from graphkit.plotting._history import plot_history
from graphkit.plotting._network import draw_network
from graphkit.plotting._style import GREY, GROUP_COLOURS, panels

_MOST_DRAWN_NODES = 400
_MOST_BLOCKS = 24
_MOST_WRITTEN_BLOCKS = 6


def plot_communities(model: Any) -> Figure:
    """The groups of a fitted ``CommunityDetection``, beside its objective and bound over time.

    Up to 400 nodes, the graph is drawn in its groups' colours. A larger one shows as the density
    of edges within and between its largest groups.
    """
    check_is_fitted(model)
    figure, (left, right) = panels(2)
    if model.graph_.n_nodes <= _MOST_DRAWN_NODES:
        _draw_graph(left, model)
    else:
        _draw_blocks(left, model)
    count = f"{model.n_communities_:,} communit" + ("y" if model.n_communities_ == 1 else "ies")
    kind = f"{model.model} " * (model.model in ("directed", "bipartite"))
    left.set_title(f"{count}, {kind}modularity {model.modularity_:.4f}")
    plot_history(model, right, quantity="objective" if model.model == "sbm" else "modularity")
    return figure


def _draw_graph(ax: Axes, model: Any) -> None:
    labels, edges = model.labels_, sp.triu(model.graph_.adjacency, 1).tocoo()
    # Stiffer springs within groups draw them apart, and weak ones hold the components together.
    springs = np.where(labels[:, None] == labels, 1.0, 0.1) / len(labels)
    springs[edges.row, edges.col] += np.where(labels[edges.row] == labels[edges.col], 1.0, 0.2)
    layout = nx.spring_layout(nx.from_numpy_array(np.triu(springs, 1)), iterations=100, seed=0)
    positions = np.array([layout[node] for node in range(len(labels))])
    draw_network(
        ax,
        model.graph_,
        positions,
        labels,
        GROUP_COLOURS,
        crossing_colour="#CCCCCC",
        inside_colour=GREY,
    )


def _draw_blocks(ax: Axes, model: Any) -> None:
    shown = int(np.clip(np.count_nonzero(np.bincount(model.labels_) > 1), 1, _MOST_BLOCKS))
    graph, directed = model.graph_, model.model == "directed"
    densities = block_densities(graph.arcs() if directed else graph.adjacency, model.labels_, shown)
    logarithmic = densities.min() >= 0 and len(np.unique(densities[densities > 0])) > 1
    cells = ax.imshow(densities, cmap="Blues", norm=LogNorm() if logarithmic else Normalize())
    ax.figure.colorbar(cells, ax=ax, label="mean weight of a pair of nodes", shrink=0.8)
    sizes = np.bincount(model.labels_)[:shown]
    ax.set_xticks(range(shown), map(str, range(shown)), fontsize=7)
    ax.set_yticks(range(shown), [f"{g} ({size:,})" for g, size in enumerate(sizes)], fontsize=7)
    which = "community" if shown == model.n_communities_ else f"the {shown} largest communities"
    ax.set(xlabel="to " * directed + which, ylabel="from " * directed + "community (nodes)")
    if shown <= _MOST_WRITTEN_BLOCKS:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        for (row, column), density in np.ndenumerate(densities):
            ax.text(column, row, f"{density:.2g}", ha="center", va="center", size=7, bbox=backing)
