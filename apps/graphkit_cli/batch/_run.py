"""Handing files out, and collecting what comes back."""

import os
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from graphkit_cli._failures import INTERRUPTED
from graphkit_cli._report import number, percentage
from graphkit_cli._terminal import say
from graphkit_cli.batch._folder import ResultFolder
from graphkit_cli.batch._worker import Outcome, dismiss_children, interrupt_children, solve

_SOME_FAILED = 1


def run_batch(
    arguments: list[str],
    files: Sequence[Path],
    output: Path,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> int:
    """Returns the exit code."""
    if jobs < 1 and jobs != -1:
        raise ValueError(f"--jobs must be at least 1, or -1 for every core; got {jobs}")
    files = list({file.resolve(): file for file in files}.values())
    batch = _Batch(ResultFolder(output, files, arguments), files, arguments, quiet)
    try:
        with _cluster(scheduler) if scheduler else _this_machine(jobs) as (executor, slots):
            try:
                batch.run(executor, slots)
            except KeyboardInterrupt:
                if not scheduler:
                    interrupt_children()
                    batch.collect(wait(batch.running).done)
                return INTERRUPTED
    finally:
        batch.close()
    return _SOME_FAILED if batch.counts["failed"] else 0


class _Batch:
    def __init__(
        self, folder: ResultFolder, files: Sequence[Path], arguments: list[str], quiet: bool
    ) -> None:
        self._folder, self._arguments, self._quiet = folder, arguments, quiet
        self._waiting = deque(files)
        self._rows = {file: folder.row_without_result(file, "not run") for file in files}
        self.running: dict[Future[Outcome], tuple[Path, dict[str, Any]]] = {}
        self.counts: Counter[str] = Counter()

    def run(self, executor: Executor, slots: int) -> None:
        """Only the files in flight are held in memory."""
        while self._waiting or self.running:
            while self._waiting and len(self.running) < slots:
                self._begin(self._waiting.popleft(), executor)
            self.collect(wait(self.running, return_when=FIRST_COMPLETED).done)

    def collect(self, done: set[Future[Outcome]]) -> None:
        for future in done:
            file, stamp = self.running[future]
            try:
                result, error = future.result()
            except Exception as lost:  # Dask gives up on a file after it has killed some workers.
                result, error = None, f"{type(lost).__name__}: {lost}"
            if result is None:
                self._fail(file, error)
            else:
                self._folder.save(file, result, stamp)
                self._record(file, result, "solved")
            del self.running[future]

    def close(self) -> None:
        if self.counts:
            self._folder.write_summary(list(self._rows.values()))
            if not self._quiet:
                tally = ", ".join(f"{count} {kind}" for kind, count in self.counts.items())
                say(f"{tally}. The summary is {self._folder.summary}.")

    def _begin(self, file: Path, executor: Executor) -> None:
        try:
            content = file.read_bytes()
        except OSError as error:
            self._fail(file, f"{file.name}: {error.strerror}")
            return
        stamp = self._folder.stamp(file, content)
        if earlier := self._folder.finished(file, stamp):
            self._record(file, earlier, "done before")
        else:
            self.running[executor.submit(solve, self._arguments, file.name, content)] = file, stamp

    def _record(self, file: Path, result: dict[str, Any], kind: str) -> None:
        self._rows[file] = self._folder.row(file, result)
        self.counts[kind] += 1
        if not self._quiet:
            objective, gap = result.get("objective"), result.get("gap")
            figures = "" if objective is None else f", objective {number(objective)}"
            if gap is not None:
                is_proved = result.get("is_optimal") and result["task"] != "mvu"  # within tol only
                figures += ", optimal" if is_proved else f", gap {percentage(gap)}"
            say(f"{file}: {kind}{figures}")

    def _fail(self, file: Path, error: str) -> None:
        self._rows[file] = self._folder.row_without_result(file, "error", error)
        self.counts["failed"] += 1
        say(f"graphkit: error: {file}: {error.removeprefix(f'{file.name}: ')}", err=True)


@contextmanager
def _this_machine(jobs: int) -> Iterator[tuple[Executor, int]]:
    slots = (os.cpu_count() or 1) if jobs == -1 else jobs
    with ThreadPoolExecutor(slots) as executor:
        try:
            yield executor, slots
        finally:
            interrupt_children()
    dismiss_children()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    with Client(address, timeout="10s", set_as_default=False) as client:
        threads = sum(client.nthreads().values())
        if not threads:
            say("graphkit: the cluster has no workers yet; waiting for some.", err=True)
        # More than there are threads, so that no worker waits for a file.
        yield client.get_executor(pure=False), 2 * threads + 8
