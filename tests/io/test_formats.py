import io
import re

import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from graphkit.io import FormatError, read_graph

MTX = "%%MatrixMarket matrix coordinate real general\n"
PATH = {("1", "2"): 1, ("2", "3"): 1}
WEIGHTED = {("1", "2"): 5, ("2", "3"): 7}
GRAPHML = """<graphml><key id="p" for="node" attr.name="pos" attr.type="vector_float"/>
<key id="k" for="edge" attr.name="Weight"><default>7</default></key><graph>
<node id="1"/><node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2" directed="true"><data key="k">5</data></edge>
<edge source="2" target="3"/></graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph><attributes class="edge">
<attribute id="0" title="km"/></attributes>
<nodes><node id="1"/><node id="2"/><node id="3"/><node id="4"/></nodes><edges>
<edge source="1" target="2" weight="5"><attvalues><attvalue for="0" value="9"/></attvalues></edge>
<edge source="2" target="3" weight="7"/></edges></graph></gexf>"""
GML = """Creator "a graph [ maker" graph [ node [ id 1 label "x" ] node [ id 2 label "x" ]
node [ id 3 ] node [ id 4 ] edge [ source 1 target 2 value 2 ] edge [ source 1 target 2 value 3 ]
edge [ source 2 target 3 value 70e-1 ] ]"""


@pytest.mark.parametrize(
    ("format", "content", "expected"),
    [
        ("gset", "4 2 \n1 2 5\n\n2 3 7.0", WEIGHTED),
        ("gset", "# made by hand\n4 2\n1 2\n2 3\n", PATH),
        ("gset", "4 0\n", {}),
        ("metis", "4 2\n2\n% c\n1 3\n2\n\n", PATH),
        ("metis", "4 2\n2\n1 3\n2\n", PATH),
        ("metis", "4 2 001\n2 5\n1 5 3 7\n2 7\n\n\n", WEIGHTED),
        ("dimacs", "c x\np edge 4 2\ne 1 2\nc y\ne 2 3\n", PATH),
        ("dimacs", "p col 4 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", PATH),
        ("dimacs", "p sp 4 3\na 1 2 5\na 2 1 5\na 2 3 7\n", WEIGHTED),
        ("mtx", MTX + "4 4 3\n1 2 5\n2 1 5\n2 3 7\n", WEIGHTED),
        ("pajek", '*Network n\n*vertices 4\n1 "x"\n2 "x"\n*Arcs\n1 2 5\n*Edges\n2 3 7', WEIGHTED),
        ("pajek", "% c\n*Vertices 4\n*Edgeslist\n2 1 3\n*Partition p\n*Vertices 4\n", PATH),
        ("pajek", "*Vertices 4\n*Edges\n1 2 c Blue\n2 3\n", PATH),
        ("pajek", "*Vertices 4\n*Matrix\n0 5 0 0\n5 0 7 0\n0 7 0 0\n0 0 0 0\n", WEIGHTED),
        ("graphml", GRAPHML, WEIGHTED),
        ("gexf", GEXF, WEIGHTED),
        ("gml", GML, WEIGHTED),
    ],
)
def test_formats_are_detected_and_keep_isolated_nodes(read, edges_of, format, content, expected):
    for graph in (read(content), read(content, format=format)):
        assert edges_of(graph) == expected
        assert graph.nodes.tolist() == ["1", "2", "3", "4"]
        assert graph.node_weights is None
    assert edges_of(read(content, weight=False)) == dict.fromkeys(expected, 1)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_what_networkx_writes(read, edges_of, write):
    expected = {("Bo Li", "José"): 1e-9, ("007", "Bo Li"): -2.5, ("7", "7"): 3.0}
    graph = nx.Graph((*pair, {"weight": weight}) for pair, weight in expected.items())
    file = io.BytesIO()
    write(graph, file)
    for content in (file.getvalue(), file.getvalue().decode().encode("utf-16")):
        assert edges_of(read(content)) == expected
        assert read(content).nodes.tolist() == list(graph)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("wrap", [np.asarray, sparse.coo_array])
def test_what_scipy_writes(read, symmetry, wrap):
    dense = np.array([[1, 0, 2.5], [0, 0, -3], [2.5, -3, 0]])
    file = io.BytesIO()
    scipy_io.mmwrite(file, wrap(dense), symmetry=symmetry)
    np.testing.assert_array_equal(read(file.getvalue()).adjacency.toarray(), dense)


def test_an_attribute_can_be_named(read, edges_of):
    assert edges_of(read(GEXF, weight="km")) == {("1", "2"): 9, ("2", "3"): 1}
    with pytest.raises(FormatError, match=r"no edge has the attribute 'km'.*'value'"):
        read(GML, weight="km")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3 2 10\n4 2\n5 1 3\n6 2\n", [4, 5, 6]),
        ("3 2 110 2\n9 4 1 2\n9 5 2 1 3\n9 6 3 2\n", [[4, 1], [5, 2], [6, 3]]),
        ("p edge 3 2\nn 1 4\nn 3 6\ne 1 2\ne 2 3\n", [4, 1, 6]),
    ],
)
def test_node_weights_are_kept(read, edges_of, content, expected):
    graph = read(content)
    assert (edges_of(graph), graph.node_weights.tolist()) == (PATH, expected)
    assert "The file has node weights." in graph.notes


@pytest.mark.parametrize(
    ("content", "name", "found"),
    [
        ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", "graph", "METIS"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "graph", "METIS"),
        ("4 4\n1 2 1\n2 3 1\n3 4 1\n4 1 1\n", "graph", "Gset"),
        ("3 2\n0 1 1\n1 2 1\n", "graph", "Gset"),
        ("3 2\n1 2\n1 3\n", "graph", "Gset"),
        ("3 2\n1 2\n1 3\n", "graph.edges", "an edge list"),
        ("1 2\n2 3\n1 3\n", "graph", "an edge list"),
        ("1 2\n", "graph", "an edge list"),
        ("0 1\n", "graph", "an edge list"),
        ("3 2 1\n1 2 1\n1 3 1\n", "graph", "an edge list"),
        ("9 10\n8 9\n7 8\n", "graph", "an edge list"),
        ("1 2\n2 3\n", "graph.net", "an edge list"),
        ("c d\nc e\n", "graph", "an edge list"),
        ("c d 1\np q 2\n", "graph", "an edge list"),
    ],
)
def test_look_alikes(read, content, name, found):
    assert read(content, name).notes[0] == f"Read as {found}."


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 3\n1 2 1\n2 3 1\n", "line 3: the header declares 3 edges but 2 follow"),
        ("4 1\n1 2 1\n2 3 1\n", "line 3: the header declares 1 edge but 2 follow"),
        ("800 19176\n", "truncated"),
        ("4 2\n1 2 1\n2 5 1\n", "line 3: the node '5' is not a whole number in 1 to 4"),
        ("4 2\n1 2 1\n\n2 3 nan\n", "line 4: the weight 'nan' is NaN"),
        ("3 2\n2\n1 3\n1\n", "line 4: node 3 lists node 1, which does not"),
        ("3 2 1\n2 5\n1 5 3\n2 7\n", "line 3: a weight of node 2 is missing"),
        ("p edge 3 2\ne 1 2\ne 2 x\n", "line 3: the node 'x'"),
        ("p edge 3 1\ne 1 2\ne 2 3\n", "line 3: the header declares 1 edge"),
        ("p cnf 3 1\n1 2 0\n", "line 1: this is a SAT formula"),
        (MTX + "3 4 0\n", "line 2: the matrix must be square"),
        (MTX.replace("real", "complex") + "1 1 0\n", "line 1: .* complex"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the node '3'"),
        ("*Vertices 2\n1 a\n", "truncated"),
        (GML[:-9], "line 3: .* truncated"),
        (GRAPHML[:-9], "line 5: .* truncated"),
        (GRAPHML.replace(">5<", ">NaN<"), "line 4: the weight 'NaN'"),
        (GRAPHML.replace('source="2"', ""), "line 5: .* lacks its 'source'"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]>' + GRAPHML, "line 1: .* entity"),
        ("1000000000000 1\n1 2 1\n", "line 1: .* above the limit"),
        ("1000000000000 2\n2\n1 3 4\n2\n2\n", "line 1: .* above the limit"),
        ("p edge 1000000000000 0\n", "line 1: .* above the limit"),
        (MTX + "1000000000000 1000000000000 0\n", "line 2: .* above the limit"),
        ("*Vertices 1000000000000\n*Edges\n", "line 1: .* above the limit"),
        ("2 1 10 1000000000000\n1 2\n1 1\n", "weight of node 1 is missing"),
    ],
)
def test_faults_are_located(read, content, message):
    with pytest.raises(FormatError, match=f"^graph.*{message}"):
        read(content)


def parallel(direction, write):
    graph = direction(
        [("a", "b", {"weight": 3}), ("b", "a", {"weight": 1}), ("b", "c", {"weight": 1})]
    )
    file = io.BytesIO()
    write(graph, file)
    return file.getvalue().decode()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_declared_directions_are_followed(read, write):
    content = parallel(nx.MultiDiGraph, write)
    graph = read(content, directed=True)
    assert graph.directed and graph.arcs().toarray().tolist() == [[0, 3, 0], [1, 0, 1], [0, 0, 0]]
    for arcs, edges in (('"directed"', '"undirected"'), ("directed 1", ""), ("*arcs", "*edges")):
        content = content.replace(arcs, edges).replace("key 0", "")
    graph = read(content)
    assert graph.directed is False and graph.arcs().toarray()[:2, :2].tolist() == [[0, 4], [4, 0]]


def test_arcs_beside_edges(read):
    graph = read("*Vertices 3\n*Arcs\n1 2 5\n*Edges\n2 1 1\n2 3 7\n")
    assert graph.arcs().toarray().tolist() == [[0, 6, 0], [1, 0, 7], [0, 7, 0]]
    assert graph.adjacency.toarray().tolist() == [[0, 6, 0], [6, 0, 7], [0, 7, 0]]


def test_a_dynamic_weight_is_its_largest(read, edges_of):
    values = "".join(f'<attvalue for="weight" value="{w}" start="{w}"/>' for w in (2, -50, 0))
    content = GEXF.replace('id="0" title="km"', 'id="weight" title="Weight"')
    graph = read(content.replace('<attvalue for="0" value="9"/>', values))
    assert edges_of(graph) == {("1", "2"): -50, ("2", "3"): 7} and "over time" in graph.notes[-1]


def test_a_weight_under_another_name_is_pointed_out(read):
    for content in (GRAPHML.replace("Weight", "calls"), GML.replace("value", "calls")):
        with pytest.warns(UserWarning, match="'calls' is the weight"):
            assert read(content).adjacency.max() == 1


@pytest.mark.parametrize(
    ("attribute", "node"),
    [
        ("name", '<data key="d">{}</data>'),
        (
            "label",
            '<data key="g"><y:Shape><y:NodeLabel>{}<y:Model/></y:NodeLabel></y:Shape></data>',
        ),
    ],
)
def test_names_under_an_attribute(read, attribute, node):
    nodes = "".join(f'<node id="n{at}">{node.format(name)}</node>' for at, name in enumerate("AB"))
    nodes = nodes.replace("<y:Model/>", "\n<y:Model>\n</y:Model>")
    content = f'<graphml><key id="d" for="node" attr.name="name"/><graph>{nodes}</graph></graphml>'
    graph = read(content)
    assert graph.nodes.tolist() == ["n0", "n1"] and f"node_names='{attribute}'" in graph.notes[1]
    assert read(content, node_names=attribute).nodes.tolist() == ["A", "B"]
    with pytest.raises(FormatError, match=f"2 nodes have the {attribute} 'A'"):
        read(content.replace(">B", ">A"), node_names=attribute)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("% sym positive\n1 2\n2 1\n1 2\n2 3\n", {("1", "2"): 3, ("2", "3"): 1}),
        ("% sym posweighted\n1 2 2\n2 1 3\n2 3 7\n", WEIGHTED),
        ("% sym dynamic\n2 1 +1 9\n1 2 -1 8\n1 2 +1 7\n2 3 +1 1\n1 3 +1 2\n3 1 -1 3\n", PATH),
        (
            "*Vertices 4\n*Edges\n1 2 5\n2 3 7\n3 4 1\n4 3 1\n2 1 5\n3 2 7\n",
            {**WEIGHTED, ("3", "4"): 1},
        ),
        ("A title, 2020\n*Vertices 3\n*Arcslist\n2 -1 3\n", PATH),
        (MTX.replace("real", "unsigned-integer") + "3 3 2\n1 2 5\n2 3 7\n", WEIGHTED),
        (GML.replace('"x" ] node [ id 2', '"x\ny" p -Inf q NaN ] node [ id 2'), WEIGHTED),
        ("3 2 010\n10 2\n20 1 3\n30 2\n", PATH),
        ("3 3 10\n10 2 3\n20 1 3\n30 1 2\n", {**PATH, ("1", "3"): 1}),
        ("900000000 900000001\n", {("900000000", "900000001"): 1}),
    ],
)
def test_the_finer_points_of_formats(read, edges_of, content, expected):
    assert edges_of(read(content)) == expected


def test_pajek_with_two_modes(read):
    graph = read("*Vertices 5 2\n*Matrix\n1 1 0\n0 1 4\n")
    assert graph.adjacency.toarray()[:2].tolist() == [[0, 0, 1, 1, 0], [0, 0, 0, 1, 4]]
    assert graph.sides.tolist() == [0, 0, 1, 1, 1]


def test_pajek_with_relations(read, edges_of):
    content = '*Vertices 3\n*Edges :1 "likes"\n1 2\n*Edges :2 "dislikes"\n2 3\n'
    with pytest.warns(UserWarning, match="'likes', 'dislikes'.*relation="):
        assert edges_of(read(content)) == PATH
    assert edges_of(read(content, relation="all")) == PATH
    for relation in ("dislikes", 2):
        assert edges_of(read(content, relation=relation)) == {("2", "3"): 1}
    with pytest.raises(FormatError, match="no relation 'loves'"):
        read(content, relation="loves")


def listed_pairs(path):
    """The edges of a benchmark file, by the simplest parse that fits it."""
    content = path.read_text()
    rows = [line.replace(",", " ").split() for line in content.splitlines()]
    if path.suffix in (".gml", ".graphml"):
        return re.findall(r'source[ ="]+(\w+)"?\s+target[ ="]+(\w+)', content)
    if path.suffix == ".graph":
        return [(str(node), other) for node, row in enumerate(rows[1:], 1) for other in row]
    if path.suffix == ".clq":
        return [row[1:] for row in rows if row[:1] == ["e"]]
    if path.suffix == ".net":
        top = next(at for at, row in enumerate(rows) if row[:1] == ["*Edges"])
        names = {row[0]: row[1].strip('"') for row in rows[1:top] if len(row) > 1}
        names = names if len(set(names.values())) == len(names) else {}
        return [[names.get(end, end) for end in row[:2]] for row in rows[top + 1 :] if row]
    rows = [row[:2] for row in rows if row and row[0][0] not in "#%"]
    return rows[1:] if path.parent.name in ("gset", "musae") or path.suffix == ".mtx" else rows


@pytest.mark.parametrize(
    "pattern", ["gset/*", "walshaw/*", "dimacs/*", "musae/*_edges.csv", "communities/*"]
)
def test_benchmark_files(shared_data, pattern):
    paths = sorted(shared_data.glob(pattern))
    if pattern != "communities/*":  # the other folders have one format each
        paths = sorted(paths, key=lambda path: path.stat().st_size)[:4]
    assert paths
    for path in paths:
        graph = read_graph(io.BytesIO(path.read_bytes()))
        pairs = set(map(frozenset, listed_pairs(path)))
        assert graph.n_edges == len(pairs), path.name
        if path.suffix != ".gml":  # those are named by label
            rows, columns = sparse.triu(graph.adjacency).coords
            found = zip(graph.nodes[rows], graph.nodes[columns], strict=True)
            assert set(map(frozenset, found)) == pairs, path.name
        if path.parent.name == "gset":
            assert graph.adjacency.sum() == 2 * np.loadtxt(path, skiprows=1)[:, 2].sum()
        if path.parent.name in ("gset", "walshaw"):
            assert graph.n_nodes == int(path.read_text().split(maxsplit=1)[0])
