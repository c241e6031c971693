import csv
import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from graphkit import CommunityDetection
from graphkit.datasets import make_block_model
from graphkit.plotting import plot_communities
from graphkit_cli import main

TRIANGLES = "from,to\n007,7\n7,$x{$\n$x{$,007\n7,Zoë\nZoë,NA\nNA,=1+1\n=1+1,Zoë\n"
SQUARE = np.zeros((30, 40), bool)
SQUARE[8:20, 10:25] = True


def graphkit(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.csv").write_text(TRIANGLES, encoding="utf-8")
    Image.fromarray(SQUARE).save("photo.png")
    marks = Image.new("RGBA", (40, 30))
    marks.paste("red", (1, 1, 30, 3))
    marks.paste("black", (15, 12, 18, 15))
    marks.save("marks.png")


def test_communities_keeps_names_and_draws():
    result = graphkit("communities", "edges.csv", "-o", "groups.csv", "--plot", "out.png")
    assert "2, of sizes 3, 3" in result.stdout and "modularity 0.357143" in result.stdout
    with open("groups.csv", newline="", encoding="utf-8") as file:
        labels = {row["node"]: row["label"] for row in csv.DictReader(file)}
    assert labels == {"007": "0", "7": "0", "$x{$": "0", "Zoë": "1", "NA": "1", "'=1+1": "1"}
    assert np.ptp(Image.open("out.png")) > 0


def test_the_json_of_communities_holds_the_answer():
    options = "-k", 2, "--model", "sbm", "--p", 0.9, "--q", 0.1, "--json"
    result = json.loads(graphkit("communities", "-", *options, input=TRIANGLES).stdout)
    groups = [[name for name, label in result["labels"].items() if label == g] for g in (0, 1)]
    graph = nx.parse_edgelist(TRIANGLES.splitlines()[1:], delimiter=",")
    assert result["modularity"] == pytest.approx(nx.community.modularity(graph, groups))
    assert (result["task"], result["objective"], result["penalty"]) == ("communities", 3, 0.5)
    assert result["bound"] >= 3 and result["max_groups"] == 2


def test_a_large_graph_is_drawn_as_its_block_matrix():
    graph, _ = make_block_model([300, 200], 0.1, 0.01, random_state=0)
    model = CommunityDetection(2, random_state=0).fit(graph)
    drawn = plot_communities(model).axes[0].images[0].get_array()
    np.testing.assert_allclose(drawn, [[0.1, 0.01], [0.01, 0.1]], rtol=0.15)


def test_segment_writes_every_format():
    for name in ("out.png", "out.npy", "out.json"):
        assert "0: 85.0%, 1: 15.0%" in graphkit("segment", "photo.png", "-o", name).stdout
    with open("out.json") as file:
        written = Image.open("out.png"), np.load("out.npy"), json.load(file)["labels"]
    assert all(np.array_equal(labels, SQUARE) for labels in written)


def test_segment_follows_painted_marks():
    outputs = "-o", "out.png", "--plot", "overlay.png"
    result = graphkit("segment", "photo.png", "-k", 4, "--seeds", "marks.png", *outputs)
    assert "-k 4 does not apply" in result.stdout
    assert np.array_equal(Image.open("out.png"), 1 + SQUARE)
    assert np.ptp(Image.open("overlay.png")) > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("communities edges.csv -k 7", "more than the graph's nodes"),
        ("segment edges.csv", "edges.csv: this is not an image"),
        ("segment photo.png --seeds small.png", "small.png: the marks are 2 by 2"),
        ("segment small.png --seeds small.png", "small.png: nothing is marked"),
        ("segment photo.png --seeds marks.png -o marks.png", "would destroy it"),
        ("segment photo.png -o out.jpg", "must end in"),
    ],
)
def test_bad_input_exits_with_one_line(arguments, cause):
    Image.new("RGB", (2, 2)).save("small.png")
    result = graphkit(*arguments.split())
    assert result.exit_code == 2 and cause in result.stderr and result.stderr.count("\n") == 1
