"""Work on another thread, so that the main one can answer a signal or a deadline at once.

Reading and compiling cannot be interrupted. The main thread gives up on them instead.
"""

import atexit
import functools
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from graphkit_cli._options import Command
from graphkit_cli._start import STOPPING_SIGNALS, early_signals


def catching_signals(command: Command) -> Command:
    """Give the command ``signals``, a list that grows with each Ctrl-C or SIGTERM."""

    @functools.wraps(command)
    def run_command(**values: Any) -> Any:
        signals: list[int] = []
        if threading.current_thread() is not threading.main_thread():
            return command(signals=signals, **values)
        # A handler may run while the main thread holds any lock, so it takes none.
        earlier = [
            signal.signal(kind, lambda kind, _: signals.append(kind)) for kind in STOPPING_SIGNALS
        ]
        signals += early_signals
        try:
            return command(signals=signals, **values)
        finally:
            if not signals:  # Otherwise a second one would replace the exit code.
                for kind, handler in zip(STOPPING_SIGNALS, earlier, strict=True):
                    signal.signal(kind, handler)

    return run_command


def in_background(work: Callable[[], Any]) -> Future[Any]:
    """Start `work` on a thread that does not keep the process alive."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def abandon(outcome: Future[Any], exit_code: int) -> None:
    """Skip the interpreter's clean-up if the work still runs then, which could crash under it."""

    def leave() -> None:
        if not outcome.done():
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(exit_code)

    atexit.register(leave)
