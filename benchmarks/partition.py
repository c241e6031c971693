"""MinBisection and KEquipartition beside METIS and KaHIP, and the relaxation beside its paper."""

from _common import headline, print_table, references, run_process, run_tables, timed

import json
import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import kahip
import networkx as nx
import numpy as np
import pymetis
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian

from graphkit import KEquipartition, read_graph
from graphkit.sdp import solve_equipartition

SOCIAL = ("PTBR", "chameleon", "ENGB", "DE", "facebook")
MESHES = ("add20", "3elt", "crack", "4elt", "fe_sphere", "cti", "fe_pwt")
KAHIP_STRONG, KAHIP_STRONG_SOCIAL = 2, 5
KAHIP_SECONDS = 20


def simple_adjacency(path: Path, **options: Any) -> sp.csr_array:
    adjacency = read_graph(path, **options).adjacency
    return sp.csr_array(adjacency - sp.diags_array(adjacency.diagonal()))


def cut_of(adjacency: sp.csr_array, labels: Any) -> int:
    labels, edges = np.asarray(labels), adjacency.tocoo()
    return int(edges.data[labels[edges.row] < labels[edges.col]].sum())


def metis_cut(adjacency: sp.csr_array, k: int) -> int:
    graph = pymetis.CSRAdjacency(adjacency.indptr, adjacency.indices)
    options = pymetis.Options(ufactor=1, seed=0)
    return cut_of(adjacency, pymetis.part_graph(k, graph, recursive=True, options=options)[1])


def run_kahip(adjacency: sp.csr_array, k: int, mode: int) -> tuple[float, int]:
    starts, ends = adjacency.indptr.tolist(), adjacency.indices.tolist()
    graph = [1] * adjacency.shape[0], starts, [1] * adjacency.nnz, ends
    seconds, (_, labels) = timed(kahip.kaffpa, *graph, k, 0.0, True, 0, mode)
    return seconds, cut_of(adjacency, labels)


def kahip_within(limit: float, *arguments: Any) -> tuple[float, int | None]:
    """KaHIP's time and cut, or the limit and None. It takes many minutes on some graphs."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(run_kahip, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return limit, None


def comparison(
    kind: str, args: Any, files: dict[str, str], parts: tuple[int, ...], mode: int
) -> Iterator[Any]:
    """A cut in brackets is from REFERENCE.tsv, because KaHIP was stopped."""
    known, savings, ratios, excesses = references(args.data), [], [], []
    metis_ratios, was_stopped = [], False
    for name, file in files.items():
        adjacency = simple_adjacency(args.data / file)
        for k in parts:
            seconds, model = timed(KEquipartition(k, random_state=0).fit, adjacency)
            metis_seconds, metis = timed(metis_cut, adjacency, k)
            kahip_seconds, found = kahip_within(KAHIP_SECONDS, adjacency, k, mode)
            listed = known.get((file, f"kahip_cut_k{k}"), np.inf)
            savings.append(1 - model.objective_ / min(metis, found or listed))
            ratios.append(kahip_seconds / seconds)
            metis_ratios.append(metis_seconds / seconds)
            was_stopped |= found is None
            if best_known := known.get((file, f"best_known_cut_k{k}")):
                excesses.append(model.objective_ / best_known - 1)
            theirs = (
                (found, kahip_seconds) if found else (f"({listed:.0f})", f"over {kahip_seconds:g}")
            )
            ours = int(model.objective_), seconds, model.bound_, f"{model.relaxation_.gap:.0e}"
            yield [name, k, *ours, metis, metis_seconds, *theirs, f"{savings[-1]:.1%}"]
    print(f"\nMean saving {mean(savings):.1%}, least {min(savings):.1%}.")
    kahip_ratio, metis_ratio = geometric_mean(ratios), geometric_mean(metis_ratios)
    print(f"KaHIP takes {'over ' * was_stopped}{kahip_ratio:.2f} times as long, in geometric mean.")
    if excesses:
        print(f"The {len(excesses)} best known bisections are missed by {mean(excesses):.2%}.")
    headline(f"Partition of {kind.lower()}", "KaHIP", kahip_ratio, at_least=was_stopped)
    headline(f"Partition of {kind.lower()}", "METIS", metis_ratio)


def compare(title: str, *arguments: Any) -> None:
    header = "Graph,k,Cut,Seconds,Bound,Relaxation's gap,METIS,Seconds,KaHIP,Seconds,Saving"
    print_table(title, header.split(","), comparison(title, *arguments))


def social(args: Any) -> None:
    files = {name: f"musae/{name}_edges.csv" for name in SOCIAL}
    compare("Social graphs", args, files, (2, 5), KAHIP_STRONG_SOCIAL)


def meshes(args: Any) -> None:
    files = {name: f"walshaw/{name}.graph" for name in MESHES}
    compare("Meshes", args, files, (2, 4), KAHIP_STRONG)


def published_rows(args: Any) -> Iterator[list[Any]]:
    for (file, quantity), half in references(args.data).items():
        name = Path(file).stem.removesuffix("_edges")
        if "half_LX" not in quantity:
            continue
        adjacency = simple_adjacency(
            args.data / file, merge="sum" if name == "chameleon" else "mean"
        )
        if quantity.startswith("complement"):
            adjacency = 1 - adjacency.toarray() - np.eye(adjacency.shape[0])
        k = int(quantity.rpartition("k")[2])
        seconds, found = timed(
            solve_equipartition, laplacian(adjacency), k, tol=1e-6, random_state=0
        )
        yield [name, k, found.value / 2, abs(found.value / 2 / half - 1), found.status, seconds]


def published(args: Any) -> None:
    rows = list(published_rows(args))
    header = ["Graph", "k", "⟨L, X⟩/2", "Off the published value", "Status", "Seconds"]
    print_table("The relaxation at tol=1e-6", header, (row for row in rows if row[0] == "facebook"))
    certified, worst = sum(row[4] == "optimal" for row in rows), max(row[3] for row in rows)
    print(f"\nOf all {len(rows)} published values, {certified} are certified.")
    print(f"The largest relative difference is {worst:.0e}.")


def solver_rows(args: Any) -> Iterator[list[Any]]:
    for name, k in [("PTBR", 2), ("PTBR", 5), ("ENGB", 2), ("ENGB", 5), ("facebook", 2)]:
        L, row = laplacian(simple_adjacency(args.data / f"musae/{name}_edges.csv")), [name, k]
        for solver in ("auto", "variety"):
            seconds, found = timed(solve_equipartition, L, k, solver=solver, random_state=0)
            row += [found.n_iter, seconds]
        yield [*row, ", ".join(f"{residue:.0e}" for residue in found.residues)]


def solvers(args: Any) -> None:
    header = ["Graph", "k", "auto: steps", "Seconds", "variety: steps", "Seconds", "Its residues"]
    print_table("The two solvers at the default tol", header, solver_rows(args))


# A child writes each graph, whose memory would otherwise count as the command's.
WRITE_GRAPH = """
import math, sys, networkx as nx
kind, n, path = sys.argv[1], int(sys.argv[2]), sys.argv[3]
if kind == "grid":
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(math.isqrt(n), math.isqrt(n)))
else:
    graph = nx.random_partition_graph([n // 8] * 8, 48 / n, 2 / n, seed=0)
nx.write_edgelist(graph, path, data=False)
"""


def scale_rows(folder: Path) -> Iterator[list[Any]]:
    for kind, n in [(kind, n) for kind in ("blocks", "grid") for n in (10_000, 100_000)]:
        run_process([sys.executable, "-c", WRITE_GRAPH, kind, n, folder / "graph.txt"])
        command = ["bisect", folder / "graph.txt", "--json", "--quiet"]
        run = run_process([sys.executable, "-m", "graphkit_cli", *command])
        result = json.loads(run.output)
        proof = "{status}, {gap:.0e}, rank {rank}".format(**result["relaxation"])
        sizes = (f"{result[name]:,}" for name in ("n_nodes", "n_edges"))
        outcome = result["objective"], result["bound"]
        yield [kind, *sizes, run.seconds, run.peak_megabytes, proof, *outcome]


def scale(_: Any) -> None:
    header = ["Graph", "Nodes", "Edges", "Seconds", "Peak MB", "Relaxation", "Cut", "Bound"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("The whole bisect command", header, scale_rows(Path(folder)))


def warm_up() -> None:
    for k in (2, 5, 14):
        KEquipartition(k, max_iter=20).fit(nx.gnm_random_graph(400, 1500, seed=0))
        KEquipartition(k, max_iter=100).fit(nx.grid_2d_graph(30, 40))


if __name__ == "__main__":
    run_tables(__doc__, social, meshes, published, solvers, scale, warm_up=warm_up)
