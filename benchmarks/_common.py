"""What the benchmarks share. Import it first: it sets every library to one thread."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import argparse
import csv
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple


def parser_for(
    description: str | None, parts: Iterable[str], data: bool = True
) -> argparse.ArgumentParser:
    """Arguments for a benchmark whose tables can be run one at a time."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    if data:
        parser.add_argument("data", type=Path, help="the folder that holds REFERENCE.tsv")
    names = list(parts)
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="tables to run")
    return parser


def references(data: Path) -> dict[tuple[str, str], float]:
    """The reference value of each (file, quantity)."""
    with (data / "REFERENCE.tsv").open(newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {(row["file"], row["quantity"]): float(row["value"]) for row in rows}


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    started = perf_counter()
    result = function(*args, **options)
    return perf_counter() - started, result


class Process(NamedTuple):
    seconds: float
    peak_megabytes: float
    output: str


def run_process(
    command: Sequence[Any], exit_codes: Sequence[int] = (0,), **options: Any
) -> Process:
    """Run a command to its end, with its wall time and its own peak memory (Linux)."""
    with tempfile.TemporaryFile("w+") as output:
        started = perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, **options)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in exit_codes:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Process(seconds, usage.ru_maxrss / 1024, output.read())


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table, printed row by row as the rows come."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
