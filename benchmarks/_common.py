"""What the benchmarks share. Import it first: it sets every library to one thread."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

NO_PEER = 3  # The exit code of a table that needs a missing peer.
PEERS = ("mixing", "sdplr", "csdp", "spb", "biqbin", "biqcrunch", "release")
Table = Callable[[argparse.Namespace], object]


def parser_for(description: str | None, tables: Iterable[str]) -> argparse.ArgumentParser:
    """The arguments that every benchmark takes."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds REFERENCE.tsv")
    parser.add_argument("--only", nargs="+", choices=list(tables), help="tables to run")
    for peer in PEERS:
        parser.add_argument(f"--{peer}", type=_executable, metavar="PATH", help="its executable")
    return parser


def _executable(path: str) -> Path:
    if not (found := shutil.which(path)):
        raise argparse.ArgumentTypeError(f"{path} is not an executable")
    return Path(found).resolve()


def run_tables(
    description: str | None, *tables: Table, warm_up: Callable[[], object] = int
) -> None:
    """A script's main function. `warm_up` loads the kernels before any clock starts."""
    args = parser_for(description, [table.__name__ for table in tables]).parse_args()
    warnings.simplefilter("ignore")  # The tables show each gap.
    warm_up()
    for table in tables:
        if args.only is None or table.__name__ in args.only:
            table(args)


def needs(args: argparse.Namespace, peer: str) -> Path:
    if getattr(args, peer) is None:
        print(f"This table needs --{peer}.", file=sys.stderr)
        sys.exit(NO_PEER)
    return getattr(args, peer)


def headline(task: str, peer: str, ratio: float, at_least: bool = False) -> None:
    """Record the peer's time over graphkit's, for the plot at the top of the page."""
    print(f"\n<!-- speed: {task} | {peer} | {'>' * at_least}{ratio:.3g} -->")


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


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table, printed row by row as the rows come."""
    if title:
        print(f"\n### {title}")
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
