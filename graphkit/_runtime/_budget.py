"""The time and the threads that a fit may take, and Ctrl-C as a request to stop."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import time
from typing import Any

from graphkit._runtime._blas import one_blas_thread
from graphkit._runtime._checks import check_number
from graphkit._runtime._clock import now
from graphkit._runtime._progress import Progress
from graphkit._runtime._team import ALONE, Team


class Flag(threading.Event):
    """An event that can be sent to another process, where it starts afresh."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Flag, ()


@dataclass(frozen=True)
class Budget:
    """A clock that loops ask between short runs of a kernel. Threads may share it.

    Compiling is not counted.
    """

    started: float
    deadline: float
    progress: Progress
    _stop: threading.Event
    team: Team = ALONE
    warned: set[str] = field(default_factory=set)  # What the fit has said once already.

    @property
    def limited(self) -> bool:
        return self.deadline < math.inf

    @property
    def elapsed(self) -> float:
        return now() - self.started

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 after an interrupt."""
        return 0.0 if self.interrupted else max(self.deadline - now(), 0.0)

    @property
    def spent(self) -> float:
        """The share of the time that has gone: 0 without a limit."""
        return self.elapsed / (self.elapsed + self.remaining + 1e-9)

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    @property
    def exhausted(self) -> bool:
        return self.remaining == 0

    def interrupt(self) -> None:
        """Stop every loop that uses this budget or a share of it."""
        self._stop.set()

    def share(self, fraction: float) -> "Budget":
        """A budget for one phase, which ends after `fraction` of the time that is left."""
        start = now()
        return replace(self, deadline=start + fraction * (self.deadline - start))

    def with_grace(self, seconds: float) -> "Budget":
        """A budget for closing work: at least `seconds` from now, even after an interrupt."""
        if self.remaining >= seconds:
            return self
        return replace(self, deadline=now() + seconds, _stop=threading.Event())

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the wall clock means the same in another process."""
        offset = time() - now()
        deadline = self.started if self.interrupted else self.deadline
        return _from_wall_clock, (self.started + offset, deadline + offset)


def _from_wall_clock(started: float, deadline: float) -> Budget:
    offset = time() - now()
    return Budget(started - offset, deadline - offset, Progress(False), threading.Event())


@contextmanager
def running(
    time_limit: float | None,
    verbose: bool | int = False,
    n_jobs: int | None = None,
    stop: threading.Event | None = None,
) -> Iterator[Budget]:
    """Start the clock. Inside, Ctrl-C interrupts the budget; a second one raises as usual.

    Setting `stop`, from any thread, does what Ctrl-C does.
    """
    if time_limit is not None:
        check_number("time_limit", time_limit, at_least=0, finite=False)
    start = now()
    deadline = math.inf if time_limit is None else start + time_limit
    budget = Budget(
        start, deadline, Progress(bool(verbose)), stop or threading.Event(), Team(n_jobs)
    )

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        budget.interrupt()

    # A program that installed its own handler keeps it.
    listening = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if listening:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        with one_blas_thread():
            yield budget
    except BaseException:
        budget.interrupt()  # Worker threads must not outlive a failed fit.
        raise
    finally:
        if listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        budget.team.close()
        budget.progress.close()
