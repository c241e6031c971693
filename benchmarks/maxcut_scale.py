"""Max-cut on large random graphs: the whole command, and a sweep beside a bare gather.

python benchmarks/maxcut_scale.py [NODES ...]
"""

from _common import print_table, run_process, timed

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._kernel import bare_kernel
from graphkit._simd import Array, Lanes, lanes_of, load, padded, prefetch, total, zeros
from graphkit.datasets import make_random_graph
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._elliptope._mixing import Mixing

EDGES_PER_NODE = 3


@bare_kernel
def bare_gather(indices: Array, rows: Array, lanes: Lanes, lookahead: int) -> float:
    """Reads the rows that a sweep reads, and does nothing else."""
    field = zeros(rows, lanes)
    for p in range(len(indices) - lookahead):
        if lookahead:
            prefetch(rows, indices[p + lookahead], lanes)
        field += load(rows, indices[p], lanes)
    return total(field)


def command_row(n: int, folder: Path) -> list[Any]:
    """The graph is written by a child too, whose memory would otherwise count as the command's."""
    path = folder / "graph.txt"
    run_process([sys.executable, __file__, n, "--write", path])
    run = run_process(
        [sys.executable, "-m", "graphkit_cli", "maxcut", path, "--tol=1e-3", "--json"]
    )
    result = json.loads(run.output)
    relaxation = result["relaxation"]
    proof = f"{relaxation['status']}, {relaxation['gap']:.1e}, rank {relaxation['rank']}"
    return [f"{n:,}", run.seconds, run.peak_megabytes, proof, result["objective"], result["bound"]]


def sweep_row(n: int) -> list[Any]:
    cost = prepare_cost(make_random_graph(n, EDGES_PER_NODE * n, random_state=0).adjacency)
    rows = np.random.default_rng(0).standard_normal((n, 32), np.float32)
    mixing, indices = Mixing(cost), cost.off_diagonal.indices
    mixing.start(padded(rows / np.linalg.norm(rows, axis=1, keepdims=True), np.float32))
    arguments = indices, mixing.factor, lanes_of(mixing.factor)
    sweeps, gathers = [], []
    for _ in range(8):
        sweeps.append(timed(mixing.advance, 1, None)[0])
        gathers += [timed(bare_gather, *arguments, lookahead)[0] for lookahead in (0, 16, 64)]
    sweep, gather = (1e9 * min(seconds) / len(indices) for seconds in (sweeps, gathers))
    return [f"{n:,}", sweep, gather, sweep / gather]


def write_graph(n: int, path: Path) -> None:
    upper = sp.triu(make_random_graph(n, EDGES_PER_NODE * n, random_state=0).adjacency).tocoo()
    edges = zip((upper.row + 1).tolist(), (upper.col + 1).tolist(), strict=True)
    path.write_text(f"{n} {upper.nnz}\n" + "".join(f"{u} {v} 1\n" for u, v in edges))


def command_rows(sizes: list[int]) -> Iterator[list[Any]]:
    with tempfile.TemporaryDirectory() as folder:
        for n in sizes:
            yield command_row(n, Path(folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nodes", type=int, nargs="*", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--write", type=Path, help="only write the first graph to this file")
    args = parser.parse_args()
    if args.write:
        write_graph(args.nodes[0], args.write)
        return
    header = ["Nodes", "Seconds", "Peak MB", "Relaxation", "Cut", "Bound"]
    print_table("The whole command, with --tol 1e-3", header, command_rows(args.nodes))
    header = ["Nodes", "Sweep", "Bare gather", "Ratio"]
    print_table("Nanoseconds a nonzero, at rank 32", header, map(sweep_row, args.nodes))


if __name__ == "__main__":
    main()
