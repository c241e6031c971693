"""Cutting a pass over the rows of a sparse matrix into pieces, for threads and for the clock."""

from itertools import pairwise

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel

Span = tuple[int, int]
# In gathered rows. Under the first, a whole pass takes too little time to hand out.
_LEAST_SHARED_WORK = 1_000_000
_PIECE_WORK = 100_000
_WORK_PER_ROW = 4


def row_spans(ends: Array, size: int) -> list[Span]:
    """Ranges that cover the rows, of about `size` each. Row i goes from ``ends[i]`` to the next."""
    inner = np.searchsorted(ends, np.arange(ends[0] + size, ends[-1], size))
    return list(pairwise(np.unique([0, *inner, len(ends) - 1]).tolist()))


def is_worth_sharing(indptr: Array) -> bool:
    return int(indptr[-1]) + _WORK_PER_ROW * len(indptr) >= _LEAST_SHARED_WORK


def pieces_of(indptr: Array) -> list[Span]:
    """For a pass in which no row depends on another."""
    if not is_worth_sharing(indptr):
        return [(0, len(indptr) - 1)]
    return row_spans(_work_before(indptr), _PIECE_WORK)


def stages_of(
    indptr: Array, indices: Array, terms: tuple[Array, Array, int] | None = None
) -> list[list[Array]]:
    """For a sweep that updates rows in place: stages in turn, whose pieces may run at once.

    A piece lists the borders of its runs. No two rows of a run are joined, or share a column of
    `terms`, which is a CSR pattern and its width.
    """
    term_indptr, term_indices, width = terms or (np.zeros_like(indptr), indices[:0], 0)
    runs, last_rows = np.zeros(len(indptr), np.intp), np.full(width, -1)
    runs = runs[: _find_runs(indptr, indices, term_indptr, term_indices, last_rows, runs)]
    if not is_worth_sharing(indptr):
        return [[runs]]
    work, stages, done = _work_before(indptr), [], 0
    for run in np.flatnonzero(np.diff(work[runs]) > _PIECE_WORK).tolist():
        first, stop = runs[run : run + 2]
        spans = row_spans(work[first : stop + 1], _PIECE_WORK // 2)
        stages += [[runs[done : run + 1]], [first + np.array(span) for span in spans]]
        done = run + 1
    return [stage for stage in (*stages, [runs[done:]]) if len(stage[0]) > 1]


def _work_before(indptr: Array) -> Array:
    return indptr + _WORK_PER_ROW * np.arange(len(indptr))


@bare_kernel
def _find_runs(
    indptr: Array,
    indices: Array,
    term_indptr: Array,
    term_indices: Array,
    last_row_of_term: Array,
    borders: Array,
) -> int:
    count = first = 0
    for i in range(len(indptr) - 1):
        depends = False
        for p in range(indptr[i], indptr[i + 1]):
            depends |= (first <= indices[p]) & (indices[p] < i)
        for p in range(term_indptr[i], term_indptr[i + 1]):
            depends |= last_row_of_term[term_indices[p]] >= first
            last_row_of_term[term_indices[p]] = i
        if depends:
            count += 1
            borders[count] = first = i
    count += len(indptr) > 1
    borders[count] = len(indptr) - 1
    return count + 1
