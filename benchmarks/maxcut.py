"""Max-cut on Gset beside its peers, on one thread with warm kernels.

Each peer is stopped as soon as its log shows the accuracy asked for, so none pays for more than
graphkit does.
"""

from _common import headline, needs, print_table, references, run_process, run_tables, timed

import math
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian

from graphkit import MaxCut, read_graph
from graphkit._runtime._budget import running
from graphkit.estimators._maxcut._search import search_cuts
from graphkit.estimators._maxcut._spins import REPLICAS, SpinGraph
from graphkit.rounding._best import Best
from graphkit.sdp import solve_elliptope

SPEED_GRAPHS = ("G1", "G14", "G22", "G32", "G55", "G70", "G81")
CSDP_GRAPHS = ("G11", "G32", "G51")
CUT_GRAPHS = ("G1", "G14", "G22", "G32", "G35", "G55", "G63", "G70", "G81")
ACCURACY = 1e-4
CUT_SECONDS = 2.0
PEER_SECONDS = 30  # A peer that needs longer is counted as this, which understates its time.


class Instance:
    def __init__(self, data: Path, name: str) -> None:
        file, known = f"gset/{name}.txt", references(data)
        self.name, self.path = name, (data / file).resolve()
        self.adjacency = read_graph(self.path).adjacency
        self.cost = sp.csr_array(laplacian(self.adjacency)) / -4
        self.optimum, self.best_cut = known[file, "sdp_value"], known[file, "best_known_cut"]

    def is_near(self, value: float) -> bool:
        return abs(value - self.optimum) <= ACCURACY * self.optimum

    def shortfall(self, cut: float) -> float:
        return 100 * (1 - cut / self.best_cut)

    def solve(self) -> dict[str, float]:
        """Median seconds to come near the optimum, without and with setting up, and to certify."""
        runs = [timed(solve_elliptope, self.cost, random_state=seed) for seed in range(12)][1:]
        if any(solution.status != "optimal" for _, solution in runs):
            raise RuntimeError(f"{self.name} was not certified")
        near = [next(r.seconds for r in s.history if self.is_near(-r.value)) for _, s in runs]
        sweeping = [end - s.history[0].seconds for end, (_, s) in zip(near, runs, strict=True)]
        whole = [seconds for seconds, _ in runs]
        return {"sweeps": median(sweeping), "near": median(near), "certified": median(whole)}

    def as_sdpa(self) -> str:
        n, upper = self.cost.shape[0], sp.triu(-self.cost).tocoo()
        entries = zip(upper.row + 1, upper.col + 1, upper.data, strict=True)
        lines = [f"{n}\n1\n{n}", "1 " * n, *(f"0 1 {i} {j} {c}" for i, j, c in entries if c)]
        return "\n".join(lines + [f"{i} 1 {i} {i} 1" for i in range(1, n + 1)]) + "\n"


def follow(
    command: list[Any], text: str, pattern: str, reached: Callable[..., bool]
) -> tuple[float, list[float]]:
    """Run a peer on a file of `text` until a line of its log is good enough."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(text)
        arguments, started = ["stdbuf", "-oL", *map(str, command), "input"], perf_counter()
        with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
            timer = threading.Timer(PEER_SECONDS, process.kill)
            timer.daemon = True
            timer.start()
            for line in process.stdout or ():
                match = re.match(pattern, line)
                if match and reached(*(numbers := list(map(float, match.groups())))):
                    process.kill()
                    return perf_counter() - started, numbers
    if perf_counter() - started >= PEER_SECONDS:
        return PEER_SECONDS, [PEER_SECONDS]
    raise RuntimeError(f"{command[0]} ended without reaching {ACCURACY}")


def mixing_seconds(program: Path, instance: Instance, *options: str) -> float:
    """By the program's own clock, which leaves out its reading and setting up."""
    command = [program, "-s", "maxcut", "-t", "max", "-e", "1e-12", *options]
    pattern = r"iter\s+\d+ time (\S+)\s+fval (\S+)"
    # It prints the relaxation's value with the sign of a minimisation.
    log = follow(command, instance.path.read_text(), pattern, lambda _, f: instance.is_near(-f))[1]
    return log[0]


def sdplr_seconds(program: Path, instance: Instance) -> float:
    """SDPLR proves no bound. It only has to be near the optimum and nearly feasible."""
    pattern = r"\s*\d+\s+\d+\s+(\S+e\S+)\s+(\S+)"

    def reached(value: float, infeasibility: float) -> bool:
        return instance.is_near(-value) and infeasibility <= ACCURACY

    return follow([program], instance.as_sdpa(), pattern, reached)[0]


def csdp_seconds(program: Path, instance: Instance) -> float:
    def reached(primal: float, dual: float) -> bool:
        return abs(dual - primal) <= ACCURACY * abs(dual)

    pattern = r"Iter:.*Pobj:\s*(\S+).*Dobj:\s*(\S+)"
    return follow([program], instance.as_sdpa(), pattern, reached)[0]


def speed_table(
    title: str,
    instances: list[Instance],
    measures: dict[str, str],
    peers: dict[str, Callable[..., float]],
) -> list[float]:
    """The mean ratios. `measures` names the columns to take from `Instance.solve`."""
    means: list[float] = []

    def rows() -> Iterator[list[Any]]:
        ratios = []
        for instance in instances:
            ours = list(map(instance.solve().get, measures.values()))
            theirs = [peer(instance) for peer in peers.values()]
            ratios.append([slow / fast for fast in ours for slow in theirs])
            yield [instance.name, *(1e3 * seconds for seconds in (*ours, *theirs)), *ratios[-1]]
        means.extend(map(geometric_mean, zip(*ratios, strict=True)))
        yield ["Geometric mean", *[""] * (len(measures) + len(peers)), *means]

    quotients = [f"{peer} / {measure}" for measure in measures for peer in peers]
    print_table(title, ["ms", *measures, *peers, *quotients], rows())
    return means


def annealer_cut(adjacency: sp.csr_array) -> float:
    """One run of dwave-samplers' annealer, with as many sweeps as fit in the time."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    upper = sp.triu(adjacency).tocoo()
    model = dimod.BQM.from_numpy_vectors(
        np.zeros(adjacency.shape[0]), (upper.row, upper.col, upper.data), 0, "SPIN"
    )
    sweeps = 300
    for seconds in (CUT_SECONDS / 8, CUT_SECONDS, None):
        result = SimulatedAnnealingSampler().sample(model, num_reads=1, num_sweeps=sweeps, seed=0)
        if seconds:
            sweeps = math.ceil(sweeps * seconds * 1e9 / result.info["timing"]["sampling_ns"])
    return float(upper.sum() - result.first.energy) / 2


def cut_from_random_start(adjacency: sp.csr_array) -> float:
    with running(CUT_SECONDS) as budget:
        graph, rng = SpinGraph.of(adjacency), np.random.default_rng(0)
        starts = rng.choice(np.array([-1, 1], np.int8), (graph.n, REPLICAS))
        best = Best(graph.cut_weight, budget)
        best.offer(starts[:, 0].copy())
        return search_cuts(graph, starts, best, rng).value


def cut_rows(instances: list[Instance]) -> Iterator[list[Any]]:
    table = []
    for instance in instances:
        default = MaxCut(random_state=0).fit(instance.adjacency)
        model = MaxCut(random_state=0, time_limit=CUT_SECONDS).fit(instance.adjacency)
        others = cut_from_random_start(instance.adjacency), annealer_cut(instance.adjacency)
        cuts = model.rounded_objective_, default.objective_, model.objective_, *others
        table.append([instance.shortfall(cut) for cut in cuts])
        yield [instance.name, *(f"{shortfall:.3f}" for shortfall in table[-1])]
    yield ["Mean", *(f"{mean(column):.3f}" for column in zip(*table, strict=True))]


def command_rows(path: Path) -> Iterator[list[Any]]:
    ours = [sys.executable, "-m", "graphkit_cli", "maxcut", path]
    imports = [sys.executable, "-c", "import sklearn.cluster, numba"]
    runs = [(run_process(ours).seconds, run_process(imports).seconds) for _ in range(6)][1:]
    whole, bare = map(median, zip(*runs, strict=True))
    yield [whole, bare, whole / bare]


def load(args: Any, names: tuple[str, ...]) -> list[Instance]:
    return [Instance(args.data, name) for name in names]


def near(args: Any) -> None:
    program = needs(args, "mixing")
    peers = {
        "C": lambda instance: mixing_seconds(program, instance),
        "C at rank 32": lambda instance: mixing_seconds(program, instance, "-k", "32"),
    }
    title, measures = "To within 1e-4 of the optimum", {"Sweeps": "sweeps", "With set-up": "near"}
    ratios = speed_table(title, load(args, SPEED_GRAPHS), measures, peers)
    headline("Max-cut relaxation", "Mixing in C", ratios[2])


def sdplr(args: Any) -> None:
    certified("SDPLR", partial(sdplr_seconds, needs(args, "sdplr")), load(args, SPEED_GRAPHS))


def csdp(args: Any) -> None:
    certified("CSDP", partial(csdp_seconds, needs(args, "csdp")), load(args, CSDP_GRAPHS))


def certified(peer: str, seconds: Callable[..., float], instances: list[Instance]) -> None:
    title = f"To a certified 1e-4, beside {peer}"
    (ratio,) = speed_table(title, instances, {"graphkit": "certified"}, {peer: seconds})
    headline("Max-cut bound", peer, ratio, at_least=True)


def cuts(args: Any) -> None:
    header = ["", "Hyperplanes", "Default fit", "2 s", "2 s, random start", "dwave, 2 s"]
    print_table("Per cent under the best known cut", header, cut_rows(load(args, CUT_GRAPHS)))


def command(args: Any) -> None:
    header = ["graphkit maxcut, s", "import sklearn.cluster, numba, s", "Ratio"]
    print_table("The whole command on G1", header, command_rows(args.data / "gset" / "G1.txt"))


if __name__ == "__main__":
    run_tables(__doc__, near, sdplr, csdp, cuts, command)
