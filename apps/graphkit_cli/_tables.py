"""The options and the summary of commands that read a table of points."""

import functools
from typing import Any

import click

from graphkit.io import TABLE_FORMATS
from graphkit_cli._options import (
    Command,
    Run,
    comments_option,
    given,
    name_or_number,
    sheet_option,
    with_options,
)
from graphkit_cli._report import counted

_DOMINANT = 0.95


def table_options(command: Command) -> Command:
    """Add the options of ``read_table``, which the command gets as the dictionary ``reading``."""
    options = [
        click.option("--format", type=click.Choice(TABLE_FORMATS), help="Detected by default."),
        click.option("--columns", metavar="A,B,...", help="To use, by name or by number from 1."),
        click.option(
            "--label", multiple=True, metavar="COLUMN", help="An id or label; repeatable."
        ),
        click.option("--header/--no-header", default=None, help="The first row names the columns."),
        click.option("--delimiter", metavar="CHARACTER", help="Detected by default."),
        click.option("--encoding", metavar="NAME", help="Detected by default."),
        sheet_option,
        click.option("--standardize", is_flag=True, help="Scale each column to variance 1."),
        click.option("--transpose", is_flag=True, default=None, help="Each column is a point."),
        comments_option,
    ]

    @functools.wraps(command)
    def run_command(*args: Any, columns: str | None, label: tuple[str, ...], **values: Any) -> Any:
        names = "format", "header", "delimiter", "encoding", "sheet", "standardize"
        reading = {name: values.pop(name) for name in names}
        reading |= given(values, "transpose", "comments")
        is_matrix = values.get("precomputed") or values.get("metric") == "precomputed"
        if reading["standardize"] and is_matrix:
            raise ValueError("--standardize scales data, not a precomputed matrix")
        reading["labels"] = list(map(name_or_number, label))
        if columns is not None:
            reading["columns"] = list(map(name_or_number, columns.split(",")))
        return command(*args, reading=reading, **values)

    return with_options(run_command, options)


def table_lines(run: Run, table: Any, row: str, column: str) -> list[tuple[str, str]]:
    size = f"{counted(table.shape[0], row)}, {counted(table.shape[1], column)}"
    return [("Read", f"{run.source}: {size}"), *(("", note) for note in table.notes)]


def imbalance_lines(table: Any) -> list[tuple[str, str]]:
    """Columns in different units are the usual cause of an answer that shows only one of them."""
    scaled = table.values / (abs(table.values).max() or 1)
    is_sparse = hasattr(scaled, "nnz")
    variances = (
        (scaled**2).mean(axis=0) - scaled.mean(axis=0) ** 2 if is_sparse else scaled.var(axis=0)
    )
    if len(variances) < 3 or variances.max() <= _DOMINANT * variances.sum():
        return []
    name, share = table.feature_names[variances.argmax()], variances.max() / variances.sum()
    return [
        ("", f"{name!r} has {share:.1%} of the variance; --standardize weighs all columns alike.")
    ]
