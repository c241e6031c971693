from collections import Counter

import numpy as np
import pytest

from graphkit._runtime._budget import running
from graphkit.estimators._word_embedding import _counts, _tokens
from graphkit.estimators._word_embedding._tokens import Splitter, number_words


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("The cat--sat, (twice)!", ["the", "cat", "sat", "twice"]),
        ("'Don\u2019t' rock'n'roll", ["don't", "rock'n'roll"]),
        ("Cafe\u0301 CAFÉ hy\u00adphen", ["café", "café", "hyphen"]),
        ("NA null 1e3 007", ["na", "null", "1e3", "007"]),
        ("हिन्दी भाषा।", ["हिन्दी", "भाषा"]),
        ("I\u2764\ufe0fyou \u0301", ["i", "you"]),
        ("... \x1b ''", []),
    ],
)
def test_what_a_word_is(text, words):
    assert Splitter("words", True)(text) == words


def test_splitting_at_spaces_keeps_the_rest():
    assert Splitter("spaces", False)("C++ <unk>\u00a0U.S.") == ["C++", "<unk>", "U.S."]


@pytest.mark.parametrize("seed", range(20))
def test_counts_match_a_double_loop(seed, monkeypatch):
    monkeypatch.setattr(_counts, "_VISITS_PER_BLOCK", 50)
    monkeypatch.setattr(_tokens, "_PIECE_CHARACTERS", 7)
    monkeypatch.setattr(_tokens, "_PIECE_TOKENS", 3)
    rng = np.random.default_rng(seed)
    window, min_count = [1, 2, 5, 10**30][seed % 4], int(rng.integers(1, 4))
    sentences = [[f"w{i}" for i in rng.zipf(1.4, rng.integers(12))] for _ in range(30)]
    sentences += [["alone"] * 4]

    frequency, expected = Counter(w for s in sentences for w in s), Counter()
    for sentence in sentences:
        kept = list(enumerate(w for w in sentence if frequency[w] >= min_count))
        expected.update((a, b) for i, a in kept for j, b in kept if a != b and abs(i - j) <= window)

    mixed = [s if rng.random() < 0.5 else " ".join(s) for s in sentences]
    with running(None) as budget:
        tokens = number_words(mixed, Splitter("words", True))
        words, counts = _counts.count_pairs(tokens, window, min_count, budget)
    assert {(words[i], words[j]): c for (i, j), c in counts.todok().items()} == expected
    assert set(words) == {a for a, _ in expected}
    assert words == sorted(words, key=lambda word: -frequency[word])
