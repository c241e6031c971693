"""Seeded properties of the parsers: a right parse or our own error, and nothing else."""

import io
import random
import re

import networkx as nx
import numpy as np
import pytest

from graphkit.io import GRAPH_FORMATS, FormatError, _numbers
from graphkit.io._numbers import scan_numbers, to_number
from graphkit.io._text import Text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEDS = 25
MUTATIONS = 200
DEBRIS = [
    *'\n\t ,;"#%*<>[]{}-.0e\\\x0b\x1c\x85\xa0é²',
    *(
        "\n\n",
        "nan",
        "inf",
        "1e400",
        "-1",
        "1.5",
        "9" * 14,
        "9" * 400,
        "p edge",
        "*Arcs",
        "\nn 1 2",
    ),
]


def random_graph(rng):
    """Often regular, because then every line of a METIS file has the same width."""
    n, seed = 2 * rng.randint(4, 8), rng.randrange(2**30)
    degree = rng.choice([0, 0, 2, 3])
    graph = (
        nx.random_regular_graph(degree, n, seed) if degree else nx.gnm_random_graph(n, n + 4, seed)
    )
    graph = nx.relabel_nodes(graph, {node: node + 1 for node in graph})
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.randint(1, 9)
    return graph


def written(graph, form):
    n, m = len(graph), graph.number_of_edges()
    rows = "".join(f"{u} {v} {w}\n" for u, v, w in graph.edges(data="weight"))
    if form.startswith("metis"):
        weighted = form == "metis weighted"
        lines = (
            " ".join(
                f"{v} {data['weight']}" if weighted else str(v) for v, data in graph[u].items()
            )
            for u in sorted(graph)
        )
        return f"{n} {m}{' 1' * weighted}\n" + "\n".join(lines) + "\n"
    if form in ("gml", "graphml", "gexf", "pajek"):
        file = io.BytesIO()
        getattr(nx, f"write_{form}")(graph, file)
        return re.sub(r'lastmodifieddate="[^"]*"', "", file.getvalue().decode())
    return {
        "gset": f"{n} {m}\n{rows}",
        "dimacs": f"c a graph\np edge {n} {m}\n" + re.sub(r"(?m)^(?=\d)", "e ", rows),
        "mtx": f"%%MatrixMarket matrix coordinate integer general\n{n} {n} {m}\n{rows}",
        "blanks": rows,
        "matrix": nx.to_pandas_adjacency(graph).to_csv(),
        "adjlist": "".join(f"{u} {' '.join(map(str, graph[u]))}\n" for u in graph),
        "sif": "".join(f"{u} pp {v}\n" for u, v in graph.edges) + "1\n",
        "lgl": "".join(f"# {u}\n{v} {w}\n" for u, v, w in graph.edges(data="weight")),
        "konect": "% sym posweighted\n" + rows,
        "csv": "source,target,weight\n" + rows.replace(" ", ","),
        "quoted": re.sub(r"(\d+)", r'"\1"', rows).replace(" ", ";"),
    }[form]


COUNTED = ["gset", "metis", "metis weighted", "dimacs", "mtx"]
FORMS = [*COUNTED, "blanks", "csv", "quoted", "pajek", "gml", "graphml", "gexf"]
FORMS += ["matrix", "adjlist", "sif", "lgl", "konect"]


@pytest.mark.parametrize("form", FORMS)
def test_random_graphs_come_back(read, edges_of, form):
    for seed in range(SEEDS):
        graph = random_graph(random.Random(seed))
        expected = {
            tuple(sorted((str(u), str(v)))): 1 if form in ("metis", "adjlist", "sif") else weight
            for u, v, weight in graph.edges(data="weight")
        }
        assert edges_of(read(written(graph, form))) == expected, seed


@pytest.mark.parametrize("form", COUNTED)
def test_a_file_with_counts_cannot_be_cut_short_unnoticed(read, form):
    for seed in range(SEEDS // 3):
        content = written(random_graph(random.Random(seed)), form).rstrip()
        first = content.index("\n", 10 if form == "dimacs" else 0)
        for end in range(first, len(content)):
            with pytest.raises(FormatError):
                read(content[:end])


@pytest.mark.parametrize("form", FORMS)
def test_damage_gives_a_graph_or_our_own_error(read, form):
    rng = random.Random(form)
    original = written(random_graph(rng), form)
    for _ in range(MUTATIONS):
        content = original if rng.random() < 0.7 else original[: rng.randrange(80)]
        for _ in range(rng.randint(1, 3)):
            at = rng.randint(0, min(len(content), rng.choice([15, 10**6])))
            content = content[:at] + rng.choice(["", *DEBRIS]) + content[at + rng.randint(0, 3) :]
        try:
            graph = read(content, format=rng.choice([None] * 15 + list(GRAPH_FORMATS)))
        except FormatError as error:
            assert str(error).isprintable()
            assert error.line is None or 1 <= error.line <= content.count("\n") + 1
            continue
        matrix = graph.adjacency
        matrix.check_format()
        assert np.isfinite(matrix.data).all() and (matrix != matrix.T).nnz == 0
        assert len(set(graph.nodes)) == graph.n_nodes


def test_decimals_are_rounded_as_float_rounds_them():
    rng = random.Random(0)
    fields = [
        f"{rng.uniform(-1, 1) * 10 ** rng.randrange(9):.{rng.randrange(18)}f}" for _ in range(9999)
    ]
    numbers = scan_numbers(Text("fuzz", "", " ".join(fields).encode()))
    assert numbers.values.tolist() == list(map(float, fields))


def test_the_scanner_agrees_with_split_and_float(monkeypatch):
    monkeypatch.setattr(_numbers, "_PIECE_BYTES", 16)
    rng = random.Random(0)
    for _ in range(MUTATIONS):
        data = "".join(rng.choices([*"0123456789  \t\n\n-+.e#_é", "12345678"], k=60)).encode()
        rows = [line.split() for line in data.removesuffix(b"\n").split(b"\n")]
        kept = {at: row for at, row in enumerate(rows, 1) if not (row and row[0].startswith(b"#"))}
        fields = [field for row in kept.values() for field in row]
        numbers = scan_numbers(Text("fuzz", "", data))
        np.testing.assert_array_equal(numbers.values, [to_number(field) for field in fields])
        assert numbers.lines.tolist() == list(kept)
        assert numbers.widths.tolist() == list(map(len, kept.values()))
        plain = [bool(re.fullmatch(rb"0|[1-9]\d{0,14}", field)) for field in fields]
        assert numbers.plain.tolist() == plain
