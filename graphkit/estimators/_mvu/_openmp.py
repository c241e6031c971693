"""scikit-learn's OpenMP threads, held to ``n_jobs``.

GNU OpenMP waits for ever in a forked child for the threads that its parent had. So a child uses
none, and a parent starts none unless it was asked to.
"""

import functools
import multiprocessing
import os
from typing import Any

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

_IMPORTING_PROCESS = os.getpid()


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


def openmp_threads(n_jobs: int | None) -> Any:
    """A context. The setting belongs to the calling thread."""
    is_child = os.getpid() != _IMPORTING_PROCESS or multiprocessing.parent_process() is not None
    return _libraries().limit(limits=1 if is_child else effective_n_jobs(n_jobs))
