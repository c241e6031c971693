"""How often two words stand near each other."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._memory import require_memory
from graphkit._runtime._pieces import row_spans
from graphkit.estimators._word_embedding._tokens import Tokens

_BREAK = -1
_VISITS_PER_BLOCK = 2_000_000


def count_pairs(
    tokens: Tokens, window: int, min_count: int, budget: Budget
) -> tuple[list[str], sp.csr_array]:
    """The vocabulary, most frequent first, and its symmetric counts with an empty diagonal.

    Rare words go before the windows are laid, as in GloVe. A word that meets no other goes too.
    Ctrl-C raises, because there is no answer yet.
    """
    kept, frequencies = _frequent_words(tokens, min_count)
    n = len(kept)
    text = _renumbered(tokens, kept)
    window = min(window, len(text))
    starts = np.concatenate([[0], np.cumsum(frequencies)])
    places = np.empty(starts[-1], np.int64)
    _find_places(text, starts[:-1].copy(), places)

    tally, blocks, held = np.zeros(n, np.int64), [], 0
    for first, last in row_spans(starts, max(_VISITS_PER_BLOCK // (2 * window), 1)):
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.progress.show("counting", starts[first] / starts[-1])
        room = np.minimum(2 * window * frequencies[first:last], n).sum()
        rows = np.empty(room), np.empty(room, np.int32), np.zeros(last - first + 1, np.int32)
        _count_rows(text, places, starts[first : last + 1], window, tally, *rows)
        blocks.append(sp.csr_array(rows, shape=(last - first, n)).sorted_indices())
        # The number of pairs shows only now. Joining the blocks takes their size again.
        held += blocks[-1].data.nbytes + blocks[-1].indices.nbytes
        require_memory(held, "Counting the pairs", "raise min_count, or narrow the window")
    counts = sp.vstack(blocks, format="csr")
    if not counts.nnz:
        raise ValueError(
            f"no sentence holds two different words that occur at least min_count={min_count} "
            "times, so there is nothing to learn from; each line or string should be a sentence"
        )
    if not (paired := np.diff(counts.indptr) > 0).all():
        kept, counts = kept[paired], _without_empty_rows(counts, paired)
    return [tokens.words[i] for i in kept], counts


def _frequent_words(tokens: Tokens, min_count: int) -> tuple[Array, Array]:
    if not len(tokens.ids):
        raise ValueError("the corpus is empty: it holds no words")
    frequencies = np.bincount(tokens.ids)
    if frequencies.max() < min_count:
        raise ValueError(
            f"no word occurs min_count={min_count} times (the highest count is "
            f"{frequencies.max()}); lower it, or give more text"
        )
    order = np.argsort(-frequencies, kind="stable")
    kept = order[frequencies[order] >= min_count]
    return kept, frequencies[kept]


def _renumbered(tokens: Tokens, kept: Array) -> Array:
    """The kept words by their new numbers, with a break before and after every sentence."""
    dropped = _BREAK - 1
    numbers = np.full(len(tokens.words), dropped, np.int32)
    numbers[kept] = np.arange(len(kept))
    text = np.insert(numbers[tokens.ids], tokens.starts, _BREAK)
    return text[text != dropped]


def _without_empty_rows(counts: sp.csr_array, paired: Array) -> sp.csr_array:
    numbers = (np.cumsum(paired) - 1).astype(counts.indices.dtype)
    indptr = counts.indptr[np.append(paired, True)]
    return sp.csr_array((counts.data, numbers[counts.indices], indptr), shape=(paired.sum(),) * 2)


@bare_kernel
def _find_places(text: Array, slots: Array, places: Array) -> None:
    for place in range(len(text)):
        word = text[place]
        if word != _BREAK:
            places[slots[word]] = place
            slots[word] += 1


@bare_kernel
def _count_rows(
    text: Array,
    places: Array,
    starts: Array,
    window: int,
    tally: Array,
    counts: Array,
    indices: Array,
    indptr: Array,
) -> None:
    """One word at a time, so that a dense `tally` does the work of a hash table of pairs."""
    size = 0
    for row in range(len(starts) - 1):
        for p in range(starts[row], starts[row + 1]):
            word = text[places[p]]
            for direction in (-1, 1):
                for distance in range(1, window + 1):
                    other = text[places[p] + direction * distance]
                    if other == _BREAK:
                        break
                    if other != word:
                        if tally[other] == 0:
                            indices[size] = other
                            size += 1
                        tally[other] += 1
        for p in range(indptr[row], size):
            counts[p] = tally[indices[p]]
            tally[indices[p]] = 0
        indptr[row + 1] = size
