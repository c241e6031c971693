"""The two sets of positive semidefinite matrices, seen through their factors X = Y Yᵀ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._checks import check_count


@dataclass(frozen=True)
class Domain(ABC):
    n: int

    def __post_init__(self) -> None:
        check_count("n", self.n)

    @property
    @abstractmethod
    def trace(self) -> int:
        """Of every matrix in the set."""

    @abstractmethod
    def _along(self, rows: Array, change: Array) -> Array:
        """For each row, the component of `change` that would break the constraint."""

    def _retract(self, rows: Array) -> Array:
        return rows / np.sqrt(self._along(rows, rows))

    def _tangent(self, rows: Array, change: Array) -> Array:
        return change - self._along(rows, change) * rows


class Elliptope(Domain):
    """The n-by-n positive semidefinite matrices with ones on the diagonal: rows of length 1.

    Parameters
    ----------
    n : int
        The number of rows.

    Examples
    --------
    >>> from graphkit.sdp import Elliptope
    >>> Elliptope(5).trace
    5
    """

    @property
    def trace(self) -> int:
        return self.n

    def _along(self, rows: Array, change: Array) -> Array:
        return np.einsum("ij,ij->i", rows, change)[:, None]


class Spectahedron(Domain):
    """The n-by-n positive semidefinite matrices of trace 1: factors of Frobenius norm 1.

    Parameters
    ----------
    n : int
        The number of rows.

    Examples
    --------
    >>> from graphkit.sdp import Spectahedron
    >>> Spectahedron(5).trace
    1
    """

    @property
    def trace(self) -> int:
        return 1

    def _along(self, rows: Array, change: Array) -> Array:
        return np.full((1, 1), np.vdot(rows, change))
