"""``graphkit batch``: one task on many files, here or on a Dask cluster."""

import copy
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

_PER_FILE = ("file", "output", "plot", "as_json", "quiet", "jobs")


def batch_of(tasks: list[click.Command]) -> click.Group:
    batch = click.Group(
        "batch",
        short_help="Run a task on many files, here or on a cluster.",
        help="Run TASK on each FILE, and write a result for each and a summary table.",
        subcommand_metavar="TASK FILE... [OPTIONS]",
    )
    for task in tasks:
        batch.add_command(_on_many_files(task))
    return batch


def _on_many_files(task: click.Command) -> click.Command:
    """A command with the task's own options, which it passes on."""
    passed_on = [copy.copy(option) for option in task.params if option.name not in _PER_FILE]

    @click.command(task.name, short_help=task.short_help)
    @click.argument("files", metavar="FILE...", nargs=-1, required=True, type=Path)
    @click.option(
        "-o", "--output", type=Path, default="results", metavar="FOLDER", help="Results (results)."
    )
    @click.option("--jobs", default=1, metavar="N", help="Files at a time; -1 for every core.")
    @click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    @click.option("-q", "--quiet", is_flag=True, help="Report only the files that fail.")
    @click.pass_context
    def command(context: click.Context, /, **values: Any) -> None:
        """Solve each FILE, and write NAME.json for each and summary.csv to the folder.

        A file that fails does not stop the rest, and makes the exit code 1. Running the same
        command again solves only what is unfinished or has changed.
        """
        from graphkit_cli.batch._run import run_batch

        arguments = [str(task.name)]
        for option in passed_on:
            value = values.pop(name := str(option.name))
            if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
                arguments += _spelled(option, value)
        context.exit(run_batch(arguments, **values))

    command.params += passed_on
    return command


def _spelled(option: Any, value: Any) -> list[str]:
    if option.is_flag:
        return [option.opts[-1] if value else option.secondary_opts[-1]]
    return [f"{option.opts[-1]}={each}" for each in (value if option.multiple else [value])]
