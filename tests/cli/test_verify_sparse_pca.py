import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from graphkit_cli import main

STORED = Path(__file__).parent / "results"
METHODS = ["l1", "spectral"]


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def table(rows=30):
    rng = np.random.default_rng(rows)
    return 50 * rng.normal(size=(rows, 7)) @ rng.normal(size=(7, 7))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(values, *options):
    np.savetxt("t.csv", values, delimiter=",")
    assert graphkit("sparse-pca", "t.csv", "-d", 2, "-o", "r.json", *options).exit_code == 0
    return json.loads(Path("r.json").read_text())


def verdict(result):
    Path("edited.json").write_text(json.dumps(result))
    run = graphkit("verify", "t.csv", "edited.json")
    return run.exit_code, run.output


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("values", "options"),
    [
        (table(), ""),
        (table(5), "--max-iter 1"),
        (table(), "--time-limit 0"),
        (table(), "--rho 1e9"),
        (table(), "--rho 0"),
        (table().T, "--transpose --standardize"),
        (np.cov(table(4).T), "--precomputed"),
        (np.ones((4, 3)), ""),
    ],
)
def test_results_hold(method, values, options):
    code, text = verdict(solved(values, "--method", method, *options.split()))
    assert code == 0 and "the result holds" in text


@pytest.mark.parametrize("method", METHODS)
def test_edits_are_refuted(method):
    result = solved(table(), "--method", method)
    low = 0.999 * result["objective"]
    first, second = result["components"]
    for cause, edit in {
        "the proof gives only": {"bound": low, "gap": 0.001},
        "objective is given": {"components": [second, first]},
        "unit vector": {"components": [[2 * x for x in first], second]},
        "explained_variance_ratio": {"components": [first, first]},
        "features differ": {"features": result["features"][::-1]},
    }.items():
        code, text = verdict(result | edit)
        assert code == 1 and cause in text


@pytest.mark.parametrize("scale", [0, 0.5, 0.9, 2])
def test_no_forged_proof_goes_under_the_optimum(scale):
    result, covariance = solved(table(), "--method", "spectral"), np.cov(table().T)
    best = max(
        np.linalg.eigvalsh(covariance[np.ix_(kept, kept)])[-1] - result["rho"] * len(kept)
        for size in range(1, 8)
        for kept in itertools.combinations(range(7), size)
    )
    assert result["bound"] >= best
    for keys in ["vectors"], ["vectors", "root"]:
        forged = {key: (scale * np.array(result["proof"][key])).tolist() for key in keys}
        code, text = verdict(result | {"bound": 0.999 * best, "proof": result["proof"] | forged})
        assert code == 1 and "the proof gives only" in text


def test_an_l1_dual_beyond_rho_proves_nothing_more():
    result = solved(table(), "--method", "l1")
    code, text = verdict(result | {"bound": 0, "proof": {"dual": np.cov(table().T).tolist()}})
    assert code == 1 and "the proof gives only" in text


def test_a_result_of_the_first_release_holds_in_part():
    run = graphkit("verify", STORED / "points.csv", STORED / "sparse-pca.json")
    assert run.exit_code == 0 and "\nAnswer " in run.stdout and "Unchecked  the bound" in run.stdout
