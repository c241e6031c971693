"""The Mixing sweep beside the machine's limit: a loop that only reads the same rows."""

from _common import print_table, run_process, run_tables, timed

import json
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import Lanes, lanes_of, load, prefetch, total, zeros
from graphkit.datasets import make_random_graph, make_spin_glass
from graphkit.sdp._certificate._lanczos import Lanczos
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._elliptope._mixing import Mixing, _update
from graphkit.sdp._elliptope._point import random_rows

GRAPHS = {
    "Random, 800 nodes of degree 48": partial(make_random_graph, 800, 19_200),
    "Grid, 20,000 nodes": partial(make_spin_glass, (100, 200)),
    **{
        f"Random, {n:,} nodes of degree 6": partial(make_random_graph, n, 3 * n)
        for n in (10_000, 100_000, 1_000_000)
    },
}
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


@bare_kernel
def bare_gather(indices: Array, rows: Array, lanes: Lanes, lookahead: int) -> float:
    """Four sums, so that no addition waits for the last."""
    a = b = c = d = zeros(rows, lanes)
    for p in range(0, len(indices) - lookahead - 3, 4):
        if lookahead:
            for ahead in range(p + lookahead, p + lookahead + 4):
                prefetch(rows, indices[np.uint64(ahead)], lanes)
        a += load(rows, indices[np.uint64(p)], lanes)
        b += load(rows, indices[np.uint64(p + 1)], lanes)
        c += load(rows, indices[np.uint64(p + 2)], lanes)
        d += load(rows, indices[np.uint64(p + 3)], lanes)
    return total(a + b + c + d)


def started(cost, rank):
    mixing = Mixing(cost, momentum=0.8)
    mixing.start(random_rows(cost.off_diagonal.n, rank, 1.0, np.random.default_rng(0)))
    return mixing


def measure_nonzeros():
    """The least nanoseconds a nonzero, for a sweep and for the best of three bare gathers."""
    results = {}
    for name, make in GRAPHS.items():
        cost = prepare_cost(make(random_state=0).adjacency)
        indices, sweeps, gathers = cost.off_diagonal.indices, [], []
        with running(None) as budget:
            for _ in range(6 if len(indices) > 10**6 else 60):
                mixing = started(cost, 32)
                sweeps.append(timed(mixing.advance, 1, budget)[0])
                arguments = indices, mixing.factor, lanes_of(mixing.factor)
                gathers += [timed(bare_gather, *arguments, ahead)[0] for ahead in (0, 32, 96)]
        results[name] = [1e9 * min(seconds) / len(indices) for seconds in (sweeps, gathers)]
    code = "".join(_update.inspect_asm().values())
    print(
        json.dumps(["AVX-512" if "zmm" in code else "AVX2" if "ymm" in code else "other", results])
    )


def nonzeros(_):
    """numba fixes its target as it starts, so each is a process that compiles afresh."""

    def measured(target):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", "import sweeps; sweeps.measure_nonzeros()"]
            environment = os.environ | target | {"NUMBA_CACHE_DIR": cache}
            return json.loads(
                run_process(command, env=environment, cwd=Path(__file__).parent).output
            )

    header, rows = ["Graph"], {name: [name] for name in GRAPHS}
    for registers, results in map(measured, ({}, AVX2_ONLY)):
        header += [f"Sweep, {registers}", "Bare gather", "Ratio"]
        for name, (sweep, gather) in results.items():
            rows[name] += [sweep, gather, sweep / gather]
    print_table("Nanoseconds a nonzero, at rank 32", header, rows.values())


def threads(_):
    cost = prepare_cost(make_random_graph(10**6, 3 * 10**6, random_state=0).adjacency)
    pieces = np.array_split(cost.off_diagonal.indices, 64)

    def row(name, step):
        """Turns of one thread and of two, so that a noisy moment strikes both."""
        turns = [(timed(step, one)[0], timed(step, two)[0]) for _ in range(16)][1:]
        alone, together = map(median, zip(*turns, strict=True))
        return name, 1e3 * alone, 1e3 * together, median(a / b for a, b in turns)

    def rows():
        for rank in (32, 96):
            mixing = started(cost, rank)
            yield row(f"A sweep at rank {rank}", partial(mixing.advance, 1))
            gather = partial(
                bare_gather, rows=mixing.factor, lanes=lanes_of(mixing.factor), lookahead=96
            )
            yield row(
                "A bare gather of its rows", lambda budget, f=gather: budget.team.map(f, pieces)
            )
        runs = {budget.team: Lanczos(cost.off_diagonal, 0, budget.team) for budget in (one, two)}
        yield row("A Lanczos step of the proof", lambda budget: runs[budget.team].advance(1))

    with running(None) as one, running(None, n_jobs=2) as two:
        header = "Pass", "One thread, ms", "Two threads, ms", "Gain"
        print_table("A second thread, on a million nodes", header, rows())


if __name__ == "__main__":
    run_tables(__doc__, nonzeros, threads)
