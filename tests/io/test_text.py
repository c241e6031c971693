import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import graphkit
from graphkit.io import FormatError, _text, read_graph
from graphkit.io._text import read_text

CONTENT = "José,Bo\nBo,Zoë\n"
COMPRESSORS = [gzip.compress, bz2.compress, lzma.compress]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    text = read_text(io.BytesIO(CONTENT.replace("\n", line_end).encode(encoding)))
    assert text.data.decode() == CONTENT
    assert bool(text.notes) == (encoding == "cp1252")


def test_other_code_pages_must_be_named():
    content = "a,b\nПляж,Щит\n"
    with pytest.raises(FormatError, match=r"line 2.*name the encoding"):
        read_text(io.BytesIO(content.encode("cp1251")))
    assert read_text(io.BytesIO(content.encode("cp1251")), "cp1251").data.decode() == content


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_compression_is_found_by_content(compress):
    packed = compress(CONTENT.encode())
    assert read_text(io.BytesIO(packed)).data.decode() == CONTENT
    with pytest.raises(FormatError, match="truncated"):
        read_text(io.BytesIO(packed[:-9]))
    with pytest.raises(FormatError, match="damaged"):
        read_text(io.BytesIO(packed[:12] + bytes(8) + packed[20:]))


@pytest.mark.parametrize("compress", COMPRESSORS)
def test_a_bomb_is_refused(compress):
    with pytest.raises(FormatError, match="expands past the limit"):
        read_text(io.BytesIO(compress(b"\n" * 2**21) * 5000))


def test_lzma_has_no_signature_but_is_found():
    packed = lzma.compress(CONTENT.encode(), lzma.FORMAT_ALONE)
    assert read_text(io.BytesIO(packed)).data.decode() == CONTENT
    with pytest.raises(FormatError, match="truncated"):
        read_text(io.BytesIO(packed[:-9]))


def test_a_long_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(_text, "MAX_LINE_BYTES", 50)
    assert read("a b\n" * 40).n_edges == 1
    with pytest.raises(FormatError, match="line 41: the line is longer"):
        read("a b\n" * 40 + "a " + "b" * 60)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "zip"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "HDF5"),
        (pickle.dumps([1, 2, 3]), "pickle"),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R data"),
        (b"1 2\n3 \x004\n5 6\n7 8\n", "line 2.*zero byte"),
        ("José,a\n".encode() + b"b,\xff\n", "line 2.*name the encoding"),
        (b" \n", "empty"),
        (b'{"nodes": []}', "JSON"),
        (b"<!DOCTYPE html>\n<html>", "HTML"),
    ],
)
def test_what_is_not_a_graph_file_is_named(read, content, cause):
    with pytest.raises(FormatError, match=cause):
        read(content)


def test_every_kind_of_source(tmp_path, monkeypatch):
    path = tmp_path / "edges.CSV.gz"
    path.write_bytes(gzip.compress(CONTENT.encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    with path.open("rb") as file:
        for source in (path, str(path), file, "-", io.StringIO("\ufeff" + CONTENT)):
            assert read_graph(source).nodes.tolist() == ["José", "Bo", "Zoë"]
        assert not file.closed
    assert read_text(path).suffix == ".csv"
    with pytest.raises(FileNotFoundError):
        read_graph(tmp_path / "absent")


def test_the_error_is_one_safe_line_and_pickles():
    error = pickle.loads(pickle.dumps(FormatError("a\nb", "bad \x1b[0m", 3)))
    assert str(error) == r"a\nb, line 3: bad \x1b[0m"


def test_imports_stay_light():
    script = (
        "import io, sys, graphkit.io\n"
        "assert graphkit.io.GRAPH_FORMATS and 'numpy' not in sys.modules\n"
        "graphkit.io.read_graph(io.StringIO('a b'))\n"
        "assert not {'numba', 'sklearn', 'networkx', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", script], check=True, cwd=Path(graphkit.__file__).parents[1]
    )
