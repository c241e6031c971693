"""Multilevel Fiduccia-Mattheyses refinement, loosely balanced on coarse levels and exactly last."""

import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._equipartition._exchange import NEGLIGIBLE, Board, exchange
from graphkit.estimators._equipartition._levels import Level, coarsen
from graphkit.rounding._labels import common_parts, labels_of_parts

_COARSEST_NODES_PER_PART = 20
_GROWING_TRIES = 4
_MOST_ROUNDS = 6
# No one setting suits every graph, so each cycle and each pass draws its own.
_LOOSENESSES, _PLAYS = (1, 2, 4, 8, 16, 16), (0, 0, 1, 4)  # In nodes of the level.
_BY_COMMUNITIES = 0.2
_CALL_WORK = 4000  # What a call from Python costs, in edges visited.
_LEAST_SHRINKING = 0.95


class Limits(NamedTuple):
    """Each of `n_parts` parts must have from `least` to `most` nodes."""

    n_parts: int
    least: int
    most: int

    def loosened(self, slack: int) -> "Limits":
        return Limits(self.n_parts, max(self.least - slack, 1), self.most + slack)

    def violation(self, loads: Array) -> int:
        return int(np.abs(loads - np.clip(loads, self.least, self.most)).sum())


class Multilevel:
    """Every method returns labels within the limits, even when the budget has run out."""

    def __init__(
        self, graph: Level, limits: Limits, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._graph, self._limits, self._rng, self._budget = graph, limits, rng, budget
        self.work = 0

    def refine(self, labels: Array) -> Array:
        """Balance and improve `labels` on the input graph alone."""
        return self._refine(self._graph, labels.copy(), self._limits).labels

    def balance(self, labels: Array) -> Array:
        """Move as few nodes as the limits require."""
        board = Board.of(self._graph, labels.copy(), self._limits.n_parts)
        self._balance(self._graph, board, self._limits)
        return board.labels

    def cycle(self, labels: Array, other: Array | None = None) -> Array:
        """Improve `labels` from coarse to fine.

        No edge that either partition cuts is contracted, so a region where `other` differs can
        change sides in one move.
        """
        levels, parents = self._hierarchy(labels if other is None else common_parts(labels, other))
        for parent in parents:
            labels = labels_of_parts(parent, labels)
        return self._uncoarsen(levels, parents, labels.copy())

    def fresh(self) -> Array:
        """A partition from nothing: grow the parts on the coarsest graph."""
        levels, parents = self._hierarchy(np.zeros(self._graph.n, np.int32))
        coarsest = levels[-1]
        limits = self._limits.loosened(self._slack(coarsest, 2))
        boards: list[Board] = []
        while len(boards) < (1 if self._budget.exhausted else _GROWING_TRIES):
            boards.append(self._refine(coarsest, self._grow(coarsest), limits))
        best = min(boards, key=lambda b: (limits.violation(b.loads), coarsest.cut_weight(b.labels)))
        return self._uncoarsen(levels, parents, best.labels)

    def _hierarchy(self, groups: Array) -> tuple[list[Level], list[Array]]:
        levels, parents, rng = [self._graph], [], self._rng
        target = _COARSEST_NODES_PER_PART * self._limits.n_parts
        largest = max(int(rng.uniform(1, 3) * self._graph.n / target), 2)
        rounds = 3 if rng.random() < _BY_COMMUNITIES else 1
        while levels[-1].n > target and not self._budget.exhausted:
            level = levels[-1]
            allowed = min(largest, max(16 * self._graph.n // level.n, level.sizes.max()))
            coarse, parent = coarsen(level, groups, int(allowed), rounds, rng)
            self.work += (3 + 3 * rounds) * level.work + 10 * _CALL_WORK
            if coarse.n > _LEAST_SHRINKING * level.n:
                break
            groups = labels_of_parts(parent, groups)
            levels.append(coarse)
            parents.append(parent)
        return levels, parents

    def _uncoarsen(self, levels: list[Level], parents: list[Array], labels: Array) -> Array:
        looseness = self._rng.choice(_LOOSENESSES)
        while parents:
            level = levels.pop()
            if not self._budget.exhausted:
                self._refine(level, labels, self._limits.loosened(self._slack(level, looseness)))
            labels = labels[parents.pop()]
        return self._refine(self._graph, labels, self._limits).labels

    def _slack(self, level: Level, looseness: float) -> int:
        """A few of the level's nodes, so that the balance tightens as the nodes get smaller."""
        return int(min(looseness * self._graph.n / level.n, 0.1 * self._limits.most))

    def _grow(self, level: Level) -> Array:
        """Split part 0 in two, and each half again, until there are enough parts."""
        n_parts = self._limits.n_parts
        board = Board.of(level, np.zeros(level.n, np.int32), n_parts)
        spans, slack = [(0, n_parts)], self._slack(level, 1)
        while spans:
            a, stop = spans.pop()
            if stop - a > 1:
                b = (a + stop) // 2
                share = int(board.loads[a]) * (b - a) // (stop - a)
                for _ in range(1 if self._budget.exhausted else 3):
                    self._exchange(level, board, a, b, share - slack, share + slack)
                spans += [(a, b), (b, stop)]
        return board.labels

    def _refine(self, level: Level, labels: Array, limits: Limits) -> Board:
        """Work on `labels` in place. Only pairs with a part that changed get another pass."""
        board = Board.of(level, labels, limits.n_parts)
        self.work += level.work + 4 * _CALL_WORK
        self._balance(level, board, limits)
        active = set(range(limits.n_parts))
        for _ in range(_MOST_ROUNDS):
            improved: set[int] = set()
            for a, b in self._pairs(level, board):
                if self._budget.exhausted:
                    return board
                if a in active or b in active:
                    both = int(board.loads[a] + board.loads[b])
                    least, most = (
                        max(limits.least, both - limits.most),
                        min(limits.most, both - limits.least),
                    )
                    if self._exchange(level, board, a, b, *sorted((least, most))) > NEGLIGIBLE:
                        improved.update((a, b))
            if not (active := improved):
                break
        return board

    def _pairs(self, level: Level, board: Board) -> list[list[int]]:
        if self._limits.n_parts == 2:
            return [[0, 1]]
        return self._rng.permutation(board.touching_parts(level)).tolist()

    def _balance(self, level: Level, board: Board, limits: Limits) -> None:
        """Pass nodes along chains of touching parts. Only large nodes can make this fall short."""
        loads, violation = board.loads, limits.violation(board.loads)
        neighbours: list[list[int]] = [[] for _ in loads]
        for a, b in self._pairs(level, board) if violation else ():
            neighbours[a].append(b)
            neighbours[b].append(a)
        while violation:
            too_full = loads.max() > limits.most
            wants = loads - limits.most if too_full else limits.least - loads
            worst = int(wants.argmax())
            chain = [] if self._budget.exhausted else _chain_to_spare(worst, wants, neighbours)
            chain = chain or [worst, int(wants.argmin())]
            amount = int(min(wants[worst], -wants[chain[-1]]))
            for a, b in itertools.pairwise(chain if too_full else chain[::-1]):
                self._exchange(level, board, a, b, int(loads[a]) - amount, int(loads[a]) - amount)
            before, violation = violation, limits.violation(loads)
            if violation >= before:
                return

    def _exchange(self, level: Level, board: Board, a: int, b: int, least: int, most: int) -> float:
        seed = int(self._rng.integers(2**31))
        play = _PLAYS[seed % len(_PLAYS)] * self._graph.n // level.n
        gain, work = exchange(level, board, a, b, least, most, play, seed >> 4)
        self.work += work + _CALL_WORK
        return gain


def _chain_to_spare(start: int, wants: Array, neighbours: list[list[int]]) -> list[int]:
    """A shortest path from `start` to a part with something to spare, or an empty list."""
    came_from, queue = {start: start}, deque([start])
    while queue:
        part = queue.popleft()
        if wants[part] < 0:
            chain = [part]
            while chain[-1] != start:
                chain.append(came_from[chain[-1]])
            return chain[::-1]
        for other in neighbours[part]:
            if other not in came_from:
                came_from[other] = part
                queue.append(other)
    return []
