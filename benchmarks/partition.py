"""MinBisection and KEquipartition beside METIS, KaHIP and Mt-KaHyPar, and their bounds."""

from _common import headline, print_table, references, run_process, run_tables, timed

import functools
import json
import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import kahip
import mtkahypar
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
IMBALANCE = 0.03
FILES = {name: f"walshaw/{name}.graph" for name in MESHES} | {
    name: f"musae/{name}_edges.csv" for name in SOCIAL
}


def simple_adjacency(path: Path, **options: Any) -> sp.csr_array:
    adjacency = read_graph(path, **options).adjacency
    return sp.csr_array(adjacency - sp.diags_array(adjacency.diagonal()))


def cut_of(adjacency: sp.csr_array, labels: Any) -> int:
    labels, edges = np.asarray(labels), adjacency.tocoo()
    return int(edges.data[labels[edges.row] < labels[edges.col]].sum())


def metis_cut(adjacency: sp.csr_array, k: int, imbalance: float = 0.0) -> int:
    """Recursive bisection keeps the closer balance, and the k-way method is the faster."""
    graph = pymetis.CSRAdjacency(adjacency.indptr, adjacency.indices)
    options = pymetis.Options(ufactor=max(round(1000 * imbalance), 1), seed=0)
    labels = pymetis.part_graph(k, graph, recursive=not imbalance, options=options)[1]
    return cut_of(adjacency, labels)


@functools.cache
def mtkahypar_on_one_thread() -> Any:
    return mtkahypar.initialize(1, False)


def run_mtkahypar(adjacency: sp.csr_array, k: int, preset: str, weights: Any) -> tuple[float, int]:
    library, upper = mtkahypar_on_one_thread(), sp.triu(adjacency, 1).tocoo()
    context = library.context_from_preset(getattr(mtkahypar.PresetType, preset))
    context.set_partitioning_parameters(k, IMBALANCE, mtkahypar.Objective.CUT)
    context.logging = False
    mtkahypar.set_seed(0)
    edges = list(zip(upper.row.tolist(), upper.col.tolist(), strict=True))
    graph = library.create_graph(
        context, len(weights), len(edges), edges, weights.tolist(), [1] * len(edges)
    )
    seconds, found = timed(graph.partition, context)
    return seconds, cut_of(adjacency, found.get_partition())


def run_kahip(adjacency: sp.csr_array, k: int, mode: int, weights: Any = None) -> tuple[float, int]:
    starts, ends = adjacency.indptr.tolist(), adjacency.indices.tolist()
    loads, imbalance = (
        ([1] * adjacency.shape[0], 0.0) if weights is None else (weights.tolist(), IMBALANCE)
    )
    graph = loads, starts, [1] * adjacency.nnz, ends
    seconds, (_, labels) = timed(kahip.kaffpa, *graph, k, imbalance, True, 0, mode)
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
            ours = int(model.objective_), seconds, model.bound_, f"{model.gap_:.1%}"
            yield [name, k, *ours, metis, metis_seconds, *theirs, f"{savings[-1]:.1%}"]
    print(f"\nMean saving {mean(savings):.1%}, least {min(savings):.1%}.")
    kahip_ratio, metis_ratio = geometric_mean(ratios), geometric_mean(metis_ratios)
    print(f"KaHIP takes {'over ' * was_stopped}{kahip_ratio:.2f} times as long, in geometric mean.")
    if excesses:
        print(f"The {len(excesses)} best known bisections are missed by {mean(excesses):.2%}.")
    headline(f"Partition of {kind.lower()}", "KaHIP", kahip_ratio, at_least=was_stopped)
    headline(f"Partition of {kind.lower()}", "METIS", metis_ratio)


def compare(title: str, *arguments: Any) -> None:
    header = "Graph,k,Cut,Seconds,Bound,Gap,METIS,Seconds,KaHIP,Seconds,Saving"
    print_table(title, header.split(","), comparison(title, *arguments))


def social(args: Any) -> None:
    files = {name: FILES[name] for name in SOCIAL}
    compare("Social graphs", args, files, (2, 5), KAHIP_STRONG_SOCIAL)


def meshes(args: Any) -> None:
    files = {name: FILES[name] for name in MESHES}
    compare("Meshes", args, files, (2, 4), KAHIP_STRONG)


def tight_rows(args: Any) -> Iterator[list[Any]]:
    gaps = []
    cases = [(name, k) for k in (2, 4) for name in MESHES[1:6]] + [(name, 5) for name in SOCIAL]
    for name, k in cases:
        adjacency = simple_adjacency(args.data / FILES[name])
        seconds, model = timed(KEquipartition(k, bound="tight", random_state=0).fit, adjacency)
        gaps += [model.gap_] * (k == 4)
        basic = model.relaxation_.bound
        removed = f"{(model.bound_ - basic) / (model.objective_ - basic):.0%}" * (name in SOCIAL)
        yield [name, k, int(model.objective_), model.bound_, f"{model.gap_:.1%}", removed, seconds]
    print(f"\nThe mean gap with four parts is {mean(gaps):.1%}.")


def tight(args: Any) -> None:
    header = "Graph,k,Cut,Bound,Gap,Share of the basic gap removed,Seconds"
    print_table("Tight bounds", header.split(","), tight_rows(args))


def exact_rows() -> Iterator[list[Any]]:
    for n, density, k in [(80, 0.1, 2), (80, 0.5, 2), (40, 0.1, 3), (40, 0.5, 3)]:
        model, runs = KEquipartition(k, bound="exact", random_state=0), []
        for seed in range(3):
            seconds, fit = timed(model.fit, nx.gnp_random_graph(n, density, seed=seed))
            runs.append((fit.is_optimal_, seconds))
        proved, seconds = zip(*runs, strict=True)
        yield [n, density, k, f"{sum(proved)} of {len(runs)}", mean(seconds), max(seconds)]


def exact(_: Any) -> None:
    header = ["Nodes", "Density", "k", "Proved", "Mean seconds", "Most"]
    print_table("Exact proofs on random graphs", header, exact_rows())


def weighted_rows(args: Any) -> Iterator[list[Any]]:
    ratios = []
    for name, k, kind in [
        ("add20", 4, "degree"),
        ("3elt", 8, "random"),
        ("crack", 2, "random"),
        ("crack", 16, "degree"),
        ("4elt", 4, "degree"),
        ("4elt", 32, "random"),
        ("fe_sphere", 8, "random"),
        ("cti", 2, "degree"),
        ("PTBR", 2, "degree"),
        ("chameleon", 8, "random"),
        ("ENGB", 4, "random"),
    ]:
        adjacency = simple_adjacency(args.data / FILES[name])
        weights = np.maximum(np.diff(adjacency.indptr), 1)
        if kind == "random":
            weights = np.random.default_rng(0).integers(1, 21, len(weights))
        model = KEquipartition(k, imbalance=IMBALANCE, node_weights=weights, random_state=0)
        seconds, cut = timed(model.fit, adjacency)[0], int(model.objective_)
        mode = KAHIP_STRONG_SOCIAL if name in SOCIAL else KAHIP_STRONG
        peers = (
            run_kahip(adjacency, k, mode, weights),
            run_mtkahypar(adjacency, k, "QUALITY", weights),
        )
        ratios.append([cut / theirs for _, theirs in peers])
        yield [name, k, kind, cut, seconds, f"{model.gap_:.0%}", *peers[0][::-1], *peers[1][::-1]]
    first, second = map(geometric_mean, zip(*ratios, strict=True))
    print(f"\nIn geometric mean the cuts are {first:.3f} of KaHIP's, {second:.3f} of Mt-KaHyPar's.")


def weighted(args: Any) -> None:
    header = "Graph,k,Weights,Cut,Seconds,Gap,KaHIP,Seconds,Mt-KaHyPar,Seconds"
    print_table("Node weights at 3% imbalance", header.split(","), weighted_rows(args))


def quick_rows(args: Any) -> Iterator[list[Any]]:
    overall = []
    for kind, names in (("Meshes", MESHES), ("Social", SOCIAL)):
        graphs = [simple_adjacency(args.data / FILES[name]) for name in names]
        for k in (2, 4, 8, 16, 32, 64):
            ratios = [quick_ratios(adjacency, k) for adjacency in graphs]
            overall += ratios
            yield [kind, k, *map(geometric_mean, zip(*ratios, strict=True))]
    means = list(map(geometric_mean, zip(*overall, strict=True)))
    yield ["All", "", *means]
    headline("Quick partition", "METIS", 1 / means[3])


def quick_ratios(adjacency: sp.csr_array, k: int) -> list[float]:
    ratios = []
    for imbalance in (0.0, IMBALANCE):
        model = KEquipartition(k, imbalance=imbalance, bound="quick", random_state=0)
        seconds = timed(model.fit, adjacency)[0]
        metis_seconds, metis = timed(metis_cut, adjacency, k, imbalance)
        ratios += [model.objective_ / metis, seconds / metis_seconds]
    their_seconds, theirs = run_mtkahypar(adjacency, k, "DEFAULT", np.ones(adjacency.shape[0], int))
    return [*ratios, model.objective_ / theirs, seconds / their_seconds]


def quick(args: Any) -> None:
    header = "Graphs,k,Cut / METIS (even),Time,Cut / METIS (3%),Time,Cut / Mt-KaHyPar (3%),Time"
    print_table("Quick partitions, as ratios", header.split(","), quick_rows(args))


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
    for kind, n, runs in [
        ("blocks", 100_000, ["-k 2"]),
        ("grid", 100_000, ["-k 2"]),
        ("grid", 1_000_000, ["-k 64 --bound quick", "-k 2 --bound tight --time-limit 150"]),
    ]:
        run_process([sys.executable, "-c", WRITE_GRAPH, kind, n, folder / "graph.txt"])
        for options in runs:
            command = ["partition", folder / "graph.txt", *options.split(), "--json", "--quiet"]
            run = run_process([sys.executable, "-m", "graphkit_cli", *command])
            result = json.loads(run.output)
            sizes = (f"{result[name]:,}" for name in ("n_nodes", "n_edges"))
            outcome = result["objective"], result["bound"], f"{result['gap']:.0%}"
            yield [kind, *sizes, f"`{options}`", run.seconds, run.peak_megabytes, *outcome]


def scale(_: Any) -> None:
    header = ["Graph", "Nodes", "Edges", "Options", "Seconds", "Peak MB", "Cut", "Bound", "Gap"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("The whole command", header, scale_rows(Path(folder)))


def warm_up() -> None:
    for k in (2, 5, 14):
        KEquipartition(k, max_iter=20).fit(nx.gnm_random_graph(400, 1500, seed=0))
        KEquipartition(k, max_iter=100).fit(nx.grid_2d_graph(30, 40))
    KEquipartition(3, bound="exact").fit(nx.gnp_random_graph(20, 0.5, seed=0))


if __name__ == "__main__":
    run_tables(
        __doc__,
        social,
        meshes,
        tight,
        exact,
        weighted,
        quick,
        published,
        solvers,
        scale,
        warm_up=warm_up,
    )
