"""Threads that share the pieces of one long pass over a graph."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from graphkit._runtime._checks import check_n_jobs

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")


class Team:
    """Callers cut their work by its size alone, so no answer depends on the number of threads."""

    def __init__(self, n_jobs: int | None = None) -> None:
        check_n_jobs(n_jobs)
        self._helpers = 0  # The calling thread works too.
        if n_jobs is not None and n_jobs != 1:
            from joblib import cpu_count

            cores = cpu_count()
            self._helpers = max(min(n_jobs, cores) - 1 if n_jobs > 0 else cores + n_jobs, 0)
        self._pool = ThreadPoolExecutor(self._helpers) if self._helpers else None

    def map(self, function: Callable[[_Piece], _Result], pieces: Sequence[_Piece]) -> list[_Result]:
        """The results, in the order of the pieces."""
        if self._pool is None or len(pieces) < 2:
            return list(map(function, pieces))
        waiting, results = deque(range(len(pieces))), {}

        def work() -> None:
            while (place := _next_of(waiting)) is not None:
                results[place] = function(pieces[place])

        helpers = [self._pool.submit(work) for _ in range(min(self._helpers, len(pieces) - 1))]
        try:
            work()
        finally:
            waiting.clear()
        for helper in helpers:
            helper.result()
        return [results[place] for place in range(len(pieces))]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


ALONE = Team()
