"""A partition of a level, with the books that make a move cheap to value and to make.

Memory is linear in the edges, whatever the number of parts.
"""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._levels import Level, as_index

END = -1  # Of a linked list.
_CANCELLED = 1e-13


class Board(NamedTuple):
    labels: Array
    loads: Array  # The size of each part.
    first: Array  # Each part's members form a doubly linked list.
    following: Array
    preceding: Array
    # A node's ties are its total weight to each part that it touches, its own included. They lie
    # at the start of its row of the level, and end at `ties_end`. A row that is long enough holds
    # every part in order, so that a hub's need no search.
    ties_end: Array
    tied_parts: Array
    tied_weights: Array

    @classmethod
    def of(cls, level: Level, labels: Array, n_parts: int) -> "Board":
        following, preceding = np.empty((2, level.n), np.int32)
        slots = len(level.indices)
        board = cls(
            labels,
            np.zeros(n_parts, np.int64),
            np.full(n_parts, END, np.int32),
            following,
            preceding,
            np.empty(level.n, np.uint32),
            np.empty(slots, np.int32),
            np.empty(slots),
        )
        _survey(level, board, np.zeros(n_parts))
        return board

    def borders(self, level: Level, active: Array) -> tuple[Array, Array]:
        """The touching pairs of parts of which one is `active`, and the nodes between them.

        A pair is a row of its two parts, the start of its list of nodes, and a zero. An entry of
        those lists is a row of a node and the next entry.
        """
        n_parts, slots = len(self.loads), len(level.indices)
        room = min(slots, level.n * (n_parts - 1))
        pairs = np.zeros((min(n_parts**2 // 2, slots), 4), np.int64)
        entries, heads = np.empty((room, 3), np.int32), np.full((2, n_parts), END, np.int32)
        return pairs[: _list_borders(level, self, active, pairs, entries, heads)], entries


@bare_kernel
def _survey(level: Level, board: Board, sums: Array) -> None:
    labels, tied_parts = board.labels, board.tied_parts
    for v in range(len(labels)):
        own, start, inside = labels[v], as_index(level.indptr[v]), 0.0
        _enrol(level, board, v, own)
        end, is_full = start, _holds_all(level, board, v)
        for p in range(level.indptr[v], level.indptr[v + 1]):
            part = labels[level.indices[p]]
            if part == own:
                inside += level.weights[p]
            else:
                tied_parts[end] = part
                end += sums[part] == 0
                sums[part] += level.weights[p]
        if is_full:
            end, sums[own], inside = start + len(sums), inside, 0.0
        for p in range(start, end):
            tied_parts[p] = p - start if is_full else tied_parts[p]
            board.tied_weights[p], sums[tied_parts[p]] = sums[tied_parts[p]], 0.0
        if inside:
            tied_parts[end], board.tied_weights[end] = own, inside
            end += 1
        board.ties_end[v] = end


@bare_kernel
def _list_borders(
    level: Level, board: Board, active: Array, pairs: Array, entries: Array, heads: Array
) -> int:
    """Entries are listed by the lower of their two parts, and each list is split by the higher."""
    used = count = 0
    for v in range(len(board.labels)):
        own = board.labels[v]
        for p in range(level.indptr[v], board.ties_end[v]):
            part = board.tied_parts[p]
            is_border = part != own and board.tied_weights[p] != 0
            if is_border and (active[own] or active[part]) and used < len(entries):
                low = min(own, part)
                entries[used, 0], entries[used, 1] = v, heads[0, low]
                entries[used, 2], heads[0, low] = max(own, part), used
                used += 1
    for low in range(len(active)):
        entry, first_pair = heads[0, low], count
        while entry != END:
            following, high = entries[entry, 1], entries[entry, 2]
            if heads[1, high] < first_pair:
                heads[1, high], pairs[count, 0], pairs[count, 1] = count, low, high
                pairs[count, 2] = END
                count += 1
            entries[entry, 1], pairs[heads[1, high], 2] = pairs[heads[1, high], 2], entry
            entry = following
    return count


@inlined
def _holds_all(level: Level, board: Board, v: int) -> bool:
    return bool(as_index(level.indptr[v + 1]) - as_index(level.indptr[v]) >= len(board.loads))


@inlined
def gain_of(level: Level, board: Board, v: int, source: int, target: int) -> float:
    gain, start = 0.0, as_index(level.indptr[v])
    if _holds_all(level, board, v):
        return float(board.tied_weights[start + target] - board.tied_weights[start + source])
    for p in range(level.indptr[v], board.ties_end[v]):
        part = board.tied_parts[p]
        gain += board.tied_weights[p] * (int(part == target) - int(part == source))
    return gain


@inlined
def move(level: Level, board: Board, v: int, target: int) -> None:
    source, before, after = board.labels[v], board.preceding[v], board.following[v]
    if before == END:
        board.first[source] = after
    else:
        board.following[before] = after
    if after != END:
        board.preceding[after] = before
    board.loads[source] -= level.sizes[v]
    board.labels[v] = target
    _enrol(level, board, v, board.labels[v])
    for p in range(level.indptr[v], level.indptr[v + 1]):
        u, weight = as_index(level.indices[p]), level.weights[p]
        if _holds_all(level, board, u):
            start = as_index(level.indptr[u])
            board.tied_weights[start + target] += weight
            left = board.tied_weights[start + source] - weight
            board.tied_weights[start + source] = left * (abs(left) > _CANCELLED * abs(weight))
        else:
            for joins in range(2):
                _add_tie(level, board, u, target if joins else source, weight if joins else -weight)


@inlined
def _enrol(level: Level, board: Board, v: int, part: int) -> None:
    head = board.first[part]
    board.following[v], board.preceding[v], board.first[part] = head, END, v
    if head != END:
        board.preceding[head] = v
    board.loads[part] += level.sizes[v]


@inlined
def _add_tie(level: Level, board: Board, v: int, part: int, weight: float) -> None:
    parts, weights = board.tied_parts, board.tied_weights
    p, end = as_index(level.indptr[v]), as_index(board.ties_end[v])
    while p < end and parts[p] != part:
        p += 1
    if p < end:
        weights[p] += weight
        if abs(weights[p]) <= _CANCELLED * abs(weight):
            parts[p], weights[p], board.ties_end[v] = parts[end - 1], weights[end - 1], end - 1
    elif end < level.indptr[v + 1]:  # Only rounding errors that were left behind can fill a row.
        parts[p], weights[p], board.ties_end[v] = part, weight, end + 1
