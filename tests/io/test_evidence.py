"""Which columns are the ends: sound lists stay as they are, and others are put right or doubted."""

import io
import random
import warnings

import networkx as nx
import pandas as pd
import pytest

from graphkit.estimators._inputs._graph import as_graph
from graphkit.io import FormatError

pytestmark = pytest.mark.filterwarnings("error")

NAMINGS = [str, lambda node: str(1000 + 7 * node), lambda node: f"g{node}"]
# Each turns a row's number, its ends and a weight into fields.
SOUND = {
    "weighted": ("a b weight", lambda at, u, v, w: [u, v, w]),
    "timed": ("a b weight time", lambda at, u, v, w: [u, v, w, 1_600_000_000 + at]),
    "two counts": ("a b weight year", lambda at, u, v, w: [u, v, w, at % 7]),
    "classes": ("source target weight c1 c2", lambda at, u, v, w: [u, v, w, u[-1], v[-1]]),
}
SHIFTED = {
    "counter": ("id caller callee weight", lambda at, u, v, w: [at + 1, u, v, w]),
    "seconds": ("t a b weight", lambda at, u, v, w: [28_820 + 20 * (at // 2), u, v, w]),
    "unix": ("stamp a b weight", lambda at, u, v, w: [1_600_000_000 + at, u, v, w]),
    "date": ("day a b weight", lambda at, u, v, w: [f"2020-01-{at % 19 + 10}", u, v, w]),
    "relation": ("a type b weight", lambda at, u, v, w: [u, "pp" if at % 3 else "pd", v, w]),
    "constant": ("net a b weight", lambda at, u, v, w: ["yeast", u, v, w]),
    "weight first": ("weight a b", lambda at, u, v, w: [w + 0.5, u, v]),
}


def written(seed, layout, shapes):
    rng = random.Random(seed)
    name, graph = rng.choice(NAMINGS), rng.choice(shapes)(rng.choice([12, 40]), seed)
    edges = [(name(u), name(v), rng.randint(1, 9)) for u, v in graph.edges]
    if rng.random() < 0.5:
        rng.shuffle(edges)
    rows = [layout[0].split()] * rng.randrange(2)
    rows += [layout[1](at, *edge) for at, edge in enumerate(edges)]
    delimiter = rng.choice(",;\t ")
    content = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    return content, {tuple(sorted(edge[:2])): edge[2] for edge in edges}


def dense(n, seed):
    return nx.gnm_random_graph(n, 3 * n, seed)


@pytest.mark.parametrize("layout", SOUND)
def test_a_sound_list_is_read_without_a_word(read, edges_of, layout):
    shapes = [dense, lambda n, _: nx.star_graph(n), lambda n, _: nx.cycle_graph(n)]
    for seed in range(25):
        content, expected = written(seed, SOUND[layout], shapes)
        assert edges_of(read(content)) == expected, content


@pytest.mark.parametrize("layout", SHIFTED)
def test_the_ends_are_found_behind_other_columns(read, edges_of, layout):
    for seed in range(15):
        content, expected = written(seed, SHIFTED[layout], [dense])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = edges_of(read(content))
        assert {pair: int(weight) for pair, weight in found.items()} == expected, content
        assert all("source_column=" in str(warning.message) for warning in caught)


def test_the_whole_of_a_long_sorted_list_is_weighed(read):
    hub = "".join(f"0 {leaf} {leaf % 300 + 1}\n" for leaf in range(1, 400))
    rest = "".join(f"{u} {u * 7 % 9001} 2\n" for u in range(1, 9000))
    assert "Column 3 is the weight." in read(hub + rest).notes


def test_a_doubt_is_settled_by_naming_the_columns(read):
    content = "".join(f"{20 * at} {100 + at % 5} {101 + at % 5}\n" for at in range(30))
    with pytest.warns(UserWarning, match="columns 2 and 3, though 1 and 2"):
        assert read(content).n_nodes == 6
    assert read(content, source_column=1, target_column=2).n_nodes > 30


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (":START_ID(P),:TYPE,:END_ID(P),weight:float\na,K,b,2.5\n", {("a", "b"): 2.5}),
        ("_id,name,_start,_end,w\n0,x,,,\n1,y,,,\n,,0,1,3\n", {("0", "1"): 3}),
        (
            "SUID,interaction,name\n7,pp,a b (pp) c\n9,pp,c (pp) d\n",
            {("a b", "c"): 1, ("c", "d"): 1},
        ),
        ("#node1\tnode2\tfusion\tcombined_score\na\tb\t0\t0.5\n", {("a", "b"): 0.5}),
        ("#,Person A,Person B,Weight\n1,a,b,2\n2,b,c,3\n", {("a", "b"): 2, ("b", "c"): 3}),
        ("0,1,2\n5,6,0.5\n6,7,1.0\n6,5,0.5\n", {("5", "6"): 0.5, ("6", "7"): 1}),
        ("Gene: a,x\nGene: b,x\n", {("Gene: a", "x"): 1, ("Gene: b", "x"): 1}),
        ("# gene1 gene2 r\na b 2\n", {("a", "b"): 2}),
        ("a,b,{'k': 1, 'weight': np.int64(3)}\n", {("a", "b"): 3}),
        (
            "who,whom,start,end\na,b,2020-01-01,2020-02-01\nb,c,2021-01-01,2021-03-01\n",
            {("a", "b"): 1, ("b", "c"): 1},
        ),
    ],
)
def test_exports_of_other_programs(read, edges_of, content, expected):
    assert edges_of(read(content)) == expected


RATINGS = "userId,movieId,rating\n1,2,4\n2,1,3\n2,3,5\n"


def test_two_kinds_of_thing_are_doubted_or_kept_apart(read, edges_of):
    with pytest.warns(UserWarning, match="bipartite=True"):
        read(RATINGS, merge="sum")
    assert read(RATINGS, bipartite=False, merge="sum").n_nodes == 3
    assert read(RATINGS.replace("movie", "friend"), merge="sum").n_nodes == 3
    graph = read(RATINGS, bipartite=True)
    assert edges_of(graph) == {("L1", "R2"): 4, ("L2", "R1"): 3, ("L2", "R3"): 5}
    assert graph.sides.tolist() == [0, 0, 1, 1, 1]
    assert read("Ada,chess\nBo,chess\n", bipartite=True).nodes.tolist() == ["Ada", "Bo", "chess"]


def test_two_kinds_show_without_a_header(read):
    pairs = [(u, v) for u in range(1, 10) for v in range(1, 21) if (u * u + v) % 3 == 0 or u == 5]
    with pytest.warns(UserWarning, match="two kinds"):
        read("".join(f"{u}\t{v}\t1\n" for u, v in pairs))


def test_times_out_of_order_are_no_nodes(read):
    rng = random.Random(0)
    rows = ([rng.randrange(86_400), *rng.sample(range(1, 20), 2)] for _ in range(200))
    with pytest.warns(UserWarning, match="read from columns 2 and 3"):
        assert read("".join("{} {} {}\n".format(*row) for row in rows)).n_nodes == 19


def test_a_frame_is_weighed_like_a_file():
    rows = [(at, f"g{u}", f"g{v}") for at, (u, v) in enumerate(dense(12, 0).edges)]
    assert as_graph(pd.DataFrame(rows, columns=["id", "who", "whom"])).n_nodes == 12
    with pytest.warns(UserWarning, match="two kinds"):
        as_graph(pd.read_csv(io.StringIO(RATINGS)), directed=True)


def test_a_table_of_points_is_no_graph(read):
    with pytest.warns(UserWarning, match="holds decimals"):
        read("0.5,1.25\n0.75,3.5\n2.5,0.125\n")


def test_a_header_of_unusual_names_is_pointed_out(read):
    content = "person,friend\n" + "".join(f"g{u},g{v}\n" for u, v in dense(12, 0).edges)
    with pytest.warns(UserWarning, match="header=True"):
        read(content)
    assert read(content, header=True).n_nodes == read(content, header=False).n_nodes - 2


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("case", ["repeated", "from one", "shuffled"])
def test_the_header_that_pandas_numbers_is_pointed_out(read, edges_of, case, delimiter):
    rows = [(u, v, 3 + u % 2) for u, v in nx.karate_club_graph().edges]
    if case == "from one":
        rows = [(u + 1, v + 1, weight) for u, v, weight in rows]
    elif case == "shuffled":
        rows = random.Random(0).sample(rows[1:], len(rows) - 1)
    content = pd.DataFrame(rows).to_csv(index=False, sep=delimiter)
    with pytest.warns(UserWarning, match="pandas' header, pass header=True"):
        read(content)
    expected = {tuple(sorted([str(u), str(v)])): weight for u, v, weight in rows}
    assert edges_of(read(content, header=True)) == expected


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.path_graph(30), nx.star_graph(30)])
def test_a_first_edge_from_0_to_1_is_in_its_place(read, graph):
    assert read("".join(f"{u},{v}\n" for u, v in graph.edges)).n_edges == len(graph.edges)


@pytest.mark.parametrize(
    "edges",
    [
        "hub,ann hub,bob hub,cy",
        "ann,hub bob,hub cy,hub dee,hub",
        "100,103 100,106 100,109 100,112",
        "21,7 22,7 25,7 29,7",
        "1,2 2,3 3,1 3,4",
        "10,20 20,30 30,10 30,40",
    ],
)
def test_row_numbers_before_a_star_or_a_few_rows_are_pointed_out(read, edges):
    content = "".join(f"{at},{edge}\n" for at, edge in enumerate(edges.split(), 1))
    with pytest.warns(UserWarning, match="2 and 3.*source_column="):
        read(content)
    assert read(content, source_column=2, target_column=3).n_edges == len(edges.split())


@pytest.mark.parametrize("line", ["#1 Auto,Bo,2", "%Arabica,Bo,2", "% fat,Bo,2"])
def test_a_comment_that_fits_the_table_is_pointed_out(read, line):
    content = f"source,target,weight\n{line}\nBo,Cy,1\n# a remark, no more\n"
    with pytest.warns(UserWarning, match="fits the table.*comments=False"):
        assert read(content).n_edges == 1
    assert read(content, comments=True).n_edges == 1
    assert read(content.rpartition("# a")[0], comments=False).n_edges == 2


@pytest.mark.parametrize("names", [("Zo\u00eb", "Zoe\u0308"), ("Di Li", "Di\u00a0Li")])
def test_names_that_look_the_same(read, names):
    content = "{},Bo\nBo,Cy\nCy,{}\n".format(*names)
    with pytest.warns(UserWarning, match="normalize=True"):
        read(content)
    assert [read(content, normalize=choice).n_nodes for choice in (True, False)] == [3, 4]


def test_an_empty_last_cell_is_no_false_count_of_fields(read):
    with pytest.raises(FormatError, match="line 3: a node's name is missing from column 'to'"):
        read("kind,from,to\nx,a,b\nx,c,\n")
