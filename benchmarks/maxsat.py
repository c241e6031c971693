"""MaxSAT beside NuWLS, python-sat's RC2 and the Mixing method's C program.

    python benchmarks/maxsat.py DATA --nuwls PATH/nuwls --mixing PATH/mixing

With --keep, the runs of the "solve" table are stored in a file and not repeated.
"""

from _common import parser_for, print_table, references, run_process, timed

import json
import math
import multiprocessing
import re
import subprocess
import sys
import tempfile
import threading
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import numpy as np
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF

from graphkit import MaxSAT, read_formula
from graphkit.datasets import make_random_formula

ACCURACY = 1e-4


def formula_files(data):
    return {str(path.relative_to(data)): path for path in sorted(data.glob("maxsat/*/*"))}


def clause_lines(formula):
    literals, starts = list(map(str, formula.literals.tolist())), formula.starts.tolist()
    return [" ".join([*literals[a:b], "0\n"]) for a, b in pairwise(starts)]


def write_wcnf(formula, path):
    """In the old format, which all the peers read."""
    top = sum(formula.weights.tolist()) + 1
    weights = np.where(formula.hard, top, formula.weights).tolist()
    lines = (f"{w} {line}" for w, line in zip(weights, clause_lines(formula), strict=True))
    path.write_text(f"p wcnf {formula.n_variables} {formula.n_clauses} {top}\n" + "".join(lines))
    return path


def run_graphkit(path, limit):
    seconds, model = timed(MaxSAT(time_limit=limit, random_state=0).fit, path)
    return {"cost": model.objective_, "bound": model.bound_, "seconds": seconds}


def run_nuwls(program, path, limit, optimum):
    """It proves nothing, so it is stopped early once it reaches a known optimum."""
    cost = math.inf
    with subprocess.Popen([program, path, "1"], stdout=subprocess.PIPE, text=True) as process:
        timer = threading.Timer(limit, process.terminate)
        timer.start()
        for line in process.stdout:
            if line.startswith("o "):
                cost = min(cost, int(line.split()[1]))
            if cost == optimum:
                process.kill()
        timer.cancel()
    return {"cost": cost}


def rc2_child(path, pipe):
    started = perf_counter()
    formula = WCNF(from_file=str(path))
    kind = RC2Stratified if len(set(formula.wght)) > 1 else RC2
    solver = kind(formula, adapt=True, exhaust=True, minz=True)
    solver.compute()
    pipe.send({"cost": solver.cost, "seconds": perf_counter() - started})


def run_rc2(path, limit):
    """With the options of its Evaluation entry. It has an answer only once it has a proof."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=rc2_child, args=(path, sender))
    child.start()
    result = receiver.recv() if receiver.poll(limit) else {"cost": math.inf, "seconds": math.inf}
    child.kill()
    child.join()
    return result


def solve_table(args, scratch):
    known, limit = references(args.data), args.time_limit
    runs = json.loads(args.keep.read_text()) if args.keep and args.keep.exists() else {}
    solvers = ["graphkit", "RC2", *(["NuWLS"] if args.nuwls else [])]
    results = []

    def rows():
        for name, path in formula_files(args.data).items():
            optimum = known.get((name, "optimal_cost"))
            reference = known.get((name, "best_known_cost"), optimum)
            old, run = (
                write_wcnf(read_formula(path), scratch / "old.wcnf"),
                runs.setdefault(name, {}),
            )
            if "graphkit" not in run:
                run["graphkit"] = run_graphkit(path, limit)
            if "RC2" not in run:
                run["RC2"] = run_rc2(old, limit)
            if args.nuwls and "NuWLS" not in run:
                run["NuWLS"] = run_nuwls(args.nuwls, old, limit, optimum)
            if args.keep:
                args.keep.write_text(json.dumps(runs))
            costs, ours = [run[solver]["cost"] for solver in solvers], run["graphkit"]
            if reference is not None and ours["bound"] > reference:
                sys.exit(f"{name}: the bound {ours['bound']} is false")
            results.append((reference, costs, run))
            shown = "" if reference is None else int(reference)
            proved = ours["seconds"] if ours["cost"] == ours["bound"] else math.inf
            cells = [shown, *costs, ours["bound"], proved, run["RC2"]["seconds"]]
            yield [name.removeprefix("maxsat/"), *("" if c == math.inf else c for c in cells)]

    header = ["File", "Reference", *solvers, "Bound", "Proof, s", "RC2's proof, s"]
    print_table(f"Cost after {limit:g} s", header, rows())

    def summary(k, solver):
        reached = [
            costs[k] <= reference for reference, costs, _ in results if reference is not None
        ]
        scores = []
        for reference, costs, _ in results:
            best = min(*costs, math.inf if reference is None else reference)
            scores.append((1 + best) / (1 + costs[k]) if costs[k] < math.inf else 0.0)
        proofs = [
            run[solver].get("seconds", math.inf)
            for *_, run in results
            if run[solver]["cost"] == run[solver].get("bound", run[solver]["cost"])
        ]
        proved = [sum(seconds <= most for seconds in proofs) for most in (1e9, limit / 2)]
        return [solver, f"{sum(reached)} of {len(reached)}", f"{mean(scores):.4f}", *proved]

    header = ["Solver", "References reached", "Mean score", "Optima proved", "In half the time"]
    print_table("Summary", header, (summary(k, solver) for k, solver in enumerate(solvers)))


def rounding_table(args, _):
    known, ratios = references(args.data), {}
    for name, path in formula_files(args.data).items():
        if path.parent.name.startswith(("random-", "crafted-")):
            best = known.get((name, "optimal_cost"), known.get((name, "best_known_cost")))
            model = MaxSAT(refine=False, random_state=0).fit(path)
            total = model.formula_.n_clauses
            ratio = (total - model.objective_) / (total - best)
            for family in (path.parent.name, "all"):
                ratios.setdefault(family, []).append(ratio)
    ratios["all"] = ratios.pop("all")
    rows = ([k, len(v), f"{mean(v):.4f}", f"{min(v):.4f}"] for k, v in ratios.items())
    print_table("Satisfied clauses over the optimum", ["Family", "Files", "Mean", "Least"], rows)


def relaxation_row(program, name, formula, scratch):
    """Each clock runs from a random start to a value within ACCURACY of the optimum."""

    def relax(seed, **options):
        return MaxSAT(refine=False, n_rounds=1, random_state=seed, **options).fit(formula)

    optimum = relax(0, tol=ACCURACY / 20).relaxation_.bound
    target, sweeps, whole = optimum * (1 + ACCURACY), [], []
    for seed in range(5 if formula.n_clauses < 10**5 else 1):
        history = relax(seed, tol=ACCURACY).relaxation_.history
        sweeps.append(next(r.seconds for r in history if r.value <= target) - history[0].seconds)
        whole.append(history[-1].seconds)

    path = scratch / "two.cnf"
    path.write_text(
        f"p cnf {formula.n_variables} {formula.n_clauses}\n" + "".join(clause_lines(formula))
    )
    # Its objective leaves out the constant, which is 1/8 for each clause of two literals.
    constant = np.count_nonzero(np.diff(formula.starts) == 2) / 8
    theirs = [
        mixing_seconds([program, "-e", "0", "-t", "100000", *rank, path], target + constant)
        for rank in ([], ["-k", "32"])
    ]
    seconds = [*theirs, median(sweeps), median(whole)]
    return [name, *(1e3 * s for s in seconds), theirs[0] / seconds[2], theirs[0] / seconds[3]]


def mixing_seconds(command, target):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            found = re.match(r"iter +\d+ +fval (\S+).* time (\S+)", line)
            if found and float(found[1]) <= target:
                process.kill()
                return float(found[2])
    return math.inf


def relaxation_table(args, scratch):
    if not args.mixing:
        return print("\nThe relaxation table needs --mixing.")
    formulas = {
        path.name: read_formula(path)
        for path in formula_files(args.data).values()
        if path.parent.name.startswith(("random-max2sat", "crafted-"))
    }
    for n in (1000, 5000):
        formulas[f"random, {n:,} variables"] = make_random_formula(n, 10 * n, random_state=0)
    header = ["Formula", "C", "C at rank 32", "Sweeps", "With set-up and proof"]
    rows = (relaxation_row(args.mixing, *item, scratch) for item in formulas.items())
    title = f"Milliseconds to within {ACCURACY:g} of the relaxation's optimum"
    print_table(title, [*header, "C / sweeps", "C / whole"], rows)


def scale_row(n_clauses, scratch):
    formula = make_random_formula(n_clauses // 5, n_clauses, length=3, max_weight=9, random_state=0)
    formula.hard[: n_clauses // 4] = True
    path = write_wcnf(formula, scratch / "large.wcnf")
    ours = min(timed(read_formula, path)[0] for _ in range(2))
    theirs = min(timed(WCNF, from_file=str(path))[0] for _ in range(2))
    command = [sys.executable, "-m", "graphkit_cli", "maxsat", path, "--json"]
    solved = run_process(command, exit_codes=(10, 30))
    cost = json.loads(solved.output)["objective"]
    return [f"{n_clauses:,}", ours, theirs, theirs / ours, *solved[:2], cost]


def scale_table(_, scratch):
    header = ["Clauses", "Read, s", "python-sat, s", "Ratio", "Command, s", "Peak, MB", "Cost"]
    rows = (scale_row(n_clauses, scratch) for n_clauses in (10**5, 10**6))
    print_table("Random weighted 3-SAT, a quarter of it hard", header, rows)


def compile_kernels():
    """Fill numba's cache for the ranks and precisions that the tables need."""
    for n_variables in (40, 300):
        formula = make_random_formula(n_variables, 8 * n_variables, random_state=0)
        MaxSAT(tol=1e-9, time_limit=1e3, refine=False, random_state=0).fit(formula)
    MaxSAT(random_state=0).fit(formula)


TABLES = {
    "solve": solve_table,
    "rounding": rounding_table,
    "relaxation": relaxation_table,
    "scale": scale_table,
}

if __name__ == "__main__":
    parser = parser_for(__doc__, TABLES)
    parser.add_argument("--nuwls", help="NuWLS's executable")
    parser.add_argument("--mixing", help="the Mixing method's executable")
    parser.add_argument("--time-limit", type=float, default=5.0, help="seconds a file (5)")
    parser.add_argument("--keep", type=Path, help="a JSON file of runs that are not to be repeated")
    arguments = parser.parse_args()
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        for table in arguments.only:
            TABLES[table](arguments, Path(folder))
