"""A partition, seen through the relaxation."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from graphkit._graph import counted
from graphkit.plotting._history import plot_history
from graphkit.plotting._network import draw_network
from graphkit.plotting._style import BLUE, GREEN, GREY, ORANGE, RED, panels

_FEW_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", "#000000", "#F0E442")
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def plot_partition(model: Any) -> Figure:
    """The parts of a fitted ``MinBisection`` or ``KEquipartition``, beside its cut over time.

    Each part has a disc, whose area shows its size. A node lies nearer the middle of its disc the
    more its vector in the relaxation agrees with its part, so the doubtful nodes are on the rims.
    Where no relaxation was solved, the share of its edges that stay in its part decides.
    """
    check_is_fitted(model)
    figure, (left, right) = panels(2)
    _draw_parts(left, model)
    plot_history(model, right, quantity="cut weight")
    return figure


def _draw_parts(ax: Axes, model: Any) -> None:
    labels = model.labels_
    n_parts = int(labels.max()) + 1
    many = [to_hex(colour) for colour in colormaps["tab20"](np.arange(20))]
    draw_network(
        ax,
        model.graph_,
        _positions(_belonging(model), labels, getattr(model, "part_sizes_", np.bincount(labels))),
        labels,
        _FEW_COLOURS if n_parts <= len(_FEW_COLOURS) else many,
        crossing_colour=RED,
        inside_colour=GREY,
        legend=True,
    )
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"{counted(n_parts, 'part')}, with a cut of weight {model.objective_:,.12g}")


def _belonging(model: Any) -> NDArray[np.float64]:
    labels, relaxation = model.labels_, model.relaxation_
    if relaxation is None or relaxation.status == "superseded":
        edges = abs(model.graph_.adjacency).tocoo()
        crossing = np.bincount(
            edges.row, edges.data * (labels[edges.row] != labels[edges.col]), len(labels)
        )
        return -crossing / np.maximum(edges.sum(axis=1), np.finfo(float).tiny)
    factor = relaxation.factor[: len(labels)]
    centres = np.zeros((labels.max() + 1, factor.shape[1]))
    np.add.at(centres, labels, factor)
    return np.einsum("ij,ij->i", factor, centres[labels])


def _positions(
    belonging: NDArray[np.float64], labels: NDArray[np.int64], areas: NDArray[Any]
) -> NDArray[np.float64]:
    order, n_parts = np.lexsort((-belonging, labels)), len(areas)
    sizes = np.bincount(labels)
    ranks = np.empty(len(labels))
    ranks[order] = np.arange(len(labels)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    # A sunflower's spiral fills a disc evenly, from the middle outwards.
    spiral = np.sqrt((ranks + 0.5) / sizes[labels]) * np.exp(1j * _GOLDEN_ANGLE * ranks)
    radii = 0.75 * np.sin(np.pi / max(n_parts, 2)) * np.sqrt(areas / areas.max())
    points = -np.exp(2j * np.pi * labels / n_parts) + radii[labels] * spiral
    return np.column_stack([points.real, points.imag])
