"""What `WordEmbedding` accepts: sentences, a text file, or a matrix of counts."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_array

from graphkit.io._corpus import read_corpus
from graphkit.io._edges import MAX_NODES

_ASYMMETRY = 1e-6  # Sums of the same float32 counts in two orders may differ by this much.


def is_matrix(X: Any) -> bool:
    is_numeric_array = isinstance(X, np.ndarray) and X.dtype.kind not in "OUST"
    return is_numeric_array or sp.issparse(X) or hasattr(X, "columns")


def as_sentences(X: Any) -> Iterable[Any]:
    if isinstance(X, str) and X != "-" and not os.path.exists(os.path.expanduser(X)):
        raise FileNotFoundError(
            f"there is no file {X!r:.200}; a string is taken as a path, so put text in a list"
        )
    if isinstance(X, str | os.PathLike | io.IOBase):
        corpus = read_corpus(X)  # type: ignore[arg-type]
        for note in corpus.notes:
            warnings.warn(f"{corpus.name}: {note}", UserWarning, stacklevel=3)
        return corpus
    if isinstance(X, bytes) or not isinstance(X, Iterable):
        raise ValueError(
            f"X must be sentences, a text file or a co-occurrence matrix; got {type(X).__name__}"
        )
    return X


def as_counts(X: Any) -> sp.csr_array:
    """A symmetric copy with sorted indices, without its diagonal and its zeros."""
    if len(X.shape) != 2 or X.shape[0] != X.shape[1]:
        raise ValueError(
            f"a co-occurrence matrix must be square; got shape {X.shape}. For text in a table, "
            "pass its column"
        )
    if X.shape[0] > MAX_NODES:  # A sparse matrix may declare any shape, and hold nothing.
        raise ValueError(f"X has the shape {X.shape}, above the limit of {MAX_NODES:,} words")
    if sp.issparse(X):  # Casting first keeps repeated entries of a narrow type from overflowing.
        X = X.astype(np.result_type(X.dtype, np.float64))
    counts = sp.csr_array(check_array(X, accept_sparse="csr", dtype=np.float64, input_name="X"))
    counts.sum_duplicates()
    if (counts.data < 0).any():
        raise ValueError(f"counts cannot be negative, but {_entry(counts, *_first(counts < 0))}")
    if (diagonal := counts.diagonal()).any():
        counts = counts - sp.diags_array(diagonal)
    counts.eliminate_zeros()
    if not counts.nnz:
        raise ValueError("the co-occurrence matrix is empty: it has no count off its diagonal")
    return _symmetric(counts)


def row_names(X: Any, vocabulary: Any) -> list[str]:
    """The words of a matrix: those given, or a DataFrame's columns, or "0", "1", ..."""
    n = X.shape[0]
    if vocabulary is None:
        vocabulary = getattr(X, "columns", range(n))
    elif isinstance(vocabulary, Mapping):
        if set(vocabulary.values()) != set(range(len(vocabulary))):
            raise ValueError("a vocabulary that is a dict must number its words 0, 1, 2, ...")
        vocabulary = sorted(vocabulary, key=vocabulary.__getitem__)
    words = list(map(str, vocabulary))
    if len(words) != n or len(set(words)) != n:
        raise ValueError(
            f"the vocabulary must name each of the matrix's {n} rows once; it has {len(words)} "
            f"words, of which {len(set(words))} differ"
        )
    return words


def _symmetric(counts: sp.csr_array) -> sp.csr_array:
    mirror = counts.T.tocsr()
    if not (counts != mirror).nnz:
        return counts
    if (unequal := (1 - _ASYMMETRY) * counts > mirror).nnz:
        i, j = _first(unequal)
        raise ValueError(
            f"a co-occurrence matrix must be symmetric, but {_entry(counts, i, j)} and "
            f"{_entry(counts, j, i)}; for one-sided counts, pass X + X.T"
        )
    return counts.maximum(mirror)


def _first(mask: sp.csr_array) -> tuple[int, int]:
    rows, columns = mask.nonzero()
    return rows[0], columns[0]


def _entry(counts: sp.csr_array, i: int, j: int) -> str:
    return f"X[{i}, {j}] is {counts[i, j]:.9g}"
