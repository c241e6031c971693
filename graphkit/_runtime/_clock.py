"""The clock of time limits. It stands still while a kernel compiles."""

import functools
import gc
from time import perf_counter
from typing import Any


class _Pauses:
    """numba compiles on one thread at a time, and a kernel's callees within the kernel."""

    def __init__(self) -> None:
        self.depth, self.was_collecting = 0, False
        # One tuple, so that another thread never sees half of a change.
        self.state: tuple[float, float | None] = (0.0, None)  # Seconds so far, and paused since.

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.state = self.state[0], perf_counter()
            # The collector would scan the compiler's growing heap again and again.
            self.was_collecting = gc.isenabled()
            gc.disable()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        seconds, since = self.state
        if self.depth == 0 and since is not None:
            self.state = seconds + perf_counter() - since, None
            if self.was_collecting:
                gc.enable()


_pauses = _Pauses()


def now() -> float:
    seconds, since = _pauses.state
    return (perf_counter() if since is None else since) - seconds


@functools.cache
def pause_while_compiling() -> None:
    from numba.core import event

    hooks = {"on_start": staticmethod(_pauses.on_start), "on_end": staticmethod(_pauses.on_end)}
    event.register("numba:compile", type("Listener", (event.Listener,), hooks)())
