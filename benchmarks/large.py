"""Graphs of up to ten million nodes: the whole max-cut command, largest, reading, and stopping."""

from _common import print_table, run_process, run_tables, timed

import json
import multiprocessing
import sys
import tempfile
from pathlib import Path

import scipy.sparse as sp

from graphkit import CommunityDetection, MaxCut, MinBisection, read_graph
from graphkit.datasets import make_random_graph

EDGES_PER_NODE = 3
SIZES = (100_000, 1_000_000)


def random_graph(n):
    return make_random_graph(n, EDGES_PER_NODE * n, random_state=0)


def write_edges(n, path, head, row):
    upper = sp.triu(random_graph(n).adjacency).tocoo()
    rows = map(row.format, (upper.row + 1).tolist(), (upper.col + 1).tolist())
    path.write_text(head.format(n, upper.nnz) + "".join(rows))


def written(n, folder, head="{} {}\n", row="{} {} 1\n"):
    """By a child, whose memory would otherwise count as the command's."""
    path = Path(folder, "graph.txt")
    child = multiprocessing.Process(target=write_edges, args=(n, path, head, row))
    child.start()
    child.join()
    return path


def command_table(title, sizes, threads):
    def solve(path, *options):
        return run_process(
            [sys.executable, "-m", "graphkit_cli", "maxcut", path, "--json", *options]
        )

    def rows(folder):
        for n, rank in ((5000, 32), (5000, 64), (5000, 96), (300_000, 32), (100_000, 96)):
            solve(written(n, folder), f"--rank={rank}", "--max-iter=2", "--no-refine", "--quiet")
        solve(written(5000, folder), "--quiet")  # Now the cache is full.
        for n in sizes:
            path = written(n, folder)
            for jobs in threads:
                run = solve(path, "--tol=1e-3", f"--jobs={jobs}")
                result = json.loads(run.output)
                proof = "{status}, {gap:.1e}, rank {rank}".format(**result["relaxation"])
                outcome = proof, result["objective"], result["bound"]
                yield f"{n:,}", jobs, run.seconds, run.peak_megabytes, *outcome

    header = "Nodes", "Threads", "Seconds", "Peak MB", "Relaxation", "Cut", "Bound"
    with tempfile.TemporaryDirectory() as folder:
        print_table(title, header, rows(folder))


def command(_):
    command_table("The whole command on large graphs", SIZES, (1, 2))


def largest(_):
    command_table("Ten million nodes", [10_000_000], [2])


def reading(_):
    layouts = {"Numbers": ("from,to\n", "{},{}\n"), "Text": ("from,to\n", "user{},user{}\n")}
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            (names, timed(read_graph, written(SIZES[-1], folder, *layout))[0])
            for names, layout in layouts.items()
        )
        print_table("Reading a CSV file of three million edges", ("Names", "Seconds"), rows)


def stopping(_):
    def row(n):
        graph = random_graph(n)
        return f"{n:,}", *(timed(model.fit, graph)[0] for model in models)

    models = [
        kind(time_limit=1, random_state=0) for kind in (MaxCut, CommunityDetection, MinBisection)
    ]
    for model in models:
        model.fit(random_graph(5000))
    header = "Nodes", *(type(model).__name__ for model in models)
    print_table("Seconds that a fit takes with time_limit=1", header, map(row, SIZES))


if __name__ == "__main__":
    run_tables(__doc__, command, largest, reading, stopping)
