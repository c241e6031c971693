"""Runs of rows that are short enough for a loop to read the clock between them."""

from itertools import pairwise

import numpy as np

from graphkit._simd import Array


def row_blocks(indptr: Array, entries: int) -> list[tuple[int, int]]:
    """Ranges that cover the rows of a CSR matrix, with about `entries` nonzeros in each."""
    inner = np.searchsorted(indptr, np.arange(entries, indptr[-1], entries))
    return list(pairwise(np.unique([0, *inner, len(indptr) - 1]).tolist()))
