"""A map of words, and the loss that led to it."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._style import BLUE, panels, plain_text

_WORDS_SHOWN = 300
# A label's size, as a fraction of the axes.
_LETTER_WIDTH, _LINE_HEIGHT = 0.0135, 0.034


def plot_words(model: Any, words: Iterable[str] | None = None) -> Figure:
    """Words of a fitted ``WordEmbedding`` in a plane, beside its loss after each sweep.

    The plane is that of the two principal components of the shown words' unit vectors. A word
    whose label would cover an earlier one is only a dot.

    Parameters
    ----------
    model : fitted WordEmbedding
    words : list of str, optional
        Words of ``vocabulary_``. None shows its first 300, which from text are the most frequent.
    """
    check_is_fitted(model)
    shown = list(islice(model.vocabulary_, _WORDS_SHOWN) if words is None else words)
    if unknown := [word for word in shown if word not in model.vocabulary_]:
        raise KeyError(f"{unknown[0]!r:.60} is not in the vocabulary")
    if not shown:
        raise ValueError("words is empty: there is nothing to draw")
    figure, (left, right) = panels(2)
    _draw_words(left, shown, _positions(model.embedding_[[model.vocabulary_[w] for w in shown]]))
    left.set_title(f"{len(shown):,} of {len(model.vocabulary_):,} words")

    right.plot(model.history_[:, 1], color=BLUE, marker=".")
    right.set(xlabel="sweeps", ylabel="GloVe loss")
    right.locator_params("x", integer=True)
    right.set_yscale("log" if model.objective_ > 0 else "linear")
    right.set_title(f"Loss {model.objective_:,.6g}; there is no bound")
    right.spines[["top", "right"]].set_visible(False)
    return figure


def _positions(vectors: NDArray[Any]) -> NDArray[np.float64]:
    """Within the unit square."""
    units = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)
    units -= units.mean(axis=0)
    axes = np.linalg.svd(units, full_matrices=False)[2][:2]
    plane = np.zeros((len(units), 2))
    plane[:, : len(axes)] = units @ axes.T
    middle = (plane.min(axis=0) + plane.max(axis=0)) / 2
    return 0.5 + (plane - middle) / np.maximum(np.ptp(plane, axis=0), 1e-3)


def _draw_words(ax: Axes, words: list[str], positions: NDArray[np.float64]) -> None:
    ax.scatter(positions[:, 0], positions[:, 1], s=8, color=BLUE, alpha=0.4, linewidths=0)
    taken: list[tuple[float, float, float]] = []
    for label, (x, y) in zip(map(plain_text, words), positions, strict=True):
        reach = _LETTER_WIDTH * (len(label) + 1) / 2
        if all(abs(x - u) > reach + r or abs(y - v) > _LINE_HEIGHT for u, v, r in taken):
            taken.append((x, y, reach))
            ax.text(x, y + 0.004, label, fontsize=7, ha="center", va="bottom")
    ax.set(xlim=(-0.07, 1.07), ylim=(-0.04, 1.06))
    ax.set_axis_off()
