"""The elliptope's solvers on the same graphs, and trust regions beside Pymanopt's."""

from _common import headline, print_table, references, run_tables, timed

from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian

from graphkit import CommunityDetection, MaxCut, read_graph
from graphkit.datasets import make_block_model
from graphkit.sdp import solve_elliptope

TIGHT = 1e-8
RANKS = {"toruspm3-8-50.dat": 8, "G1.txt": 13, "G14.txt": 13, "G22.txt": 18, "G32.txt": 16}
# Table 2 of Sun, Sun and Dai: the matrix form at rank 1, and the vector form.
PUBLISHED_CUTS = {
    "torusg3-15.dat": (255681256, 202052290),
    "torusg3-8.dat": (36780180, 8213762),
    "toruspm3-15-50.dat": (1990, 2016),
    "toruspm3-8-50.dat": (312, 330),
}
# Its table 1: nodes and p. The smaller group is a tenth or a half, and q is p / 10.
BLOCK_MODELS = {1000: 0.1, 2500: 0.04, 5000: 0.02, 10_000: 0.01}
ADMM_FORMS = ("admm", "admm-rank1", "admm-vector")
FORMS = {
    "Mixing": {},
    "Plain Mixing": {"momentum": 0, "max_iter": 10_000},
    "Trust regions": {"solver": "trust-region"},
    "ADMM": {"solver": "admm", "max_iter": 1000},
}


def cost_of(data: Path, file: str) -> sp.csr_array:
    return sp.csr_array(laplacian(read_graph(data / "gset" / file).adjacency)) / -4


def comparison_rows(data: Path) -> Iterator[list[Any]]:
    for file in RANKS:
        cost = cost_of(data, file)
        for tol in (1e-4, TIGHT):
            cells = []
            for name, form in FORMS.items():
                if name == "ADMM" and tol == TIGHT:
                    cells.append("")
                    continue
                # The first run may load kernels.
                seconds, solution = [
                    timed(solve_elliptope, cost, tol=tol, random_state=0, **form) for _ in range(2)
                ][-1]
                note = "" if solution.status == "optimal" else f" (gap {solution.gap:.0e})"
                if name == "Trust regions" and tol == TIGHT:
                    note += f", rank {solution.rank}"
                cells.append(f"{1e3 * seconds:,.0f}{note}")
            yield [Path(file).stem, f"{tol:.0e}", *cells]


def pymanopt_seconds(cost: sp.csr_array, rank: int, gradient_norm: float, seed: int) -> float:
    """On the oblique manifold, which is faster in Pymanopt than its quotient."""
    import pymanopt

    manifold = pymanopt.manifolds.Oblique(rank, cost.shape[0])
    function = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        function(lambda Y: np.vdot(Y.T, cost @ Y.T)),
        euclidean_gradient=function(lambda Y: 2 * (cost @ Y.T).T),
        euclidean_hessian=function(lambda Y, step: 2 * (cost @ step.T).T),
    )
    start = np.random.default_rng(seed).standard_normal((rank, cost.shape[0]))
    optimizer = pymanopt.optimizers.TrustRegions(verbosity=0, min_gradient_norm=gradient_norm)
    return timed(optimizer.run, problem, initial_point=start / np.linalg.norm(start, axis=0))[0]


def pymanopt_rows(data: Path) -> Iterator[list[Any]]:
    """Pymanopt runs to the gradient that graphkit ended with, and proves nothing."""
    ratios = []
    for file, rank in RANKS.items():
        cost, runs = cost_of(data, file), []
        options = {"solver": "trust-region", "rank": rank, "tol": TIGHT}
        solve_elliptope(cost, **options)
        for seed in range(1 if file == "G32.txt" else 3):
            seconds, solution = timed(solve_elliptope, cost, random_state=seed, **options)
            factor, fields = solution.factor, 2 * cost @ solution.factor
            gradient = np.linalg.norm(fields - np.sum(fields * factor, 1, keepdims=True) * factor)
            runs.append((seconds, pymanopt_seconds(cost, rank, gradient, seed)))
        ours, theirs = map(median, zip(*runs, strict=True))
        ratios.append(theirs / ours)
        yield [Path(file).stem, rank, 1e3 * ours, 1e3 * theirs, ratios[-1]]
    yield ["Geometric mean", "", "", "", geometric_mean(ratios)]
    headline("Trust regions", "Pymanopt", geometric_mean(ratios))


def admm_rows(data: Path) -> Iterator[list[Any]]:
    for file, (matrix_cut, vector_cut) in PUBLISHED_CUTS.items():
        graph = read_graph(data / "gset" / file)
        cuts = [
            MaxCut(bound="basic", solver=solver, refine=False, random_state=0).fit(graph).objective_
            for solver in ADMM_FORMS
        ]
        best = references(data)[f"gset/{file}", "best_known_cut"]
        yield [Path(file).stem, *cuts[:2], float(matrix_cut), cuts[2], float(vector_cut), best]


def recovery_rows() -> Iterator[list[Any]]:
    for n, p in BLOCK_MODELS.items():
        for smaller in (n // 10, n // 2):
            graph, planted = make_block_model([n - smaller, smaller], p=p, q=p / 10, random_state=0)
            model = CommunityDetection(2, model="sbm", p=p, q=p / 10, refine=False, random_state=0)
            found = [model.set_params(solver=solver).fit_predict(graph) for solver in ADMM_FORMS]
            wrong = [int(np.sum(labels != planted)) for labels in found]
            yield [n, smaller, *(min(count, n - count) for count in wrong)]


def compare(args: Any) -> None:
    print_table("Milliseconds to a certified gap", ["", "tol", *FORMS], comparison_rows(args.data))


def pymanopt(args: Any) -> None:
    header = ["ms", "Rank", "graphkit", "Pymanopt", "Ratio"]
    print_table("Trust regions beside Pymanopt's", header, pymanopt_rows(args.data))


def admm(args: Any) -> None:
    header = ["", "admm", "admm-rank1", "Paper", "admm-vector", "Paper", "Best known"]
    print_table("Cuts by ADMM, without local search", header, admm_rows(args.data))


def recovery(_: Any) -> None:
    header = ["Nodes", "Smaller group", *ADMM_FORMS]
    print_table("Nodes that ADMM puts in the wrong group", header, recovery_rows())


if __name__ == "__main__":
    run_tables(__doc__, compare, pymanopt, admm, recovery)
