"""The levels and models of ``graphkit communities``, and their check by ``graphkit verify``."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

from graphkit.estimators._communities import _tighten
from graphkit_cli import main

KARATE = nx.karate_club_graph()
WOMEN = nx.davis_southern_women_graph()
GRAPHS = {
    "modularity": KARATE.edges,
    "sbm": KARATE.edges,
    "directed": nx.gnm_random_graph(20, 50, seed=0, directed=True).edges,
    "bipartite": WOMEN.edges(WOMEN.graph["top"]),
}


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(edges, *options):
    Path("edges.csv").write_text("from,to\n" + "".join(f"{u},{v}\n" for u, v in edges))
    run = graphkit("communities", "edges.csv", "-o", "result.json", *options)
    assert run.exit_code == 0, run.stderr
    return json.loads(Path("result.json").read_text())


def verdict(result):
    Path("result.json").write_text(json.dumps(result))
    run = graphkit("verify", "edges.csv", "result.json")
    return run.exit_code, run.stdout + run.stderr


def with_bound(result, bound):
    return result | {"bound": bound, "gap": (bound - result["objective"]) / bound}


@pytest.mark.parametrize("model", GRAPHS)
@pytest.mark.parametrize("bound", ["quick", "basic", "auto", "exact"])
@pytest.mark.parametrize("number", [[], ["-k", 2]], ids=str)
def test_every_level_of_every_model_verifies(model, bound, number):
    result = solved(GRAPHS[model], "--model", model, "--bound", bound, *number)
    assert (result["relaxation"] is None) == (bound == "quick")
    assert verdict(result)[0] == 0, verdict(result)[1]
    assert verdict(with_bound(result, 0.999 * result["bound"]))[0] == 1


def test_a_result_without_time_for_the_relaxation_verifies():
    result = solved(GRAPHS["directed"], "--model", "directed", "--time-limit", 0)
    assert result["status"] == "time_limit" and verdict(result)[0] == 0


def test_a_result_does_not_pass_for_another_model():
    result = solved(GRAPHS["directed"], "--model", "directed", "--bound", "quick")
    result["model"] = result["parameters"]["model"] = "modularity"
    code, text = verdict(result)
    assert code == 1 and "objective is given as" in text


@pytest.fixture
def summed(monkeypatch):
    """A proof by sums over groups, with multipliers rounded as they are on a large graph."""
    module = "graphkit.estimators._communities."
    monkeypatch.setitem(_tighten._MOST_DENSE_NODES, "auto", 0)
    monkeypatch.setitem(_tighten._ANCHORS, "auto", 12)
    monkeypatch.setattr(module + "_sums._MOST_EXACT_ENTRIES", 0)
    return lambda model, *options: solved(GRAPHS[model], "--model", model, *options)


@pytest.mark.parametrize(("model", "number"), [("directed", []), ("sbm", ["-k", 3])], ids=str)
def test_sums_over_groups_verify(summed, model, number):
    result = summed(model, *number)
    assert result["proof"]["certificates"][0]["inequalities"][0]["kind"] == "group sums"
    assert result["bound"] < 0.97 * result["relaxation"]["bound"]
    assert verdict(result)[0] == 0, verdict(result)[1]


def test_tampered_sums_are_refuted(summed):
    result = summed("modularity")
    inequalities = result["proof"]["certificates"][0]["inequalities"]
    sums = inequalities[0]
    edits = [
        ("floors", lambda x: -x, "negative multiplier"),
        ("units", lambda x: -x, "negative multiplier"),
        ("multipliers", lambda x: -x, "negative multiplier"),
        ("masses", lambda x: x - np.median(x), "positive mass"),
        ("anchors", lambda x: x - 1, "anchor is unknown"),
        ("edges", lambda x: x + 34, "unknown node"),
        ("floors", lambda x: 0 * x, "not positive semidefinite"),
        ("multipliers", lambda x: 0 * x, "not positive semidefinite"),
        ("anchors", lambda x: x[::-1], "not positive semidefinite"),
    ]
    for key, edit, cause in edits:
        inequalities[0] = sums | {key: edit(np.array(sums[key])).tolist()}
        code, text = verdict(result)
        assert code == 1 and cause in text, (key, text)


def test_a_proof_for_two_groups_does_not_pass_for_any_number():
    result = solved(KARATE.edges, "-k", 2, "--bound", "exact")
    assert result["is_optimal"] and "no answer is better" in verdict(result)[1]
    result["parameters"]["n_communities"], result["max_groups"] = None, 34
    assert verdict(result | {"relaxation": None, "status": "unrelaxed"})[0] == 1


def test_the_directed_summary_counts_arcs_and_merges_none():
    Path("edges.csv").write_text("from,to\na,b\nb,a\nb,c\n")
    text = graphkit("communities", "edges.csv", "--model", "directed", "--bound", "quick").stdout
    assert "Used 3 arcs." in text and "Merged" not in text
