"""Max-cut and QUBO: the levels of bound on Gset, and proofs beside BiqBin and BiqCrunch.

Each peer reads the parameter file that it ships with, from the folder of its executable.
"""

from _common import headline, needs, print_table, references, run_tables, timed

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import networkx as nx
import numpy as np
import scipy.sparse as sp
from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor
from scipy.sparse.csgraph import laplacian

from graphkit import QUBO, MaxCut, read_graph, read_qubo
from graphkit.datasets import make_spin_glass
from graphkit.estimators._qubo._model import as_quadratic

LEVEL_GRAPHS = ("G1", "G11", "G14", "G22", "G32", "G35", "G55", "G70", "G81")
FAMILIES = """g05_80.0 pm1s_100.0 pm1d_80.0 w01_100.0 w05_100.0 w09_100.4 pw05_100.4 pw09_100.2
    ising2.5-100_5555 t2g10_5555 t3g5_5555 be100.1.sparse bqp100-1.sparse bqp250-1.sparse
    gka10d.sparse"""
PEER_SECONDS = 30  # A peer that needs longer is counted as this, which understates its time.
LONGEST_PROOF = 60


def load(args, name):
    """The estimator's class, its input, and the published optimum."""
    path, known = args.data / "biqmac" / name, references(args.data)
    if name.endswith(".sparse"):
        return QUBO, read_qubo(path), known[f"biqmac/{name}", "qubo_minimum"]
    return MaxCut, read_graph(path), known[f"biqmac/{name}", "optimal_cut"]


def proof(args, name, **options):
    kind, problem, optimum = load(args, name)
    seconds, model = timed(kind(bound="exact", random_state=0, **options).fit, problem)
    if model.objective_ != optimum or (model.is_optimal_ and model.bound_ != optimum):
        sys.exit(f"{name}: {model.objective_} and {model.bound_}, but the optimum is {optimum}")
    return seconds, model


def levels(args):
    def rows():
        for name in LEVEL_GRAPHS:
            graph, row = read_graph(args.data / "gset" / f"{name}.txt"), [name]
            for level in ("basic", "auto", "tight"):
                fits = (
                    MaxCut(bound=level, random_state=0) for _ in range(1 if level == "tight" else 3)
                )
                seconds, model = min(
                    (timed(fit.fit, graph) for fit in fits), key=lambda run: run[0]
                )
                row += ["proved" if model.is_optimal_ else f"{model.gap_:.2%}", seconds]
            yield row

    header = [
        "",
        *(f"{level}{unit}" for level in ("basic", "auto", "tight") for unit in ("", ", s")),
    ]
    print_table("The gap at each level", header, rows())


def peer_seconds(command, pattern, optimum, limit):
    try:
        options = {"capture_output": True, "text": True, "timeout": limit}
        seconds, run = timed(subprocess.run, list(map(str, command)), **options)
    except subprocess.TimeoutExpired:
        return None
    found = re.search(pattern, run.stdout)
    if not found or float(found[1]) != optimum:
        sys.exit(f"{command[0]} did not report the optimum {optimum}:\n{run.stdout[-400:]}")
    return seconds


def peer_commands(args, edges, folder):
    """Both get the problem as a cut, which is what their own converters write."""
    upper, n = sp.triu(edges, format="coo"), edges.shape[0]
    with (folder / "graph").open("w") as file:
        print(n, upper.nnz, file=file)
        np.savetxt(file, np.c_[upper.row + 1, upper.col + 1, upper.data], "%d")
    cost = sp.triu(sp.csr_array(laplacian(edges))[:-1, :-1], format="coo")
    with (folder / "graph.bc").open("w") as file:
        print(1, 0, 1, n, sep="\n", file=file)
        np.savetxt(file, np.c_[cost.row + 1, cost.col + 1, cost.data], "0 1 %d %d %d")
    biqbin, biqcrunch = needs(args, "biqbin"), needs(args, "biqcrunch")
    return [
        [biqcrunch, folder / "graph.bc", biqcrunch.parent / "biq_crunch.param"],
        [biqbin, folder / "graph", biqbin.parent / "params"],
    ]


def peers(args):
    ratios, capped = [], []

    def rows():
        for name in FAMILIES.split():
            kind, problem, optimum = load(args, name)
            edges = as_quadratic(problem).as_cut()[0] if kind is QUBO else problem.adjacency
            ours, times, limit = proof(args, name)[0], [], PEER_SECONDS
            with tempfile.TemporaryDirectory() as folder:
                for command in peer_commands(args, edges, Path(folder)):
                    seconds = peer_seconds(command, r"Maximum value = (\S+)", abs(optimum), limit)
                    times.append(seconds or f"> {limit:.3g}")
                    limit = seconds or limit
            ratios.append(limit / ours)
            capped.append(limit == PEER_SECONDS)
            yield [
                name.removesuffix(".sparse"),
                ours,
                *times,
                f"{'> ' * capped[-1]}{ratios[-1]:.3g}",
            ]
        yield ["Geometric mean", "", "", "", f"{'> ' * any(capped)}{geometric_mean(ratios):.3g}"]

    needs(args, "biqbin"), needs(args, "biqcrunch")
    print_table("Seconds to a proof", ["", "graphkit", "BiqCrunch", "BiqBin", "Ratio"], rows())
    headline("Max-cut proof", "BiqBin or BiqCrunch", geometric_mean(ratios), any(capped))


def library(args):
    def rows():
        families = {}
        for path in sorted((args.data / "biqmac").iterdir()):
            family = re.match(r"(be|bqp)\d+|gka|ising|t\dg|\w+", path.name)[0]
            families.setdefault(family, []).append(path.name)
        for family, names in families.items():
            runs = [proof(args, name, time_limit=LONGEST_PROOF) for name in names]
            proved = sum(model.is_optimal_ for _, model in runs)
            yield [
                family,
                f"{proved} of {len(runs)}",
                ", ".join(f"{s:.2g}" if s < 99 else f"{s:.0f}" for s, _ in runs),
            ]

    print_table("The Biq Mac library", ["Family", "Proved", "Seconds for each file"], rows())


def jobs(args):
    """Each fit with two jobs starts its own workers."""

    def row(n):
        graph = nx.gnp_random_graph(n, 0.5, seed=0)
        Parallel(2)(delayed(int)() for _ in range(2))
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
        models = (MaxCut(bound="exact", random_state=0, n_jobs=count) for count in (1, 2))
        one, two = (timed(model.fit, graph)[0] for model in models)
        return n, one, two, one / two

    header = ["Nodes", "One job, s", "Two jobs, s", "Ratio"]
    print_table("A tree on two cores", header, map(row, (105, 120, 130)))


def warm_up():
    rng = np.random.default_rng(0)
    QUBO(bound="exact", random_state=0).fit(rng.integers(-1000, 1000, (70, 70)))
    MaxCut(bound="exact", random_state=0).fit(nx.gnp_random_graph(90, 0.5, seed=0))
    for shape in ((10, 10), (40, 40)):
        MaxCut(bound="tight", random_state=0).fit(make_spin_glass(shape, random_state=0))


if __name__ == "__main__":
    run_tables(__doc__, levels, peers, library, jobs, warm_up=warm_up)
