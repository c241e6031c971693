import csv
import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.preprocessing import scale

from graphkit import MVU, read_table
from graphkit_cli import main

SAMPLE = Path(__file__).parents[2] / "datasets" / "swiss_roll.csv"


def mvu(*arguments, **options):
    return CliRunner().invoke(main, ["mvu", *map(str, arguments)], **options)


def test_the_output_carries_the_labels_beside_the_library_s_embedding(tmp_path):
    result = mvu(SAMPLE, "-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    assert result.exit_code == 0 and "600 points, 3 coordinates" in result.stdout
    table, written = read_table(SAMPLE), read_table(tmp_path / "out.csv")
    assert np.array_equal(written.values, MVU(random_state=0).fit_transform(table))
    assert written.feature_names == ["mvu0", "mvu1"] and list(written.labels) == ["id", "label"]
    assert all(np.array_equal(written.labels[name], table.labels[name]) for name in table.labels)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_options_reach_the_estimator_and_the_json(tmp_path):
    options = ["-d", 3, "-k", 8, "--graph", "knn", "--metric", "manhattan", "--tol", 1e-4]
    result = json.loads(mvu(SAMPLE, *options, "--json", "-o", tmp_path / "out.npy").stdout)
    model = MVU(3, n_neighbors=8, graph="knn", metric="manhattan", tol=1e-4, random_state=0)
    model.fit(read_table(SAMPLE))
    expected = {"format": 1, "task": "mvu", "status": "optimal", "n_edges": len(model.edges_)}
    assert expected.items() <= result.items() and result["labels"]["id"][7] == "p007"
    assert (result["objective"], result["bound"]) == (model.objective_, model.bound_)
    assert np.load(tmp_path / "out.npy").tolist() == result["embedding"]


def test_a_colour_column_is_carried_and_is_no_coordinate(tmp_path):
    rows = "name,x,heat,mvu0\n=1+1,0,9.5,a\n$\\b{$,1,-3,b\nZoë,3,700,c\n"
    files = "-o", tmp_path / "out.tsv", "--plot", tmp_path / "out.svg"
    assert mvu("-", "--color", "heat", "-d", 1, *files, input=rows).exit_code == 0
    with (tmp_path / "out.tsv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    assert header == ["heat", "name", "mvu0 (input)", "mvu0"] and rows[0][:2] == ["9.5", "'=1+1"]
    assert [float(row[-1]) for row in rows] == pytest.approx([-4 / 3, -1 / 3, 5 / 3], abs=0.01)
    assert "heat" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "standard input, line 3: 'y' holds 'nan'"),
        (["--color", "z"], "no column 'z'"),
        (["--standardize", "--metric", "precomputed"], "not a precomputed matrix"),
        (["--format", "tsv", "--delimiter", ","], "split at tabs"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(tmp_path, options, cause):
    result = mvu("-", "-o", tmp_path / "out.csv", *options, input="x,y\n1,2\n3,nan\n")
    assert result.exit_code == 2 and cause in result.stderr and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_columns_in_different_units_get_a_hint_and_can_be_standardized(tmp_path):
    points = np.c_[np.random.default_rng(0).normal(size=(60, 3)) * [1, 1e3, 2], np.full(60, 0.1)]
    np.savetxt(file := tmp_path / "units.csv", points, delimiter=",", header="a,b,c,d", comments="")
    assert "'b' has 100.0% of the variance; --standardize" in mvu(file).stdout
    result = mvu(file, "--standardize", "-o", tmp_path / "out.json")
    assert result.exit_code == 0 and "--standardize" not in result.stdout
    np.testing.assert_allclose(read_table(file, standardize=True).values, scale(points), atol=1e-12)
    assert (
        CliRunner().invoke(main, ["verify", str(file), str(tmp_path / "out.json")]).exit_code == 0
    )
