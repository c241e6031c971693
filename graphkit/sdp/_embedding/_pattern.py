"""Where the factor of a graph's matrices has entries. Found once, it serves every rank."""

from typing import NamedTuple

import numpy as np
import qdldl
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import kernel

# Wider supernodes fall out of the cache, and delay the next look at the clock.
_WIDEST = 32


class Pattern(NamedTuple):
    """Supernodes: runs of consecutive points whose columns are stored as one dense panel.

    Panel ``s`` has the columns ``first[s]:first[s + 1]`` and the rows
    ``rows[row_start[s]:row_start[s + 1]]``, of which its own points come first.
    """

    first: Array
    row_start: Array
    rows: Array
    # The earlier panels that update panel s are ``updates[update_start[s]:update_start[s + 1]]``:
    # each is (panel, its first row among the columns of s, one past its last such row).
    update_start: Array
    updates: Array


def elimination_order(n: int, heads: Array, tails: Array) -> tuple[Array, Pattern]:
    """An order of the points with little fill, and the pattern once they are in that order."""
    links = sp.csc_matrix(
        (np.full(len(heads), -1.0), (np.minimum(heads, tails), np.maximum(heads, tails))), (n, n)
    )
    degrees = np.bincount(heads, minlength=n) + np.bincount(tails, minlength=n)
    lower, _, order = qdldl.Solver(links + sp.diags(degrees + 1.0), upper=True).factors()
    lower = sp.csc_matrix(lower)
    indptr, indices = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)

    first = _supernodes(indptr, indices)
    widths, last = np.diff(first), first[1:] - 1
    below = np.diff(indptr)[last]
    row_start = np.r_[0, np.cumsum(widths + below)]
    panel = np.repeat(np.arange(len(last)), widths + below)
    place = np.arange(row_start[-1]) - row_start[panel]
    rows = first[panel] + place
    outside = np.flatnonzero(place >= widths[panel])
    rows[outside] = indices[(indptr[last] - widths)[panel[outside]] + place[outside]]

    source, target = panel[outside], np.repeat(np.arange(len(last)), widths)[rows[outside]]
    runs = np.flatnonzero(np.diff(source * len(last) + target, prepend=-1))
    begin = place[outside][runs]
    updates = np.c_[source[runs], begin, begin + np.diff(runs, append=len(source))]
    by_target = np.argsort(target[runs], kind="stable")
    update_start = np.searchsorted(target[runs][by_target], np.arange(len(first)))
    pattern = Pattern(first, row_start, rows, update_start, updates[by_target])
    return order.astype(np.int64), pattern


@kernel
def _supernodes(indptr: Array, indices: Array) -> Array:
    """Join each column to its parent while that stores few zeros."""
    n = len(indptr) - 1
    first = np.zeros(n + 1, np.int64)
    count, zeros = 0, 0
    for j in range(1, n):
        width, below = j - first[count], indptr[j + 1] - indptr[j]
        previous = indptr[j] - indptr[j - 1]
        zeros += width * (below + 1 - previous)
        is_parent = previous > 0 and indices[indptr[j - 1]] == j
        if not is_parent or width == _WIDEST or zeros > 8 + width * (width + below) // 8:
            count, zeros = count + 1, 0
            first[count] = j
    first[count + 1] = n
    return first[: count + 2]
