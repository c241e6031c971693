import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from graphkit import Graph
from graphkit.estimators._inputs import _sense
from graphkit.estimators._inputs._graph import as_graph, extend_fitted, links_to_fitted

DENSE = np.array([[0, 2, 0, 1], [2, 3, -1, 0], [0, -1, 0, 4], [1, 0, 4, 0]])
EDGES = [(0, 1, 2), (0, 3, 1), (1, 1, 3), (1, 2, -1), (2, 3, 4)]
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
FORMS = {
    "dense": DENSE,
    "lists": DENSE.tolist(),
    "float32": DENSE.astype(np.float32),
    "objects": DENSE.astype(object),
    "triangle": np.triu(DENSE),
    "csr_matrix": sparse.csr_matrix(DENSE),
    **{name: sparse.coo_array(DENSE).asformat(name) for name in ("coo", "csc", "lil", "dok")},
    **{name: sparse.coo_array(DENSE).asformat(name) for name in ("dia", "bsr", "csr")},
    **{
        kind.__name__: kind(nx.from_numpy_array(DENSE))
        for kind in (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)
    },
    "edge frame": FRAME,
    "reordered frame": FRAME[["weight", "target", "source"]].assign(year=2020),
    "unnamed frame": pd.DataFrame(EDGES),
    "nullable frame": FRAME.convert_dtypes(),
    "adjacency frame": pd.DataFrame(DENSE),
    "edge tuples": EDGES,
    "edge array": np.array(EDGES, float),
    "reordered adjacency frame": pd.DataFrame(DENSE, columns=list("0123")).iloc[:, ::-1],
    "adjacency frame from read_csv": pd.read_csv(io.StringIO(pd.DataFrame(DENSE).to_csv())),
    "hand-made Graph": Graph(sparse.coo_array(np.triu(DENSE)), np.arange(4)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(form):
    graph = as_graph(FORMS[form])
    matrix = graph.adjacency
    np.testing.assert_array_equal(matrix.toarray(), DENSE)
    assert isinstance(matrix, sparse.csr_array)
    assert (matrix.dtype, matrix.indices.dtype, matrix.nnz) == (np.float64, np.int32, 9)
    assert graph.nodes.tolist() == [0, 1, 2, 3]
    assert as_graph(graph) is graph
    assert links_to_fitted(FORMS[form], as_graph(DENSE)) is None


def test_a_path_is_read_and_matches_the_same_graph_in_memory(tmp_path):
    FRAME.to_csv(tmp_path / "edges.csv")
    for path in (tmp_path / "edges.csv", str(tmp_path / "edges.csv")):
        np.testing.assert_array_equal(as_graph(path).adjacency.toarray(), DENSE)
        assert links_to_fitted(path, as_graph(DENSE)) is None


def test_an_untidy_read_only_matrix_is_neither_changed_nor_shared():
    parts = (np.array([1.0, 0, 1, 2]), np.array([1, 0, 1, 0]), np.array([0, 3, 4]))
    matrix = sparse.csr_array(parts, shape=(2, 2))
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    adjacency = as_graph(matrix).adjacency
    assert (adjacency.data.tolist(), adjacency.indices.tolist()) == ([2, 2], [1, 0])
    assert matrix.data.tolist() == [1, 0, 1, 2]
    assert adjacency.data.flags.writeable and adjacency.indptr.flags.writeable


def test_narrow_types_do_not_overflow():
    repeated = sparse.coo_array((np.int8([100, 100]), ([0, 0], [1, 1])), shape=(2, 2))
    assert as_graph(repeated).adjacency[1, 0] == 200
    assert as_graph(np.array([[False, True], [True, False]])).adjacency[0, 1] == 1


def test_networkx_names_and_parallel_edges():
    graph = nx.MultiGraph([((0, 0), (0, 1)), ((0, 1), (0, 0)), ((0, 1), "x")])
    graph.add_node(7)
    converted = as_graph(graph)
    assert converted.nodes.tolist() == [(0, 0), (0, 1), "x", 7]
    np.testing.assert_array_equal(converted.adjacency.toarray(), nx.to_numpy_array(graph))


def test_igraph_graphs():
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph([edge[:2] for edge in EDGES], edge_attrs={"weight": [e[2] for e in EDGES]})
    np.testing.assert_array_equal(as_graph(graph).adjacency.toarray(), DENSE)
    named = as_graph(igraph.Graph.TupleList([("b", "a")], directed=True))
    assert named.nodes.tolist() == ["b", "a"] and named.arcs().toarray().tolist() == [
        [0, 1],
        [0, 0],
    ]
    two_mode = igraph.Graph.Bipartite([1, 0, 1], [(0, 1)])
    assert as_graph(two_mode, bipartite=True).sides.tolist() == [1, 0, 1]


def test_arrays_of_edges_keep_their_names():
    assert as_graph(np.array([[10**15, 5]])).nodes.tolist() == [5, 10**15]
    assert as_graph([("b", "a"), ("a", "c")]).nodes.tolist() == ["b", "a", "c"]
    assert as_graph(np.array([[0, 1, 2, 3], [1, 2, 3, 4]])).n_edges == 4
    with pytest.warns(UserWarning, match="read as a matrix"):
        as_graph([(0, 1, 1), (1, 2, 1), (2, 0, 1)], directed=True)


@pytest.mark.filterwarnings("error")
def test_every_directed_form_gives_the_same_arcs():
    arcs = np.array([[0, 2, 0, 1], [5, 3, 0, 0], [0, -1, 0, 4], [0, 0, 4, 0]])
    digraph = nx.from_numpy_array(arcs, create_using=nx.DiGraph)
    frame = nx.to_pandas_edgelist(digraph)
    for X in (arcs, sparse.coo_array(arcs), digraph, frame, frame.to_numpy(), pd.DataFrame(arcs)):
        np.testing.assert_array_equal(as_graph(X, directed=True).arcs().toarray(), arcs)


@pytest.mark.filterwarnings("error")
def test_every_two_mode_form_gives_the_same_sides():
    table = np.array([[1, 1, 0], [0, 1, 1]])
    whole = nx.bipartite.from_biadjacency_matrix(sparse.coo_array(table))
    frame = pd.DataFrame(np.argwhere(table), columns=["user", "item"])
    forms = table, sparse.csr_array(table), whole, nx.to_numpy_array(whole), frame
    for X in (*forms, pd.crosstab(frame["user"], frame["item"])):
        graph = as_graph(X, bipartite=True)
        assert graph.sides.tolist() == [0, 0, 1, 1, 1]
        np.testing.assert_array_equal(graph.adjacency.toarray()[:2, 2:], table)
        assert links_to_fitted(X, graph) is None


def test_sides_that_cannot_be_known_or_had():
    with pytest.raises(ValueError, match=r"not bipartite.*odd cycle"):
        as_graph(nx.cycle_graph(5), bipartite=True)
    with pytest.warns(UserWarning, match="2 separate pieces"):
        as_graph(nx.Graph([(0, 1), (2, 3)]), bipartite=True)


@pytest.mark.parametrize(
    ("check", "odd", "message"),
    [
        (_sense.warn_if_all_negative, nx.laplacian_matrix(nx.path_graph(3)), "--unweighted"),
        (_sense.warn_if_qubo, [[-5, 4], [4, -3]], "QUBO"),
        (_sense.warn_if_directed, nx.DiGraph([(0, 1)]), 'model="directed"'),
    ],
)
@pytest.mark.filterwarnings("error")
def test_input_that_makes_no_sense_for_a_task(check, odd, message):
    with pytest.warns(UserWarning, match=message):
        check(as_graph(odd))
    for sound in (DENSE, np.eye(2), nx.DiGraph(nx.path_graph(3))):
        check(as_graph(sound))


def test_frames_keep_names():
    large = pd.DataFrame({"a": [2**60 + 1], "b": np.uint64([2**60]), "weight": [0.5]})
    assert as_graph(large).nodes.tolist() == [2**60, 2**60 + 1]
    words = pd.DataFrame({"From": ["007", "7"], "To": ["NA", "007"]})
    assert as_graph(words).nodes.tolist() == ["007", "NA", "7"]
    adjacency = nx.to_pandas_adjacency(nx.path_graph("xyz"))
    assert (as_graph(adjacency).nodes.tolist(), as_graph(adjacency).n_edges) == (list("xyz"), 2)


def test_a_weight_by_an_unknown_name_is_pointed_out():
    with pytest.warns(UserWarning, match="If column 'km' is the weight"):
        assert as_graph(FRAME.rename(columns={"weight": "km"})).adjacency.max() == 1


def test_an_asymmetric_matrix_warns_and_is_still_the_fitted_input():
    matrix = np.array([[0.7, 0.1, 0.3], [0.2, 0, 0], [0, 0, 0]])
    with pytest.warns(UserWarning, match="unequal"):
        graph = as_graph(matrix)
    np.testing.assert_allclose(graph.adjacency.toarray()[0], [0.7, 0.15, 0.3])
    assert links_to_fitted(matrix, graph) is None


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (np.ones((2, 3)), "square"),
        (sparse.csr_array((2, 3)), "square"),
        (np.ones(3), "2D"),
        (np.ones((0, 0)), "empty"),
        (nx.Graph(), "empty"),
        (FRAME.iloc[:0], "empty"),
        ([[0, 1], [1]], "different lengths"),
        ([["a", "b"], ["c", "d"]], "must be numbers"),
        ([[0, 1], [np.nan, 0]], "NaN, in row 1, column 0"),
        (sparse.csr_array([[0, np.inf], [1, 0]]), "infinity"),
        (np.eye(2) * 1j, "Complex"),
        (None, "got NoneType"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "not a real number"),
        (nx.Graph([("a", "b", {"weight": np.nan})]), r"NaN.*\('a', 'b'\)"),
        (FRAME.assign(weight=np.nan), "NaN"),
        (FRAME.assign(weight="heavy"), "must be real"),
        (FRAME.assign(target=[1, 2, None, 3, 0]), "missing .* row 2"),
        (FRAME[["source"]], "two nodes"),
        (Graph(sparse.csr_array(DENSE), np.arange(3)), "3 node names"),
    ],
)
def test_bad_input_names_the_cause(X, cause):
    with pytest.raises(ValueError, match=cause):
        as_graph(X)


@pytest.mark.parametrize("wrap", [np.asarray, sparse.coo_array, pd.DataFrame])
def test_links_from_new_nodes(wrap):
    fitted = as_graph(DENSE)
    for links in (DENSE[:2], DENSE + 1):
        np.testing.assert_array_equal(links_to_fitted(wrap(links), fitted).toarray(), links)
    with pytest.raises(ValueError, match="5 features, but MaxCut is expecting 4"):
        links_to_fitted(wrap(np.ones((2, 5))), fitted, "MaxCut")


def test_extending_matches_nodes_by_name():
    fitted = as_graph(nx.path_graph("abc"))
    assert links_to_fitted(nx.path_graph("cba"), fitted) is None
    graph, rows = extend_fitted(nx.path_graph("zcba"), fitted)
    assert (graph.nodes.tolist(), rows.tolist()) == (list("zcba"), [-1, 2, 1, 0])
    with pytest.raises(ValueError, match=r"lacks 1 .* 'c'"):
        extend_fitted(nx.path_graph("abz"), fitted)
    with pytest.raises(ValueError, match="differs"):
        links_to_fitted(nx.cycle_graph("abc"), fitted)
