"""The look that every plot shares."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#999999"
# Those, and then others for when there are many groups.
GROUP_COLOURS = (
    *(BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", RED, "#F0E442"),
    *("#332288", "#882255", "#999933", "#44AA99", "#222222"),
)
_LONGEST_NAME = 24


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """A row of axes on a figure that needs no display, and that pyplot does not keep alive."""
    figure = Figure(figsize=(5.6 * count, 4.8), dpi=130, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def plain_text(name: Any) -> str:
    """A user's name, short, and safe from matplotlib's reading of dollar signs as formulas."""
    text = "".join(c if c.isprintable() else "?" for c in str(name))
    if len(text) > _LONGEST_NAME:
        text = text[: _LONGEST_NAME - 3] + "..."
    return text.replace("$", r"\$")
