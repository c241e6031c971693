"""Subtrees on other processes, through whatever joblib backend is active."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from graphkit._runtime._blas import one_blas_thread
from graphkit._runtime._budget import Budget
from graphkit._runtime._progress import Progress
from graphkit._runtime._team import ALONE
from graphkit.sdp._tree._node import Goal, Node
from graphkit.sdp._tree._search import Search

_SLICE_SECONDS = 0.1
# A round waits for its slowest node, so a wide tree gets long ones. A narrow one would run dry.
_SECONDS_PER_OPEN_NODE, _LONGEST_ROUND = 0.08, 1.5
# Starting processes takes about a second, so a tree that ends sooner stays here.
_ALONE_SECONDS, _STARTING_SECONDS = 0.2, 0.8
_NODES_PER_JOB = 32
_MOST_FAILURES = 3


def explore(
    search: Search, n_jobs: int | None, budget: Budget, rng: np.random.Generator
) -> Iterator[None]:
    """Advance `search` in short slices, and yield after each.

    Work is dealt in rounds of equal nominal length, so the tree depends on the seed and the number
    of jobs alone. The nodes of a round that fails are dealt again, and in the end solved here.
    """
    count, failures, started = effective_n_jobs(n_jobs), 0, False
    while not search.is_finished and not budget.exhausted:
        shared = count > 1 and failures < _MOST_FAILURES and search.seconds > _ALONE_SECONDS
        if shared and not started:
            started = True
            yield from _while_workers_start(search, count, budget)
        elif shared and len(search.open_nodes) >= count:
            failures += not _share_a_round(search, count, budget, rng)
        else:
            search.run(_SLICE_SECONDS, budget)
        yield


def _parallel(count: int, **options: str) -> Parallel:
    """Memory maps are read-only, and would make every kernel compile again."""
    return Parallel(count, max_nbytes=None, batch_size=1, **options)


def _while_workers_start(search: Search, count: int, budget: Budget) -> Iterator[None]:
    """Each solves one node and forgets it, which loads the kernels."""
    job = delayed(_search_subtrees)(search.goal, search.open_nodes[:1], 1e-9, _quiet(budget), 0)
    results: Iterator[Search] = iter(())
    with suppress(Exception):  # A backend that cannot do this starts with the first round.
        results = _parallel(count, return_as="generator")([job] * count)
    try:
        for _ in range(round(_STARTING_SECONDS / _SLICE_SECONDS)):
            search.run(_SLICE_SECONDS, budget)
            yield
    finally:
        with suppress(Exception, KeyboardInterrupt):
            list(results)


def _share_a_round(search: Search, count: int, budget: Budget, rng: np.random.Generator) -> bool:
    nodes, seeds = search.take(_NODES_PER_JOB * count), rng.integers(2**63, size=count)
    job, quiet = delayed(_search_subtrees), _quiet(budget)
    seconds = min(_SECONDS_PER_OPEN_NODE * len(nodes) / count, _LONGEST_ROUND)
    try:
        results = _parallel(count)(
            job(search.goal, nodes[k::count], seconds, quiet, seeds[k]) for k in range(count)
        )
    except (Exception, KeyboardInterrupt) as error:
        search.put_back(nodes)
        if isinstance(error, KeyboardInterrupt):  # A terminal sends Ctrl-C to the workers too.
            budget.interrupt()
        elif not budget.interrupted:
            cause = type(error).__name__
            warnings.warn(
                f"A worker failed ({cause}); its subtrees are solved again.", stacklevel=2
            )
        return False
    for result in results:
        search.absorb(result)
    return True


def _quiet(budget: Budget) -> Budget:
    return replace(budget, progress=Progress(False), team=ALONE)


def _search_subtrees(
    goal: Goal, nodes: list[Node], seconds: float, budget: Budget, seed: int
) -> Search:
    search = Search(replace(goal), nodes, np.random.default_rng(seed))
    with one_blas_thread():
        search.run(seconds, budget)
    return search
