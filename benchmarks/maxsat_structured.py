"""MaxSAT beside SPB-MaxSAT-c and CP-SAT on structured formulas, and its proofs beside BiqCrunch."""

from _common import headline, needs, print_table, references, run_tables

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, mean, median
from time import process_time

import numpy as np
from _anytime import follow
from maxsat import SCRATCH, write_wcnf

from graphkit import Formula, MaxSAT, read_formula
from graphkit.datasets import make_random_formula

GRAPHKIT = [sys.executable, "-m", "graphkit_cli"]
COPIES, COPIED = 30, "maxsat/weighted-partial/af-synthesis_stb_50_40_6.wcnf"
PROOF_SECONDS = 30


def structured_files(data):
    """Each file's name, a plain copy that every solver reads, and its best known cost."""
    known = references(data)
    for path in sorted(data.glob("maxsat/anytime/*")):
        plain = Path(SCRATCH.name, path.stem + ".wcnf")
        if not plain.exists():
            write_wcnf(read_formula(path), plain)
        name = re.sub(r"\.(wcnf|cnf|xz|dimacs|filtered|xml|txt|seq)\b", "", path.name)[:48]
        yield name, plain, int(known[str(path.relative_to(data)), "best_known_cost"])


def commands(args, path):
    return {
        "graphkit": [*GRAPHKIT, "maxsat", path, "--time-limit", "inf"],
        "SPB-MaxSAT-c": [needs(args, "spb"), path],
        "CP-SAT": [sys.executable, Path(__file__).with_name("_anytime.py"), path],
    }


def score(best, cost):
    return min((1 + best) / (1 + cost), 1.0)


def race(args):
    """No solver is told the limit, so one run gives its cost at both times."""
    columns = [(solver, 10) for solver in ("graphkit", "SPB-MaxSAT-c", "CP-SAT")]
    columns += [(solver, 60) for solver in ("graphkit", "SPB-MaxSAT-c")]
    rows, longest = [], dict(columns)
    for name, path, best in structured_files(args.data):
        runs = commands(args, path).items()
        courses = {solver: follow(command, longest[solver], best) for solver, command in runs}
        rows.append([name, best, *(courses[solver].cost_at(s + 0.05) for solver, s in columns)])
    means = [mean(score(row[1], row[2 + k]) for row in rows) for k in range(len(columns))]
    shown = [row for row in rows if max(row[2:]) > row[1]]
    cells = [["none" if cell == math.inf else cell for cell in row] for row in shown]
    cells.append([f"{len(rows) - len(shown)} other files", "", *["reached"] * len(columns)])
    cells.append([f"**Mean score, {len(rows)} files**", "", *(f"**{m:.4f}**" for m in means)])
    header = ["File", "Best known", *(f"{solver}, {seconds} s" for solver, seconds in columns)]
    print_table("Structured files", header, cells)


def first_answer(args):
    firsts = [
        follow(commands(args, path)["graphkit"], 10, math.inf).costs[0][0]
        for _, path, _ in structured_files(args.data)
        if read_formula(path).n_clauses < 100_000
    ]
    rows = [[len(firsts), median(firsts), max(firsts)]]
    print_table("The first answer", ["Files", "Median, s", "Slowest, s"], rows)


def copies(args):
    one = read_formula(args.data / COPIED)
    shifts = np.sign(one.literals) * one.n_variables
    formula = Formula(
        COPIES * one.n_variables,
        np.concatenate([one.literals + k * shifts for k in range(COPIES)]),
        np.r_[0, np.cumsum(np.tile(np.diff(one.starts), COPIES))],
        np.tile(one.weights, COPIES),
        np.tile(one.hard, COPIES),
    )
    path = write_wcnf(formula, Path(SCRATCH.name, "copies.wcnf"))
    read_formula(path)  # Its kernel compiles.
    rows = []
    for solver, command in list(commands(args, path).items())[:2]:
        course = follow(command, 10)
        rows.append([solver, course.costs[0][0], course.cost_at(10.05), course.peak_megabytes])
    header = ["Solver", "First answer, s", "Cost at 10 s", "Peak, MB"]
    print_table(f"{formula.n_clauses / 1e6:.1f} million clauses", header, rows)


def covers(args):
    rows = []
    for name, path, best in structured_files(args.data):
        if name.startswith(("rail", "set-covering")):
            model = MaxSAT(random_state=0).fit(path)
            rows.append([name, best, model.objective_, model.bound_, f"{model.bound_ / best:.1%}"])
    print_table("Set covers", ["File", "Best known", "Cost", "Bound", "Of the best known"], rows)


def biqcrunch_proof(program, formula):
    """The optimum and its processor seconds. It maximises minus the cost, as a quadratic in 0/1."""
    n = formula.n_variables
    matrix = np.zeros((n + 1, n + 1))  # The last row stands for the constant 1.
    clauses = np.split(formula.literals, formula.starts[1:-1])
    for clause, weight in zip(clauses, formula.weights, strict=True):
        false = np.zeros((2, n + 1))
        false[:, n] = 1
        for row, literal in zip(false, clause, strict=False):
            row[abs(literal) - 1], row[n] = -np.sign(literal), literal > 0
        matrix -= weight * (np.outer(*false) + np.outer(*false[::-1])) / 2
    constant, matrix[n, n] = matrix[n, n], 0
    entries = zip(*np.nonzero(np.triu(matrix)), strict=True)
    lines = [
        "1",
        "0",
        "1",
        f"{n + 1}",
        *(f"0 1 {i + 1} {j + 1} {matrix[i, j]}" for i, j in entries),
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.bc").write_text("\n".join(lines) + "\n")
        command = [program, "a.bc", program.with_name("biq_crunch.param")]
        limited = ["prlimit", f"--cpu={PROOF_SECONDS}", "--core=0", *command]
        output = subprocess.run(limited, cwd=folder, capture_output=True, text=True).stdout
    found = re.search(r"Maximum value = (\S+).*CPU time = (\S+)", output, re.DOTALL)
    return (round(-constant - float(found[1])), float(found[2])) if found else (None, math.inf)


def proofs(args):
    program, rows, ratios = needs(args, "biqcrunch"), [], []
    paths = [*sorted(args.data.glob("maxsat/random-max2sat/*")), *args.data.glob("maxsat/*/t5pm3*")]
    for path in paths:
        formula, started = read_formula(path), process_time()
        model = MaxSAT(bound="exact", time_limit=PROOF_SECONDS, random_state=0).fit(formula)
        ours = process_time() - started
        optimum, theirs = biqcrunch_proof(program, formula)
        if optimum is not None and not model.bound_ <= optimum <= model.objective_:
            sys.exit(f"{path.name}: the result contradicts BiqCrunch's optimum, {optimum}")
        times = [ours if model.is_optimal_ else math.inf, theirs]
        ratios.append(min(times[1], PROOF_SECONDS) / min(times[0], PROOF_SECONDS))
        shown = [seconds if seconds < math.inf else f"over {PROOF_SECONDS}" for seconds in times]
        cost = model.objective_ if model.is_optimal_ else f"{model.bound_} to {model.objective_}"
        rows.append([path.name, cost, *shown, ratios[-1]])
    rows.append(["Geometric mean", "", "", "", geometric_mean(ratios)])
    print_table("MAX2SAT proofs", ["File", "Optimum", "graphkit, s", "BiqCrunch, s", "Ratio"], rows)
    headline("MAX2SAT proof", "BiqCrunch", rows[-1][-1])


def compile_kernels():
    """A cover, a formula with hard clauses, and one whose proof takes a tree."""
    rng = np.random.default_rng(0)
    rows = [(rng.choice(300, 9, replace=False) + 1).tolist() for _ in range(900)]
    MaxSAT().fit([(row, None) for row in rows] + [([-k], 1) for k in range(1, 301)])
    formula = make_random_formula(300, 2000, length=3, random_state=0)
    formula.hard[:600] = True
    MaxSAT().fit(formula)
    MaxSAT(bound="exact").fit(make_random_formula(120, 1200, random_state=0))


if __name__ == "__main__":
    with SCRATCH:
        run_tables(
            __doc__,
            race,
            first_answer,
            copies,
            covers,
            proofs,
            warm_up=compile_kernels,
        )
