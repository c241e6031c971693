"""Half the gradient of the augmented Lagrangian: the cost less the priced inequalities, times V."""

from collections.abc import Sequence

import numpy as np

from graphkit._runtime._array import Array
from graphkit.sdp._tightening._family import Family
from graphkit.sdp._tightening._problem import Labellings


class Gradient:
    """Families that work on X share one product to form it, and one to apply the changed cost."""

    def __init__(self, problem: Labellings, families: Sequence[Family], precision: type) -> None:
        self._on_gram = [family for family in families if family.on_gram]
        self._on_factor = [family for family in families if not family.on_gram]
        self._operator = None
        if self._on_gram or isinstance(problem.terms.matrix, np.ndarray):
            self._dense: Array = problem.dense.astype(precision)
            self._gram, self._matrix = np.empty_like(self._dense), self._dense.copy()
            self.cost_work = 0.8 * problem.n**2
        else:
            self._operator = problem.operator.astype(precision)
            self.cost_work = 1.2 * self._operator.work

    def fill(self, factor: Array, gradient: Array) -> None:
        if self._on_gram:
            # On a transposed view, numpy would take a symmetric product that is slower.
            np.matmul(factor, factor.T.copy(), out=self._gram)
            self._matrix[:] = self._dense
            for family in self._on_gram:
                family.add_gradient(self._gram, self._matrix)
        if self._operator is None:
            np.matmul(self._matrix, factor, out=gradient)
        else:
            self._operator.product_into(factor, gradient)
        for family in self._on_factor:
            family.add_gradient(factor, gradient)
