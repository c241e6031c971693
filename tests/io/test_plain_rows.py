"""The quick path for named nodes gives what the general one gives."""

import io
import random
import warnings

import pytest

from graphkit import read_graph
from graphkit.io import FormatError, _edge_list, _table

NAMES = ["Ada", "Bo", "Cy", "Zoë", "NA", "007", "1e3", "x.y"]
ODD = ["", " Bo", "Bo ", "a b", "#c", "%d", '"e"', "f\tg", "h,i", "\xa0", "j\x0b", "source", "a#"]
ODD_WEIGHTS = ["", "1_0", "1,5", "nan", "1e999", " 2", "\u22121", "x", "\u0663", "1 2"]


def outcome(content):
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = read_graph(io.StringIO(content), "edgelist")
    except FormatError as error:
        return str(error)
    return graph.nodes.tolist(), graph.adjacency.toarray().tolist(), graph.notes


def edge_list(rng, delimiter):
    width = rng.choice([2, 3, 4])
    rows = [
        [*rng.sample(NAMES, 2), rng.choice(["1", "2.5", "-3e-2"]), "note"][:width]
        for _ in range(12)
    ]
    row, column = rng.choice(rows), rng.randrange(width)
    fault = rng.randrange(6)
    if fault < 2:
        row[column] = rng.choice(ODD_WEIGHTS if column == 2 else ODD)
    elif fault == 2:
        row[:] = rng.choice(
            [[], row[:-1], [*row, "7"], ["source", "target", "weight", "kind"][:width]]
        )
    header = [["source", "target", "weight", "kind"][:width]] * rng.randrange(2)
    return "\n".join(map(delimiter.join, header + rows)) + "\n" * rng.randrange(3)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_both_paths_agree(delimiter, monkeypatch):
    monkeypatch.setattr(_table, "_PIECE_BYTES", 40)
    rng, quick, taken = random.Random(0), _edge_list._from_plain_fields, []

    def watched(*arguments):
        taken.append(quick(*arguments))
        return taken[-1]

    for _ in range(150):
        content = edge_list(rng, delimiter)
        monkeypatch.setattr(_edge_list, "_from_plain_fields", watched)
        first = outcome(content)
        monkeypatch.setattr(_edge_list, "_from_plain_fields", lambda *_: None)
        assert first == outcome(content), content
    assert 0.3 < sum(edges is not None for edges in taken) / len(taken) < 0.9
