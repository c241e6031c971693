"""The ADMM of Sun, Sun and Dai, in its vector and its matrix form, with no n-by-n array."""

import math
from abc import abstractmethod

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._simd import padded
from graphkit.sdp._certificate._lanczos import Lanczos
from graphkit.sdp._cost import Cost
from graphkit.sdp._elliptope._method import Method
from graphkit.sdp._elliptope._point import normalise
from graphkit.sdp._operator import row_dots
from graphkit.sdp._staircase import Advance

_BATCH = 10


class _Admm(Method):
    """Both forms work on ``D^-1/2 C D^-1/2``, of norm at most 1, so one penalty suits every cost.

    Row i then has length ``√d_i`` where the paper's has length 1.
    """

    _length: float  # Of the run after which a rank-one form gives its best signs.

    def __init__(self, cost: Cost, rank: int) -> None:
        self._rank, self._exact = rank, cost.single
        self._scaled = cost.off_diagonal.scaled(1 / np.sqrt(cost.weights))
        self._lengths = np.sqrt(cost.weights / cost.weights.mean())[:, None]

    def start(self, factor: Array) -> None:
        self.factor, self._value = factor, self._exact.form(factor)
        self._done = self._last_gain = 0
        self._begin(factor)

    @abstractmethod
    def _begin(self, factor: Array) -> None: ...

    @abstractmethod
    def _iterate(self) -> Array:
        """One iteration. The rows that it returns need not have unit length."""

    def advance(self, most: float, budget: Budget) -> Advance:
        first, before = self._done, self._value
        while self._done - first < min(_BATCH, most):
            rows = self._iterate()
            self._done += 1
            if budget.exhausted:
                break
        if self._rank > 1:
            self.factor = normalise(padded(rows, np.float32))
            self._value = self._exact.form(self.factor)
            residual = abs(before - self._value)
        else:
            signs = padded(np.where(rows < 0, -1, 1), np.float32)
            if (value := self._exact.form(signs)) < self._value:
                self.factor, self._value, self._last_gain = signs, value, self._done
            settled = self._done > min(self._length, 2 * self._last_gain + self._length / 3)
            residual = 0.0 if settled else math.inf
        return Advance(self._done - first, before - self._value, residual)


class VectorAdmm(_Admm):
    """min xᵀ C x with x = y and y binary. The linear system is solved by conjugate gradients."""

    bytes_per_entry = 20
    _length = 200

    def __init__(self, cost: Cost, rng: np.random.Generator) -> None:
        super().__init__(cost, rank=1)
        self._rng, self._product = rng, self._scaled.thin_product()

    def _begin(self, factor: Array) -> None:
        # Just above the least penalty that keeps the x step convex, that step amplifies the
        # lowest eigenvectors most. The penalty then grows, which freezes the signs.
        lanczos = Lanczos(self._scaled, int(self._rng.integers(2**63)))
        lanczos.advance(30)
        self._penalty = max(-2.2 * lanczos.ritz_value(), 1e-6)
        self._x = self._lengths[:, 0] * factor[:, 0]
        self._dual = np.zeros(len(factor))

    def _iterate(self) -> Array:
        n, penalty = len(self._x), self._penalty
        y = np.copysign(self._lengths[:, 0], self._x + self._dual / penalty)
        system = LinearOperator((n, n), lambda v: 2 * self._product(v) + penalty * v, dtype=float)
        self._x = cg(system, penalty * y - self._dual, self._x, rtol=1e-3, maxiter=20)[0]
        self._dual += penalty * (self._x - y)
        self._penalty *= 1.01
        return y[:, None]


class MatrixAdmm(_Admm):
    """min ⟨C, Z⟩ with Z = X Yᵀ, X = Y and a fixed diagonal.

    After a step, the dual of Z = X Yᵀ is ``Diag(multipliers) - C`` and Z is ``X Yᵀ + Diag(slack)``,
    so only products with C are needed.
    """

    bytes_per_entry = 40

    def __init__(self, cost: Cost, rank: int) -> None:
        super().__init__(cost, rank)
        n = len(cost.weights)
        self._scaled = self._scaled.astype(np.float32)
        self._product = self._scaled.thin_product() if rank == 1 else self._scaled.product
        self._length = min(60 * math.sqrt(n) + 200, 4000)
        if rank > 1:
            self.usual_iterations = int(np.clip(1e10 / (n * rank * (rank + 30)), 200, 10_000))

    def _begin(self, factor: Array) -> None:
        # The scale of Z sets the balance of the two penalties. At the paper's scale XᵀX is n / r,
        # which divides every step of Y. A rank-one run needs more of it, to keep its rows long.
        n = len(factor)
        gram = 0.5 * math.sqrt(n) if self._rank == 1 else 1.0
        self._penalty = 3.5 / math.sqrt(gram)
        self._growth = 20 ** (1 / self._length) if self._rank == 1 else 1.0
        self._diagonal = (gram * self._rank / n * self._lengths**2).astype(np.float32)
        self._x = self._y = np.sqrt(self._diagonal) * (factor[:, :1] if self._rank == 1 else factor)
        self._dual = np.zeros_like(self._x)
        self._multipliers = np.full((n, 1), -1, np.float32)
        self._slack = np.zeros((n, 1), np.float32)

    def _iterate(self) -> Array:
        x, multipliers, penalty = self._x, self._multipliers, self._penalty
        gram = x.T @ x
        pull = (multipliers * x - self._product(x) + self._dual) / penalty + (1 + self._slack) * x
        inverse = np.linalg.inv(np.eye(len(gram), dtype=np.float32) + gram)
        y = self._y + (pull - self._y) @ inverse
        free = (multipliers * y - self._product(y) - self._dual) / penalty + y
        overlaps, squares = row_dots(free, y)[:, None], row_dots(y, y)[:, None]
        self._slack = (self._diagonal - overlaps) / (1 + squares)
        self._x, self._y = free + self._slack * y, y
        self._multipliers = multipliers + penalty * self._slack
        apart = self._x - y
        self._dual += penalty * apart
        unstable = np.vdot(apart, apart) > 0.1 * self._diagonal.sum()
        self._penalty *= 1.05 if unstable else self._growth
        return y
