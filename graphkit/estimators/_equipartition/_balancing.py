"""Bringing the loads of the parts within their limits."""

import heapq
import itertools
from collections import defaultdict, deque

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._equipartition._exchange import EVERYONE
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits

_MOST_PARTNERS = 16
_MOST_PACKING_STEPS = 200_000


def plan_transfers(loads: Array, limits: Limits, touching: Array) -> Array:
    """Rows for `exchange` that pass the excess along chains of the `touching` pairs.

    Where no chain leads to room, the excess goes straight to the part that has most.
    """
    neighbours: list[list[int]] = [[] for _ in loads]
    borders = {}
    for a, b, border, _ in touching.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
        borders[a, b] = border
    loads, sent = loads.copy(), defaultdict[tuple[int, int], int](int)
    for limit, sign in ((limits.most, 1), (limits.least, -1)):
        excess = sign * (loads - limit)
        order, wants = np.argsort(excess, kind="stable").tolist(), excess.tolist()
        roomy = deque(order)
        for start in reversed(order):
            while wants[start] > 0:
                while roomy and wants[roomy[0]] >= 0:
                    roomy.popleft()
                if not roomy:
                    break
                chain = _chain_to_spare(start, wants, neighbours) or [start, roomy[0]]
                amount = min(wants[start], -wants[chain[-1]])
                wants[start] -= amount
                wants[chain[-1]] += amount
                for a, b in itertools.pairwise(chain):
                    sent[min(a, b), max(a, b)] += sign * amount if a < b else -sign * amount
        loads = limit + sign * np.array(wants)
    rows = [
        (*(pair if amount > 0 else pair[::-1]), borders.get(pair, EVERYONE), abs(amount))
        for pair, amount in sent.items()
        if amount
    ]
    return np.array(rows, np.int64).reshape(-1, 4)


def _chain_to_spare(start: int, wants: list[int], neighbours: list[list[int]]) -> list[int]:
    """A shortest path from `start` to a part with something to spare, or an empty list."""
    came_from, queue = {start: start}, deque([start])
    while queue:
        part = queue.popleft()
        for other in neighbours[part]:
            if other not in came_from:
                came_from[other] = part
                queue.append(other)
                if wants[other] < 0:
                    chain = [other]
                    while chain[-1] != start:
                        chain.append(came_from[chain[-1]])
                    return chain[::-1]
    return []


def swap_into_limits(level: Level, labels: Array, limits: Limits, budget: Budget) -> None:
    """Move or swap single nodes, chosen by size alone, while that brings the loads nearer.

    This mends what passes cannot, where nodes are large beside the room that the limits leave.
    """
    sizes, loads = level.sizes, level.loads(labels, limits.n_parts)
    stuck = np.zeros(limits.n_parts, bool)
    while (misses := limits.misses(loads) * ~stuck).any() and not budget.exhausted:
        a = int(misses.argmax())
        room = limits.most - loads if loads[a] > limits.most[a] else loads - limits.least
        room[a] = np.iinfo(np.int64).min + 1
        stuck[a] = True
        for b in np.argsort(-room)[: min(_MOST_PARTNERS, limits.n_parts - 1)].tolist():
            for v, target in _best_swap(sizes, labels, loads, limits, a, b):
                loads[labels[v]] -= sizes[v]
                loads[target] += sizes[v]
                labels[v], stuck[:] = target, False
            if not stuck[a]:
                break


def _best_swap(
    sizes: Array, labels: Array, loads: Array, limits: Limits, a: int, b: int
) -> list[tuple[int, int]]:
    """Up to two nodes, each with its new part. None if no swap lowers the violation."""
    pair = Limits(limits.least[[a, b], None], limits.most[[a, b], None])
    # The node -1 has no size, so that a swap with it is a move.
    ours, theirs = (np.r_[-1, np.flatnonzero(labels == part)] for part in (a, b))
    given, taken = (np.where(nodes < 0, 0, sizes[nodes]) for nodes in (ours, theirs))
    order = np.argsort(taken)
    low = max(loads[a] - limits.most[a], limits.least[b] - loads[b])
    high = min(loads[a] - limits.least[a], limits.most[b] - loads[b])
    above = np.searchsorted(taken[order], given - (low + high) // 2)
    partners = order[np.clip(np.r_[above - 1, above], 0, len(order) - 1)]
    sent = np.tile(given, 2) - taken[partners]
    misses = pair.misses(np.stack([loads[a] - sent, loads[b] + sent])).sum(axis=0)
    best = int(misses.argmin())
    if misses[best] >= pair.violation(loads[[a, b], None]):
        return []
    swap = (int(ours[best % len(ours)]), b), (int(theirs[partners[best]]), a)
    return [(v, target) for v, target in swap if v >= 0]


def pack(level: Level, limits: Limits, budget: Budget) -> Array:
    """Labels that ignore the edges: within the limits if that can be found, and else near them."""
    order, labels = np.argsort(-level.sizes, kind="stable"), np.empty(level.n, np.int32)
    sizes = level.sizes[order].tolist()
    # The largest node that is left goes to the part that has most room, but no part stays empty.
    rooms = sorted((-most, part) for part, most in enumerate(limits.most.tolist()))
    empty = set(range(limits.n_parts))
    for place, (v, size) in enumerate(zip(order.tolist(), sizes, strict=True)):
        while len(empty) == level.n - place and rooms[0][1] not in empty:
            heapq.heappop(rooms)
        room, labels[v] = rooms[0]
        empty.discard(heapq.heapreplace(rooms, (room + size, rooms[0][1]))[1])
    swap_into_limits(level, labels, limits, budget)
    if limits.violation(level.loads(labels, limits.n_parts)):
        labels[order] = _pack_by_backtracking(sizes, limits, budget) or labels[order]
    return labels


def _pack_by_backtracking(sizes: list[int], limits: Limits, budget: Budget) -> list[int]:
    """A part for each of the falling `sizes`, or an empty list. On a few nodes it tries all."""
    least, most = limits.least.tolist(), limits.most.tolist()
    loads, parts, part = [0] * len(most), list[int](), 0
    left, lacking = sum(sizes), sum(least)
    for step in range(_MOST_PACKING_STEPS):
        if len(parts) == len(sizes):
            return parts
        if (part == len(most) and not parts) or (step % 4096 == 4095 and budget.exhausted):
            break
        if part == len(most):
            part = parts.pop()
            size, sign = sizes[len(parts)], -1
        else:
            size, sign = sizes[len(parts)], 1
            is_twin = part and (loads[part], most[part]) == (loads[part - 1], most[part - 1])
            filled = min(size, max(least[part] - loads[part], 0))
            if is_twin or loads[part] + size > most[part] or lacking - filled > left - size:
                part += 1
                continue
            parts.append(part)
        lacking -= max(least[part] - loads[part], 0)
        loads[part] += sign * size
        lacking += max(least[part] - loads[part], 0)
        left, part = left - sign * size, 0 if sign > 0 else part + 1
    return []
