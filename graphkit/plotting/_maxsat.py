"""A formula's cost and bound over time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._style import BLUE, RED, panels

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
    ax.set_title(_TITLES.get(model.status_, f"Gap {model.gap_:.2%}"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="best")
    return figure
