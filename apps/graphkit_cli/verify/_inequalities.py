"""The inequalities that every task may use, rebuilt from their nodes.

A record names nodes and multipliers, and never a limit: that is worked out here, so whatever is
listed holds for every labelling. X is 1 within a group and `apart` between groups.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON, require, shaped
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix


class Setting(NamedTuple):
    n: int
    n_groups: int | None
    parted: Array  # The pairs that the path has put in different groups, in order.

    @property
    def apart(self) -> float:
        return 0.0 if self.n_groups is None else -1 / (self.n_groups - 1)


class Priced(NamedTuple):
    """For inequalities ``⟨A_t, X⟩ >= b_t``: ``-sum(m_t A_t)``, ``sum(m_t b_t)`` and their error."""

    matrix: Matrix
    constant: float
    error: float = 0.0


FamilyCheck = Callable[[Result, Setting], Priced]


def nonnegative_multipliers(part: Result, count: int) -> Array:
    multipliers = shaped(part, "multipliers", count)
    require(np.all(multipliers >= 0), "an inequality has a negative multiplier")
    return multipliers


def _signed_lists(part: Result, n: int) -> tuple[Array, Array, Array, Array]:
    """For each entry its list, its node and its sign; and the lists' multipliers."""
    sizes, listed = part.integers("sizes"), part.integers("nodes")
    fits = np.all((sizes > 0) & (sizes <= len(listed))) and sizes.sum() == len(listed)
    require(fits, "the sizes of the inequalities do not match their nodes")
    require(np.all((abs(listed) >= 1) & (abs(listed) <= n)), "an inequality has an unknown node")
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, abs(listed) - 1, np.sign(listed), nonnegative_multipliers(part, len(sizes))


def _error(nodes: Array, total_size: float) -> float:
    return EPSILON * (np.bincount(nodes).max(initial=0) + 16) * total_size


def _squares(part: Result, setting: Setting) -> Priced:
    """The sums of b over the groups are whole, so their squares are least when they are even."""
    owners, nodes, signs, multipliers = _signed_lists(part, setting.n)
    rows = sp.csr_array((signs.astype(float), (owners, nodes)), (len(multipliers), setting.n))
    totals = least = abs(rows.sum(axis=1))
    if setting.n_groups is not None:
        low, n_high = np.divmod(totals, setting.n_groups)
        least = n_high * (low + 1) ** 2 + (setting.n_groups - n_high) * low**2
    limits = (1 - setting.apart) * least + setting.apart * totals**2
    # X has ones on its diagonal, which moves that part of each square into the constant.
    matrix = rows.T @ (rows * multipliers[:, None])
    constant = math.fsum(multipliers * (limits - rows.power(2).sum(axis=1)))
    size = float(multipliers @ np.bincount(owners, minlength=len(multipliers)) ** 2)
    return Priced(
        Matrix.of(sp.diags_array(matrix.diagonal()) - matrix), constant, _error(nodes, size)
    )


def _cycles(part: Result, setting: Setting) -> Priced:
    """Spins multiply to 1 round a closed walk, so they miss at least one of an odd set of signs."""
    require(setting.n_groups == 2, "odd cycles hold for two groups only")
    owners, nodes, signs, multipliers = _signed_lists(part, setting.n)
    lengths = np.bincount(owners, minlength=len(multipliers))
    negatives = np.bincount(owners, signs < 0, len(multipliers))
    require(np.all(negatives % 2 == 1), "a cycle has an even number of negative edges")
    following = np.arange(1, len(nodes) + 1)
    following[np.cumsum(lengths) - 1] -= lengths
    shares = multipliers[owners] * signs / 2
    half = sp.csr_array((shares, (nodes, nodes[following])), (setting.n, setting.n))
    error = _error(nodes, float(multipliers @ lengths))
    return Priced(Matrix.of(half + half.T), math.fsum(multipliers * (2 - lengths)), error)


def _floor(part: Result, setting: Setting) -> Priced:
    multipliers = nonnegative_multipliers(part, setting.n * (setting.n - 1) // 2)
    half = sp.csr_array((-multipliers, np.triu_indices(setting.n, 1)), (setting.n, setting.n))
    return Priced(Matrix.of(half + half.T), 2 * setting.apart * math.fsum(multipliers))


def _parted(part: Result, setting: Setting) -> Priced:
    multipliers = nonnegative_multipliers(part, len(setting.parted))
    half = sp.csr_array((multipliers / 2, setting.parted.T), (setting.n, setting.n))
    return Priced(Matrix.of(half + half.T), -setting.apart * math.fsum(multipliers))


COMMON_FAMILIES: dict[str, FamilyCheck] = {
    "squares": _squares,
    "cycles": _cycles,
    "floor": _floor,
    "parted": _parted,
}
