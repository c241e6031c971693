"""Fiduccia-Mattheyses passes between pairs of parts.

Nodes cross in order of gain, each at most once and even at a loss, and a pass keeps the best point
that it came through. It starts from the nodes on the border, and takes in others as it nears them.
"""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._board import END, Board, gain_of, move
from graphkit.estimators._equipartition._levels import Level, as_index
from graphkit.estimators._equipartition._limits import Limits

# Weights are scaled to about 1. Gains under this are rounding errors.
NEGLIGIBLE = 1e-7
EVERYONE = END  # In place of a border, all the members of both parts.
NO_ENTRIES = np.empty((0, 3), np.int32)
# Among equal gains the node touched last goes first, so that a pass pushes on where it began.
_RECENCY = 1e-12
_UNSEEN, _MOVED = -1, -2
_LONGEST_PATIENCE = 400
_PLAYS = 0, 0, 1, 4  # In nodes. No one setting suits every graph, so each pass draws its own.


class Heaps(NamedTuple):
    """The room that passes work in: a heap for each side."""

    keys: Array
    nodes: Array
    counts: Array
    places: Array  # Of the nodes in their heaps.
    gains: Array
    seen: Array
    moves: Array

    @classmethod
    def of(cls, n: int) -> "Heaps":
        seen, moves = np.empty((2, n), np.int32)
        heaps = np.empty((2, n)), np.empty((2, n), np.int32), np.zeros(2, np.int64)
        return cls(*heaps, np.full(n, _UNSEEN, np.int32), np.empty(n), seen, moves)


@bare_kernel
def exchange(
    level: Level,
    board: Board,
    heaps: Heaps,
    limits: Limits,
    pairs: Array,
    entries: Array,
    gains: Array,
    node_size: int,
    least_patience: int,
    seed: int,
) -> int:
    """A pass for each row (a, b, border, amount) of `pairs`. Fills `gains`, and returns the work.

    A pass brings the loads as near as it can to the limits, or else sends `amount` from a to b,
    and then lowers the cut. An empty b grows from a random node.
    """
    labels, places, counts, work = board.labels, heaps.places, heaps.counts, 0
    for pair in range(len(pairs)):
        a, b, amount = pairs[pair, 0], pairs[pair, 1], pairs[pair, 3]
        seed = seed * 6364136223846793005 + 1442695040888963407
        luck = seed >> 33 & 0x7FFFFFF
        load, both = board.loads[a], board.loads[a] + board.loads[b]
        low = max(limits.least[a], both - limits.most[b])
        high = min(limits.most[a], both - limits.least[b])
        least, most = (load - amount, load - amount) if amount else (min(low, high), max(low, high))
        play = _PLAYS[seed >> 60 & 3] * node_size

        seen, border = _fill_heaps(level, board, heaps, a, b, pairs[pair, 2], entries, luck)
        if board.loads[b] == 0 and seen:
            _rise(heaps, as_index(0), luck % seen, as_index(heaps.nodes[0, luck % seen]), np.inf)
        patience = min(max(border, least_patience), _LONGEST_PATIENCE)
        gain, best_gain, done, kept, clock = 0.0, 0.0, 0, 0, 1.0
        best_miss = max(least - load, load - most, 0)
        while done - kept < patience:
            if load > most + play or (load >= least - play and counts[1] == 0):
                side = 0
            elif load < least - play or counts[0] == 0:
                side = 1
            elif best_miss:
                side = int(load < least)
            else:
                side = int(heaps.keys[1, 0] > heaps.keys[0, 0])
            if counts[side] == 0:
                break
            v, last = as_index(heaps.nodes[side, 0]), counts[side] - 1
            counts[side] = last
            _sink(
                heaps, side, as_index(0), as_index(heaps.nodes[side, last]), heaps.keys[side, last]
            )
            places[v], heaps.moves[done] = _MOVED, v
            load += level.sizes[v] if side else -level.sizes[v]
            gain += heaps.gains[v]
            done += 1
            work += as_index(level.indptr[v + 1]) - as_index(level.indptr[v])
            for p in range(level.indptr[v], level.indptr[v + 1]):
                u = as_index(level.indices[p])
                part, place = as_index(labels[u]), as_index(places[u])
                if (part != a and part != b) or place == _MOVED:
                    continue
                heap, is_new = int(part == b), place == _UNSEEN
                if is_new:  # No other neighbour has moved, so its ties are up to date.
                    heaps.gains[u] = gain_of(level, board, u, part, a + b - part)
                    heaps.seen[seen], place = u, counts[heap]
                    seen, counts[heap] = seen + 1, place + 1
                heaps.gains[u] += 2 * level.weights[p] if heap == side else -2 * level.weights[p]
                clock += 1
                key = heaps.gains[u] + _RECENCY * clock
                if is_new or key > heaps.keys[heap, place]:
                    _rise(heaps, heap, place, u, key)
                else:
                    _sink(heaps, heap, place, u, key)
            miss = max(least - load, load - most, 0)
            if miss < best_miss or (miss == best_miss and gain >= best_gain):
                # Level ground is taken too, for variety, but it does not prolong the pass.
                if miss == best_miss and gain < best_gain + NEGLIGIBLE:
                    patience -= done - kept
                best_miss, best_gain, kept = miss, gain, done

        for at in range(seen):
            places[heaps.seen[at]] = _UNSEEN
        for at in range(kept):
            v = as_index(heaps.moves[at])
            move(level, board, v, a + b - labels[v])
        gains[pair] = best_gain
        work += 8 * (int(clock) + seen)
    return work


@inlined
def _fill_heaps(
    level: Level, board: Board, heaps: Heaps, a: int, b: int, entry: int, entries: Array, luck: int
) -> tuple[int, int]:
    """How many nodes were put in, and about how many of them are on the border."""
    everyone, seen, border = entry == EVERYONE, 0, 0
    heaps.counts[0] = heaps.counts[1] = 0
    for walk in range(2 if everyone else 1):
        at = as_index(board.first[b if walk else a]) if everyone else entry
        while at != END:
            v = at if everyone else as_index(entries[at, 0])
            at = as_index(board.following[v] if everyone else entries[at, 1])
            part = as_index(board.labels[v])
            if heaps.places[v] != _UNSEEN or (part != a and part != b):
                continue
            side, shuffle = int(part == b), ((v ^ luck) * 2654435761 >> 12 & 255) / 256
            heaps.gains[v], heaps.seen[seen] = gain_of(level, board, v, part, a + b - part), v
            _rise(heaps, side, heaps.counts[side], v, heaps.gains[v] + _RECENCY * shuffle)
            heaps.counts[side] += 1
            seen += 1
            border += not everyone or seen % 4 == 0
    return seen, border


@inlined
def _rise(heaps: Heaps, side: int, at: int, node: int, key: float) -> None:
    keys, nodes = heaps.keys, heaps.nodes
    while at and keys[side, (at - 1) >> 1] < key:
        above = (at - 1) >> 1
        keys[side, at], nodes[side, at] = keys[side, above], nodes[side, above]
        heaps.places[nodes[side, at]], at = at, above
    keys[side, at], nodes[side, at], heaps.places[node] = key, node, at


@inlined
def _sink(heaps: Heaps, side: int, at: int, node: int, key: float) -> None:
    keys, nodes, count = heaps.keys, heaps.nodes, heaps.counts[side]
    while 2 * at + 1 < count:
        below = 2 * at + 1
        below += below + 1 < count and keys[side, below + 1] > keys[side, below]
        if keys[side, below] <= key:
            break
        keys[side, at], nodes[side, at] = keys[side, below], nodes[side, below]
        heaps.places[nodes[side, at]], at = at, below
    keys[side, at], nodes[side, at], heaps.places[node] = key, node, at
