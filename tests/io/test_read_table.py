import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

from graphkit import read_table
from graphkit.io import FormatError

POINTS = [[0.5, -1.0], [2.0, 300.25], [4.0, 5.5]]
CSV = "id,x,y,kind\n007,0.5,-1,NA\n7,2,300.25,Zoë\n1e3,4,5.5,\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n3 2 2\n1 2 0.5\n3 1 4\n"


def read(content, **options):
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def as_npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", "\t"),
        CSV.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
        CSV.encode("utf-16"),
        gzip.compress(CSV.encode(), mtime=0),
        "Survey of 2020\n\n" + CSV.replace(",", " , "),
    ],
)
def test_labels_stay_as_written_however_the_file_was_saved(content):
    table = read(content)
    assert table.values.tolist() == POINTS and table.feature_names == ["x", "y"]
    labels = {name: cells.tolist() for name, cells in table.labels.items()}
    assert labels == {"id": ["007", "7", "1e3"], "kind": ["NA", "Zoë", ""]}
    assert np.asarray(table, np.float32).shape == table.shape == (len(table), 2)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("0.5 -1\n2   300.25\n4 5.5", []),
        (pd.DataFrame(POINTS).to_csv(), ["column 1"]),
        (pd.DataFrame(POINTS).to_csv(index=False), []),
        (pd.DataFrame(POINTS).assign(Target=[3, 1, 3]).to_csv(index=False), ["Target"]),
        ('"x" "y"\n"1" 0.5 -1\n"2" 2 300.25\n"3" 4 5.5\n', ["column 1"]),
        ("name,2019,2020\na,0.5,-1\nb,2,300.25\nc,4,5.5\n", ["name"]),
        ("0.5,-1,a\n2,300.25,b\n4,5.5,a\n", ["column 3"]),
        (
            "zip,grid,solid,userId\n02134,0.5,-1,1\n10001,2,300.25,2\n94110,4,5.5,3\n",
            ["zip", "userId"],
        ),
        (as_npy(np.asfortranarray(POINTS, ">f4")), []),
        (gzip.compress(as_npy(POINTS), mtime=0), []),
    ],
)
def test_coordinates_are_told_from_headers_and_labels(content, labels):
    table = read(content)
    assert table.values.tolist() == POINTS and list(table.labels) == labels


def test_columns_can_be_chosen_by_name_or_number():
    content = "a,b,c,class\n1,2,3,4\n5,6,7,8\n"
    table = read(content, labels="C")
    assert table.values.tolist() == [[1, 2], [5, 6]] and list(table.labels) == ["c", "class"]
    table = read(content, columns=["class", 1], labels=[1])
    assert table.values.tolist() == [[4, 1], [8, 5]] and list(table.labels) == ["a", "b", "c"]
    assert read(as_npy([[1, 2], [3, 4]]), labels=2).labels["column 2"].tolist() == ["2", "4"]
    assert read("1,2\n3,4\n", header=True).feature_names == ["1", "2"]


def test_a_column_that_counts_the_rows_is_pointed_out():
    table = read("".join(f"{i},{i * i}.5\n" for i in range(9)))
    assert table.shape == (9, 2) and "counts the rows" in table.notes[0]


def test_a_row_of_totals_is_pointed_out():
    assert "looks like a total" in read("id,x\na,1\nb,2\nTotal,3\n").notes[1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x,y\n1,2\n3,\n5,6\n", {}, "line 3: 'y' is empty"),
        ("x,y\n1,2\n3,NA\n5,6\n", {}, "line 3: 'y' holds 'NA'"),
        ("x,y\n1,2\n3,4o\n5,6\n", {}, "line 3: 'y' holds '4o'"),
        ("id,x,y,kind\n,m,m,\na,1,2,p\nb,3,4,q\n", {}, "line 2: 'x' holds 'm'"),
        ("1,2\n3,nan\n", {}, "line 2: 'column 2' holds 'nan'"),
        ("1,2\n" * 300 + "3,inf\n", {}, "line 301"),
        ("x,y\n1,2\n3,4,5\n6,7\n", {}, "line 3: expected 2 fields, and found 3"),
        ("x,y\n1,2\n", {"labels": "z"}, "no column 'z' among 'x', 'y'"),
        ("x,y\n1,2\n", {"columns": 0}, "no column 0"),
        ("a,b\nc,d\n", {}, "no column holds coordinates"),
        ("", {}, "empty"),
        (as_npy([[1, np.nan]]), {}, "row 1 of column 2 is nan"),
        (as_npy(np.array([{}])), {}, "matrix of numbers"),
        (as_npy(np.ones((2, 2, 2))), {}, "matrix of numbers"),
        (
            as_npy(POINTS).replace(b"(3, 2), }" + b" " * 12, b"(3000000000000, 2), }"),
            {},
            "truncated",
        ),
        (as_npy(POINTS)[:20], {}, "damaged"),
        (MARKET.replace("3 2 2", "3 4000000 2"), {}, "line 2: .* above the limit"),
        (MARKET.replace("3 1 4", "3 3 4"), {}, "line 4: .* not a whole number in 1 to 2"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cause(content, options, message):
    with pytest.raises(FormatError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "sound", [CSV.encode(), MARKET.encode(), b"1 2.5\n3 4\n5 6\n", as_npy(POINTS)]
)
def test_damaged_files_give_finite_points_or_our_own_error(sound):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(400):
        content = bytearray(sound)
        for at in rng.integers(len(content), size=3):
            content[at : at + rng.integers(2)] = bytes([rng.choice(list(b',;\t\n "#.-e0a\xff'))])
        try:
            with warnings.catch_warnings(action="ignore"):  # numpy remarks on odd npy headers.
                table = read(bytes(content))
        except FormatError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert np.isfinite(table).all() and table.shape[1] == len(table.feature_names)
            assert all(len(cells) == len(table) for cells in table.labels.values())
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("wrap", [np.asarray, sparse.coo_array])
def test_matrix_market_stays_sparse(symmetry, wrap):
    dense = np.array([[1, 0, 2.5], [0, 0, -3], [4, 0, 0], [0, 0, 7]])
    if symmetry != "general":
        dense = dense[:3] + dense[:3].T * (1 if symmetry == "symmetric" else -1)
    file = io.BytesIO()
    scipy_io.mmwrite(file, wrap(dense), symmetry=symmetry)
    table = read(file.getvalue())
    assert sparse.issparse(table.values) == (wrap is sparse.coo_array) and len(table) == len(dense)
    np.testing.assert_array_equal(table, dense)
    np.testing.assert_array_equal(read(file.getvalue(), transpose=True, labels=1), dense.T[:, 1:])
    spreads = np.asarray(read(file.getvalue(), standardize=True)).std(axis=0)
    np.testing.assert_allclose(spreads, dense.std(axis=0) > 0)


def test_a_sparse_table_is_not_made_dense_past_the_limit():
    table = read("%%MatrixMarket matrix coordinate pattern general\n90000 9000 1\n1 1\n")
    with pytest.raises(ValueError, match="past the limit"):
        np.asarray(table)


def test_transposing_names_the_points_by_the_header():
    table = read(",c1,c2,c3\ng1,0.5,2,4\ng2,-1,300.25,5.5\ncluster,1,1,2\n", transpose=True)
    assert table.values.tolist() == POINTS and table.feature_names == ["g1", "g2"]
    assert list(table.labels) == ["cluster", "name"] and table.labels["name"][2] == "c3"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "values", "features"),
    [
        ("% fat,x,id\n1.5,2,7\n3,4,8\n", [[1.5, 2], [3, 4]], ["% fat", "x"]),
        ("# x y id\n1.5 2 7\n3 4 8\n", [[1.5, 2], [3, 4]], ["x", "y"]),
        ("# x,y\n1.5,2\n3,4\n", [[1.5, 2], [3, 4]], ["column 1", "column 2"]),
        ("0,1,2,3\n0,0,5,9\n", [[0, 0, 5, 9]], ["0", "1", "2", "3"]),
        ("x;y\n1 100,5;2\n3;4\u00a0000\n", [[1100.5, 2], [3, 4000]], ["x", "y"]),
        ("x\ty\n1 100,5\t2\n1 200,5\t4\n", [[1100.5, 2], [1200.5, 4]], ["x", "y"]),
        ("x,y,seurat_clusters,leiden_0.5\n1.5,2,0,1\n3,4,1,1\n", [[1.5, 2], [3, 4]], ["x", "y"]),
    ],
)
def test_headers_and_numbers_as_programs_write_them(content, values, features):
    table = read(content)
    assert (table.values.tolist(), table.feature_names) == (values, features)


@pytest.mark.parametrize(
    ("content", "doubt", "settled"),
    [
        ("0,1,2\n4,1,7\n", "counts the columns", {"header": False}),
        ("who,x\n#1,2\nBo,3\n", "fits the table", {"comments": False}),
        (
            "x,y,z\n" + "".join(f"{i}.5,{i}.25,{i % 3}\n" for i in range(12)),
            "'z', which may number groups",
            {"labels": "z"},
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(content, doubt, settled):
    with pytest.warns(UserWarning, match=f"{doubt}.*{next(iter(settled))}="):
        read(content)
    with warnings.catch_warnings(action="error"):
        read(content, **settled)


def test_a_named_format_is_followed_or_refused():
    assert read_table(io.StringIO("a,b\tx\nc,d\t1\ne,f\t2\n"), "tsv").values.tolist() == [[1], [2]]
    assert read_table(io.StringIO(CSV), "csv").shape == read_table(io.StringIO(CSV)).shape
    with pytest.raises(FormatError, match="named as npy, but this is text"):
        read_table(io.StringIO(CSV), "npy")
    with pytest.raises(FormatError, match="named as csv, but this is npy"):
        read_table(io.BytesIO(as_npy(POINTS)), "csv")
    with pytest.raises(ValueError, match="format must be one of"):
        read_table(io.StringIO(CSV), "hdf5")
