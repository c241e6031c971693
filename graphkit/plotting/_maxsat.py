"""A formula's cost and bound over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit.plotting._style import BLUE, RED, panels

_FEWEST_STEPS = 10
_TITLES = {
    "optimal": "Proved optimal",
    "unsatisfiable": "The hard clauses cannot all hold",
    "unknown": "No feasible assignment was found",
}


def plot_maxsat(model: Any) -> Figure:
    """The cost of a fitted ``MaxSAT``'s best assignment, and its lower bound, against time.

    Time is logarithmic, because most improvements come early. The optimum is in the shaded band.
    """
    check_is_fitted(model)
    figure, (ax,) = panels(1)
    end = 1.5 * max(model.relaxation_.history[-1].seconds, *model.history_[:, 0], 1e-3)
    moments = np.vstack([model.history_, [end, float(model.objective_), float(model.bound_)]])
    seconds, costs, bounds = np.where(np.isfinite(moments), moments, np.nan).T
    ax.fill_between(seconds, bounds, costs, step="post", color=BLUE, alpha=0.08, linewidth=0)
    for name, line, colour, last in (
        ("cost", costs, BLUE, model.objective_),
        ("lower bound", bounds, RED, model.bound_),
    ):
        label = f"{name}: {'none' if last == np.inf else format(last, ',')}"
        changes = np.diff(np.nan_to_num(line, nan=-1), prepend=-1) != 0
        ax.step(seconds, line, ".-", where="post", color=colour, label=label, markevery=changes)
    ax.set(xscale="log", xlim=(min(seconds[0], end / 10) / 1.5, end))
    ax.set(xlabel="seconds", ylabel="weight of falsified clauses")
    if are_whole := isinstance(model.objective_, int):
        ax.locator_params("y", integer=True)
    if limits := _closing_range(costs, bounds, are_whole):
        ax.set_ylim(limits)
    ax.set_title(_TITLES.get(model.status_, f"Gap {model.gap_:.2%}"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="best")
    return figure


def _closing_range(costs: Array, bounds: Array, are_whole: bool) -> tuple[float, float] | None:
    """Leaves out the first values where they are so far off that they would flatten the rest."""
    low, high = bounds[-1], costs[-1]
    if not high > 0:  # Also without an answer, which is NaN.
        return None
    margin = max(high - low, 0.25 * high, _FEWEST_STEPS * are_whole)
    top, bottom = min(np.nanmax(costs), high + margin), max(np.nanmin(bounds), low - margin)
    padding = 0.05 * (top - bottom)
    return (bottom - padding, top + padding) if padding else None
