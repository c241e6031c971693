"""The plot of every speed ratio that the tables record."""

import re

from matplotlib.figure import Figure

RATIO = re.compile(r"<!-- speed: (.*?) \| (.*?) \| (>?)(\S+) -->")
WIN, LOSS = "#0072B2", "#D55E00"


def draw_speeds(page: str) -> Figure:
    rows = RATIO.findall(page)
    figure = Figure(figsize=(9, 1 + 0.27 * len(rows)), dpi=110, layout="constrained")
    ax = figure.subplots()
    for place, (*_, over, text) in enumerate(rows):
        ratio = float(text)
        ax.barh(place, ratio - 1, left=1, color=WIN if ratio >= 1 else LOSS)
        times = max(ratio, 1 / ratio)
        label = f"{times:,.0f}" if times >= 10 else f"{times:.1f}"
        label = f" {'over ' * bool(over)}{label} times {'faster' if ratio >= 1 else 'slower'} "
        ax.text(max(ratio, 1), place, label, va="center", fontsize=8)
    ax.set_yticks(range(len(rows)), [f"{task}: {peer}" for task, peer, *_ in rows], fontsize=8)
    ax.set(xscale="log", xlim=(1 / 300, 30_000), ylim=(len(rows) - 0.4, -0.6))
    ax.set_xlabel("The peer's time over graphkit's, on one thread")
    ax.axvline(1, color="black", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    return figure
