"""One Fiduccia-Mattheyses pass between two parts.

Nodes cross in order of gain, each at most once and even at a loss, and the pass keeps the best
point that it came through. Memory is linear in the nodes, whatever the number of parts.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._levels import Level

# Weights are scaled to about 1. Gains under this are rounding errors.
NEGLIGIBLE = 1e-7
# Among equal gains the node touched last goes first, so that a pass pushes on where it began.
_RECENCY = 1e-12
_SHORTEST_PATIENCE, _LONGEST_PATIENCE = 20, 400


class Board(NamedTuple):
    """A partition of a level, and the room that passes work in."""

    labels: Array
    loads: Array  # The size of each part.
    first: Array  # Each part's members form a linked list.
    following: Array
    degrees: Array
    outsiders: Array  # How many of a node's neighbours are in other parts.
    gains: Array
    keys: Array  # Two heaps, one for each side.
    heaps: Array
    places: Array  # Of the nodes in their heaps; -1 outside them.
    members: Array
    moves: Array

    @classmethod
    def of(cls, level: Level, labels: Array, n_parts: int) -> "Board":
        n = level.n
        following, outsiders, members, moves = np.empty((4, n), np.int32)
        board = cls(
            labels,
            np.zeros(n_parts, np.int64),
            np.full(n_parts, -1, np.int32),
            following,
            np.empty(n),
            outsiders,
            np.empty(n),
            np.empty((2, n)),
            np.empty((2, n), np.int32),
            np.full(n, -1, np.int32),
            members,
            moves,
        )
        _survey(level, board)
        return board

    def touching_parts(self, level: Level) -> Array:
        """The pairs of parts that an edge joins, each once."""
        n_parts = len(self.loads)
        pairs = np.empty((min(n_parts**2, len(level.indices)) // 2, 2), np.int32)
        return pairs[: _find_pairs(level, self, pairs, np.full(n_parts, -1))]


@bare_kernel
def _survey(level: Level, board: Board) -> None:
    labels = board.labels
    for v in range(len(labels)):
        part, degree, outsiders = labels[v], 0.0, 0
        board.loads[part] += level.sizes[v]
        board.following[v], board.first[part] = board.first[part], v
        for p in range(level.indptr[v], level.indptr[v + 1]):
            degree += level.weights[p]
            outsiders += labels[level.indices[p]] != part
        board.degrees[v], board.outsiders[v] = degree, outsiders


@bare_kernel
def _find_pairs(level: Level, board: Board, pairs: Array, seen_by: Array) -> int:
    count = 0
    for part in range(len(board.loads)):
        v = board.first[part]
        while v >= 0:
            if board.outsiders[v]:
                for p in range(level.indptr[v], level.indptr[v + 1]):
                    other = board.labels[level.indices[p]]
                    if other > part and seen_by[other] != part:
                        seen_by[other], pairs[count, 0], pairs[count, 1] = part, part, other
                        count += 1
            v = board.following[v]
    return count


@bare_kernel
def exchange(
    level: Level, board: Board, a: int, b: int, least: int, most: int, play: int, seed: int
) -> tuple[float, int]:
    """Bring the load of `a` as near as possible to `least`..`most`, and then lower the cut.

    On the way the load may stray by `play`. An empty `b` grows from a random node. Returns the
    gain and the work done.
    """
    labels, gains, places = board.labels, board.gains, board.places
    count_a, count_b, border, work = _fill_heaps(level, board, a, b, seed)
    everyone = count_a + count_b
    if count_b == 0 and count_a:
        _rise(board, 0, seed % count_a, board.heaps[0, seed % count_a], np.inf)
    patience = min(max(border, _SHORTEST_PATIENCE), _LONGEST_PATIENCE)
    load, gain, done, clock = board.loads[a], 0.0, 0, 1.0
    best_miss, best_gain, kept = max(least - load, load - most, 0), 0.0, 0
    while done - kept < patience:
        if load > most + play or (load >= least - play and count_b == 0):
            side = 0
        elif load < least - play or count_a == 0:
            side = 1
        elif best_miss:
            side = int(load < least)
        else:
            side = int(board.keys[1, 0] > board.keys[0, 0])
        count = count_b if side else count_a
        if count == 0:
            break
        v = board.heaps[side, 0]
        _sink(board, side, 0, board.heaps[side, count - 1], board.keys[side, count - 1], count - 1)
        count_a, count_b, places[v] = count_a - 1 + side, count_b - side, -1
        source = labels[v]
        labels[v], board.moves[done] = a + b - source, v
        load += level.sizes[v] if side else -level.sizes[v]
        gain += gains[v]
        done += 1
        for p in range(level.indptr[v], level.indptr[v + 1]):
            u: Any = np.int32(level.indices[p])  # As in the heaps, so that they compile once.
            if places[u] >= 0:
                gains[u] += 2 * level.weights[p] if labels[u] == source else -2 * level.weights[p]
                clock += 1
                heap, key = int(labels[u] == b), gains[u] + _RECENCY * clock
                if key > board.keys[heap, places[u]]:
                    _rise(board, heap, places[u], u, key)
                else:
                    _sink(board, heap, places[u], u, key, count_b if heap else count_a)
        miss = max(least - load, load - most, 0)
        if miss < best_miss or (miss == best_miss and gain >= best_gain):
            # Level ground is taken too, for variety, but it does not prolong the pass.
            if miss == best_miss and gain < best_gain + NEGLIGIBLE:
                patience -= done - kept
            best_miss, best_gain, kept = miss, gain, done
    _commit(level, board, a, b, everyone, done, kept)
    return best_gain, work + 8 * int(clock)


@inlined
def _fill_heaps(level: Level, board: Board, a: int, b: int, seed: int) -> tuple[int, int, int, int]:
    listed = border = work = count_a = 0
    for side in range(2):
        part, count = b if side else a, 0
        v = board.first[part]
        while v >= 0:
            gain = -board.degrees[v]
            if board.outsiders[v]:
                inside = across = 0.0
                for p in range(level.indptr[v], level.indptr[v + 1]):
                    label = board.labels[level.indices[p]]
                    inside += level.weights[p] * (label == part)
                    across += level.weights[p] * (label == a + b - part)
                gain = across - inside
                border += across != 0
                work += int(np.intp(level.indptr[v + 1]) - np.intp(level.indptr[v]))
            shuffle = ((v ^ seed) * 2654435761 >> 12 & 255) / 256
            board.gains[v], board.members[listed] = gain, v
            _rise(board, side, count, v, gain + _RECENCY * shuffle)
            listed, count, v = listed + 1, count + 1, board.following[v]
        count_a = count_a if side else count
    return count_a, listed - count_a, border, work + 6 * listed


@inlined
def _commit(
    level: Level, board: Board, a: int, b: int, everyone: int, done: int, kept: int
) -> None:
    """Undo every move, and then make the first `kept` for good."""
    labels = board.labels
    for v in board.moves[:done]:
        labels[v] = a + b - labels[v]
    for v in board.moves[:kept]:
        source = labels[v]
        labels[v] = target = a + b - source
        board.loads[source] -= level.sizes[v]
        board.loads[target] += level.sizes[v]
        for p in range(level.indptr[v], level.indptr[v + 1]):
            u = level.indices[p]
            change = int(labels[u] == source) - int(labels[u] == target)
            board.outsiders[u] += change
            board.outsiders[v] += change
    board.first[a] = board.first[b] = -1
    for v in board.members[:everyone]:
        board.places[v], board.following[v], board.first[labels[v]] = -1, board.first[labels[v]], v


@inlined
def _rise(board: Board, side: int, place: int, node: int, key: float) -> None:
    keys, heaps, at = board.keys, board.heaps, np.intp(place)
    while at and keys[side, (at - 1) >> 1] < key:
        above = (at - 1) >> 1
        keys[side, at], heaps[side, at] = keys[side, above], heaps[side, above]
        board.places[heaps[side, at]], at = at, above
    keys[side, at], heaps[side, at], board.places[node] = key, node, at


@inlined
def _sink(board: Board, side: int, place: int, node: int, key: float, count: int) -> None:
    keys, heaps, at = board.keys, board.heaps, np.intp(place)
    while 2 * at + 1 < count:
        below = 2 * at + 1
        below += below + 1 < count and keys[side, below + 1] > keys[side, below]
        if keys[side, below] <= key:
            break
        keys[side, at], heaps[side, at] = keys[side, below], heaps[side, below]
        board.places[heaps[side, at]], at = at, below
    keys[side, at], heaps[side, at], board.places[node] = key, node, at
