import io
import json

import pytest
from click.testing import CliRunner

from graphkit.io import FormatError, read_partition
from graphkit_cli import main


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def path(tmp_path):
    file = tmp_path / "path.graph"
    file.write_text("9 8\n2\n" + "".join(f"{v - 1} {v + 1}\n" for v in range(2, 9)) + "8\n")
    return file


def test_summary_and_json(path):
    assert "Cut      1 (2 parts of size 4 to 5)" in graphkit("bisect", path).stdout
    result = json.loads(graphkit("partition", "-k", 3, path, "--imbalance", 0.4, "--json").stdout)
    expected = {"task": "partition", "objective": 2, "n_parts": 3, "size_limits": [1, 4]}
    assert expected.items() <= result.items() and 0 < result["bound"] <= 2
    assert list(result["labels"]) == list("123456789")


@pytest.mark.parametrize("name", ["path.graph.part.3", "out.part", "out.txt"])
def test_metis_output_can_be_given_back(path, tmp_path, name):
    assert graphkit("partition", "-k", 3, path, "-o", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_text() == "0\n0\n0\n1\n1\n1\n2\n2\n2\n"
    hasty = "--max-iter", 1, "--no-refine", "--init", tmp_path / name
    assert "Cut      2 " in graphkit("partition", "-k", 3, path, *hasty).stdout


@pytest.mark.parametrize("k", [1, 9])
def test_csv_and_plot(path, tmp_path, k):
    graphkit("partition", "-k", k, path, "-o", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert (tmp_path / "a.csv").read_text().split()[::9] == ["node,label", f"9,{k - 1}"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_refusals_take_one_line(path, tmp_path):
    (tmp_path / "weighted.graph").write_text("4 3 10\n5 2\n1 1 3\n1 2 4\n1 3\n")
    (tmp_path / "short.part").write_text("0\n1\n")
    for arguments, cause in [
        (("partition", "-k", 10, path), "more parts than nodes"),
        (("partition", path), "-k"),
        (("bisect", tmp_path / "weighted.graph"), "heavier than any part"),
        (("bisect", path, "--sizes", "1,x"), "list of numbers"),
        (("bisect", path, "--sizes", "1,2,3"), "one number for each part"),
        (("bisect", path, "--init", tmp_path / "short.part"), "short.part: 2 labels"),
        (("bisect", path, "-o", tmp_path / "out.xyz"), "must end in"),
    ]:
        result = graphkit(*arguments)
        assert result.exit_code == 2 and cause in result.stderr and result.stderr.count("\n") == 1
    ignoring = graphkit("bisect", tmp_path / "weighted.graph", "--ignore-node-weights")
    assert "Ignored the node weights." in ignoring.stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0\n1 1\n0\n", "line 2"),
        ("0\n\n-1\n", "line 3"),
        ("0\n0.5\n", "'0.5'"),
        ("", "empty|no labels"),
    ],
)
def test_a_bad_partition_file_names_its_fault(content, cause):
    with pytest.raises(FormatError, match=cause):
        read_partition(io.StringIO(content))
