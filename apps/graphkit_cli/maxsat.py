"""``graphkit maxsat``, which speaks the protocol of the MaxSAT Evaluation."""

import math
import threading
from concurrent.futures import Future, wait
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import click

from graphkit.io import FORMULA_FORMATS
from graphkit_cli._background import abandon, catching_signals, in_background
from graphkit_cli._files import write_table, write_text
from graphkit_cli._input import answer_digest
from graphkit_cli._options import Run, bound_option, relaxation_options, task_options
from graphkit_cli._report import Report, counted, deliver, outcome_fields, percentage
from graphkit_cli._terminal import compile_notice, say

_VERDICTS = {
    "optimal": ("OPTIMUM FOUND", 30),
    "unsatisfiable": ("UNSATISFIABLE", 20),
    "satisfiable": ("SATISFIABLE", 10),
    "unknown": ("UNKNOWN", 0),
}
_POLL_SECONDS = 0.01
# How long a fit gets to end by itself, after a signal or the time limit.
_GRACE_SECONDS = 0.45
# Loading the libraries counts against a time limit, but leaves at least this much of it.
_LEAST_SECONDS = 0.5


class _Answer(NamedTuple):
    assignment: Any = None
    objective: float = math.inf
    bound: float = 0

    @property
    def status(self) -> str:
        if self.assignment is None:
            return "unsatisfiable" if self.bound == math.inf else "unknown"
        return "optimal" if self.bound == self.objective else "satisfiable"

    @property
    def gap(self) -> float:
        return (self.objective - self.bound) / (self.objective or 1)

    def closing_lines(self) -> str:
        lines = f"s {_VERDICTS[self.status][0]}\n"
        if self.assignment is None:
            return lines
        return f"{lines}v {(self.assignment.view('u1') + ord('0')).tobytes().decode()}\n"


class _Solve:
    """Reads and fits in the background. The main thread looks at its attributes."""

    def __init__(self, run: Run, reading: dict[str, Any], parameters: dict[str, Any]) -> None:
        self.formula: Any = None
        self.estimator: Any = None
        self.answer = _Answer()
        self.deadline = math.inf
        self.stop = threading.Event()
        self.outcome: Future[Any] = in_background(lambda: self._work(run, reading, parameters))

    def _work(self, run: Run, reading: dict[str, Any], parameters: dict[str, Any]) -> Any:
        from graphkit import find_assignment, read_formula

        self._set_deadline(run)
        self.formula = run.input.load(read_formula, **reading)
        first = None
        if parameters["refine"]:  # Loading the estimator takes far longer than this does.
            first, cost = find_assignment(self.formula, stop=self.stop)
            self._note(first, cost, 0)
        self.deadline = math.inf

        from graphkit import MaxSAT

        # A progress bar would break into the lines of the protocol.
        model = MaxSAT(**run.parameters(MaxSAT), **parameters).set_params(verbose=False)
        self.estimator = model
        self._set_deadline(run)
        if run.time_limit is not None:
            model.set_params(time_limit=max(self.deadline - perf_counter(), 0.0))
        with compile_notice(run.quiet):
            model.fit(self.formula, init=first, callback=self._note, stop=self.stop)
        self._note(self.answer.assignment, self.answer.objective, model.bound_)
        return model

    def _set_deadline(self, run: Run) -> None:
        if run.time_limit is not None:
            least = min(run.time_limit, _LEAST_SECONDS)
            self.deadline = max(run.started + run.time_limit, perf_counter() + least)

    def _note(self, assignment: Any, objective: float, bound: float) -> None:
        self.answer = _Answer(assignment, objective, bound)


class _Transcript:
    """The lines of the protocol. Each is flushed, since the process may be killed at any time."""

    def __init__(self, run: Run) -> None:
        self._run, self._shown, self._introduced = run, _Answer(), False

    def comment(self, text: str) -> None:
        if not (self._run.quiet or self._run.as_json):
            say(f"c {text}")

    def update(self, formula: Any, answer: _Answer) -> None:
        if formula is not None and not self._introduced:
            self._introduced = True
            size = f"{counted(formula.n_variables, 'variable')}, "
            size += f"{counted(formula.n_clauses, 'clause')}, {formula.hard.sum():,} hard"
            for line in (f"{self._run.source}: {size}", *formula.notes):
                self.comment(line)
        if answer.objective < self._shown.objective and not self._run.as_json:
            click.echo(f"o {answer.objective}")
        if self._shown.bound < answer.bound < math.inf:
            self.comment(f"bound {answer.bound}")
        self._shown = answer

    def close(self, answer: _Answer) -> None:
        if answer.assignment is not None:
            gap = percentage(answer.gap)
            self.comment(f"cost {answer.objective}, bound {answer.bound}, gap {gap}")
        self.comment(f"time {perf_counter() - self._run.started:.2f} s")
        if not self._run.as_json:
            click.echo(answer.closing_lines(), nl=False)


@click.command(short_help="Solve a CNF or WCNF file as a MaxSAT Evaluation solver does.")
@catching_signals
@task_options((".json", ".csv", ".tsv", ".txt"), solvers=("auto", "mixing"), loads_numba=False)
@relaxation_options
@bound_option()
@click.option("--format", type=click.Choice(FORMULA_FORMATS), help="Detected by default.")
@click.option("--encoding", metavar="NAME", help="Detected by default.")
def maxsat(
    run: Run, signals: list[int], format: str | None, encoding: str | None, **parameters: Any
) -> None:
    """Satisfy the hard clauses in FILE, and falsify the least weight of soft ones.

    Prints an o line for each better cost and the bound in c lines, then the s and v lines. Exits
    with 30 (optimal), 20 (unsatisfiable), 10 (satisfiable) or 0 (unknown). SIGTERM or Ctrl-C gives
    the best answer so far. With --time-limit inf it runs until then, or until it has a proof.
    A FILE of - is standard input.
    """
    if run.time_limit is not None and not run.time_limit >= 0:
        raise ValueError(f"--time-limit must be at least 0; got {run.time_limit:g}")
    if run.time_limit == math.inf:  # To the estimator that would be no limit: a moderate effort.
        run = replace(run, time_limit=1e9)
    solve = _Solve(run, {"format": format, "encoding": encoding}, parameters)
    transcript = _Transcript(run)
    exit_code = 1
    try:
        model = _follow(solve, transcript, signals, bool(run.plot or run.output or run.as_json))
        answer = solve.answer
        if model is None and not signals and not run.quiet:
            hint = "If it was compiling, run once without --time-limit."
            say(
                f"graphkit: warning: time ran out in a step that cannot be cut short. {hint}",
                err=True,
            )
        try:
            transcript.update(solve.formula, answer)
            transcript.close(answer)
        finally:
            _save(run, solve, answer, model, interrupted=bool(signals))
        exit_code = _VERDICTS[answer.status][1]
    finally:
        solve.stop.set()
        abandon(solve.outcome, exit_code)
    raise click.exceptions.Exit(exit_code)


def _follow(solve: _Solve, transcript: _Transcript, signals: list[int], needs_model: bool) -> Any:
    """Print progress until the fit ends. The fitted model, or None if it would not end in time."""
    stopped_at = math.inf
    while not wait([solve.outcome], _POLL_SECONDS).done:
        transcript.update(solve.formula, solve.answer)
        if signals and not solve.stop.is_set():
            stopped_at = perf_counter()
            solve.stop.set()
            if solve.formula is None or not needs_model:
                return None
        if perf_counter() > min(stopped_at, solve.deadline) + _GRACE_SECONDS:
            solve.stop.set()
            return None
    return solve.outcome.result()


def _save(run: Run, solve: _Solve, answer: _Answer, model: Any, interrupted: bool) -> None:
    formula, values = solve.formula, [] if answer.assignment is None else answer.assignment

    def fields() -> dict[str, Any]:
        found = answer.assignment is not None
        known = {
            "objective": answer.objective if found else None,
            "bound": answer.bound if answer.bound < math.inf else None,
            "gap": answer.gap if found else None,
            "status": answer.status,
            "is_optimal": answer.status == "optimal",
            "interrupted": interrupted,
            "proof": model and model.proof_,
            "relaxation": model and outcome_fields(model)["relaxation"],
        }
        sizes = {
            name: getattr(formula, name, None) for name in ("n_variables", "n_clauses", "notes")
        }
        return known | sizes | {"assignment": answer.assignment.tolist() if found else None}

    def proof() -> dict[str, Any]:
        return {
            "answer_sha256": answer_digest(map(int, values)),
            "dual": model and model.relaxation_.dual.tolist(),
            "multipliers": model and model.multipliers_.tolist(),
            "certificate": model and model.certificate_,
        }

    def plot(draw: Any) -> Any:
        return draw.plot_maxsat(model)

    def write_values(path: Path) -> None:
        write_table(path, ("variable", "value"), enumerate(map(int, values), 1))

    def write_lines(path: Path) -> None:
        cost = "" if answer.assignment is None else f"o {answer.objective}\n"
        write_text(path, cost + answer.closing_lines())

    if run.plot and model is None:
        say(f"graphkit: warning: stopped too early to draw {run.plot}.", err=True)
        run = replace(run, plot=None)
    writers = {".csv": write_values, ".tsv": write_values, ".txt": write_lines}
    report = Report("maxsat", solve.estimator, [], fields, plot, writers, proof=proof)
    deliver(replace(run, quiet=True), report)
