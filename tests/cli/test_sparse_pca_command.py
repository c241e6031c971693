import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner

from graphkit_cli import main


def test_loadings_are_written_beside_their_names(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 4)) + np.outer(3 * rng.normal(size=80), [0, 1, 0, 1])
    np.savetxt(path := tmp_path / "t.csv", X, delimiter=",", header="a,=b,c,$d", comments="")
    outputs = ["-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png"]
    arguments = ["sparse-pca", path, "-d", 2, "--method", "spectral", "--json", *outputs]
    result = json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)

    first = np.array(result["components"][0])
    assert np.flatnonzero(first).tolist() == [1, 3]
    assert result["objective"] == pytest.approx(np.var(X @ first, ddof=1) - 2 * result["rho"])
    with (tmp_path / "out.csv").open(newline="") as file:
        names, loadings, _ = zip(*csv.reader(file), strict=True)
    assert names == ("feature", "a", "'=b", "c", "$d")
    assert list(map(float, loadings[1:])) == first.tolist()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_an_asymmetric_covariance_is_refused():
    result = CliRunner().invoke(main, ["sparse-pca", "-", "--precomputed"], input="2,1\n0,2\n")
    assert result.exit_code == 2 and "symmetric" in result.stderr
