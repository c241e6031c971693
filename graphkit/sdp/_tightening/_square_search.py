"""The search for violated squares: from a seed, replace one node at a time by the best there is."""

import functools
from typing import Any

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import largest, load, store, where_positive, zeros
from graphkit.sdp._tightening._family import Point
from graphkit.sdp._tightening._problem import apart_value

WIDTH = 7
_LANES = (0, 0)
_PLACES = 2048
_SHUT = -1e9
_FRESH_SEEDS = 64  # Of 256.
_TRIALS_PER_ROW, _ADDED_PER_ROW = 16, 4
_LEAST_VIOLATION = 1e-3
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407


def least_square(total: int, n_groups: int | None) -> float:
    """The least ``bᵀ X b`` over labellings, for whole numbers b that add up to `total`."""
    even, rest = divmod(abs(total), n_groups) if n_groups else (0, abs(total))
    least = (n_groups or 0) * even**2 + rest * (2 * even + 1)
    apart = apart_value(n_groups)
    return (1 - apart) * least + apart * total**2


@functools.cache
def _shapes(n_groups: int | None) -> tuple[Array, Array]:
    """Sizes and counts of negated nodes that are worth a fresh seed, and the limit for each sum."""
    shapes = [(3, 1), (3, 1), (5, 2)]
    if n_groups != 2:
        shapes += [(4, 1), (3, 1)]
        shapes += [(n_groups + 1, 0)] * 2 if n_groups and n_groups < WIDTH else []
    return np.array(shapes), np.array([least_square(s, n_groups) for s in range(WIDTH + 1)])


def violated_squares(
    point: Point, n_groups: int | None, members: Array, sizes: Array
) -> tuple[Array, ...]:
    """The members, sizes and limits of the most violated that are found, apart from those given."""
    n = len(point.rows)
    seen = np.zeros(1 << (3 * (2 * _TRIALS_PER_ROW * n + len(sizes))).bit_length(), np.int64)
    found = _most_violated(point, n_groups, (members, sizes), seen, brief=False)
    # Searches may all end at the same few nodes. The best triangles of random pairs do not.
    more = _most_violated(point, n_groups, (members[:0], sizes[:0]), seen, brief=True)
    return tuple(map(np.concatenate, zip(found, more, strict=True)))


def _most_violated(
    point: Point, n_groups: int | None, active: tuple[Array, Array], seen: Array, brief: bool
) -> tuple[Array, ...]:
    n = len(point.rows)
    trials, most = _TRIALS_PER_ROW * n // (2 if brief else 1), _ADDED_PER_ROW * n
    places = np.full(len(point.factor), -1, np.int32)
    places[point.rows] = np.arange(n)
    found = np.zeros((trials, WIDTH), np.int32), np.zeros(trials, np.int32), np.zeros(trials)
    tags, violations = np.arange(point.gram.shape[1], dtype=np.float32), np.zeros(trials)
    tags[n:] = _SHUT
    _search(
        point.gram.ravel(),
        (point.rows, places),
        active,
        _shapes(n_groups),
        n_groups == 2,
        brief,
        int(point.rng.integers(2**62)),
        (np.zeros_like(tags), tags, np.zeros(WIDTH, np.int64), seen),
        (*found, violations),
    )
    best = np.flatnonzero(violations > _LEAST_VIOLATION)
    if len(best) > most:
        best = best[np.argpartition(-violations[best], most)[:most]]
    return tuple(part.take(best, axis=0) for part in found)


@inlined
def _is_new(seen: Array, members: Array, t: int, size: Any) -> bool:
    """Enter a square in a hash table. Its negation counts as the same."""
    plain = negated = np.int64(0)
    for k in range(size):
        for flip in range(2):
            mixed = (np.int64(members[t, k] ^ flip) + 1) * _MULTIPLIER
            mixed = (mixed ^ (mixed >> 29)) * _INCREMENT
            plain, negated = negated + (mixed ^ (mixed >> 32)), plain
    key = min(plain, negated) | 1
    place = (key >> 20) & (len(seen) - 1)
    while seen[place] != 0 and seen[place] != key:
        place = (place + 1) & (len(seen) - 1)
    is_new, seen[place] = seen[place] == 0, key
    return is_new


@inlined
def _enter(gram: Array, field: Array, member: int) -> None:
    """Put a member into the sum, and keep ``field = X b``."""
    start, sign = (member >> 1) * len(field), 1 - 2 * (member & 1)
    for c in range(0, len(field), 16):
        store(field, c, load(field, c, _LANES) + sign * load(gram, start + c, _LANES))


@inlined
def _best_member(
    gram: Array, field: Array, tags: Array, member: int, present: bool, any_sign: bool
) -> int:
    """The best in the place of `member`, which is taken out of the sum if it is `present`.

    Gains are rounded to leave their low bits to the rows' tags, so that one maximum finds both.
    """
    start, sign = max(member >> 1, 0) * len(field), 1 - 2 * (member & 1)
    best = zeros(field, _LANES) + _SHUT
    for c in range(0, len(field), 16):
        sums = load(field, c, _LANES) - (sign * present) * load(gram, start + c, _LANES)
        store(field, c, sums)
        gains = (-sign * 2.0**20) * sums
        if any_sign:
            gains = where_positive(gains, gains, -1 * gains)
        keys = gains + 1.5 * 2**34 - 1.5 * 2**34 + load(tags, c, _LANES)
        best = where_positive(keys - best, keys, best)
    place = int(largest(best)) & (_PLACES - 1)
    return 2 * place + (field[place] > 0 if any_sign else member & 1)


@bare_kernel
def _search(
    gram: Array,
    numbering: tuple[Array, Array],
    active: tuple[Array, Array],
    shapes: tuple[Array, Array],
    any_sign: bool,
    brief: bool,
    seed: int,
    scratch: tuple[Array, Array, Array, Array],
    found: tuple[Array, Array, Array, Array],
) -> None:
    """A seed is a random pair, or an active square with a node changed or with two more."""
    (rows, places), (field, tags, own, seen) = numbering, scratch
    members, sizes, limits, violations = found
    n, n_active = len(rows), len(active[1])
    for t in range(n_active):
        _is_new(seen, active[0], t, np.intp(active[1][t]))
    for t in range(len(sizes)):
        seed = seed * _MULTIPLIER + _INCREMENT
        draw, other, choice = (seed >> 44) & 0xFFFFF, (seed >> 24) & 0xFFFFF, (seed >> 16) & 0xFF
        for c in range(0, len(field), 16):
            store(field, c, zeros(field, _LANES))
        if brief or n_active == 0 or choice < _FRESH_SEEDS:
            shape = shapes[0][0 if brief else choice % len(shapes[0])]
            size, given = shape[0], 2
            for k in range(size):
                own[k] = k < shape[1]
            own[0] += 2 * (draw % n)
            own[1] = 2 * (other % n) + (choice >> 3 & 1 if any_sign else own[1])
        else:
            source = draw % n_active
            size = given = active[1][source]
            for k in range(size):
                member = active[0][source, (k + other) % size]
                own[k] = 2 * places[member >> 1] + (member & 1)
            if choice & 1 and size + 2 <= WIDTH:
                own[size], own[size + 1] = 0, 1
                size, given = size + 2, size + 1
            own[given - 1] = 2 * ((other >> 4) % n) + (own[given - 1] & 1)
        if size > n:
            continue
        placed = 0
        for k in range(given):  # Those that are tied away or repeated go to the end.
            if own[k] >= 0 and tags[own[k] >> 1] >= 0:
                _enter(gram, field, own[k])
                tags[own[k] >> 1] = _SHUT
                own[k], own[placed] = own[placed], own[k]
                placed += 1
        k, settled = placed % size, 0
        for _ in range(size - placed + (0 if brief else 2 * size)):
            if placed == size:
                tags[own[k] >> 1] = own[k] >> 1
            member = _best_member(gram, field, tags, own[k], placed == size, any_sign)
            _enter(gram, field, member)
            tags[member >> 1] = _SHUT
            settled = settled + 1 if placed == size and member == own[k] else 1
            own[k], placed, k = member, min(placed + 1, size), (k + 1) * (k + 1 < size)
            if settled >= size:
                break
        square, total = 0.0, 0
        for k in range(size):
            sign = 1 - 2 * (own[k] & 1)
            square, total = square + sign * field[own[k] >> 1], total + sign
            tags[own[k] >> 1], place = own[k] >> 1, 0
            for m in range(size):
                place += own[m] < own[k]
            members[t, place] = 2 * rows[own[k] >> 1] + (own[k] & 1)
        sizes[t], limits[t] = size, shapes[1][abs(total)]
        if square < limits[t] and _is_new(seen, members, t, size):
            violations[t] = limits[t] - square
