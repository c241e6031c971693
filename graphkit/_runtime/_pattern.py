"""One-pass kernels over a square sparse matrix, given as CSR arrays."""

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel

_CLASSES = 256


def csr_arrays(matrix: sp.csr_array) -> tuple[Array, Array, Array]:
    """``indptr``, ``indices`` and values, in the one form that kernels are compiled for."""
    indptr, indices = (_plain(x, np.int32).view(np.uint32) for x in (matrix.indptr, matrix.indices))
    return indptr, indices, _plain(matrix.data, np.float64)


def _plain(array: Array, dtype: type) -> Array:
    """A copy only where it is needed. To numba, a read-only array is another type."""
    return array if array.dtype == dtype and array.flags.carray else array.astype(dtype)


def is_symmetric(indptr: Array, indices: Array, values: Array) -> bool:
    """Needs sorted indices: the mirror images then turn up in each row in order."""
    return _match_mirrors(indptr, indices, values, indptr.copy())


@bare_kernel
def _match_mirrors(indptr: Array, indices: Array, values: Array, mirror: Array) -> bool:
    for i in range(len(indptr) - 1):
        for p in range(indptr[i], indptr[i + 1]):
            j = indices[p]
            q = mirror[j]
            if q == indptr[j + 1] or indices[q] != i or values[q] != values[p]:
                return False
            mirror[j] = q + 1
    return True


def sweep_order(indptr: Array, indices: Array) -> Array:
    """Rows by colour, then by length.

    Rows of one colour do not wait for each other's updates, which makes a sweep of a grid four
    times faster. Runs of equal length keep the inner loop's branch predictable.
    """
    n = len(indptr) - 1
    colours = np.full(n, _CLASSES - 1, np.uint16)
    _colour_greedily(indptr, indices, colours, np.full(_CLASSES, -1))
    lengths = np.minimum(indptr[1:] - indptr[:-1], _CLASSES - 1).astype(np.uint16)
    return np.argsort(colours * np.uint16(_CLASSES) + lengths, kind="stable")


@bare_kernel
def _colour_greedily(indptr: Array, indices: Array, colours: Array, seen_by: Array) -> None:
    for i in range(len(colours)):
        for p in range(indptr[i], indptr[i + 1]):
            seen_by[colours[indices[p]]] = i
        colour = 0
        while colour < _CLASSES - 1 and seen_by[colour] == i:
            colour += 1
        colours[i] = colour


def reorder(
    indptr: Array, indices: Array, values: Array, order: Array
) -> tuple[Array, Array, Array, Array]:
    """The CSR arrays of the nonzeros off the diagonal, and the diagonal, in the new order."""
    position = np.empty(len(order), np.uint32)
    position[order] = np.arange(len(order))
    moved = np.zeros_like(indptr), np.empty_like(indices), np.empty_like(values)
    diagonal = np.zeros(len(order))
    kept = _move_rows((indptr, indices, values), order, position, moved, diagonal)
    return moved[0], moved[1][:kept], moved[2][:kept], diagonal


@bare_kernel
def _move_rows(
    old: tuple[Array, Array, Array],
    order: Array,
    position: Array,
    new: tuple[Array, Array, Array],
    diagonal: Array,
) -> int:
    indptr, indices, values = old
    new_indptr, new_indices, new_values = new
    kept = 0
    for row in range(len(order)):
        i = order[row]
        for p in range(indptr[i], indptr[i + 1]):
            if indices[p] == i:
                diagonal[row] = values[p]
            elif values[p] != 0:
                new_indices[kept], new_values[kept] = position[indices[p]], values[p]
                kept += 1
        new_indptr[row + 1] = kept
    return kept


def unfrustrated_signs(indptr: Array, indices: Array, values: Array) -> Array | None:
    """Signs that make every term ``values[p] * s[i] * s[j]`` negative, if there are any."""
    signs = np.zeros(len(indptr) - 1)
    found = _spread_signs(indptr, indices, values, signs, np.empty(len(signs), np.intp))
    return signs if found else None


@bare_kernel
def _spread_signs(indptr: Array, indices: Array, values: Array, signs: Array, queue: Array) -> bool:
    head = tail = 0
    for root in range(len(signs)):
        if signs[root] == 0:
            signs[root], queue[tail] = 1, root
            tail += 1
        while head < tail:
            i = queue[head]
            head += 1
            for p in range(indptr[i], indptr[i + 1]):
                j = indices[p]
                wanted = -signs[i] if values[p] > 0 else signs[i]
                if signs[j] == 0:
                    signs[j], queue[tail] = wanted, j
                    tail += 1
                elif signs[j] != wanted:
                    return False
    return True
