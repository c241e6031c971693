"""Options that commands share."""

import functools
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields
from pathlib import Path
from time import perf_counter
from typing import Any

import click

from graphkit.io import GRAPH_FORMATS
from graphkit_cli._files import PLOT_EXTENSIONS, check_destination
from graphkit_cli._input import Input
from graphkit_cli._terminal import compile_notice, plain_warnings

Command = Callable[..., Any]

ELLIPTOPE_SOLVERS = ("auto", "mixing", "trust-region", "admm", "admm-rank1", "admm-vector")

sheet_option = click.option(
    "--sheet", metavar="SHEET", help="Of an Excel workbook, by name or by number from 1."
)


def switch(name: str, text: str) -> Callable[[Command], Command]:
    """An option that is on, off, or left for the reader to decide."""
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


comments_option = switch("comments", "Skip a table's lines that start with # or %.")


def given(values: dict[str, Any], *names: str) -> dict[str, Any]:
    """Take options out of `values`. Only those that were used are stored in a result."""
    return {name: value for name in names if (value := values.pop(name)) is not None}


def bound_option(*, quick: bool = False) -> Callable[[Command], Command]:
    """Add ``bound``. Only some tasks have the level `quick`."""
    levels = ["quick"] * quick + ["basic", "auto", "tight", "exact"]
    text = "How much proof to buy (auto)."
    return click.option("--bound", type=click.Choice(levels), default="auto", help=text)


@dataclass(frozen=True)
class Run:
    """One run of a task: its input, how hard to try, and where the results go."""

    file: str
    output: Path | None
    plot: Path | None
    as_json: bool
    quiet: bool
    seed: int
    time_limit: float | None
    tol: float | None
    solver: str
    jobs: int | None
    started: float
    input: Input

    @property
    def source(self) -> str:
        return self.input.name

    def parameters(self, estimator: type) -> dict[str, Any]:
        """The common options as arguments of `estimator`, which need not take them all."""
        common = {
            "random_state": self.seed,
            "time_limit": self.time_limit,
            "tol": self.tol,
            "solver": self.solver,
            "n_jobs": self.jobs,
            "verbose": sys.stderr.isatty() and not self.quiet,
        }
        taken = estimator().get_params()
        return {
            name: value for name, value in common.items() if name in taken and value is not None
        }


def task_options(
    extensions: Sequence[str], solvers: Sequence[str], *, loads_numba: bool = True
) -> Callable[[Command], Command]:
    """Add FILE and the common options, which the command gets as a `Run`, its first argument.

    The notice of compiling loads numba. A command that cannot wait for that gives its own.
    """
    path = click.Path(path_type=Path)
    options = [
        click.argument("file"),
        click.option("-o", "--output", type=path, help=f"Write to a {_either(extensions)} file."),
        click.option("--plot", type=path, help=f"Draw to a {_either(PLOT_EXTENSIONS)} file."),
        click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a summary."),
        click.option("-q", "--quiet", is_flag=True, help="No summary, warnings or progress bar."),
        click.option(
            "--seed", type=click.IntRange(0), metavar="N", default=0, help="Random seed (0)."
        ),
        click.option(
            "--time-limit", type=float, metavar="SECONDS", help="Keep improving for this long."
        ),
        click.option("--tol", type=float, help="Relative gap at which the relaxation stops."),
        click.option("--solver", type=click.Choice(solvers), default="auto", help="SDP method."),
        click.option("--jobs", type=int, metavar="N", help="Cores to use; -1 for all."),
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run_command(**values: Any) -> Any:
            values["started"], values["input"] = perf_counter(), Input(values["file"])
            run = Run(**{field.name: values.pop(field.name) for field in fields(Run)})
            check_destination(run.output, extensions, run.file)
            check_destination(run.plot, PLOT_EXTENSIONS, run.file)
            if run.output and run.plot and run.output.resolve() == run.plot.resolve():
                raise ValueError(f"{run.plot}: -o and --plot name the same file")
            notice = compile_notice(run.quiet) if loads_numba else nullcontext()
            with plain_warnings(run.quiet), notice:
                return command(run, **values)

        return with_options(run_command, options)

    return decorate


def graph_options(command: Command) -> Command:
    """Add the options of ``read_graph``, which the command gets as the dictionary ``reading``."""
    column: dict[str, Any] = {"metavar": "COLUMN", "callback": _name_or_number}
    options = [
        click.option("--format", type=click.Choice(GRAPH_FORMATS), help="Detected by default."),
        click.option(
            "--merge",
            type=click.Choice(["mean", "sum"]),
            default="mean",
            help="For an edge listed in both directions (mean).",
        ),
        click.option("--header/--no-header", default=None, help="The first row names the columns."),
        click.option("--delimiter", metavar="CHARACTER", help="Between an edge list's fields."),
        click.option("--source-column", help="By name, or by number from 1.", **column),
        click.option("--target-column", help="By name, or by number from 1.", **column),
        click.option("--weight", help="The column or attribute that holds weights.", **column),
        click.option("--unweighted", is_flag=True, help="Ignore the file's weights."),
        click.option("--encoding", metavar="NAME", help="Detected by default."),
        sheet_option,
        comments_option,
        switch("bipartite", "The two columns, or rows and columns, are two kinds of node."),
        click.option("--node-names", metavar="ATTRIBUTE", help="In GML, GraphML or GEXF."),
        click.option("--relation", metavar="NAME", help="The one to read from Pajek or SIF."),
        switch("normalize", "Names that differ only in their Unicode form are one node."),
    ]
    names = "format merge header delimiter source_column target_column weight encoding sheet"

    @functools.wraps(command)
    def run_command(*args: Any, unweighted: bool, **values: Any) -> Any:
        reading = {name: values.pop(name) for name in names.split()}
        reading |= given(values, "comments", "bipartite", "node_names", "relation", "normalize")
        if unweighted and reading["weight"] is not None:
            raise ValueError("--weight and --unweighted contradict each other")
        if unweighted:
            reading["weight"] = False
        return command(*args, reading=reading, **values)

    return with_options(run_command, options)


def relaxation_options(command: Command) -> Command:
    """Add ``rank``, ``max_iter`` and ``refine``, under the estimators' own names."""
    options = [
        click.option("--rank", type=int, metavar="N", help="Fix the relaxation's rank."),
        click.option("--max-iter", type=int, metavar="N", help="Cap the solver's iterations."),
        click.option("--refine/--no-refine", default=True, help="Local search after rounding."),
    ]
    return with_options(command, options)


def with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def name_or_number(column: str) -> str | int:
    return int(column) if column.isdecimal() else column


def _name_or_number(_context: Any, _option: Any, value: str | None) -> str | int | None:
    return value and name_or_number(value)


def _either(choices: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
