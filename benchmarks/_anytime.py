"""Running a MaxSAT solver as a competition does, on the clock of its processor time (Linux).

As a script, it is OR-Tools' CP-SAT with one worker, speaking the same protocol.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_POLL_SECONDS = 0.01
_CLOCK_STARTS = "c model built"


class Course(NamedTuple):
    costs: list[tuple[float, int]]  # Each o line, and the processor time by which it was seen.
    peak_megabytes: float

    def cost_at(self, seconds):
        return min((cost for moment, cost in self.costs if moment <= seconds), default=math.inf)


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid):
    """Its own: the peak that ``wait4`` gives includes the parent's size at the fork."""
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def follow(command, seconds, enough=-math.inf):
    """Until the solver ends, has used the `seconds`, or has reached a cost that is `enough`."""
    costs, start, pending, peak = [], 0.0, "", 0.0
    with tempfile.NamedTemporaryFile("w") as output, open(output.name) as lines:
        process = subprocess.Popen(list(map(str, command)), stdout=output)
        while True:
            has_ended = os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            *complete, pending = (pending + lines.read()).split("\n")
            peak = max(peak, peak_megabytes(process.pid))
            used = processor_seconds(process.pid) - start
            costs += [(used, int(line.split()[1])) for line in complete if line.startswith("o ")]
            if _CLOCK_STARTS in complete:
                start = used
            elif has_ended or used >= seconds or (costs and costs[-1][1] <= enough):
                break
            time.sleep(_POLL_SECONDS)
        process.kill()
        process.wait()
    return Course(costs, peak)


def solve_with_cp_sat(path):
    from ortools.sat.python import cp_model
    from pysat.formula import WCNF

    formula, model = WCNF(from_file=path), cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(formula.nv + 1)]

    def literals(clause):
        return [variables[k] if k > 0 else ~variables[-k] for k in clause]

    for clause in formula.hard:
        model.add_bool_or(literals(clause))
    false = []
    for clause in formula.soft:
        false.append(~literals(clause)[0] if len(clause) == 1 else model.new_bool_var(""))
        if len(clause) > 1:
            model.add_bool_or([*literals(clause), false[-1]])
    model.minimize(cp_model.LinearExpr.weighted_sum(false, formula.wght))

    class Printer(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            print(f"o {round(self.objective_value)}", flush=True)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.interleave_search = True  # Its portfolio, neighbourhood searches included.
    print(_CLOCK_STARTS, flush=True)
    solver.solve(model, Printer())


if __name__ == "__main__":
    solve_with_cp_sat(sys.argv[1])
