"""Annealing of the borders of a partition, in which prices on the parts keep it nearly balanced."""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._board import Board, move
from graphkit.estimators._equipartition._levels import Level, as_index
from graphkit.estimators._equipartition._limits import Limits

_NOISE_MASK = 4095
# Quantiles of Gumbel's distribution, scattered: the best of noisy scores is a heat-bath move.
_NOISE = -np.log(-np.log((np.random.default_rng(0).permutation(_NOISE_MASK + 1) + 0.5) / 4096))
_WORK_BETWEEN_LOOKS = 1e7
_COLDEST = 0.15  # In units of the mean weight.
_SOFTNESS = 4.0
_MULTIPLIER, _PRICE, _LEAST, _MOST = range(4)


def anneal(
    level: Level,
    board: Board,
    limits: Limits,
    heat: float,
    sweeps: int,
    rng: np.random.Generator,
    budget: Budget,
) -> int:
    """Cool `board`, which may end slightly out of balance. Returns the work done.

    `heat` is in units of the weight that pulls on a typical node when the parts are random.
    """
    weights, sizes = level.weights, level.sizes.astype(np.float64)
    if len(weights) == 0:
        return 0
    heat *= math.sqrt(weights @ weights / level.n)
    temperatures = np.linspace(heat, min(_COLDEST * abs(weights[::8]).mean(), heat), sweeps)
    # The sizes wander by the root of this, which refinement afterwards mends at little cost.
    softness = max(_SOFTNESS, level.n / limits.n_parts / 500) * float(sizes @ sizes) / level.n
    parts = np.zeros((4, limits.n_parts))
    parts[_LEAST:] = limits
    border, is_listed = np.arange(level.n, dtype=np.int32), np.ones(level.n, bool)
    count, work = level.n, 0
    stint = math.ceil(_WORK_BETWEEN_LOOKS / level.work)
    for start in range(0, sweeps, stint):
        if budget.exhausted:
            break
        course, seed = temperatures[start : start + stint], int(rng.integers(2**62))
        state = level, board, parts, _NOISE, border, is_listed, count
        count, spent = _sweep(*state, course, heat / softness, seed)
        work += spent
    return work


@inlined
def _price(board: Board, parts: Array, part: int, firmness: float) -> None:
    """An augmented Lagrangian: the price is the multiplier, plus a penalty for the excess."""
    pressed = board.loads[part] + parts[_MULTIPLIER, part]
    allowed = min(max(pressed, parts[_LEAST, part]), parts[_MOST, part])
    parts[_PRICE, part] = firmness * (pressed - allowed)


@bare_kernel
def _sweep(
    level: Level,
    board: Board,
    parts: Array,
    noise: Array,
    border: Array,
    is_listed: Array,
    count: int,
    temperatures: Array,
    firmness: float,
    seed: int,
) -> tuple[int, int]:
    """Each of the first `count` nodes of `border` may join a part that it touches."""
    work = 0
    for temperature in temperatures:
        for part in range(len(board.loads)):
            _price(board, parts, part, firmness)
            parts[_MULTIPLIER, part] += 0.2 * (
                parts[_PRICE, part] / firmness - parts[_MULTIPLIER, part]
            )
        at = 0
        while at < count:
            v = as_index(border[at])
            own, size = as_index(board.labels[v]), float(level.sizes[v])
            seed = seed * 6364136223846793005 + 1442695040888963407
            stay = size * (firmness * size - parts[_PRICE, own])
            stay += temperature * noise[seed >> 28 & _NOISE_MASK]
            best, best_score = own, -np.inf
            for p in range(level.indptr[v], board.ties_end[v]):
                part, weight = as_index(np.uint32(board.tied_parts[p])), board.tied_weights[p]
                score = weight - size * parts[_PRICE, part]
                score += temperature * noise[(seed >> 40) + part & _NOISE_MASK]
                stay += weight * (part == own)
                is_better = (score > best_score) & (part != own) & (weight != 0)
                best, best_score = part if is_better else best, score if is_better else best_score
            work += 4 + as_index(board.ties_end[v]) - as_index(level.indptr[v])
            if best == own:
                count -= 1
                border[at], is_listed[v] = border[count], False
                continue
            at += 1
            if best_score > stay:
                move(level, board, v, best)
                _price(board, parts, own, firmness)
                _price(board, parts, best, firmness)
                for p in range(level.indptr[v], level.indptr[v + 1]):
                    if not is_listed[level.indices[p]]:
                        border[count], is_listed[level.indices[p]] = level.indices[p], True
                        count += 1
                work += 16 + 3 * (as_index(level.indptr[v + 1]) - as_index(level.indptr[v]))
    return count, work
