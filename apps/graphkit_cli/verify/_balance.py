"""The inequalities that the sizes of the parts give, with limits worked out from the request."""

import math

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON, require, shaped
from graphkit_cli.verify._inequalities import Priced, Setting, nonnegative_multipliers
from graphkit_cli.verify._part_limits import Parts
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix


def check_balance(parts: Parts, record: Result, setting: Setting) -> Priced:
    """With shares p, ``(X p)_i`` follows the share of i's part, and ``pᵀ X p`` their squares.

    A positive multiplier is for the lower limit, and a negative one for the upper.
    """
    multipliers, total = shaped(record, "multipliers", setting.n + 1), math.fsum(parts.weights)
    shares, least, most = parts.weights / total, parts.least / total, parts.most / total
    lows = np.append(np.full(setting.n, least.min()), _least_squares(least, most))
    highs = np.append(np.full(setting.n, most.max()), _most_squares(least, most))
    limits = setting.apart + (1 - setting.apart) * np.where(multipliers > 0, lows, highs)
    pulls = multipliers[:-1] + multipliers[-1] * shares
    size = float(abs(pulls).sum()) or 1.0
    columns = np.column_stack([pulls / size + shares, pulls / size - shares])
    matrix = Matrix(sp.csr_array((setting.n, setting.n)), columns, np.array([-size, size]) / 4)
    error = EPSILON * (32 + 4 * parts.k) * float(abs(multipliers).sum())
    return Priced(matrix, math.fsum(multipliers * limits), error)


def _least_squares(least: Array, most: Array) -> float:
    """For any t, the squares add up to ``sum((x - t)²) + 2 t - k t²``."""
    low, high = 0.0, 1.0
    for _ in range(64):
        t = (low + high) / 2
        low, high = (t, high) if np.clip(t, least, most).sum() < 1 else (low, t)
    nearest = np.clip(t, least, most)
    return math.fsum(nearest * (nearest - 2 * t)) + 2 * t


def _most_squares(least: Array, most: Array) -> float:
    """Each square is under its chord. For any t, so is their sum plus ``t (1 - sum(x))``."""
    slopes, left = least + most, 1 - math.fsum(least)
    gains = (t * left + np.maximum(slopes - t, 0) @ (most - least) for t in np.unique(slopes))
    return float(least @ least + min(gains))


def check_exclusions(parts: Parts, record: Result, setting: Setting) -> Priced:
    """Each row gives the first node of every node's group, in a labelling that is not allowed.

    An allowed one parts some node from its first, or else has as many groups and joins two firsts.
    """
    n, rows = setting.n, record.integers("firsts", ndim=2)
    multipliers = nonnegative_multipliers(record, len(rows))
    half, constants = np.zeros((n, n)), []
    for firsts, multiplier in zip(rows, multipliers, strict=True):
        is_valid = len(firsts) == n and firsts.min() >= 0 and firsts.max() < n
        require(is_valid and np.all(firsts[firsts] == firsts), "an exclusion is not a labelling")
        leaders, labels = np.unique(firsts, return_inverse=True)
        require(not _could_be_allowed(parts, labels), "an excluded labelling is allowed")
        followers = np.flatnonzero(firsts != np.arange(n))
        half[followers, firsts[followers]] += multiplier / 2
        low, high = np.triu_indices(len(leaders) if len(leaders) >= parts.k else 0, 1)
        half[leaders[low], leaders[high]] -= multiplier / 2
        constants.append(multiplier * (1 - len(followers) + setting.apart * (len(low) - 1)))
    error = EPSILON * (len(rows) + 8) * n * n * float(multipliers.sum())
    return Priced(Matrix.of(half + half.T), math.fsum(constants), error)


def _could_be_allowed(parts: Parts, labels: Array) -> bool:
    """Limits rise together, so the smallest group suits the smallest part if any does."""
    loads = np.sort(np.bincount(labels, parts.weights))
    if len(loads) != parts.k:
        return False
    return bool(np.all((np.sort(parts.least) <= loads) & (loads <= np.sort(parts.most))))
