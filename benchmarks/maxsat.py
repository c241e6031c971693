"""MaxSAT beside SPB-MaxSAT-c, python-sat's RC2 and the Mixing method's C program."""

from _common import headline, needs, print_table, references, run_process, run_tables, timed

import json
import math
import multiprocessing
import re
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import numpy as np
from _anytime import follow
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF

from graphkit import MaxSAT, read_formula
from graphkit.datasets import make_random_formula

ACCURACY = 1e-4
SECONDS = 5.0
SCRATCH = tempfile.TemporaryDirectory()


def formula_files(data):
    """The small ones. maxsat_structured.py has the others."""
    paths = [path for path in sorted(data.glob("maxsat/*/*")) if path.parent.name != "anytime"]
    return {str(path.relative_to(data)): path for path in paths}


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


def solve(args):
    spb, known, results = needs(args, "spb"), references(args.data), []
    solvers = ["graphkit", "RC2", "SPB-MaxSAT-c"]

    def rows():
        for name, path in formula_files(args.data).items():
            optimum = known.get((name, "optimal_cost"))
            reference = known.get((name, "best_known_cost"), optimum)
            old = write_wcnf(read_formula(path), Path(SCRATCH.name, "old.wcnf"))
            enough = -math.inf if optimum is None else optimum
            run = {
                "graphkit": run_graphkit(path, SECONDS),
                "RC2": run_rc2(old, SECONDS),
                "SPB-MaxSAT-c": {"cost": follow([spb, old], SECONDS, enough).cost_at(math.inf)},
            }
            costs, ours = [run[solver]["cost"] for solver in solvers], run["graphkit"]
            if reference is not None and ours["bound"] > reference:
                sys.exit(f"{name}: the bound {ours['bound']} is false")
            results.append((reference, costs, run))
            shown = "" if reference is None else int(reference)
            proved = ours["seconds"] if ours["cost"] == ours["bound"] else math.inf
            cells = [shown, *costs, ours["bound"], proved, run["RC2"]["seconds"]]
            yield [name.removeprefix("maxsat/")[:56], *("" if c == math.inf else c for c in cells)]

    by_file = list(rows())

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
        proved = [sum(seconds <= most for seconds in proofs) for most in (1e9, SECONDS / 2)]
        return [solver, f"{sum(reached)} of {len(reached)}", f"{mean(scores):.4f}", *proved]

    header = ["Solver", "References reached", "Mean score", "Optima proved", "In half the time"]
    print_table("Five seconds a file", header, (summary(*pair) for pair in enumerate(solvers)))
    print("\n<details><summary>The cost on each file</summary>")
    header = ["File", "Reference", *solvers, "Bound", "Proof, s", "RC2's proof, s"]
    print_table(None, header, by_file)
    print("\n</details>")


def rounding(args):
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
    print_table("Rounding alone", ["Family", "Files", "Mean", "Least"], rows)


def relaxation_row(program, name, formula):
    """Each clock runs from a random start to a value within ACCURACY of the optimum."""

    def relax(seed, **options):
        return MaxSAT(refine=False, n_rounds=1, random_state=seed, **options).fit(formula)

    optimum = relax(0, tol=ACCURACY / 20).relaxation_.bound
    target, sweeps, whole = optimum * (1 + ACCURACY), [], []
    for seed in range(5 if formula.n_clauses < 10**5 else 1):
        history = relax(seed, tol=ACCURACY).relaxation_.history
        sweeps.append(next(r.seconds for r in history if r.value <= target) - history[0].seconds)
        whole.append(history[-1].seconds)

    path = Path(SCRATCH.name, "two.cnf")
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


def relaxation(args):
    program = needs(args, "mixing")
    formulas = {
        path.name: read_formula(path)
        for path in formula_files(args.data).values()
        if path.parent.name.startswith(("random-max2sat", "crafted-"))
    }
    for n in (1000, 5000):
        formulas[f"random, {n:,} variables"] = make_random_formula(n, 10 * n, random_state=0)
    header = ["Formula", "C", "C at rank 32", "Sweeps", "With set-up and proof"]
    rows = [relaxation_row(program, *item) for item in formulas.items()]
    files = len(rows) - 2
    middle = [f"Median of the {files} files", *np.median([row[1:] for row in rows[:files]], axis=0)]
    title = "The relaxation, in milliseconds to within 1e-4"
    print_table(title, [*header, "C / sweeps", "C / whole"], [middle, *rows[files:]])
    headline("MaxSAT bound, small files", "Mixing in C", middle[-1])
    headline("MaxSAT bound, 5,000 variables", "Mixing in C", rows[-1][-1])


def scale_row(n_clauses):
    formula = make_random_formula(n_clauses // 5, n_clauses, length=3, max_weight=9, random_state=0)
    formula.hard[: n_clauses // 4] = True
    path = write_wcnf(formula, Path(SCRATCH.name, "large.wcnf"))
    ours = min(timed(read_formula, path)[0] for _ in range(2))
    theirs = min(timed(WCNF, from_file=str(path))[0] for _ in range(2))
    command = [sys.executable, "-m", "graphkit_cli", "maxsat", path, "--json"]
    solved = run_process(command, exit_codes=(10, 30))
    cost = json.loads(solved.output)["objective"]
    return [f"{n_clauses:,}", ours, theirs, theirs / ours, *solved[:2], cost]


def scale(_):
    header = ["Clauses", "Read, s", "python-sat, s", "Ratio", "Command, s", "Peak, MB", "Cost"]
    rows = (scale_row(n_clauses) for n_clauses in (10**5, 10**6))
    print_table("Large formulas", header, rows)


def compile_kernels():
    """Fill numba's cache for the ranks and precisions that the tables need."""
    for n_variables in (40, 300):
        formula = make_random_formula(n_variables, 8 * n_variables, random_state=0)
        MaxSAT(tol=1e-9, time_limit=1e3, refine=False, random_state=0).fit(formula)
    MaxSAT(random_state=0).fit(formula)


if __name__ == "__main__":
    with SCRATCH:
        run_tables(__doc__, solve, rounding, relaxation, scale, warm_up=compile_kernels)
