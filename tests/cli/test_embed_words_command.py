import json
import signal

import numpy as np
import pytest
from click.testing import CliRunner

from graphkit import WordEmbedding
from graphkit._runtime._progress import Progress
from graphkit_cli import main

TEXT = "Zoë eats $x$ =1+1\nThe cat eats NA fish\nThe dog eats 1e3 bones\n" * 5


def embed(*arguments, text=TEXT):
    command = ["embed-words", "-", "-k", "4", *map(str, arguments)]
    return CliRunner().invoke(main, command, input=text, catch_exceptions=False)


def read_word2vec(path):
    """As strict as the readers in use: UTF-8, LF, and single spaces."""
    header, *rows, end = (line.split(" ") for line in path.read_bytes().decode().split("\n"))
    vectors = np.array([row[1:] for row in rows], np.float32)
    assert vectors.shape == tuple(map(int, header)) and end == [""]
    return [row[0] for row in rows], vectors


def test_the_file_the_json_and_the_library_agree(tmp_path):
    options = "--split", "spaces", "--keep-case", "--window", 2
    summary = embed(*options, "-o", tmp_path / "v.txt", "--plot", tmp_path / "v.png").stdout
    result = json.loads(embed(*options, "--json").stdout)
    model = WordEmbedding(4, split="spaces", lowercase=False, window=2, random_state=0)
    model.fit(TEXT.splitlines())

    words, vectors = read_word2vec(tmp_path / "v.txt")
    assert words == list(result["vectors"]) == list(model.vocabulary_)
    assert set(words) == set(TEXT.split())
    assert np.array_equal(vectors, model.embedding_)
    assert np.array_equal(vectors, list(result["vectors"].values()))
    assert (result["objective"], result["bound"], result["gap"]) == (model.objective_, None, None)
    assert "11 words kept" in summary and "Bound    none" in summary
    assert (tmp_path / "v.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "the corpus is empty"), ("...\n", "the corpus is empty"), ("a b\n", "no word occurs")],
)
def test_a_useless_corpus_is_one_line_and_spares_the_output(text, cause, tmp_path):
    (tmp_path / "v.txt").write_text("earlier")
    result = embed("-o", tmp_path / "v.txt", text=text)
    assert result.exit_code == 2 and (tmp_path / "v.txt").read_text() == "earlier"
    assert result.stderr.startswith(f"graphkit: error: standard input: {cause}")
    assert result.stderr.count("\n") == 1


def test_ctrl_c_saves_the_vectors_so_far(tmp_path, monkeypatch):
    def show(_, phase, *__):
        if phase == "sweep 1":
            monkeypatch.undo()  # A second Ctrl-C would raise.
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Progress, "show", show)
    result = embed("-o", tmp_path / "v.vec")
    assert result.exit_code == 130 and "interrupted, 1 sweep" in result.stdout
    assert "zoë" in read_word2vec(tmp_path / "v.vec")[0]
