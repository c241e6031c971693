"""Threads that share the pieces of one long pass over a graph."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from graphkit._checks import check_n_jobs

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")


class Team:
    """Callers cut their work by its size alone, so no answer depends on the number of threads."""

    def __init__(self, n_jobs: int | None = None) -> None:
        check_n_jobs(n_jobs)
        self._pool: ThreadPoolExecutor | None = None
        if n_jobs is not None and n_jobs != 1:
            from joblib import cpu_count

            cores = cpu_count()
            size = min(n_jobs, cores) if n_jobs > 0 else cores + 1 + n_jobs
            self._pool = ThreadPoolExecutor(size) if size > 1 else None

    def map(self, function: Callable[[_Piece], _Result], pieces: Sequence[_Piece]) -> list[_Result]:
        """The results, in the order of the pieces."""
        if self._pool is None or len(pieces) == 1:
            return list(map(function, pieces))
        return list(self._pool.map(function, pieces))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


ALONE = Team()
