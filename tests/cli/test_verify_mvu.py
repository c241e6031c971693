"""Results with torn edges, diffusion lengths or sparse input."""

import json

import numpy as np
import pytest
import scipy.sparse as sp
from click.testing import CliRunner
from scipy.io import mmwrite
from sklearn.neighbors import kneighbors_graph

from graphkit.datasets import make_swiss_roll
from graphkit_cli import main

ROLL = make_swiss_roll(300, random_state=0)[0]


class Case:
    def __init__(self, file, *options):
        self.file, self.saved = file, file.with_name("result.json")
        run = CliRunner().invoke(main, list(map(str, ["mvu", file, *options, "-o", self.saved])))
        assert run.exit_code == 0, run.output
        self.summary, self.result = run.stdout, json.loads(self.saved.read_text())

    def verdict(self, **changes):
        self.saved.write_text(json.dumps(self.result | changes))
        arguments = ["verify", str(self.file), str(self.saved)]
        run = CliRunner().invoke(main, arguments, catch_exceptions=False)
        return run.exit_code, run.output

    def refutes(self, cause, **changes):
        code, output = self.verdict(**changes)
        return code == 1 and cause in output.splitlines()[-1]

    def asking(self, **changes):
        return self.result["parameters"] | changes


def saved(folder, points):
    np.save(folder / "points.npy", points)
    return folder / "points.npy"


def split(edges, torn):
    counts = {"n_edges": len(edges), "n_torn_edges": len(torn)}
    return counts | {"edges": sorted(edges), "torn_edges": sorted(torn)}


@pytest.fixture(scope="module")
def roll(tmp_path_factory):
    return Case(saved(tmp_path_factory.mktemp("roll"), ROLL))


def test_the_summary_and_the_verdict_name_the_torn_edges(roll):
    count, (code, output) = len(roll.result["torn_edges"]), roll.verdict()
    assert count and f"{count} more" in roll.summary
    assert code == 0 and f"less {count} torn edges" in output and "the result holds" in output


def test_forged_tears_are_refuted(roll):
    edges, torn = roll.result["edges"], roll.result["torn_edges"]
    assert roll.refutes("is missing", **split(edges, torn[1:]))
    assert roll.refutes("both kept and torn", **split(edges, [*torn, edges[0]]))
    assert roll.refutes("closes no long loop", **split(edges[1:], [*torn, edges[0]]))
    assert roll.refutes("is stretched", **split(edges + torn, []))
    stranger = [0, int(np.linalg.norm(ROLL - ROLL[0], axis=1).argmax())]
    assert roll.refutes("are not neighbours", **split(edges, [*torn, stranger]))
    loose = [edge for edge in edges if 0 in edge]
    assert roll.refutes("do not connect", **split(edges[len(loose) :], torn + loose))
    assert roll.refutes("n_torn_edges", n_torn_edges=0)
    assert roll.refutes("tear is false", parameters=roll.asking(tear=False))
    assert roll.verdict(torn_edges=None)[0] == 2


def test_the_flags_keep_every_edge_or_open_a_ring(tmp_path):
    whole = Case(saved(tmp_path, ROLL), "--no-tear", "--tol", 0.1)
    assert whole.result["torn_edges"] == [] and "Torn" not in whole.summary
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    ring = Case(saved(tmp_path, np.c_[np.cos(angle), np.sin(angle)]), "--tear")
    assert ring.result["torn_edges"] and ring.verdict()[0] == 0


@pytest.mark.parametrize("points", [ROLL, ROLL[:2], ROLL[[0, 0, 1, 2]], np.arange(5.0)[:, None]])
def test_diffusion_lengths_are_computed_again(tmp_path, points):
    case = Case(saved(tmp_path, points), "--lengths", "diffusion", "--tol", 0.01)
    code, output = case.verdict()
    assert code == 0 and "with diffusion lengths" in output and "diffusion" in case.summary
    if len(points) > 2:
        assert case.refutes("is stretched", parameters=case.asking(lengths="distance"))
    assert case.refutes("out of range", parameters=case.asking(lengths="other"))


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan"])
def test_a_sparse_table_is_checked(tmp_path, metric):
    rng = np.random.default_rng(0)
    counts = rng.uniform(1, 9, (140, 30)) * (rng.random((140, 30)) < 0.3)
    mmwrite(tmp_path / "counts.mtx", sp.coo_array(counts.T))
    case = Case(tmp_path / "counts.mtx", "--transpose", "--metric", metric, "--tol", 0.1, "-k", 3)
    assert case.result["n_points"] == 140 and case.verdict()[0] == 0
    assert case.refutes("is missing", **split(case.result["edges"][1:], []))


def test_a_sparse_matrix_of_lengths_is_the_graph_itself(tmp_path):
    mmwrite(tmp_path / "lengths.mtx", kneighbors_graph(ROLL[:60], 5, mode="distance"))
    case = Case(tmp_path / "lengths.mtx", "--metric", "precomputed")
    assert case.verdict()[0] == 0 and "given graph" in case.verdict()[1]
    assert case.refutes("stored entries", **split(case.result["edges"][1:], []))


def test_a_result_from_before_commented_headers_were_read_still_holds(tmp_path):
    (tmp_path / "points.csv").write_text("#x,y\n0,0\n1,0\n3,1\n")
    case, numbered = Case(tmp_path / "points.csv"), ["column 1", "column 2"]
    assert case.result["features"] == ["x", "y"] and case.refutes("features", features=numbered)
    for key in ("tear", "lengths"):
        del case.result["parameters"][key]
    assert case.verdict(features=numbered)[0] == 0
    assert case.refutes("features", features=numbered[:1])
