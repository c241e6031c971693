"""One BLAS thread during a fit.

The dense products here are small. Threads gain nothing on them, make a fit ten times slower on a
busy machine, and would let the answer depend on the number of cores.
"""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """The setting belongs to the process, so the last of several fits restores it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.lowered: list[tuple[Any, int]] = []  # Each library, and the threads that it had.


_limit = _Limit()
if hasattr(os, "register_at_fork"):  # A child must not inherit a held lock.
    os.register_at_fork(after_in_child=lambda: setattr(_limit, "lock", threading.Lock()))


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, count: int) -> None:
    """threadpoolctl 3.8 gives OpenBLAS to the first thread that sets it, and ignores the others.

    Fits begin and end on any thread, so they take it over, and then give it up.
    """
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _limit.lock:
        if _limit.users == 0:
            counts = [(library, library.num_threads) for library in _libraries()]
            _limit.lowered = [pair for pair in counts if pair[1] not in (None, 1)]
            for library, _ in _limit.lowered:
                _set_threads(library, 1)
        _limit.users += 1
    try:
        yield
    finally:
        with _limit.lock:
            _limit.users -= 1
            if _limit.users == 0:
                for library, count in _limit.lowered:
                    _set_threads(library, count)
