import copy
import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

from graphkit_cli import main

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(24, 22))


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


class Case:
    """A graph in a DIMACS file, and its result."""

    def __init__(self, folder, graph, weights, *options):
        self.file, self.output = folder / "graph.col", folder / "result.json"
        lines = [f"p edge {len(graph)} {graph.number_of_edges()}"]
        lines += [f"n {v + 1} {weight}" for v, weight in enumerate(weights)]
        lines += [f"e {u + 1} {v + 1} {w}" for u, v, w in graph.edges(data="weight", default=1)]
        self.file.write_text("\n".join(lines) + "\n")
        self.summary = graphkit("partition", self.file, "-o", self.output, *options).output
        self.result = json.loads(self.output.read_text())

    def verdict(self, edit=None):
        result = copy.deepcopy(self.result)
        if edit:
            edit(result)
            result["gap"] = abs(1 - result["bound"] / result["objective"])
        self.output.write_text(json.dumps(result))
        run = graphkit("verify", self.file, self.output)
        assert run.exit_code == bool(edit), run.output
        return run.output


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    graph, rng = GRID.copy(), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.5, 3) for edge in graph.edges}, "weight")
    graph.add_edges_from([(0, 100, {"weight": -0.25}), (528, 529)])
    weights = rng.uniform(0, 2, len(graph)).round(3)
    options = "--sizes", "2,1,1", "--imbalance", 0.03
    return Case(tmp_path_factory.mktemp("mesh"), graph, weights, *options)


def test_flows_supersede_the_relaxation_and_are_grown_again(mesh):
    assert mesh.result["relaxation"]["status"] == "superseded"
    assert mesh.result["bound"] > mesh.result["relaxation"]["value"]
    assert "3 parts of weight" in mesh.summary and "flows along" in mesh.summary
    assert "flows along" in mesh.verdict()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda r: r.update(bound=r["bound"] * (1 + 1e-7)), "the proof gives only"),
        (lambda r: r["proof"]["flows"].update(rounds=[]), "the proof gives only"),
        (lambda r: r["proof"]["flows"].update(level=1.0), "the proof gives only"),
        (lambda r: r["proof"]["flows"].update(level=-1.0), "no valid exponent"),
        (lambda r: r["proof"]["flows"].update(exponent=60), "no valid exponent"),
        (lambda r: r["proof"]["flows"]["rounds"][0].update(sources=[-1]), "a node as its source"),
        (lambda r: r["proof"]["flows"]["rounds"][0].update(top=-1), "tolls"),
        (lambda r: r.update(proof=None), "bound is given as"),
        (lambda r: r["parameters"].update(node_weights=False), "size_limits"),
        (lambda r: r["parameters"].update(sizes=[1, 2, 1]), "part_limits"),
        (lambda r: r["part_sizes"].reverse(), "part_sizes"),
        (lambda r: r["labels"].update({str(v): 1 for v in range(1, 300)}), "not allowed"),
    ],
)
def test_a_tampered_result_with_flows_is_refuted(mesh, edit, cause):
    assert cause in mesh.verdict(edit)


@pytest.mark.parametrize(
    ("options", "how"),
    [
        (("-k", 3, "--bound", "quick"), "by counting"),
        (("-k", 3, "--bound", "basic", "--imbalance", 0.1), "Cholesky"),
        (("--sizes", "7,3", "--bound", "basic", "--ignore-node-weights"), "counts as 1"),
    ],
)
def test_weights_and_sizes_verify_without_a_proof(tmp_path, options, how):
    case = Case(tmp_path, nx.gnp_random_graph(30, 0.4, seed=0), np.arange(30) % 4, *options)
    assert how in case.verdict()

    def raise_bound(result):
        result["bound"] += 1
        if result["relaxation"]:
            result["relaxation"]["bound"] += 1
            result["dual"] = [y + 1 / len(result["dual"]) for y in result["dual"]]

    assert "FAILED" in case.verdict(raise_bound)


def inequalities(result, kind):
    leaves = result["proof"]["tree"]["certificates"]
    return [part for leaf in leaves for part in leaf["inequalities"] if part["kind"] == kind]


def test_an_exact_proof_needs_its_balance(tmp_path):
    graph = nx.gnp_random_graph(24, 0.3, seed=1)
    case = Case(tmp_path, graph, [], "-k", 3, "--bound", "exact")
    assert "no answer is better" in case.verdict()

    def without_balance(result):
        for part in inequalities(result, "balance"):
            part["multipliers"] = [0] * 25

    def for_looser_limits(result):
        result["parameters"]["imbalance"] = result["imbalance"] = 0.13
        result.update(size_limits=[6, 9], part_limits=[[6, 9]] * 3, relaxation=None)

    assert "semidefinite" in case.verdict(without_balance)
    assert "the proof gives only" in case.verdict(for_looser_limits)


def test_only_labellings_that_break_the_limits_can_be_excluded(tmp_path):
    options = "-k", 3, "--imbalance", 1, "--bound", "exact"
    case = Case(tmp_path, nx.barbell_graph(4, 0), [], *options)
    assert case.result["objective"] == 4 and "no answer is better" in case.verdict()

    def exclude_an_answer(result):
        inequalities(result, "exclusions")[0]["firsts"][0] = [0, 1, 1, 1, 4, 4, 4, 4]

    assert "excluded labelling is allowed" in case.verdict(exclude_an_answer)


def test_sums_over_clusters_tighten_a_large_network(tmp_path):
    case = Case(tmp_path, nx.powerlaw_cluster_graph(320, 5, 0.3, seed=0), [], "-k", 4)
    # No dual of the basic relaxation proves more than its value.
    assert case.result["bound"] > case.result["relaxation"]["value"] + 1
    assert "group sums" in case.summary and "the result holds" in case.verdict()
