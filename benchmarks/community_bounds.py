"""The levels of CommunityDetection's bound, and its proofs beside igraph's integer program."""

from _common import headline, print_table, run_tables

import multiprocessing
from time import process_time

import igraph
import numpy as np
import scipy.sparse as sp
from numba.core.event import install_timer
from scipy.stats import gmean

from graphkit import CommunityDetection, read_graph

MUSAE = ("PTBR", "chameleon", "ENGB", "DE", "facebook")
CLASSICS = {
    "karate": "zachary.net",
    "dolphins": "dolphins.gml",
    "lesmis": "lesmis.net",
    "polbooks": "polbooks.gml",
    "football": "football.gml",
    "netscience_main": "netscience_main.net",
}
PEER_SECONDS = 60


def simple(path):
    return sp.csr_array(read_graph(path, weight=False).adjacency != 0, dtype=float)


def six(data):
    yield "polblogs", simple(data / "communities" / "polblogs.gml")
    yield from ((name, read_graph(data / f"musae/{name}_edges.csv")) for name in MUSAE)


def fitted(graph, bound, **options):
    """Processor seconds and the fit. One that compiled a kernel is run again."""
    while True:
        started, compiled = process_time(), []
        with install_timer("numba:compile", compiled.append):
            model = CommunityDetection(bound=bound, random_state=0, **options).fit(graph)
        if not compiled:
            return process_time() - started, model


def level_table(title, cases, levels):
    removed = []

    def row(name, graph, options):
        seconds, basic = fitted(graph, "basic", **options)
        cells = [name, f"{basic.objective_:.5g}", f"{basic.gap_:.1%}", seconds]
        for level in levels:
            took, model = fitted(graph, level, **options)
            cells += [f"{model.gap_:.1%}", f"{took / seconds:.1f}"]
            removed.extend([1 - model.gap_ / basic.gap_] * (level == "auto"))
        return cells

    header = ["graph", "objective", "basic", "s"]
    header += [cell for level in levels for cell in (level, "times as long")]
    print_table(title, header, (row(*case) for case in cases))
    print(f"\nThe default removes {np.mean(removed):.0%} of the basic gap on average.")


def levels(args):
    cases = ((name, graph, {}) for name, graph in six(args.data))
    level_table("The gap at each level", cases, ("auto", "tight"))


def others(args):
    settings = {"k = 2": {"n_communities": 2}, "k = 8": {"n_communities": 8}}
    settings["block model"] = {"model": "sbm"}
    graphs = [(name, graph) for name, graph in six(args.data) if name not in ("DE", "facebook")]
    cases = (
        (f"{name}, {setting}", graph, options)
        for setting, options in settings.items()
        for name, graph in graphs
    )
    level_table("A given number, and the block model", cases, ("auto", "tight"))


def integer_program(adjacency):
    edges = sp.triu(adjacency).tocoo()
    graph = igraph.Graph(adjacency.shape[0], np.column_stack([edges.row, edges.col]))
    started = process_time()
    graph.community_optimal_modularity()
    return process_time() - started


def exact(args):
    ratios = []

    def row(name, adjacency):
        seconds, model = fitted(adjacency, "exact")
        peer = "not run"
        if name != "netscience_main":  # Its program has 27 million rows.
            with multiprocessing.get_context("fork").Pool(1) as pool:
                try:
                    peer = took = pool.apply_async(integer_program, [adjacency]).get(PEER_SECONDS)
                except multiprocessing.TimeoutError:
                    peer, took = f"over {PEER_SECONDS}", PEER_SECONDS
            ratios.append(took / seconds)
        proved = "yes" if model.is_optimal_ else "no"
        return name, adjacency.shape[0], f"{model.objective_:.7f}", proved, seconds, peer

    rows = (row(name, simple(args.data / "communities" / file)) for name, file in CLASSICS.items())
    print_table("Proofs", ("graph", "nodes", "modularity", "proved", "s", "igraph, s"), rows)
    print(f"\nigraph takes at least {gmean(ratios):.1f} times as long (geometric mean).")
    headline("Optimal modularity", "igraph", gmean(ratios))


def warm_up():
    CommunityDetection(random_state=0).fit(np.kron(np.eye(2), np.ones((3, 3))))


if __name__ == "__main__":
    run_tables(__doc__, levels, others, exact, warm_up=warm_up)
