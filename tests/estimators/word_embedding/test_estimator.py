import calendar
import itertools
import pickle
import signal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import least_squares
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from graphkit import WordEmbedding
from graphkit._runtime._progress import Progress
from graphkit.estimators._word_embedding import _glove
from graphkit.plotting import plot_words

TOPICS = [[f"{topic}{letter}" for letter in "abcdefgh"] for topic in ("sea", "law", "art")]


def embedding(n_components=3, **parameters):
    """At most 16 components, so that one kernel serves every test."""
    return WordEmbedding(n_components, **{"random_state": 0} | parameters)


def topical_tokens(n_sentences=600):
    """Sentence s is about topic s % 3, with a stray word now and then."""
    rng = np.random.default_rng(0)
    return [
        [
            str(rng.choice(TOPICS[s % 3 if rng.random() < 0.85 else rng.integers(3)]))
            for _ in range(8)
        ]
        for s in range(n_sentences)
    ]


TOKENS = topical_tokens()
TEXT = [" ".join(sentence).title() + "." for sentence in TOKENS]


@pytest.fixture(scope="module")
def model():
    return embedding().fit(TEXT)


def random_counts(n, density, seed, spread=2.0):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.lognormal(2, spread, (n, n)) * (rng.random((n, n)) < density), 1)
    upper[0, 1] = 3
    return upper + upper.T


def residuals(counts, vectors, biases):
    i, j = np.nonzero(np.triu(counts, 1))
    vectors, biases, met = vectors.astype(float), biases.astype(float), counts[i, j]
    errors = (vectors[i] * vectors[j]).sum(axis=1) + biases[i] + biases[j] - np.log(met)
    return np.sqrt(np.minimum(met**0.75, 100)) * errors


def loss_of(fit):
    return np.sum(residuals(fit.cooccurrence_.toarray(), fit.embedding_, fit.bias_) ** 2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("n", "density", "k", "spread"),
    [(150, 0.9, 5, 2), (80, 0.3, 1, 2), (200, 0.05, 2, 2), (60, 0.5, 3, 30), (90, 0.8, 16, 1)],
)
def test_every_sweep_lowers_the_true_loss(n, density, k, spread, monkeypatch):
    monkeypatch.setattr(_glove, "_LANES_PER_BLOCK", 5000)
    monkeypatch.setattr(_glove, "lookahead_for", lambda _: 16)
    counts = random_counts(n, density, n, spread)
    fits = [embedding(k, tol=0, max_iter=sweeps).fit(counts) for sweeps in range(1, 9)]
    losses = [loss_of(fit) for fit in fits]
    assert (np.diff(losses) < 0).all()
    assert fits[-1].history_[1:, 1] == pytest.approx(losses, rel=1e-4)
    assert fits[-1].objective_ == fits[-1].history_[-1, 1]


def test_a_general_optimiser_cannot_improve_on_the_result():
    counts = random_counts(20, 1.0, 1, spread=1)
    fit = embedding(2, tol=0).fit(counts)
    start = np.column_stack([fit.embedding_, fit.bias_]).astype(float).ravel()
    polished = least_squares(lambda x: residuals(counts, x.reshape(-1, 3)[:, :2], x[2::3]), start)
    assert 2 * polished.cost == pytest.approx(fit.objective_, rel=1e-4)
    assert (np.diff(fit.history_[:, 1]) <= 0).all()


def test_planted_vectors_come_back():
    rng = np.random.default_rng(0)
    vectors, biases = rng.normal(0, 0.6, (40, 3)), rng.normal(1, 0.5, 40)
    fit = embedding().fit(np.exp(vectors @ vectors.T + biases + biases[:, None]))
    vectors -= vectors.mean(axis=0)
    assert fit.embedding_ @ fit.embedding_.T == pytest.approx(vectors @ vectors.T, abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_more_components_than_pairs_fit_exactly_and_stay_small(seed):
    fit = embedding(16).fit(random_counts(2 + 3 * seed, 0.15, seed))
    assert loss_of(fit) < 1e-5 and np.abs(fit.embedding_).max() < 10
    assert (np.diff(fit.history_[:, 1]) <= 0).all()


def test_every_kind_of_input_gives_the_same_vectors(model, tmp_path):
    path = tmp_path / "corpus.txt"
    path.write_text("\r\n".join(TEXT), "utf-16", newline="")
    words, counts = list(model.vocabulary_), model.cooccurrence_
    with_diagonal = counts.toarray() + 7 * np.eye(len(words))
    with_diagonal.flags.writeable = False
    with path.open("rb") as file:
        texts = [TOKENS, iter(TEXT), np.array(TEXT), pd.Series(TEXT), path, str(path), file]
        fits = [embedding().fit(X) for X in texts]
    fits += [
        embedding().fit(sp.coo_matrix(counts).astype(np.int16), vocabulary=words),
        embedding().fit(with_diagonal, vocabulary=dict(reversed(model.vocabulary_.items()))),
        embedding().fit(pd.DataFrame(with_diagonal, words, words)),
    ]
    for fit in fits:
        assert list(fit.vocabulary_.items()) == list(model.vocabulary_.items())
        assert np.array_equal(fit.embedding_, model.embedding_)


def test_a_matrix_is_tidied_on_a_copy():
    """Unsorted, with a repeated entry, a stored zero, and a rounding error across the diagonal."""
    data, indices = [5.0, 1.0, 1.0, 2.0, 0.0, 5.000001], [2, 1, 1, 0, 2, 0]
    X = sp.csr_array((data, indices, [0, 3, 5, 6]))
    counts = embedding().fit(X).cooccurrence_
    assert counts.toarray().tolist() == [[0, 2, 5.000001], [2, 0, 0], [5.000001, 0, 0]]
    assert (X.data.tolist(), X.indices.tolist()) == (data, indices)


def test_a_guessed_encoding_is_reported(tmp_path):
    (tmp_path / "old.txt").write_bytes("un café noir".encode("cp1252"))
    with pytest.warns(UserWarning, match="old.txt.*Windows-1252"):
        assert "café" in embedding(min_count=1).fit(tmp_path / "old.txt").vocabulary_


def test_a_row_without_counts_gets_zeros():
    counts = np.pad(random_counts(6, 1.0, 0), (0, 1))
    fit = embedding()
    assert not fit.fit_transform(counts)[6].any() and fit.embedding_[:6].all()
    assert fit.most_similar("6", 2) == [("0", 0.0), ("1", 0.0)]


def test_neighbours_share_a_topic(model):
    for topic in TOPICS:
        for word in topic:
            assert {other for other, _ in model.most_similar(word, 7)} == set(topic) - {word}
    units = model.embedding_ / np.linalg.norm(model.embedding_, axis=1, keepdims=True)
    cosines = np.sort(units @ units[model.vocabulary_["seab"]])[::-1]
    assert [s for _, s in model.most_similar("SeaB", 99)] == pytest.approx(cosines[1:], abs=1e-6)


def test_unknown_words(model):
    a, b = (model.embedding_[model.vocabulary_[word]] for word in ("seaa", "lawb"))
    with pytest.warns(UserWarning, match=r"2 of 5 items.*item 3"):
        rows = model.transform(["seaa", "Seaa, zebra; LAWB!", ["lawb", "SEAA"], "zebra", ""])
    assert rows == pytest.approx(np.array([a, (a + b) / 2, b, 0 * a, 0 * a]), abs=1e-6)
    assert rows.dtype == np.float32 and model.transform([]).shape == (0, 3)
    with pytest.raises(KeyError, match=r"'lawbb' is not in the vocabulary; did you mean 'lawb'"):
        model.most_similar("lawbb")
    with pytest.raises(NotFittedError):
        embedding().transform(["seaa"])


def test_tokens_are_found_as_written():
    fit = embedding(min_count=1).fit([["New York", "C++", "$\\bad{$", "c"]])
    assert np.array_equal(fit.transform(list(fit.vocabulary_)), fit.embedding_)
    assert "New York" not in dict(fit.most_similar("New York"))
    figure = plot_words(fit)
    figure.draw_without_rendering()
    assert "New York" in [label.get_text() for label in figure.axes[0].texts]
    with pytest.raises(KeyError, match="zebra"):
        plot_words(fit, ["c", "zebra"])


def test_it_works_in_a_pipeline(model):
    topics = np.arange(len(TEXT)) % 3
    pipeline = make_pipeline(clone(model), LogisticRegression()).fit(iter(TEXT[:400]), topics[:400])
    assert pickle.loads(pickle.dumps(pipeline)).score(TEXT[400:], topics[400:]) > 0.95
    assert len(model.get_feature_names_out()) == 3


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        ([], "corpus is empty"),
        (["", "?!", []], "corpus is empty"),
        (["a b a"], r"min_count=5 times \(the highest count is 2\)"),
        (["a", "b"] * 5, "no sentence holds two different words"),
        (["a b", float("nan")], "sentence 1 is nan"),
        ([[0, 1], [1, 0]], "list of strings.*numpy or scipy"),
        ([b"a b"], "list of strings"),
        (None, "got NoneType"),
        (pd.DataFrame({"text": TEXT}), "pass its column"),
        (np.eye(3), "matrix is empty"),
        (np.array([[0, -1], [-1, 0]]), r"negative, but X\[0, 1\] is -1"),
        (np.array([[0, 0], [2, 0]]), r"symmetric, but X\[1, 0\] is 2 and X\[0, 1\] is 0"),
        (sp.lil_array([[0, np.nan], [np.nan, 0]]), "NaN"),
        (np.full((2, 2), np.inf), "infinity"),
    ],
)
def test_bad_input_is_named(X, cause):
    with pytest.raises(ValueError, match=cause):
        embedding().fit(X)


def test_misplaced_arguments_are_named(model):
    with pytest.raises(FileNotFoundError, match="put text in a list"):
        model.transform("seaa " * 999)
    with pytest.raises(ValueError, match="takes words or sentences"):
        model.transform(np.ones((2, 2)))
    for X, vocabulary in [(TEXT, ["a"]), (np.ones((2, 2)), "aa"), (np.ones((2, 2)), {"a": 1})]:
        with pytest.raises(ValueError, match="vocabulary"):
            embedding().fit(X, vocabulary=vocabulary)


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_components", 0), ("n_components", 5000), ("window", 1.5), ("split", "-"), ("tol", -1)],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        embedding(**{name: value}).fit(TEXT)


def test_stopping_early_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert embedding(max_iter=2).fit(TEXT).n_iter_ == 2
    with pytest.warns(UserWarning, match="still random"):
        fit = embedding(time_limit=0).fit(TEXT)
    assert fit.status_ == "time_limit" and fit.objective_ == pytest.approx(loss_of(fit), rel=1e-4)


@pytest.mark.filterwarnings("ignore:Stopped before")
def test_a_time_limit_ends_an_endless_text():
    with pytest.warns(UserWarning, match=r"only the first [\d,]+ words"):
        assert len(embedding(time_limit=0.5).fit(itertools.cycle(TEXT)).vocabulary_) == 24


def press_ctrl_c_in(phase, monkeypatch):
    pressed = []

    def show(_, current, *__):
        if current == phase and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Progress, "show", show)


def test_ctrl_c_within_a_sweep_keeps_what_it_gained(monkeypatch):
    monkeypatch.setattr(_glove, "_LANES_PER_BLOCK", 2000)
    press_ctrl_c_in("sweep 2", monkeypatch)
    with pytest.warns(UserWarning, match="Interrupted"):
        fit = embedding().fit(TEXT)
    assert (fit.interrupted_, fit.n_iter_) == (True, 1)
    assert fit.history_[1, 1] > fit.objective_ == pytest.approx(loss_of(fit), rel=1e-4)


def test_ctrl_c_before_there_are_vectors_raises(monkeypatch):
    press_ctrl_c_in("splitting", monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        embedding().fit(itertools.cycle(TEXT))


def test_months_are_neighbours_in_wikitext(shared_data):
    fit = embedding(16).fit(shared_data / "text" / "wikitext-2-test.txt")
    months = map(str.lower, calendar.month_name)
    assert len(set(months) & set(dict(fit.most_similar("january")))) >= 3
