"""Word vectors from co-occurrence counts."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget, running
from graphkit._runtime._checks import (
    Seed,
    check_choice,
    check_count,
    check_flag,
    check_number,
    make_generator,
)
from graphkit.estimators._inputs._footprint import require_for_words
from graphkit.estimators._word_embedding._counts import count_pairs
from graphkit.estimators._word_embedding._glove import Pairs, minimise, random_start
from graphkit.estimators._word_embedding._input import as_counts, as_sentences, is_matrix, row_names
from graphkit.estimators._word_embedding._tokens import SPLITS, Splitter, number_words
from graphkit.io._corpus import Corpus
from graphkit.io._errors import FormatError

# A vector is held in registers, and compiling for longer ones would take minutes.
_MAX_COMPONENTS = 1024
_LEAST_SPLITTING_SECONDS = 0.3

Vocabulary = Iterable[str] | Mapping[str, int] | None


class WordEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Give each word a vector, so that inner products predict how often two words meet.

    Block-coordinate conjugate gradients minimise the GloVe loss with one vector for each word: the
    sum over pairs that meet c times of ``min(c**0.75, 100) * (v_i @ v_j + b_i + b_j - log c)**2``.
    There is no learning rate, and the loss never rises. **There is no bound**: the loss is not
    convex, and nothing proves how far from its minimum a fit ends.

    Parameters
    ----------
    n_components : int, default=50
        The length of a vector, up to 1024.
    window : int, default=10
        Two words meet when they are at most this far apart in a sentence.
    min_count : int, default=5
        Words that occur less often are removed from the text first.
    split : {"words", "spaces"}, default="words"
        How strings are split: into runs of letters, digits and inner apostrophes, or at white
        space only. Lists of tokens are taken as they are.
    lowercase : bool, default=True
        Whether strings are put in lower case.
    tol : float, default=3e-3
        Stop when a sweep over the words lowers the loss by less than this fraction.
    max_iter : int, optional
        A cap on the sweeps.
    time_limit : float, optional
        Seconds after which to stop, if ``tol`` has not been reached.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    vocabulary_ : dict of str to int
        Each word's row, in the order of the rows. From text, the most frequent word is first.
    embedding_ : float32 ndarray of shape (n_words, n_components)
        Each word's vector.
    bias_ : float32 ndarray of shape (n_words,)
        Each word's b in the loss.
    cooccurrence_ : scipy.sparse.csr_array of shape (n_words, n_words)
        The counts: symmetric, with an empty diagonal.
    objective_ : float
        The loss.
    history_ : ndarray of shape (n_records, 2)
        Seconds and loss, at the start and after each sweep.
    n_iter_ : int
        Whole sweeps.
    status_ : {"converged", "max_iter", "time_limit", "interrupted"}
        Why the sweeps ended.
    interrupted_ : bool
        Ctrl-C ended the fit early.

    Examples
    --------
    >>> from graphkit import WordEmbedding
    >>> text = [f"The {pet} eats {food}." for pet in ("cat", "dog") for food in ("fish", "meat")]
    >>> model = WordEmbedding(n_components=4, min_count=1, random_state=0).fit(text)
    >>> list(model.vocabulary_)
    ['the', 'eats', 'cat', 'fish', 'meat', 'dog']
    >>> model.transform(["cat", "The dog eats!"]).shape
    (2, 4)
    """

    def __init__(
        self,
        n_components: int = 50,
        *,
        window: int = 10,
        min_count: int = 5,
        split: str = "words",
        lowercase: bool = True,
        tol: float = 3e-3,
        max_iter: int | None = None,
        time_limit: float | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.window = window
        self.min_count = min_count
        self.split = split
        self.lowercase = lowercase
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, *, vocabulary: Vocabulary = None) -> Self:
        """Learn a vector for each word of `X`.

        Parameters
        ----------
        X : iterable of sentences, path, open file, or matrix of shape (n_words, n_words)
            A sentence is a string or a list of tokens; a file has one on each line. A matrix
            (numpy, scipy or pandas) holds symmetric counts, and its diagonal is ignored.
        y : ignored
        vocabulary : list of str, or dict of str to row, optional
            The words of a matrix. None takes a DataFrame's columns, or "0", "1", ...
        """
        self._check_parameters()
        rng = make_generator(self.random_state)
        if not is_matrix(X):
            if vocabulary is not None:
                raise ValueError("vocabulary names the rows of a matrix, but X is text")
            X = as_sentences(X)
        with running(self.time_limit, self.verbose) as budget:
            if is_matrix(X):
                counts, words = as_counts(X), row_names(X, vocabulary)
            else:
                words, counts = self._count(X, budget)
            require_for_words(len(words), counts.nnz, self.n_components)
            start = random_start(len(words), self.n_components, rng)
            descent = minimise(Pairs.of(counts), start, self.tol, self.max_iter, budget)

        self.vocabulary_ = {word: row for row, word in enumerate(words)}
        self.embedding_, self.bias_, self.cooccurrence_ = descent.vectors, descent.biases, counts
        self.history_, self.objective_ = descent.history, float(descent.history[-1, 1])
        self.n_iter_, self.status_ = descent.n_sweeps, descent.status
        self.interrupted_ = descent.status == "interrupted"
        self._warn_if_unfinished()
        return self

    def fit_transform(self, X: Any, y: Any = None, *, vocabulary: Vocabulary = None) -> Array:
        """Fit `X`, and return a row for each of its sentences; for a matrix, ``embedding_``."""
        if is_matrix(X):
            return self.fit(X, vocabulary=vocabulary).embedding_.copy()
        sentences = as_sentences(X)
        if isinstance(sentences, Iterator):
            sentences = list(sentences)
        return self.fit(sentences, vocabulary=vocabulary).transform(sentences)

    def transform(self, X: Any) -> Array:
        """A vector for each word or sentence of `X`: the mean over the words that are known.

        Unknown words are skipped. An item with no known word gets zeros, and a warning counts
        such items.

        Parameters
        ----------
        X : iterable of words or sentences, path or open file

        Returns
        -------
        float32 ndarray of shape (n_items, n_components)
        """
        check_is_fitted(self)
        if is_matrix(X):
            raise ValueError("transform takes words or sentences; a matrix's rows are embedding_")
        items = (
            [s] if isinstance(s, str) and s in self.vocabulary_ else s for s in as_sentences(X)
        )
        tokens = number_words(items, self._words_of)
        rows = np.array([self.vocabulary_.get(word, -1) for word in tokens.words], int)[tokens.ids]
        known = rows >= 0
        indptr = np.concatenate([[0], np.cumsum(known)])[tokens.starts]
        sizes = np.diff(indptr)
        if not sizes.all():
            warnings.warn(
                f"{np.sum(sizes == 0)} of {len(sizes)} items hold no known word, and get zeros "
                f"(the first is item {np.argmin(sizes)}).",
                UserWarning,
                stacklevel=3,
            )
        shares = np.repeat(1 / np.maximum(sizes, 1), sizes).astype(np.float32)
        means = sp.csr_array((shares, rows[known], indptr), (len(sizes), len(self.vocabulary_)))
        return means @ self.embedding_

    def most_similar(self, word: str, topn: int = 10) -> list[tuple[str, float]]:
        """The `topn` other words nearest to `word`, as (word, cosine) pairs, nearest first.

        An unknown word raises ``KeyError``. A zero vector has cosine 0 with every other.
        """
        check_is_fitted(self)
        check_count("topn", topn)
        row = self._row_of(word)
        lengths = np.linalg.norm(self.embedding_, axis=1)
        scale = np.maximum(lengths * lengths[row], np.finfo(np.float32).tiny)
        cosines = (self.embedding_ @ self.embedding_[row] / scale).clip(-1, 1)
        order, words = np.argsort(-cosines, kind="stable"), list(self.vocabulary_)
        return [(words[i], float(cosines[i])) for i in order[order != row][:topn]]

    def _check_parameters(self) -> None:
        for name in ("n_components", "window", "min_count"):
            check_count(name, getattr(self, name))
        if self.n_components > _MAX_COMPONENTS:
            raise ValueError(
                f"n_components must be at most {_MAX_COMPONENTS}; got {self.n_components}"
            )
        check_choice("split", self.split, SPLITS)
        check_flag("lowercase", self.lowercase)
        check_number("tol", self.tol, at_least=0)
        check_count("max_iter", self.max_iter, optional=True)

    def _count(self, sentences: Iterable[Any], budget: Budget) -> tuple[list[str], sp.csr_array]:
        # Counting takes about as long as splitting, and more with a wide window.
        splitting = budget.share(3 / max(self.window, 10))
        deadline = max(splitting.deadline - budget.started, _LEAST_SPLITTING_SECONDS)
        budget.progress.show("splitting", 0)
        tokens = number_words(
            sentences,
            Splitter(self.split, self.lowercase),
            lambda: budget.interrupted or budget.elapsed > deadline,
        )
        if budget.interrupted:
            raise KeyboardInterrupt
        if not tokens.complete:
            warnings.warn(
                f"The time limit left room for only the first {len(tokens.ids):,} words of the "
                "text. Raise it to use the rest.",
                UserWarning,
                stacklevel=3,
            )
        try:
            return count_pairs(tokens, int(self.window), self.min_count, budget)
        except ValueError as error:
            if isinstance(sentences, Corpus):
                raise FormatError(sentences.name, str(error)) from None
            raise

    def _warn_if_unfinished(self) -> None:
        if not self.n_iter_:
            message = "Stopped before the first sweep ended, so some vectors are still random."
            warnings.warn(message, UserWarning, stacklevel=3)
        elif self.interrupted_:
            warnings.warn("Interrupted: this is the best answer so far.", UserWarning, stacklevel=3)
        elif self.status_ == "max_iter" and self.time_limit is None:
            message = f"The loss was still falling by more than tol={self.tol:g}; raise max_iter."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _words_of(self, text: str) -> list[str]:
        """A word of the vocabulary stands as written, even if splitting would change it."""
        return [text] if text in self.vocabulary_ else Splitter(self.split, self.lowercase)(text)

    def _row_of(self, word: str) -> int:
        if not isinstance(word, str):
            raise ValueError(f"word must be a string; got {word!r:.60}")
        found = self._words_of(word)
        if len(found) == 1 and found[0] in self.vocabulary_:
            return self.vocabulary_[found[0]]
        alike = difflib.get_close_matches(word[:100], self.vocabulary_, n=1, cutoff=0.75)
        hint = f"; did you mean {alike[0]!r}?" if alike else ""
        raise KeyError(f"{word!r:.60} is not in the vocabulary{hint}")

    @property
    def _n_features_out(self) -> int:
        return self.embedding_.shape[1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string, tags.input_tags.two_d_array = True, False
        tags.transformer_tags.preserves_dtype = []
        return tags
