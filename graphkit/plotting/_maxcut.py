"""A cut, seen through the relaxation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._history import plot_history
from graphkit.plotting._network import draw_network
from graphkit.plotting._style import BLUE, GREY, ORANGE, RED, panels


def plot_maxcut(model: Any) -> Figure:
    """The cut of a fitted ``MaxCut``, beside its value and bound over time.

    Each side has a band. Within it, a node lies further out the more its vector in the
    relaxation agrees with its side.
    """
    check_is_fitted(model)
    figure, (left, right) = panels(2)
    _draw_cut(left, model)
    plot_history(model, right, quantity="cut weight")
    return figure


def _draw_cut(ax: Axes, model: Any) -> None:
    labels = model.labels_
    positions = _positions(model.relaxation_.factor, labels)
    draw_network(
        ax,
        model.graph_,
        positions,
        labels,
        (BLUE, ORANGE),
        crossing_colour=GREY,
        inside_colour=RED,
        legend=True,
    )
    sizes = np.bincount(labels, minlength=2)
    ax.set_title(f"A cut of weight {model.objective_:,.12g}: {sizes[0]:,} and {sizes[1]:,} nodes")


def _positions(factor: NDArray[np.float64], labels: NDArray[np.int64]) -> NDArray[np.float64]:
    sides = 2.0 * labels - 1
    axis = sides @ factor
    axis /= np.linalg.norm(axis) or 1.0
    agreement = sides * (factor @ axis)
    across = np.eye(len(axis)) - np.outer(axis, axis)
    spread = factor @ np.linalg.eigh(across @ (factor.T @ factor) @ across)[1][:, -1]
    # Ranks keep apart the nodes that the relaxation puts in one place.
    heights = np.empty(len(labels))
    for side in (0, 1):
        members = np.flatnonzero(labels == side)
        ranked = members[np.argsort((sides * spread)[members], kind="stable")]
        heights[ranked] = (np.arange(len(members)) + 0.5) / max(len(members), 1)
    bow = 0.3 * np.sin(np.pi * heights)  # So that an edge inside a side misses the nodes between.
    return np.column_stack([sides * (1.6 + agreement + bow), heights])
