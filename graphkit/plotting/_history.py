"""Answer and bound over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._style import BLUE, GREEN, RED, panels


def plot_history(model: Any, ax: Axes | None = None, *, quantity: str = "objective") -> Axes:
    """Draw the bound, the relaxation's value and the best answer of a fit against time.

    Parameters
    ----------
    model : fitted estimator with ``history_`` and ``relaxation_``
    ax : matplotlib Axes, optional
        None draws on a new figure.
    quantity : str
        The label of the vertical axis.
    """
    check_is_fitted(model)
    ax = ax or panels(1)[1][0]
    records = model.relaxation_.history if model.relaxation_ else ()
    relaxed = np.array([(r.seconds, r.value, r.bound) for r in records]).reshape(-1, 3)
    found, solved = model.history_, relaxed[:, 0].max(initial=0)
    end = 1.1 * max(solved, found[-1, 0]) or 1e-3
    # Some tasks have answers before the relaxation, when no later bound was yet proved.
    proved = found[found[:, 0] >= solved][:, [0, 2]]
    bounds = np.vstack([relaxed[:, [0, 2]], proved, [end, model.bound_]])
    answers = np.vstack([found[:, :2], [end, model.objective_]])
    ax.step(*bounds.T, where="post", color=RED, label=f"bound: {_short(model.bound_)}")
    if records:
        ax.plot(relaxed[:, 0], relaxed[:, 1], color=GREEN, linestyle="--", label="relaxation")
    ax.step(*answers.T, where="post", color=BLUE, label=f"answer: {_short(model.objective_)}")

    # The first values are far off, and would flatten the part that matters.
    ends = model.bound_, model.objective_, found[0, 1], *relaxed[-1:, 1]
    margin = 0.5 * (max(ends) - min(ends)) or 0.1 * abs(model.bound_) or 1.0
    ax.set(xlim=(0, end), xlabel="seconds", ylabel=quantity)
    ax.set_ylim(min(ends) - margin, max(ends) + margin)
    ax.set_title("Proved optimal" if model.is_optimal_ else f"Gap {model.gap_:.2%}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="best")
    return ax


def _short(value: float) -> str:
    """Six digits, or all of those before the point."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"
