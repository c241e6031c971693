"""Sentences as numbered words."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from graphkit._runtime._array import Array

SPLITS = ("words", "spaces")

# The clock is read between pieces, so that a corpus on one line can be interrupted too.
_PIECE_CHARACTERS = 200_000
_PIECE_TOKENS = 30_000
_SPACE = re.compile(r"\s")
# Editors curl apostrophes, and leave soft hyphens, byte-order marks and emoji selectors in words.
_TYPOGRAPHY = {0x2019: "'", 0xAD: None, 0xFEFF: None, 0xFE0F: None}
_JOINERS = "'\u200c\u200d"


@dataclass(frozen=True)
class Splitter:
    """The rule by which a string becomes words."""

    split: str
    lowercase: bool

    def __call__(self, text: str) -> list[str]:
        text = unicodedata.normalize("NFC", text.lower() if self.lowercase else text)
        if self.split == "spaces" or text.isalnum():
            return text.split()
        spaced = "".join(c if _is_in_words(c) else " " for c in text.translate(_TYPOGRAPHY))
        return [run.strip(_JOINERS) for run in spaced.split() if any(map(str.isalnum, run))]


def _is_in_words(character: str) -> bool:
    """Marks count, unlike in a regular expression's \\w: they are the vowels of many scripts."""
    return character.isalnum() or character in _JOINERS or unicodedata.category(character)[0] == "M"


@dataclass(frozen=True)
class Tokens:
    """Sentence s is ``ids[starts[s]:starts[s + 1]]``, and id i stands for ``words[i]``."""

    words: list[str]
    ids: Array
    starts: Array
    complete: bool


class _Memo(dict[Any, Any]):
    """A function whose repeated calls run at the speed of a dictionary."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self._function(key)
        return value


def number_words(
    sentences: Iterable[Any],
    splitter: Callable[[str], list[str]],
    should_stop: Callable[[], bool] = lambda: False,
) -> Tokens:
    """Strings are split; the tokens of a list are taken as they are."""
    words: list[str] = []

    def add_word(word: Any) -> int:
        if not isinstance(word, str):
            raise TypeError(word)
        words.append(str(word))
        return len(words) - 1

    id_of = _Memo(add_word).__getitem__
    ids_of = _Memo(lambda run: tuple(map(id_of, splitter(run)))).__getitem__
    ids, starts, complete = array("i"), array("q", [0]), True
    for number, sentence in enumerate(sentences):
        pieces: Iterator[Iterable[int]]
        if isinstance(sentence, str):
            pieces = (chain.from_iterable(map(ids_of, p.split())) for p in _slices(sentence))
        else:
            pieces = (map(id_of, batch) for batch in _batches(sentence))
        try:
            for piece in pieces:
                if should_stop():
                    complete = False
                    break
                ids.extend(piece)
        except TypeError:
            raise ValueError(
                f"a sentence must be a string or a list of strings, but sentence {number} is "
                f"{sentence!r:.60}; a co-occurrence matrix must be a numpy or scipy array"
            ) from None
        starts.append(len(ids))
        if not complete:
            break
    return Tokens(words, np.asarray(ids), np.asarray(starts), complete)


def _slices(text: str) -> Iterator[str]:
    start = 0
    while space := _SPACE.search(text, start + _PIECE_CHARACTERS):
        yield text[start : space.start()]
        start = space.end()
    yield text[start:]


def _batches(tokens: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(tokens)
    while len(batch := list(islice(remaining, _PIECE_TOKENS))) == _PIECE_TOKENS:
        yield batch
    yield batch
