"""Violated odd cycles, as shortest paths in two copies of the graph. A sign of -1 changes copy.

A state is ``2 node + copy``. An edge with the sign s has the length ``(1 - s X_e) / 2``, and a
cycle is violated if it is shorter than 1. A search closes one on reaching both copies of a node.
"""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.sdp._tightening._family import Point

_ROOTS = 0.3  # Of the nodes, in each round.
_LONGEST_REACH = 400  # States that one search settles.
_TOLL = 2e-3  # On each edge, in favour of short cycles.
_LEAST_VIOLATION = 0.01
_ROOM_PER_NODE = 40
_HUB_DEGREE = 200  # A search may end at a hub, but does not go on from it.


def violated_cycles(
    graph: tuple[Array, ...], products: Array, point: Point
) -> tuple[Array, Array, Array, Array, int]:
    """Their lengths, steps, first nodes and keys, which tell them apart; and the edges looked at.

    Searches are short at first, since short cycles are cheaper and do most of the good.
    """
    n = len(graph[0]) - 1
    reach = min(6 * (point.round + 2), _LONGEST_REACH)
    roots = point.rng.permutation(n)[: max(int(n * _ROOTS), min(n, 200))].astype(np.int32)
    roots.sort()
    room = 2 * reach * _HUB_DEGREE + 2
    heap = np.empty(room), np.empty(room, np.int32), np.empty(room, np.int32)
    tree = np.full(2 * n, np.inf), np.empty(2 * n, np.int32), np.empty(2 * n, np.int32)
    lengths, firsts, keys = np.zeros(n, np.int64), np.zeros(n, np.int32), np.zeros(n, np.int64)
    steps = np.empty(_ROOM_PER_NODE * n + 2 * reach + 2, np.int32)
    found = lengths, steps, firsts, keys
    count, looks = _search(graph, products, roots, reach, heap, tree, found)
    return lengths[:count], steps[: lengths[:count].sum()], firsts[:count], keys[:count], looks


@inlined
def _push(distances: Array, states: Array, place: int, distance: float, state: int) -> None:
    while place > 0 and distances[(place - 1) >> 1] > distance:
        above = (place - 1) >> 1
        distances[place], states[place], place = distances[above], states[above], above
    distances[place], states[place] = distance, state


@inlined
def _pop(distances: Array, states: Array, size: int) -> None:
    """Sink the hole to the bottom, and fill it with the last entry, which is at `size`."""
    place = 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += distances[below + 1] < distances[below] and below + 1 < size
        distances[place], states[place], place = distances[below], states[below], below
    _push(distances, states, place, distances[size], states[size])


@bare_kernel
def _search(
    graph: tuple[Array, ...],
    products: Array,
    roots: Array,
    reach: int,
    heap: tuple[Array, Array, Array],
    tree: tuple[Array, Array, Array],
    found: tuple[Array, Array, Array, Array],
) -> tuple[int, int]:
    (indptr, indices, edges), (waiting, states, touched) = graph, heap
    (distances, parents, arrivals), (lengths, steps, firsts, keys) = tree, found
    count = used = looks = 0
    for root in roots:
        if used + 2 * reach + 2 > len(steps):
            break
        waiting[0], states[0], touched[0], distances[2 * root] = 0.0, 2 * root, 2 * root, 0.0
        size, n_touched, settled, shortest, meeting = 1, 1, 0, 1 - _LEAST_VIOLATION, -1
        while size and settled < reach and 2 * waiting[0] < shortest:
            distance, state, size = waiting[0], states[0], size - 1
            _pop(waiting, states, size)
            if distance > distances[state]:
                continue
            degree = indptr[(state >> 1) + 1] - indptr[state >> 1]
            if degree > _HUB_DEGREE:
                continue
            settled, looks = settled + 1, looks + degree
            for p in range(indptr[state >> 1], indptr[(state >> 1) + 1]):
                for switch in range(2):
                    ahead = 2 * indices[p] + ((state & 1) ^ switch)
                    length = max(0.5 - (0.5 - switch) * products[edges[p]], 0.0)
                    further = distance + length + _TOLL
                    if further >= min(distances[ahead], shortest):
                        continue
                    distances[ahead], parents[ahead] = further, state
                    arrivals[ahead], touched[n_touched] = 2 * edges[p] + switch, ahead
                    _push(waiting, states, size, further, ahead)
                    size, n_touched = size + 1, n_touched + 1
                    if further + distances[ahead ^ 1] < shortest:
                        shortest, meeting = further + distances[ahead ^ 1], ahead
        if meeting >= 0:
            # Climb from both copies to where their paths part, filling the walk from its two ends.
            left, right, front, back = meeting, meeting ^ 1, used, used + 2 * reach + 1
            while left != right:
                if distances[left] >= distances[right]:
                    steps[front], left, front = arrivals[left], parents[left], front + 1
                else:
                    steps[back], right, back = arrivals[right], parents[right], back - 1
            for p in range(back + 1, used + 2 * reach + 2):
                steps[front], front = steps[p], front + 1
            for p in range(used, front):
                mixed = (steps[p] + 1) * 6364136223846793005
                keys[count] += (mixed ^ (mixed >> 29)) * 1442695040888963407
            lengths[count], firsts[count], count, used = (
                front - used,
                meeting >> 1,
                count + 1,
                front,
            )
        for k in range(n_touched):
            distances[touched[k]] = np.inf
    return count, looks
