"""Quick communities beside NetworKit and igraph, and the models with arcs beside scikit-network."""

from _common import headline, print_table, run_tables

from pathlib import Path
from time import process_time

import igraph
import networkit
import networkx as nx
import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.stats import gmean
from sknetwork.clustering import Leiden

from graphkit import CommunityDetection, read_graph
from graphkit.datasets import make_block_model

MUSAE = ("PTBR", "chameleon", "ENGB", "DE", "facebook")
PLOT = Path(__file__).resolve().parents[1] / "docs" / "images" / "communities_speed.png"
HEADER = "graph", "quick", "ms", "igraph", "ms", "PLM", "ms", "our time over PLM's"
networkit.setNumberOfThreads(1)


def directed_modularity(arcs, senders, receivers):
    entries, count = arcs.tocoo(), max(senders.max(), receivers.max()) + 1
    inside = entries.data[senders[entries.row] == receivers[entries.col]].sum()
    out = np.bincount(senders, arcs.sum(axis=1), count)
    into = np.bincount(receivers, arcs.sum(axis=0), count)
    return (inside - out @ into / arcs.sum()) / arcs.sum()


class Race:
    """Each method gets the graph in its own form, and returns processor seconds and modularity."""

    def __init__(self, graph):
        self.graph, edges = graph, sp.triu(graph.adjacency).tocoo()
        self.doubled = graph.adjacency + sp.diags_array(graph.adjacency.diagonal())
        self.for_igraph = igraph.Graph(graph.n_nodes, np.column_stack([edges.row, edges.col]))
        self.for_plm = networkit.Graph(graph.n_nodes)
        self.for_plm.addEdges((edges.row.astype(np.uint64), edges.col.astype(np.uint64)))

    def run(self, find, read):
        started = process_time()
        found = find()
        seconds, labels = process_time() - started, np.array(read(found))
        return seconds, directed_modularity(self.doubled, labels, labels)

    def ours(self, seed, **options):
        model = CommunityDetection(random_state=seed, **{"bound": "quick"} | options)
        return self.run(lambda: model.fit(self.graph), lambda model: model.labels_)

    def leiden(self, iterations=2):
        def find():
            return self.for_igraph.community_leiden("modularity", n_iterations=iterations)

        return self.run(find, lambda found: found.membership)

    def plm(self, refine=False):
        def find():
            return networkit.community.PLM(self.for_plm, refine).run()

        return self.run(find, lambda found: found.getPartition().getVector())

    def row(self, name, repeats):
        runs = np.array([(self.ours(s), self.leiden(), self.plm()) for s in range(repeats)])
        seconds, values = np.median(runs[..., 0], axis=0), runs[..., 1].mean(axis=0)
        cells = [x for s, v in zip(seconds, values, strict=True) for x in (f"{v:.4f}", 1e3 * s)]
        return name, *cells, seconds[0] / seconds[2]


def musae(args):
    return {name: Race(read_graph(args.data / f"musae/{name}_edges.csv")) for name in MUSAE}


def quick(args):
    races = musae(args).items()
    rows = [race.row(name, 41 if race.graph.n_nodes < 5000 else 11) for name, race in races]
    print_table("Quick answers", HEADER, rows)
    headline("Quick communities", "igraph's Leiden", gmean([row[4] / row[2] for row in rows]))
    headline("Quick communities", "NetworKit's PLM", gmean([row[6] / row[2] for row in rows]))


def million(_):
    graph, _ = make_block_model([10_000] * 100, 8 / 10_000, 2 / 990_000, random_state=0)
    print_table("A million nodes", HEADER, [Race(graph).row("100 planted groups", 1)])


def course(args):
    figure = Figure(figsize=(11, 6), dpi=100, layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    for ax, (name, race) in zip(axes, musae(args).items(), strict=False):

        def mean(method, *values, race=race):
            repeats = range(9 if race.graph.n_nodes < 5000 else 3)
            return np.array([np.mean([method(x, s) for s in repeats], axis=0) for x in values]).T

        def limited(seconds, seed, race=race):
            return race.ours(seed, bound="auto", time_limit=seconds)

        first = mean(lambda _, seed, race=race: race.ours(seed), None)
        ax.plot(*first, "*", color="#0072B2", markersize=13, label='graphkit, bound="quick"')
        limits = first[0, 0] * np.array([1.5, 3, 6, 12, 24])
        ax.plot(*mean(limited, *limits), "o-", color="#0072B2", label="graphkit, time_limit")
        points = mean(lambda count, _, race=race: race.leiden(count), 1, 2, 4, 8, 16)
        ax.plot(*points, "s-", color="#D55E00", label="igraph's Leiden, 1 to 16 iterations")
        points = mean(lambda refine, _, race=race: race.plm(refine), False, True)
        ax.plot(*points, "^-", color="#009E73", label="NetworKit's PLM, plain and refined")
        ax.set(title=name, xscale="log", xlabel="processor seconds", ylabel="modularity")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    axes[-1].axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.savefig(PLOT)
    print("\n### Modularity against time\n")
    print(f"![Modularity against time on five graphs](../images/{PLOT.name})")


def models(args):
    def row(name, model, arcs):
        two_mode, peer = model == "bipartite", []
        for seed in range(5):
            found = Leiden(modularity="dugue", random_state=seed)
            found.fit(sp.csr_matrix(arcs), force_bipartite=two_mode)
            sides = (found.labels_row_, found.labels_col_) if two_mode else (found.labels_,) * 2
            peer.append(directed_modularity(arcs, *sides))
        ours = CommunityDetection(model=model, random_state=0).fit(arcs)
        return name, model, *(f"{x:.4f}" for x in (ours.modularity_, ours.bound_, max(peer)))

    def rows():
        for file in ("polblogs.gml", "email-Eu-core.txt", "cora_edgelist.txt"):
            arcs = read_graph(args.data / "communities" / file, directed=True).arcs()
            name = Path(file).stem.removesuffix("_edgelist")
            yield from (row(name, model, arcs) for model in ("directed", "bipartite"))
        women = nx.davis_southern_women_graph()
        table = nx.bipartite.biadjacency_matrix(women, women.graph["top"])
        yield row("southern women", "bipartite", table.astype(float))

    header = "graph", "model", "graphkit", "bound", "scikit-network, best of 5"
    print_table("Directed and two-mode networks", header, rows())


def warm_up():
    graph = make_block_model([200] * 3, 0.05, 0.01, random_state=0)[0]
    for bound in ("quick", "auto"):
        CommunityDetection(bound=bound, random_state=0).fit(graph.adjacency + sp.eye_array(600))


if __name__ == "__main__":
    run_tables(__doc__, quick, million, course, models, warm_up=warm_up)
