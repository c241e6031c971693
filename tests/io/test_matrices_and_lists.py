"""Adjacency matrices, lists of neighbours and Parquet, against what other libraries write."""

import io
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

from graphkit import read_table
from graphkit.io import FormatError, _parquet

pytestmark = pytest.mark.filterwarnings("error")

WRITERS = {
    "labelled": lambda frame: frame.to_csv(),
    "corner": lambda frame: "My matrix\n" + frame.to_csv(sep=";", decimal=",", index_label="id"),
    "as R does": lambda frame: frame.to_csv(sep=" ", index_label=False),
    "blanks for zeros": lambda frame: frame.replace(0, np.nan).to_csv(sep="\t"),
    "shuffled": lambda frame: frame.iloc[:, ::-1].to_csv(),
    "totals": lambda frame: with_totals(with_totals(frame).T).to_csv(),
    "capitals above": lambda frame: frame.rename(columns=str.upper).to_csv(),
    "top": lambda frame: frame.to_csv(index=False),
    "side": lambda frame: frame.to_csv(header=False),
    "bare": lambda frame: frame.to_csv(sep=" ", header=False, index=False),
}


def with_totals(frame):
    return frame.assign(Total=frame.sum(axis=1))


def weighted(n, seed):
    pattern = nx.to_numpy_array(nx.gnm_random_graph(n, n + 2, seed))
    upper = np.triu(pattern) * np.random.default_rng(seed).integers(1, 9, (n, n)) / 2
    return upper + upper.T


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("naming", ["g{}", "{}", "10{:03}"])
def test_matrices_come_back(read, writer, naming):
    for seed, n in enumerate([5, 8, 33, *[210] * (naming == "g{}")]):
        names, dense = [naming.format(node) for node in range(n)], weighted(n, seed)
        graph = read(WRITERS[writer](pd.DataFrame(dense, names, names)))
        np.testing.assert_array_equal(graph.adjacency.toarray(), dense)
        assert graph.nodes.tolist() == (names if writer != "bare" else list(map(str, range(n))))


@pytest.mark.parametrize("content", ["0,1,1\n1,0,0\n1,0,0\n", ",a,b,c\na,-,TRUE,1\nb,,-\nc,,,-\n"])
def test_small_matrices(read, content):
    assert read(content).adjacency.toarray().tolist() == [[0, 1, 1], [1, 0, 0], [1, 0, 0]]


def test_a_square_of_other_numbers_is_doubted(read):
    content = pd.DataFrame(np.arange(25).reshape(5, 5) + 7).to_csv(header=False, index=False)
    with pytest.warns(UserWarning, match="square.*'matrix' or 'edgelist'"):
        read(content, merge="sum")
    assert read(content, format="matrix", merge="sum").n_nodes == 5
    assert read(content, format="edgelist").n_nodes == 10


def test_a_matrix_cannot_be_cut_short_unnoticed(read):
    content = pd.DataFrame(weighted(6, 0), list("abcdef"), list("abcdef")).to_csv()
    for end in range(content.index("\nc"), content.rindex(",")):
        with pytest.raises(FormatError):
            read(content[:end])


def test_a_column_of_words_beside_a_matrix_is_named(read):
    frame = pd.DataFrame(weighted(5, 0), list("abcde"), list("abcde")).assign(kind="red")
    with pytest.raises(FormatError, match="line 2: the weight 'red'"):
        read(frame.to_csv())


def test_an_oblong_matrix_is_two_mode(read):
    table = np.array([[1, 0, 1, 0], [0, 1, 0, 0], [1, 1, 0, 1]])
    frame, market = pd.DataFrame(table, ["Ada", "Bo", "Cy"], list("wxyz")), io.BytesIO()
    scipy_io.mmwrite(market, sparse.coo_array(table))
    for content in (frame.to_csv(), market.getvalue()):
        with pytest.raises(FormatError, match="bipartite=True"):
            read(content)
        graph = read(content, bipartite=True)
        np.testing.assert_array_equal(graph.adjacency.toarray()[:3, 3:], table)
        assert graph.sides.tolist() == [0, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("name", ["graph", "graph.adjlist"])
def test_adjacency_lists_come_back(read, edges_of, name):
    for seed in range(10):
        graph = nx.gnm_random_graph(12, 24, seed) if seed else nx.cycle_graph(12)
        graph = nx.relabel_nodes(graph, str)
        forms = [
            "".join(f"{node} {' '.join(graph[node])}\n" for node in graph),
            "".join(f"{node}: {', '.join(graph[node])}\n" for node in graph),
            *["\n".join(nx.generate_adjlist(graph))] * bool(seed),
        ]
        for content in forms:
            found = read(content, name)
            assert set(edges_of(found)) == {tuple(sorted(edge)) for edge in graph.edges}
            assert found.n_nodes == 12


def test_sif(read, edges_of):
    content = "a b\tpp\tc\td\nlone\nc\tpd\td\n"
    graph = read(content, "x.sif")
    assert set(edges_of(graph)) == {("a b", "c"), ("a b", "d"), ("c", "d")} and graph.n_nodes == 4
    assert edges_of(read(content, "x.sif", relation="pd")) == {("c", "d"): 1}
    assert read("a pp b c\nb pp c\nc pp d\ne\n").notes[0] == "Read as SIF."
    with pytest.raises(FormatError, match="line 2: expected a node alone"):
        read("a pp b\nb pp\n", "x.sif")


def test_lgl(read, edges_of):
    assert edges_of(read("# a\nb 2.5\n# b\nc 1e-07\n")) == {("a", "b"): 2.5, ("b", "c"): 1e-7}
    assert read("# first\n1 2\n# second\n2 3\n").notes[0] == "Read as an edge list."


def parquet(frame):
    pytest.importorskip("pyarrow")
    return frame.to_parquet()


def test_parquet_edges(read, edges_of):
    names = {"from": ["#a", "b,c"], "to": pd.Categorical(["b,c", "007"]), "tags": [[1], [2, 3]]}
    frame = pd.DataFrame({**names, "weight": [0.1, 2]}, index=[7, 3])
    assert edges_of(read(parquet(frame))) == {("#a", "b,c"): 0.1, ("007", "b,c"): 2}
    unnamed = pd.DataFrame([[2**62 + 1, 2**62, 3]]).rename(columns=str)
    assert edges_of(read(parquet(unnamed))) == {(str(2**62), str(2**62 + 1)): 3}


def test_parquet_points():
    frame = pd.DataFrame({"id": [5, 6], "x": [0.5, 2], "at": [[1, 2], [3, 4]], "kind": ["a", None]})
    table = read_table(io.BytesIO(parquet(frame)))
    assert table.values.tolist() == [[0.5, 1, 2], [2, 3, 4]]
    assert {name: list(cells) for name, cells in table.labels.items()} == {
        "id": ["5", "6"],
        "kind": ["a", ""],
    }
    with pytest.raises(FormatError, match="row 2 of x is nan"):
        read_table(io.BytesIO(parquet(frame.assign(x=[1, None]))))


def test_parquet_that_expands_too_far(read, monkeypatch):
    monkeypatch.setattr(_parquet, "EXPANSION_CHECKED_FROM", 0)
    with pytest.raises(FormatError, match="expands past the limit"):
        read(parquet(pd.DataFrame({"a": ["x" * 1000] * 5000, "b": 1})))


def test_parquet_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(FormatError, match="extra 'parquet'"):
        read(b"PAR1\x15\x04")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_parquet_gives_data_or_our_own_error(read):
    rng = np.random.default_rng(0)
    whole = parquet(pd.DataFrame({"u": ["a", "b"], "v": ["b", "c"], "w": [1.5, 2]}))
    for at in range(120):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(min(900, len(whole)))] ^= np.uint8(1 << at % 8)
        try:
            assert read(damaged.tobytes()).n_nodes and len(read_table(io.BytesIO(damaged)))
        except FormatError as error:
            assert str(error).isprintable()
    with pytest.raises(FormatError, match="damaged"):
        read(whole[:-9])


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,0,8\nb,0,0,7\nc,9,6,0\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 4\n1 3 8\n2 3 7\n3 1 9\n3 2 6\n",
    ],
)
def test_a_two_mode_matrix_whose_pattern_alone_is_symmetric_keeps_its_sides(read, content):
    block = read(content, bipartite=True).adjacency.toarray()[:3, 3:]
    assert block.tolist() == [[0, 0, 8], [0, 0, 7], [9, 6, 0]]
