"""Every level of bound against brute force, and proofs that have been tampered with."""

import copy
import json
import os
import signal

import joblib
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from click.testing import CliRunner

from graphkit import MaxCut
from graphkit._runtime._budget import running
from graphkit.datasets import make_spin_glass
from graphkit.estimators._maxcut import _proof, prove_cut
from graphkit.estimators._maxcut._reduction import blocks_of
from graphkit.sdp._tightening._loop import Tightening
from graphkit.sdp._tree import _jobs, _search
from graphkit_cli import main
from graphkit_cli.verify._claims import Refuted
from graphkit_cli.verify._cut_proof import check_cut_proof
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._semidefinite import Matrix
from graphkit_cli.verify._tree import check_tree
from oracles import WEIGHT_KINDS, brute_force_max_cut, cut_of, random_adjacency, references


def checked(record, adjacency):
    values = json.loads(json.dumps(record, default=lambda array: array.tolist()))
    return check_cut_proof(Result(values, "proof"), adjacency)


@pytest.fixture
def branching(monkeypatch):
    """Without inequalities, small graphs need a tree."""
    monkeypatch.setattr(_proof._Block, "families", lambda *_: [])


@pytest.mark.parametrize("kind", [*WEIGHT_KINDS, "tenths"])
@pytest.mark.parametrize("level", ["auto", "tight", "exact"])
def test_each_level_is_true_from_a_poor_start(level, kind):
    for seed, degree in enumerate([2, 3.5, 5, 14]):
        adjacency = random_adjacency(14, degree, kind.replace("tenths", "float"), seed)
        if kind == "tenths":
            adjacency = sp.csr_array(adjacency.toarray().round(1))
        best, noise = brute_force_max_cut(adjacency), 1e-13 * abs(adjacency).sum()
        rng = np.random.default_rng(seed)
        for stop in (None, 0):
            with running(stop) as budget:
                start = np.ones(14, np.int8), rng.normal(size=(14, 4))
                proof = prove_cut(adjacency, *start, level, budget, rng)
            found, verified = cut_of(adjacency, proof.spins), checked(proof.record, adjacency).bound
            assert best - noise <= verified <= proof.bound + 100 * noise
            assert all(cut - noise <= best <= bound + noise for _, cut, bound in proof.history)
            assert not proof.is_optimal or found >= best - 1e3 * noise
            assert proof.is_optimal or level != "exact" or stop == 0


@pytest.mark.parametrize("kind", WEIGHT_KINDS)
def test_a_tree_finds_the_optimum_that_the_search_missed(kind, branching):
    adjacency = random_adjacency(15, 12, kind, 1)
    model = MaxCut(bound="exact", refine=False, n_rounds=1, random_state=0).fit(adjacency)
    assert model.is_optimal_ and model.gap_ < 1e-9
    assert model.objective_ == pytest.approx(brute_force_max_cut(adjacency), rel=1e-9)


def test_blocks_are_those_of_networkx():
    for seed in range(20):
        graph = nx.gnm_random_graph(40, 25 + 2 * seed, seed=seed)
        found = [frozenset(block.tolist()) for block in blocks_of(nx.to_scipy_sparse_array(graph))]
        real = {block for block in found if graph.subgraph(block).size()}
        assert real == set(map(frozenset, nx.biconnected_components(graph)))


def test_a_chain_of_cliques_is_proved_block_by_block():
    graph = nx.Graph((4 * k + i, 4 * k + j) for k in range(6) for i in range(5) for j in range(i))
    model = MaxCut(random_state=0).fit(graph)
    assert model.bound_ == model.objective_ == 36 and len(model.proof_["blocks"]) == 6


def test_the_default_proves_a_spin_glass_that_basic_leaves_open():
    glass = make_spin_glass((20, 20), random_state=0)
    basic, default = (MaxCut(bound=level, random_state=0).fit(glass) for level in ("basic", "auto"))
    assert basic.gap_ > 0.08 and basic.proof_ is None and basic.bound_ == basic.relaxation_.bound
    assert default.is_optimal_ and default.bound_ == default.objective_
    assert default.relaxation_.bound == basic.relaxation_.bound == default.history_[0, 2]
    assert np.all(np.diff(default.history_[:, 2]) <= 0)


def test_exact_says_when_it_is_out_of_reach_and_stops_on_ctrl_c(monkeypatch):
    advance = Tightening.advance

    def interrupted(loop, *arguments, **options):
        if len(loop.estimates) == 2:
            signal.raise_signal(signal.SIGINT)
        advance(loop, *arguments, **options)

    monkeypatch.setattr(Tightening, "advance", interrupted)
    with pytest.warns(UserWarning) as caught:
        model = MaxCut(bound="exact", random_state=0).fit(random_adjacency(700, 8, "unit", 0))
    assert [str(w.message).split(":")[0] for w in caught] == [
        "bound='exact' is unlikely to finish here",
        "Interrupted",
    ]
    assert model.interrupted_ and model.objective_ < model.bound_ <= model.relaxation_.bound


def test_a_tree_without_memory_goes_depth_first_and_says_that_it_kept_no_proof(
    monkeypatch, branching
):
    adjacency = random_adjacency(24, 12, "signed", 0)
    whole = MaxCut(bound="exact", random_state=0).fit(adjacency)
    monkeypatch.setattr(_search, "_OPEN_BYTES", 0)
    monkeypatch.setattr(_search, "_PROOF_BYTES", 0)
    model = MaxCut(bound="exact", random_state=0).fit(adjacency)
    assert model.is_optimal_ and model.objective_ == whole.objective_
    assert checked(model.proof_, adjacency).is_abridged
    assert checked(whole.proof_, adjacency)[::3] == (whole.objective_, False)


@pytest.fixture
def shared_at_once(monkeypatch, branching):
    for name in ("_ALONE_SECONDS", "_STARTING_SECONDS", "_SLICE_SECONDS", "_LONGEST_ROUND"):
        monkeypatch.setattr(_jobs, name, 0.03 if "ROUND" in name else 0.003)
    rounds, share = [], _jobs._share_a_round
    monkeypatch.setattr(_jobs, "_share_a_round", lambda *a: rounds.append(share(*a)) or rounds[-1])
    return rounds


def prove_in_jobs(adjacency):
    rng, n = np.random.default_rng(0), adjacency.shape[0]
    with running(None) as budget:
        start = np.ones(n, np.int8), rng.normal(size=(n, 4))
        proof = prove_cut(adjacency, *start, "exact", budget, rng, n_jobs=2)
    assert proof.is_optimal
    assert checked(proof.record, adjacency).bound == cut_of(adjacency, proof.spins)


def test_a_cluster_shares_one_proof(shared_at_once, cluster):
    with cluster.as_current(), joblib.parallel_config(backend="dask", client=cluster):
        prove_in_jobs(random_adjacency(44, 22, "signed", 0))
    assert shared_at_once and all(shared_at_once)


def test_a_lost_worker_loses_no_subtree(shared_at_once, monkeypatch):
    search = _jobs._search_subtrees

    def dies_at_first(*arguments, has_died=shared_at_once):
        return search(*arguments) if has_died else os._exit(1)

    monkeypatch.setattr(_jobs, "_search_subtrees", dies_at_first)
    monkeypatch.setattr(_jobs, "_MOST_FAILURES", 1)
    with pytest.warns(UserWarning, match="A worker failed"):
        prove_in_jobs(random_adjacency(44, 22, "signed", 0))
    assert shared_at_once == [False]


def saved(folder, adjacency, *options):
    edges = sp.triu(adjacency, format="coo")
    rows = map("{} {} {:g}\n".format, edges.row + 1, edges.col + 1, edges.data)
    (folder / "graph.txt").write_text(f"{edges.shape[0]} {edges.nnz}\n" + "".join(rows))
    arguments = ["maxcut", str(folder / "graph.txt"), *options, "-o", str(folder / "result.json")]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    result = json.loads((folder / "result.json").read_text())

    def verdict(edit):
        edit(
            (edited := copy.deepcopy(result))["proof"], edited["proof"]["blocks"][0]["certificates"]
        )
        (folder / "edited.json").write_text(json.dumps(edited))
        run = CliRunner().invoke(
            main, ["verify", str(folder / "graph.txt"), str(folder / "edited.json")]
        )
        return run.exit_code, run.output.splitlines()[-1]

    assert verdict(lambda *_: None) == (0, "Verified   the result holds") and result["is_optimal"]
    return verdict


def change(items, place, function):
    items[place] = function(items[place])


def refuted(verdict, edits):
    for cause, edit in edits:
        code, line = verdict(edit)
        assert code == 1 and cause in line, (cause, line)


def test_a_tampered_tree_is_refuted(tmp_path, branching):
    verdict = saved(tmp_path, random_adjacency(24, 12, "signed", 0), "--bound", "exact")
    refuted(
        verdict,
        [
            ("do not cover", lambda _, leaves: leaves.pop()),
            ("do not cover", lambda _, leaves: leaves.clear()),
            (
                "not positive semidefinite",
                lambda _, leaves: change(leaves[0]["dual"], 0, lambda y: y + 9),
            ),
            ("gives only", lambda _, leaves: change(leaves[0]["dual"], 0, lambda y: y - 9)),
            ("", lambda _, leaves: change(leaves[0]["path"][-1], 2, lambda same: 1 - same)),
            ("already tied", lambda _, leaves: leaves[0]["path"].append(leaves[0]["path"][0])),
            ("several answers", lambda _, leaves: leaves[0].update(dual=None)),
            ("two nodes", lambda _, leaves: change(leaves[0]["path"][0], 0, lambda _: -1)),
            ("gives only", lambda proof, _: proof["blocks"].clear()),
            (
                "",
                lambda proof, _: proof["blocks"][0].update(unit=2 * proof["blocks"][0]["unit"] + 2),
            ),
            ("", lambda proof, _: proof.update(unit=0.25)),
        ],
    )


@pytest.mark.parametrize("shape", [(6, 6), (18, 18)], ids=["squares", "cycles"])
def test_tampered_inequalities_and_reductions_are_refuted(shape, tmp_path):
    glass = make_spin_glass(shape, random_state=1).adjacency.tolil()
    glass[0, 1] = glass[1, 0] = 0
    verdict = saved(tmp_path, sp.csr_array(glass), "--bound", "tight")

    def edit(key, function):
        return lambda _, leaves: change(leaves[0]["inequalities"][0][key], 0, function)

    refuted(
        verdict,
        [
            ("negative multiplier", edit("multipliers", lambda m: -m)),
            ("not positive semidefinite", edit("multipliers", lambda m: m + 50)),
            ("unknown node", edit("nodes", lambda _: 0)),
            ("do not match", edit("sizes", lambda size: size + 1)),
            ("even number" if shape[0] > 6 else "", edit("nodes", lambda node: -node)),
            ("do not hold", lambda _, leaves: leaves[0]["inequalities"][0].update(kind="balance")),
            ("not positive semidefinite", lambda proof, _: proof["removed"][0].append(2)),
            ("twice", lambda proof, _: proof["removed"][0].append(proof["removed"][0][0])),
            ("", lambda proof, _: proof["removed"].clear()),
        ],
    )


@pytest.mark.parametrize("name", ["g05_60.0", "g05_80.2", "w01_100.0", "t3g5_5555", "t2g20_5555"])
def test_published_optima_are_proved(shared_data, name):
    model = MaxCut(bound="exact", random_state=0).fit(shared_data / "biqmac" / name)
    assert (
        model.bound_ == model.objective_ == references(shared_data, "optimal_cut")[f"biqmac/{name}"]
    )


@pytest.mark.parametrize("seed", range(6))
def test_reductions_of_float_weights_check_out(seed):
    graph = nx.random_regular_graph(3, 120, seed) if seed % 2 else nx.grid_2d_graph(12, 12)
    upper = sp.triu(nx.to_scipy_sparse_array(graph, dtype=float), format="csr")
    upper.data = np.random.default_rng(seed).normal(size=upper.nnz)
    cut = MaxCut(random_state=seed).fit(upper + upper.T)
    assert checked(cut.proof_, cut.graph_.adjacency).bound == pytest.approx(cut.bound_, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_heavy_edges_do_not_hide_light_ones(seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(1, 30, (12, 12)), 1).astype(float)
    upper[np.arange(5), np.arange(1, 6)] = 1e14
    adjacency = sp.csr_array(upper + upper.T)
    cut = MaxCut(refine=False, random_state=seed).fit(adjacency)
    optimum = brute_force_max_cut(adjacency)
    assert cut.bound_ >= optimum and (cut.objective_ == optimum or not cut.is_optimal_)


def test_a_false_claim_beside_a_huge_weight_is_left_unchecked(tmp_path):
    edges, saved = tmp_path / "edges.csv", tmp_path / "cut.json"
    rows = [f"n{i},n{j},1\n" for i, j in nx.complete_graph(5).edges]
    edges.write_text("from,to,weight\nx,y,1000000000000\n" + "".join(rows))
    CliRunner().invoke(main, ["maxcut", str(edges), "-o", str(saved)])
    result = json.loads(saved.read_text())
    result.pop("answer_sha256")
    result["labels"] = dict.fromkeys(result["labels"], 0) | {"x": 1}
    saved.write_text(json.dumps(result | {"objective": 1e12, "bound": 1e12, "gap": 0.0}))
    verdict = CliRunner().invoke(main, ["verify", str(edges), str(saved)]).output
    assert "Unchecked" in verdict and "no answer is better" not in verdict


def test_a_unit_cannot_make_the_cost_vanish():
    adjacency = nx.to_scipy_sparse_array(nx.complete_graph(5), dtype=float) * 1e-20
    proof = {"unit": 2.0**1022, "certificates": [], "abridged": False}
    with pytest.raises(Refuted, match="out of range"):
        check_tree(Result(proof, "proof"), Matrix.of(adjacency), 2)
