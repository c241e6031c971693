"""Store what a release offers and writes, for the tests that hold later versions to it.

Run it with the release on the path: ``python record.py FOLDER``. The oldest dependencies give
pickles that every later numpy and scikit-learn can read.
"""

import gzip
import importlib
import inspect
import json
import pickle
import sys
from contextlib import chdir
from pathlib import Path

import click
import numpy as np
from PIL import Image

import graphkit as gk
import graphkit_cli

PACKAGES = ["graphkit"]
PACKAGES += [f"graphkit.{name}" for name in ("sdp", "io", "datasets", "plotting", "samplers")]
COMMANDS = {
    "maxcut": "graph.csv",
    "qubo": "form.qubo --bound exact",
    "bisect": "graph.csv",
    "partition": "graph.csv -k 3 --imbalance 0.2",
    "communities": "graph.csv",
    "maxsat": "formula.wcnf",
    "mvu": "points.csv -k 4",
    "segment": "image.png",
    "sparse-pca": "points.csv",
    "embed-words": "text.txt --min-count 1",
}


def parameters(function):
    """Each is its name, its kind and its default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        f"{p.name} {p.kind.name}" + f" {p.default!r}" * (p.default is not p.empty) for p in found
    ]


def options(command):
    """Each spelling, with its choices."""
    return {
        spelling: list(map(str, getattr(option.type, "choices", ())))
        for option in command.params
        for spelling in (*option.opts, *option.secondary_opts)
    }


def interface():
    signatures = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            is_ours = callable(value) and not (isinstance(value, type) and issubclass(value, str))
            signatures[path] = parameters(value) if is_ours else []
            for member, method in inspect.getmembers(value) if isinstance(value, type) else ():
                method = getattr(method, "fget", method)
                if member[0] != "_" and str(getattr(method, "__module__", "")).startswith(
                    "graphkit"
                ):
                    signatures[f"{path}.{member}"] = parameters(method) if callable(method) else []
    context, commands = click.Context(graphkit_cli.main), {}
    for name in graphkit_cli.main.list_commands(context):
        commands[name] = options(command := graphkit_cli.main.get_command(context, name))
        for task, inner in getattr(command, "commands", {}).items():
            commands[f"{name} {task}"] = options(inner)
    return {"signatures": signatures, "commands": commands}


def write_inputs():
    rng = np.random.default_rng(0)
    pairs = np.argwhere(np.triu(rng.random((14, 14)) < 0.35, 1))
    Path("graph.csv").write_text("source,target\n" + "".join(f"n{i},n{j}\n" for i, j in pairs))
    entries = "".join(f"{i} {j} {(i * j) % 7 - 3.5}\n" for i, j in pairs)
    Path("form.qubo").write_text(f"p qubo 0 14 0 {len(pairs)}\n{entries}")
    clauses = rng.integers(1, 7, (24, 2)) * rng.choice([-1, 1], (24, 2))
    Path("formula.wcnf").write_text("".join(f"2 {a} {b} 0\n" for a, b in clauses) + "h 1 2 3 0\n")
    points = gk.datasets.make_helix(24, random_state=0)[0]
    np.savetxt("points.csv", points, "%.4f", ",", header="x,y,z", comments="")
    pixels = rng.integers(40, size=(10, 12, 3), dtype=np.uint8)
    pixels[:, :5] += 150
    Image.fromarray(pixels).save("image.png")
    words = rng.choice(["red", "green", "blue", "cat", "dog"], (30, 4))
    Path("text.txt").write_text("".join(" ".join(row) + ".\n" for row in words))


def fits():
    """Each is a fitted estimator, new input, and what the release made of that."""
    graph, image = gk.read_graph("graph.csv"), gk.read_image("image.png")
    links, points = np.eye(14)[:3], np.asarray(gk.read_table("points.csv"))
    marks = np.zeros(image.shape[:2], int)
    marks[2, 1], marks[7, 10] = 1, 2
    cases = [
        (gk.MaxCut(), graph, {}, links),
        (gk.QUBO(), "form.qubo", {}, None),
        (gk.MinBisection(), graph, {}, links),
        (gk.KEquipartition(n_parts=3), graph, {}, links),
        (gk.CommunityDetection(), graph, {}, links),
        (gk.CommunityDetection(n_communities=2, model="sbm"), graph, {}, links),
        (gk.MaxSAT(), gk.read_formula("formula.wcnf"), {}, None),
        (gk.MVU(n_neighbors=4), points, {}, points[:3] + 0.01),
        (gk.ImageSegmenter(), image, {}, image[:, ::-1]),
        (gk.ImageSegmenter(), image, {"seeds": marks}, image[:, ::-1]),
        (gk.SparsePCA(), points, {}, points[:3]),
        (gk.SparsePCA(method="spectral"), points, {}, points[:3]),
        (gk.WordEmbedding(n_components=2, min_count=1), "text.txt", {}, ["red cat"]),
    ]
    for model, X, more, new in cases:
        model.set_params(**{"random_state": 0} if "random_state" in model.get_params() else {})
        model.fit(X, **more)
        yield model, new, (model.predict if hasattr(model, "predict") else model.transform)(new)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with chdir(sys.argv[1]):
        write_inputs()
        Path("interface.json").write_text(json.dumps(interface(), indent=0) + "\n")
        Path("fits.pickle.gz").write_bytes(gzip.compress(pickle.dumps(list(fits())), mtime=0))
        for task, line in COMMANDS.items():
            graphkit_cli.main(
                [task, *line.split(), "-q", "-o", f"{task}.json"], standalone_mode=False
            )
