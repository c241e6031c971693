"""The demo's inputs, as files that a user could have."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy.sparse import triu

from graphkit import datasets
from graphkit_cli._files import replacing, write_table, write_text

_TOPICS = (
    ("cat dog horse goat", "eats chews sniffs", "grass apples hay oats"),
    ("pilot sailor driver", "steers parks repairs", "planes boats trucks vans"),
    ("poet singer painter", "writes sells admires", "songs poems portraits"),
)


def _spin_glass(path: Path) -> None:
    edges = triu(datasets.make_spin_glass((20, 20), random_state=0).adjacency, format="coo")
    rows = map("{} {} {:g}\n".format, edges.row + 1, edges.col + 1, edges.data)
    write_text(path, f"{edges.shape[0]} {edges.nnz}\n" + "".join(rows))


def _selection(path: Path) -> None:
    """Each item has a worth, and some pairs of items clash or go well together."""
    rng, n = np.random.default_rng(0), 40
    pairs = np.argwhere(np.triu(rng.random((n, n)) < 0.3, 1))
    rows = [f"{i} {i} {-rng.integers(1, 10)}\n" for i in range(n)]
    rows += [f"{i} {j} {rng.choice([-4, 3, 6, 9])}\n" for i, j in pairs]
    write_text(path, f"p qubo 0 {n} {n} {len(pairs)}\n" + "".join(rows))


def _network(path: Path) -> None:
    graph, _ = datasets.make_block_model([80, 80, 80], p=0.15, q=0.01, random_state=0)
    pairs = zip(*triu(graph.adjacency).nonzero(), strict=True)
    write_table(path, ("source", "target"), ((f"user{u}", f"user{v}") for u, v in pairs))


def _formula(path: Path) -> None:
    formula = datasets.make_random_formula(50, 200, max_weight=9, random_state=0)
    clauses = (formula.literals[start:stop] for start, stop in pairwise(formula.starts))
    rows = ((weight, *clause, 0) for weight, clause in zip(formula.weights, clauses, strict=True))
    write_text(path, "".join(" ".join(map(str, row)) + "\n" for row in rows))


def _swiss_roll(path: Path) -> None:
    points, angles = datasets.make_swiss_roll(1000, random_state=0)
    write_table(path, ("x", "y", "z", "angle"), np.c_[points, angles].round(4).tolist())


def _drawing(path: Path) -> None:
    drawing = Image.new("RGB", (240, 160), "skyblue")
    pen = ImageDraw.Draw(drawing)
    pen.polygon([(0, 160), (0, 90), (90, 120), (240, 100), (240, 160)], "steelblue")
    pen.polygon([(70, 100), (120, 20), (130, 100)], "ivory")
    pen.polygon([(55, 105), (165, 105), (145, 130), (75, 130)], "saddlebrown")
    noisy = np.random.default_rng(0).normal(np.asarray(drawing), 15).clip(0, 255)
    with replacing(path) as file:
        Image.fromarray(noisy.astype(np.uint8)).save(file, "PNG")


def _measurements(path: Path) -> None:
    """Two hidden causes move three sensors each, and the other sensors are noise."""
    rng = np.random.default_rng(0)
    readings = rng.standard_normal((200, 12))
    readings[:, :3] += 3 * rng.standard_normal((200, 1))
    readings[:, 6:9] += 2.5 * rng.standard_normal((200, 1))
    write_table(path, [f"sensor{k}" for k in range(1, 13)], readings.round(3).tolist())


def _sentences(path: Path) -> None:
    rng = np.random.default_rng(0)
    topics = (_TOPICS[k] for k in rng.integers(len(_TOPICS), size=2000))
    words = ([rng.choice(choices.split()) for choices in topic] for topic in topics)
    write_text(path, "".join("The {} {} {}.\n".format(*sentence) for sentence in words))


WRITERS: dict[str, Callable[[Path], None]] = {
    "spin_glass.txt": _spin_glass,
    "selection.qubo": _selection,
    "network.csv": _network,
    "formula.wcnf": _formula,
    "swiss_roll.csv": _swiss_roll,
    "drawing.png": _drawing,
    "measurements.csv": _measurements,
    "sentences.txt": _sentences,
}
