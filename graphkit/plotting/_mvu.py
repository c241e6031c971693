"""An unfolding and its spectrum."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._wording import counted
from graphkit.plotting._style import BLUE, GREY, RED, panels, plain_text

_MOST_CLASSES = 20
_FEWEST_BARS, _MOST_BARS = 5, 12


def plot_mvu(model: Any, color: ArrayLike | None = None, *, color_name: str = "") -> Figure:
    """The first two axes of a fitted ``MVU``, beside each axis's share of the variance.

    Torn edges are drawn as thin red lines.

    Parameters
    ----------
    model : fitted MVU
    color : array of shape (n_samples,), optional
        Numbers get a colour scale. Text and a few whole numbers get a legend.
    color_name : str
        The title of the scale or the legend.
    """
    check_is_fitted(model)
    figure, (left, right) = panels(2)
    right.get_gridspec().set_width_ratios([2, 1])  # type: ignore[union-attr]
    factor = model.relaxation_.factor
    points, torn = np.pad(factor[:, :2], ((0, 0), (0, 1)))[:, :2], model.torn_edges_
    _draw_points(left, points, color, plain_text(color_name))
    title = f"{len(factor):,} points, within {model.gap_:.2%} of the largest variance"
    if len(torn):
        lines = LineCollection(list(points[torn]), colors=RED, linewidths=0.5, alpha=0.5, zorder=0)
        left.add_collection(lines)
        title += f"\nwithout {counted(len(torn), 'torn edge')} (red)"
    left.set_title(title + "\nunder diffusion lengths" * (model.lengths == "diffusion"))
    _draw_spectrum(right, np.sum(factor**2, axis=0), model.embedding_.shape[1])
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_points(ax: Axes, points: NDArray[np.float64], color: ArrayLike | None, name: str) -> None:
    x, y = points.T
    size = np.clip(12_000 / len(x), 1, 40)
    style: dict[str, Any] = {"s": size, "linewidths": 0, "rasterized": len(x) > 5000}
    ax.set(xlabel="axis 1", ylabel="axis 2")
    ax.set_aspect("equal", adjustable="datalim")
    if color is None:
        ax.scatter(x, y, color=BLUE, **style)
        return
    cells = np.asarray(color)
    if cells.shape != x.shape:
        raise ValueError(f"color must have the shape {x.shape}; got {cells.shape}")
    texts, numbers = cells.astype(str), _as_numbers(cells)
    classes, first, which, counts = np.unique(
        texts, return_index=True, return_inverse=True, return_counts=True
    )
    if numbers is not None and (len(classes) > _MOST_CLASSES or np.any(numbers % 1 > 0)):
        shades = colormaps["viridis"].with_extremes(bad=GREY)
        dots = ax.scatter(x, y, c=numbers, cmap=shades, plotnonfinite=True, **style)
        ax.figure.colorbar(dots, ax=ax, label=name)
        return

    shown = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CLASSES])
    if numbers is not None:
        shown = shown[np.argsort(numbers[first[shown]])]
    palette = colormaps["tab10" if len(shown) <= 10 else "tab20"](np.arange(len(shown)))
    fills = np.tile([0.85, 0.85, 0.85, 1.0], (len(classes), 1))
    fills[shown] = palette
    ax.scatter(x, y, c=fills[which], **style)
    entries = [(plain_text(classes[j]), fills[j]) for j in shown]
    if len(shown) < len(classes):
        entries.append(("others", np.delete(fills, shown, axis=0)[0]))
    keys = [Line2D([], [], color=fill, marker="o", linestyle="") for _, fill in entries]
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
    legend = ax.legend(keys, ["."] * len(keys), title=name, fontsize=8, **place)
    # A legend leaves out names that begin with an underscore, unless they are set afterwards.
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def _as_numbers(cells: NDArray[Any]) -> NDArray[np.float64] | None:
    """Gaps become NaN. None if any other cell is not a number."""
    texts = np.char.replace(cells.astype(str), ",", ".")
    try:
        numbers = np.where(np.isin(texts, ["", "NA", "None"]), "nan", texts).astype(float)
    except ValueError:
        return None
    return np.where(np.isfinite(numbers), numbers, np.nan) if np.isfinite(numbers).any() else None


def _draw_spectrum(ax: Axes, variances: NDArray[np.float64], n_components: int) -> None:
    shares = np.pad(variances / (variances.sum() or 1), (0, max(_FEWEST_BARS - len(variances), 0)))
    shares = shares[:_MOST_BARS]
    axes = np.arange(1, len(shares) + 1)
    bars = ax.bar(axes, shares, color=np.where(axes <= n_components, BLUE, GREY))
    labels = [f"{100 * share:.3g}" if share >= 0.1 else f"{100 * share:.2g}" for share in shares]
    ax.bar_label(bars, labels, fontsize=7)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xticks=axes, xlabel="axis", ylabel="share of the variance")
    ax.set_title(f"Spectrum: rank {len(variances)}")
