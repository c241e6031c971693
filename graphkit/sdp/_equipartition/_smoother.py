"""A preconditioner for meshes: solves with the graph's Laplacian plus a shift.

There the optimum varies slowly across the graph, and steps that are only scaled row by row carry
a change one edge further at a time.
"""

import numpy as np
import qdldl
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._pattern import csr_arrays
from graphkit._runtime._simd import Lanes, gather, lanes_of, load, store
from graphkit.sdp._certificate import factorisation_work
from graphkit.sdp._cost import Cost

_LONGEST_FACTORISATION = 1e9  # A second or two, in which nothing can interrupt it.
_Triangle = tuple[Array, Array, Array]


def is_affordable(cost: Cost, work: float) -> bool:
    matrix, limit = cost.off_diagonal, min(work, _LONGEST_FACTORISATION)
    return factorisation_work(matrix.indptr, matrix.indices, limit) <= limit


class Smoother:
    def __init__(self, cost: Cost, shift: float) -> None:
        self.shift = shift
        upper = sp.triu(cost.off_diagonal.sparse_part(), 1) + sp.diags_array(cost.row_sizes + shift)
        lower, self._pivots, self._order = qdldl.Solver(sp.csc_matrix(upper), upper=True).factors()
        self._triangles = csr_arrays(sp.csr_array(lower)), csr_arrays(sp.csr_array(lower.T))

    def solve(self, rows: Array) -> Array:
        ordered, solved = rows[self._order], np.empty_like(rows)
        _substitute(*self._triangles, self._pivots, ordered, lanes_of(ordered))
        solved[self._order] = ordered
        return solved


@bare_kernel
def _substitute(lower: _Triangle, upper: _Triangle, pivots: Array, x: Array, lanes: Lanes) -> None:
    for i in range(len(x)):
        store(x, i, load(x, i, lanes) - gather(lower[0], lower[1], lower[2], i, x, lanes, 0))
    for i in range(len(x) - 1, -1, -1):
        later = gather(upper[0], upper[1], upper[2], i, x, lanes, 0)
        store(x, i, (1 / pivots[i]) * load(x, i, lanes) - later)
