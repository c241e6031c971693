"""MVU beside IPOPT (through casadi) and scikit-learn's Isomap, on one thread.

The points are generated or come with scikit-learn, so there is no data folder. Times are
processor seconds, which other programs disturb less than the clock.
"""

from _common import parser_for, print_table, run_process  # isort: skip

import json
import resource
import sys
import tempfile
import timeit
import warnings
from pathlib import Path
from time import process_time

import numpy as np
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.manifold import Isomap

from graphkit import MVU, datasets

NEIGHBOURS = {
    "helix": 6,
    "incomplete_tire": 6,
    "s_roll": 6,
    "spiral": 15,
    "swiss_roll": 6,
    "trefoil_knot": 9,
    "trefoil_ribbon": 9,
    "twin_peaks": 6,
}


def shape(name: str, n: int) -> np.ndarray:
    return getattr(datasets, f"make_{name}")(n, random_state=0)[0]


def fastest(model, points, repeats: int = 3):
    return min(
        timeit.repeat(lambda: model.fit(points), timer=process_time, number=1, repeat=repeats)
    ), model


def unfolded(name: str, n: int):
    return fastest(MVU(n_neighbors=NEIGHBOURS[name], tol=1e-4, random_state=0), shape(name, n))


def shapes(options) -> None:
    def row(name, n):
        seconds, mvu = unfolded(name, n)
        stretch = np.linalg.norm(np.subtract(*mvu.relaxation_.factor[mvu.edges_.T]), axis=1)
        worst = f"{np.max(stretch / mvu.edge_lengths_) - 1:.0e}"
        outcome = mvu.relaxation_.status, f"{mvu.objective_:.8g}", f"{mvu.gap_:.1e}", worst
        return name, n, len(mvu.edges_), *outcome, mvu.rank_, mvu.n_iter_, seconds

    header = "shape", "n", "edges", "status", "trace", "gap", "stretch", "rank", "steps", "seconds"
    rows = (row(name, n) for name in options.shapes for n in options.sizes or (800, 4000))
    print_table("The eight shapes at tol=1e-4", header, rows)


def ipopt(options) -> None:
    from _ipopt_mvu import unfold_with_ipopt

    def row(name, n):
        ours, mvu = unfolded(name, n)
        theirs, trace, done = unfold_with_ipopt(mvu.edges_, mvu.edge_lengths_, 1e-4, options.limit)
        over, agreement = ("", f"{trace / mvu.objective_ - 1:.0e}") if done else ("> ", "")
        return name, n, ours, f"{over}{theirs:.1f}", f"{over}{theirs / ours:.0f}", agreement

    header = "shape", "n", "graphkit s", "IPOPT s", "ratio", "IPOPT's trace / ours - 1"
    rows = (row(name, n) for n in options.sizes or (1600, 4000) for name in options.shapes)
    print_table("Against the report's route, at tol=1e-4", header, rows)


def isomap(_) -> None:
    def row(name, points):
        ours, mvu = fastest(MVU(random_state=0), points)
        theirs, _ = fastest(Isomap(), points)
        return name, len(points), mvu.relaxation_.status, mvu.rank_, ours, theirs, ours / theirs

    inputs = {
        "swiss_roll": shape("swiss_roll", 4000),
        "digits": load_digits().data,
        "iris": load_iris().data,
        "wine": load_wine().data,
    }
    header = "data", "n", "status", "rank", "MVU s", "Isomap s", "MVU / Isomap"
    print_table("Default arguments", header, (row(*item) for item in inputs.items()))


def scaling(options) -> None:
    def rows():
        first = None
        for n in options.sizes or (4000, 12_000, 40_000):
            seconds, mvu = fastest(MVU(random_state=0), shape("swiss_roll", n), repeats=2)
            first = first or seconds
            yield n, mvu.relaxation_.status, mvu.n_iter_, seconds, seconds / first

    header = "n", "status", "steps", "seconds", "times the first"
    print_table("Swiss roll, default arguments", header, rows())


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def largest(_) -> None:
    def row(tol):
        command = [sys.executable, "-m", "graphkit_cli", "mvu", file, "--json", "--tol", tol]
        before = children_seconds()
        process = run_process(command)
        result = json.loads(process.output)
        outcome = result["status"], f"{result['gap']:.1e}", result["relaxation"]["certificate"]
        return tol, *outcome, children_seconds() - before, process.peak_megabytes

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "roll.npy")
        np.save(file, shape("swiss_roll", 75_000))
        header = "tol", "status", "gap", "certificate", "seconds", "peak MB"
        print_table("Swiss roll of 75,000 points, by the command", header, map(row, (1e-3, 1e-4)))


def solvers(_) -> None:
    def row(name, points, **options):
        seconds, mvu = fastest(MVU(random_state=0, **options), points, repeats=1)
        choice = ", ".join(f"{key}={value}" for key, value in options.items()) or "defaults"
        outcome = f"{mvu.objective_:.6g}", f"{mvu.gap_:.1e}", mvu.relaxation_.certificate
        return name, choice, *outcome, mvu.rank_, seconds

    def rows():
        for name, points in (("swiss_roll 4000", shape("swiss_roll", 4000)), ("digits", digits)):
            yield row(name, points, solver="interior-point")
            yield row(name, points, solver="augmented-lagrangian")
            yield row(name, points, rank=2)
        yield row("Gaussian 10,000 x 20", cloud)

    digits = load_digits().data
    cloud = np.random.default_rng(0).normal(size=(10_000, 20)) / np.sqrt(np.arange(1, 21))
    header = "data", "options", "trace", "gap", "certificate", "rank", "seconds"
    print_table("Solvers and the quick mode", header, rows())


TABLES = {table.__name__: table for table in (shapes, ipopt, isomap, scaling, largest, solvers)}

if __name__ == "__main__":
    parser = parser_for(__doc__, TABLES, data=False)
    parser.add_argument("--shapes", nargs="+", choices=NEIGHBOURS, default=list(NEIGHBOURS))
    parser.add_argument("--sizes", nargs="+", type=int, help="numbers of points")
    parser.add_argument("--limit", type=float, default=100, help="seconds for one run of IPOPT")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for solver in ("interior-point", "augmented-lagrangian"):  # Load the compiled kernels.
        MVU(solver=solver).fit(shape("swiss_roll", 200))
    for name in arguments.only:
        TABLES[name](arguments)
