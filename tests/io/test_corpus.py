import gzip
import io

import pytest

from graphkit import read_corpus
from graphkit.io import FormatError

LINES = ["Le café est prêt.", "NA null 1e3", "Zoë\u2019s “naïve” cat"]
TEXT = "\n".join(LINES) + "\n"
SAVED = {
    "utf-8": TEXT.encode(),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no final newline": TEXT.rstrip().encode(),
    "blank lines and padding": TEXT.replace("\n", " \t\n\n  ").encode(),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_lines(form, tmp_path):
    (tmp_path / "corpus.txt").write_bytes(SAVED[form])
    corpus = read_corpus(tmp_path / "corpus.txt")
    assert list(corpus) == LINES == list(corpus)
    assert bool(corpus.notes) == (form == "windows-1252")


def test_an_unmarked_encoding_must_be_named():
    lines = ["один", "два кота"]
    saved = "\n".join(lines).encode("cp1251")
    with pytest.raises(FormatError, match=r"line 1.*name the encoding"):
        read_corpus(io.BytesIO(saved))
    assert list(read_corpus(io.BytesIO(saved), encoding="cp1251")) == lines


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"\xef\xbb\xbf \r\n\n", "empty"), (b"PK\x03\x04word/document", "zip")],
)
def test_a_file_without_text_is_refused(content, cause):
    with pytest.raises(FormatError, match=cause):
        read_corpus(io.BytesIO(content))
