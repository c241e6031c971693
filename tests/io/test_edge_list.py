import pytest

from graphkit.io import FormatError

NAMED = {("Bo Li", "José"): 1.5, ("Bo Li", "NA"): 2, ("007", "NA"): -0.25}
NUMBERED = {("1", "2"): 1.5, ("10", "2"): 2, ("1", "10"): -0.25}
PLAIN = dict.fromkeys(NUMBERED, 1)


@pytest.mark.parametrize(
    "content",
    [
        "José,Bo Li,1.5\nBo Li,NA,2\nNA,007,-0.25",
        "José\tBo Li\t1.5\nBo Li\tNA\t2\nNA\t007\t-.25\n",
        "José|Bo Li|1.5\nBo Li|NA|2\nNA|007|\u22120.25\n",
        'José "Bo Li" 1.5 # first\n"Bo Li" NA 2\nNA 007 -2.5e-1\n',
        "FROM;To;Weight (kg)\nJosé;Bo Li;1,5\nBo Li;NA;2\nNA;007;-0,25\n",
        'sep=;\n"a";"b";"w"\n"José";"Bo Li";"1,5"\n"Bo Li";"NA";"2"\n"NA";"007";"-0,25"\n',
        "Pals,,\n,,\nwho , whom , weight\n José , Bo Li , 1.5,\n\nBo Li,NA,2\n,,\nNA,007,-0.25\n",
        "Survey, 2020\nsource,target,weight\nJosé,Bo Li,1.5\nBo Li,NA,2\nNA,007,-0.25\n",
        'Id,Source,Target,Type,Weight\n0,José,Bo Li,"x\n# y",1.5\n1,Bo Li,NA,,2\n2,NA,007,,-0.25\n',
        ",a,b,weight\n0,José,Bo Li,1.5\n1,Bo Li,NA,2\n2,NA,007,-0.25\n",
        '"from" "to" "weight"\n"1" "José" "Bo Li" 1.5\n"2" "Bo Li" "NA" 2\n"3" "NA" "007" -0.25\n',
        "u,v,w\nJosé,Bo Li,1.5\nu,v,w\nBo Li,NA,2\nNA,007,-0.25\n",
    ],
)
def test_named_nodes_as_people_save_them(read, edges_of, content):
    graph = read(content)
    assert edges_of(graph) == NAMED
    assert graph.nodes.tolist() == ["José", "Bo Li", "NA", "007"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("10 1 -0.25\n1 2 1.5\n2 10 2\n", NUMBERED),
        ("  10  1\t-0,25\n1 2 1,5\n\n2 10 2\n", NUMBERED),
        ("10 1 -0,25\n1 2 1,5\n2 10 2\n", NUMBERED),
        ("10, 1, -0.25\n1, 2, 1.5\n#3,4,1\n2, 10, 2\n", NUMBERED),
        ("My graph\n10 1 -0.25\n1 2 1.5\n2 10 2\n", NUMBERED),
        ("% sym signed\n% 3 3 3\n10 1 -0.25 999\n1 2 1.5 1000\n2 10 2 1001\n", NUMBERED),
        ("# FromNodeId\tToNodeId\tSign\n10\t1\t-0.25\n1\t2\t1.5\n2\t10\t2\n", NUMBERED),
        ("10 1 {'weight': -0.25}\n1 2 {'k': 1, 'weight': 1.5}\n2 10 {'weight': 2}\n", NUMBERED),
        ("10 1 {}\n1 2 {}\n2 10 {}\n", PLAIN),
        ("10\t1\n1 2\n2\t10\n", PLAIN),
        ("10\t1\n1 2\n# c\n2\t10\n2\t1\n", PLAIN),
        ("# src dst time\n10 1 5\n1 2 6\n2 10 7\n", PLAIN),
        ("id1,id2,year\n10,1,2001\n1,2,2002\n2,10,2003\n", PLAIN),
        ("10 1 likes\n1 2 knows\n2 10 likes\n", PLAIN),
        ("A ring of three nodes\n10 1\n1 2\n2 10\n", PLAIN),
    ],
)
def test_numbered_nodes_are_sorted(read, edges_of, content, expected):
    graph = read(content)
    assert edges_of(graph) == expected
    assert graph.nodes.tolist() == ["1", "2", "10"]


@pytest.mark.parametrize(
    "names",
    [
        ["7", "007", "+7"],
        ["1000", "1e3", "1000.0"],
        ["0", "-0", "null"],
        ["-5", "3", "12"],
        ["5", "99999999999999", "999999999999999"],
        [str(2**53), str(2**53 + 1), str(2**80)],
        ["node1", "node2", "node3"],
        ["u", "v", "w"],
    ],
)
@pytest.mark.parametrize("delimiter", [" ", ","])
def test_names_stay_as_written(read, names, delimiter):
    a, b, c = names
    assert read(f"{a} {b}\n{b} {c}\n".replace(" ", delimiter)).nodes.tolist() == names


def test_hashtags_are_names(read):
    assert read("# tags\n#a,#b\n#b,c\n").nodes.tolist() == ["#a", "#b", "c"]


@pytest.mark.parametrize(
    ("content", "n_edges", "note"),
    [
        ("protein1,protein2\nA,B\n", 1, "Took line 1 for the header."),
        ("My friends\nsource target\nAl Bo\n", 1, "Skipped 1 title row."),
        ("person,friend\nAl,Bo\n", 2, "Took line 1 for an edge, not a header."),
        ("1 2 5 7\n2 3 1 8\n", 2, "Ignored column 4."),
        ("a,b,year\n1,2,1999\n", 1, "Ignored column 'year'; the edges are unweighted."),
        ("1 2\n#x y\n2 3\n", 2, "Skipped 1 comment line among the rows."),
        ("1,2\n#N/A,3\n", 2, "Most names are integers; kept 1 other, such as '#N/A'."),
        ("1;2;1,234\n", 1, "Read commas in numbers as decimal commas."),
    ],
)
@pytest.mark.filterwarnings("ignore:A node is named")
def test_choices_are_reported(read, content, n_edges, note):
    graph = read(content)
    assert graph.n_edges == n_edges
    assert note in graph.notes


def test_times_are_not_weights_unless_named(read):
    content = "1 2 1082040961\n2 3 1082155839\n"
    with pytest.warns(UserWarning, match="Unix times"):
        assert read(content).adjacency.max() == 1
    assert read(content, weight=3).adjacency.max() == 1082155839
    assert read("1 2 1000000000\n2 3 2000000000\n").adjacency.max() == 2e9


@pytest.mark.filterwarnings("error")
def test_a_weight_by_an_unknown_name_is_pointed_out(read):
    content = "from,to,km\n1,2,5\n"
    with pytest.warns(UserWarning, match="If column 'km' is the weight"):
        assert read(content).adjacency.max() == 1
    assert read(content, weight=False).adjacency.max() == 1
    assert read(content.replace("km", "year")).adjacency.max() == 1


def test_thousands_separators_beside_a_decimal_mark(read):
    assert read('a,b,"1,200.5"\n').adjacency.max() == 1200.5
    assert read("a;b;1.200,5\n").adjacency.max() == 1200.5


def test_konect_bipartite_sides_stay_apart(read, edges_of):
    graph = read("% bip unweighted\n1 1\n2 1\n")
    assert edges_of(graph) == {("L1", "R1"): 1, ("L2", "R1"): 1}


def test_options_override_detection(read, edges_of):
    content = "km,p,q\n5,a,b\n"
    for columns in (("p", "Q", "km"), (2, 3, 1), ("2", "3", "1")):
        options = dict(zip(("source_column", "target_column", "weight"), columns, strict=True))
        assert edges_of(read(content, **options)) == {("a", "b"): 5}
    assert read("person,friend\nAl,Bo\n", header=True).n_edges == 1
    assert read("0,1\n5,6\n", header=True).n_edges == 1
    assert read("from,to\nAl,Bo\n", header=False).n_edges == 2
    assert edges_of(read("a,1:b:3\n", delimiter=":")) == {("a,1", "b"): 3}
    assert edges_of(read("a b nan\n", weight=False)) == {("a", "b"): 1}
    assert edges_of(read("a b\nb a\na b\n", merge="sum")) == {("a", "b"): 3}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a b 1\nb c nan\n", {}, "line 2: the weight 'nan' is NaN"),
        ("1,2,1\n\n2,3,1e999\n", {}, "line 3: the weight '1e999'"),
        ("a b 1\nb c 1_0\n", {}, "line 2: the weight '1_0'"),
        ("a b 1\nb c x\nc d 2\n", {}, "line 2: the weight 'x'"),
        ("1 2 0.5\n2 3 1\n3 4", {}, "line 3: expected 3 fields"),
        ("1 2\n2 3\n3 4\n4\n", {}, "line 4: expected 2 fields"),
        ("a b\nNew York c\nc d\n", {}, "line 2: expected 2 fields"),
        ("from,to,weight\n1,2,0,5\n", {}, "line 2: expected 3 fields"),
        ("1,2,1\n2,3,0,5\n", {}, "line 2: expected 3 fields"),
        ("1,2,1\n,3,1\n", {}, "line 2: a node's name is missing"),
        ('a,b\n"b,c\nc,d\n', {}, "line 2: a quote is never closed"),
        ("a\tb\t1,234\n", {}, "line 1: .* thousands separator"),
        ("a;b;1,5\nb;c;2.5\n", {}, "line 1: .* decimal point"),
        ("source,weight\na,1\n", {}, "two nodes"),
        ("source,target\n", {}, "no rows follow the header"),
        ("# nothing\n", {}, "empty"),
        ("from,to\n1,2\n", {"weight": "km"}, "no column 'km'"),
        ("1,2\n", {"weight": 3}, "no column 3"),
        ("1,2,3\n", {"weight": 1, "source_column": 1}, "different columns"),
        ("p edge 2 1\ne 1 2\n", {"header": True}, "do not apply to DIMACS"),
    ],
)
def test_faults_are_located(read, content, options, message):
    with pytest.raises(FormatError, match=f"^graph.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    "options",
    [{"format": "x"}, {"merge": "x"}, {"header": 0}, {"delimiter": ", "}, {"weight": True}],
)
def test_bad_options_are_refused(read, options):
    with pytest.raises(ValueError, match="must be"):
        read("a b\n", **options)
