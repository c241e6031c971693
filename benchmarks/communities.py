"""CommunityDetection beside leidenalg, Louvain, spectral clustering and the Bethe Hessian."""

from _common import headline, print_table, references, run_process, run_tables, timed

import json
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import igraph
import leidenalg
import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from scipy.stats import gmean
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.metrics import normalized_mutual_info_score

from graphkit import CommunityDetection, read_graph
from graphkit.datasets import make_block_model

TABLE_1 = [(n, n // share, 100 / n) for n in (1000, 2500, 5000, 10_000) for share in (10, 2)]
MUSAE = ("PTBR", "chameleon", "ENGB", "DE", "facebook")


def ours(adjacency, k=None, **options):
    """With the basic bound, since no peer here has any."""
    return CommunityDetection(k, **{"random_state": 0, "bound": "basic"} | options).fit(adjacency)


def leiden(adjacency, _k=None):
    edges = sp.triu(adjacency).tocoo()
    graph = igraph.Graph(adjacency.shape[0], np.column_stack([edges.row, edges.col]).tolist())
    kind = leidenalg.ModularityVertexPartition
    return np.array(leidenalg.find_partition(graph, kind, n_iterations=-1, seed=0).membership)


def louvain(adjacency, _k=None):
    labels = np.empty(adjacency.shape[0], int)
    for number, group in enumerate(nx.community.louvain_communities(nx.Graph(adjacency), seed=0)):
        labels[list(group)] = number
    return labels


def spectral(adjacency, k):
    """With LOBPCG: the default solver factorises the graph, which takes minutes at 20,000 nodes."""
    model = SpectralClustering(k, affinity="precomputed", eigen_solver="lobpcg", random_state=0)
    return model.fit_predict(adjacency)


def bethe_hessian(adjacency, k):
    """Saade, Krzakala and Zdeborová: k-means on the lowest eigenvectors of r² - 1 - r A + D."""
    degrees = adjacency.sum(axis=1)
    r = np.sqrt(degrees.mean())
    hessian = sp.diags_array(r * r - 1 + degrees) - r * adjacency
    vectors = eigsh(hessian, k, which="SA", tol=1e-6, v0=np.cos(np.arange(len(degrees))))[1]
    rows = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return KMeans(k, n_init=5, random_state=0).fit_predict(rows)


def accuracy(truth, labels):
    table = np.zeros((truth.max() + 1, labels.max() + 1))
    np.add.at(table, (truth, labels), 1)
    return table[linear_sum_assignment(-table)].sum() / len(truth)


def giant(graph, truth):
    pieces = connected_components(graph.adjacency)[1]
    kept = pieces == np.bincount(pieces).argmax()
    return graph.adjacency[kept][:, kept], truth[kept]


def sparse_model(n, k, inside, outside, seed=0):
    """Mean degrees `inside` within a node's group and `outside` to all the others."""
    size = n // k
    return giant(
        *make_block_model([size] * k, inside / size, outside / (n - size), random_state=seed)
    )


def labelled_gml(path):
    values = re.findall(r"\bvalue (\d+)", path.read_text())
    return giant(read_graph(path, weight=False), np.array(values, int))


def table1(_):
    def row(n, small, p):
        cells = []
        for given in ({"p": p, "q": p / 10}, {}):
            wrong = seconds = 0
            for seed in range(3):
                graph, truth = make_block_model([small, n - small], p, p / 10, random_state=seed)
                took, model = timed(ours, graph, 2, model="sbm", **given)
                wrong += round(n * (1 - accuracy(truth, model.labels_)))
                seconds += took / 3
            cells += [wrong, seconds]
        return n, small, p, *cells

    header = "n", "smaller", "p", "wrong, p and q given", "s", "wrong, estimated", "s"
    print_table("The block models of Sun, Sun and Dai", header, (row(*r) for r in TABLE_1))


def compare(title, cases, peers):
    """Returns each method's total seconds."""
    totals = Counter()

    def rows():
        for name, (adjacency, truth), k in cases:
            methods = {"graphkit": lambda *case: ours(*case).labels_} | peers
            for method, function in methods.items():
                seconds, labels = timed(function, adjacency, k)
                totals[method] += seconds
                scores = accuracy(truth, labels), normalized_mutual_info_score(truth, labels)
                yield name, method, labels.max() + 1, *scores, seconds

    print_table(title, ("graph", "method", "groups", "share right", "NMI", "s"), rows())
    return totals


GIVEN_THE_NUMBER = {"SpectralClustering": spectral, "Bethe Hessian": bethe_hessian}
CHOOSING_THE_NUMBER = {"leidenalg": leiden, "Louvain": louvain}


def planted(_):
    first, *others = [(f"seed {s}", sparse_model(20_000, 2, 3, 0.5, s), 2) for s in range(5)]
    compare("Two sparse planted groups", [first], GIVEN_THE_NUMBER | CHOOSING_THE_NUMBER)
    seconds = compare("Four more such graphs", others, {"Bethe Hessian": bethe_hessian})
    headline("Two planted groups", "Bethe Hessian", seconds["Bethe Hessian"] / seconds["graphkit"])


def real(args):
    folder, counts = args.data / "communities", {"polblogs": 2, "football": 12}
    cases = [(name, labelled_gml(folder / f"{name}.gml"), k) for name, k in counts.items()]
    compare("Known groups", cases, GIVEN_THE_NUMBER | CHOOSING_THE_NUMBER)


def overfit(_):
    settings = {
        "refine=False": {"refine": False},
        "denoise=False": {"denoise": False},
        "denoise=False, 5 s": {"denoise": False, "time_limit": 5},
        "defaults": {},
    }

    def row(k, inside, outside):
        adjacency, truth = sparse_model(8000, k, inside, outside)
        models = (ours(adjacency, k, **options) for options in settings.values())
        cells = (f"{accuracy(truth, m.labels_):.3f} ({m.modularity_:.4f})" for m in models)
        return k, f"{inside}, {outside}", *cells

    rows = (row(*case) for case in ((2, 3, 0.5), (2, 3, 0.8), (4, 3.5, 1.5), (10, 4, 2.7)))
    header = "groups", "degree in, out", *settings
    print_table("Overfitting", header, rows)


def modularity(args):
    known, ratios = references(args.data), []

    def row(name, adjacency, reference):
        graph = nx.Graph(adjacency)
        seconds, model = timed(ours, adjacency)
        cells, times = [], [seconds]
        for peer in CHOOSING_THE_NUMBER.values():
            took, labels = timed(peer, adjacency)
            groups = [np.flatnonzero(labels == group) for group in range(labels.max() + 1)]
            cells += [f"{nx.community.modularity(graph, groups):.5f}", took]
            times.append(took)
        ratios.append(times[1] / times[0])
        return name, reference, f"{model.modularity_:.5f}", model.bound_, seconds, *cells

    def rows():
        yield row("karate", nx.adjacency_matrix(nx.karate_club_graph(), weight=None), "0.4197")
        for name in MUSAE:
            file = f"musae/{name}_edges.csv"
            reference = f"{known[file, 'leiden_modularity']:.5f}"
            yield row(name, read_graph(args.data / file).adjacency, reference)

    header = "graph", "reference", "graphkit", "bound", "s", "leidenalg", "s", "Louvain", "s"
    print_table("Modularity with the number free", header, rows())
    print(f"\nOn MUSAE, leidenalg takes {gmean(ratios[1:]):.1f} times as long (geometric mean).")
    headline("Communities", "leidenalg", gmean(ratios[1:]))


def scale(_):
    def row(n, folder):
        size = n // 100
        graph, truth = make_block_model([size] * 100, 8 / size, 2 / (n - size), random_state=0)
        edges, path = sp.triu(graph.adjacency).tocoo(), folder / "edges.csv"
        with path.open("w") as file:
            file.write("from,to\n")
            file.writelines(map("{},{}\n".format, edges.row, edges.col))
        command = [sys.executable, "-m", "graphkit_cli", "communities", path, "--json"]
        process = run_process(command)
        result = json.loads(process.output)
        nodes, labels = (
            np.array(list(part), int) for part in zip(*result["labels"].items(), strict=True)
        )
        quality = result["modularity"], result["bound"], accuracy(truth[nodes], labels)
        return f"{n:,}", f"{graph.n_edges:,}", process.seconds, process.peak_megabytes, *quality

    header = "nodes", "edges", "s", "peak MB", "modularity", "bound", "share right"
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(n, Path(folder)) for n in (100_000, 1_000_000))
        print_table("The command, on 100 planted groups", header, rows)


def warm_up():
    for options in ({"k": 2, "model": "sbm"}, {}):
        ours(sparse_model(3000, 2, 3, 0.5)[0], **options)


if __name__ == "__main__":
    run_tables(__doc__, modularity, planted, real, table1, overfit, scale, warm_up=warm_up)
