"""A QUBO's assignment, seen through the relaxation."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._history import plot_history
from graphkit.plotting._style import BLUE, ORANGE, panels


def plot_qubo(model: Any) -> Figure:
    """How far the relaxation of a fitted ``QUBO`` decides each variable, and the fit over time."""
    check_is_fitted(model)
    figure, (left, right) = panels(2)
    factor, values = model.relaxation_.factor, model.assignment_
    agreement = factor[:-1] @ factor[-1]
    order = np.argsort(-agreement, kind="stable")
    for value, colour in zip(np.unique(values), (BLUE, ORANGE), strict=False):
        places = np.flatnonzero(values[order] == value)
        left.scatter(
            places + 1, agreement[order][places], s=14, color=colour, label=f"set to {value}"
        )
    left.set(
        xlabel="variables, in order", ylabel="agreement with the reference vector", ylim=(-1.1, 1.1)
    )
    left.set_title("The relaxation, coloured by the answer")
    left.spines[["top", "right"]].set_visible(False)
    left.legend(loc="upper right")
    plot_history(model, right, quantity="value")
    return figure
