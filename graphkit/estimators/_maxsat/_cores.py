"""Core-guided search (OLL): each set of soft clauses that cannot all hold raises the bound.

The objective is rewritten as it goes. At every moment, an assignment that beats the incumbent
costs at least `_bound` plus the weights of the `_wanted` literals that it falsifies.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from pysat.card import ITotalizer

from graphkit.estimators._maxsat._clauses import Clauses
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._oracle import Oracle, Steps
from graphkit.estimators._maxsat._turn import Turn

_Core = tuple[list[int], int]  # The literals, and the weight that was taken off each.

_SHORTEST_STEP = 4000
_CLAUSES_BETWEEN_LOOKS = 10_000
_MOST_PROBED = 3000
_MINIMISING_WORK = 300_000
_MINIMISING_CONFLICTS = 200
_EXHAUSTING_CONFLICTS = 2000
_TURNS_AHEAD = 10
_EASY_CONFLICTS = 3000
_FRUITLESS_WINDOWS = 3


class CoreSearch:
    def __init__(self, clauses: Clauses, incumbent: Incumbent) -> None:
        self._clauses, self._incumbent = clauses, incumbent
        self._oracle = Oracle(clauses)
        self._wanted: Counter[int] = Counter()
        self._bound: float = 0
        # For a literal that says "at most k of a core are false", the counter and k.
        self._limits: dict[int, tuple[ITotalizer, int]] = {}
        self._steps = self._search()
        self._has_begun = False
        self._latest_gain: float = 0

    def run(self, turn: Turn) -> None:
        before = self._bound
        self._oracle.run(self._steps, turn)
        self._latest_gain = 0 if self._incumbent.closed else self._bound - before

    @property
    def has_been_easy(self) -> bool:
        return self._oracle.conflicts < _EASY_CONFLICTS + self._clauses.n_soft // 10

    def is_within(self, n_cores: int) -> bool:
        """Whether so many more cores, or a few more turns like the last, would close the gap."""
        values, clauses = self._incumbent.values, self._clauses
        if values is None or not self._has_begun:
            return True
        n_false = int(np.count_nonzero(~clauses.satisfied(values, 0, clauses.n_soft)))
        by_cores = n_cores * int(self._incumbent.cost) // max(n_false, 1)
        return self._incumbent.cost - self._bound <= max(_TURNS_AHEAD * self._latest_gain, by_cores)

    def close(self) -> None:
        self._steps.close()
        self._oracle.close()

    def _search(self) -> Steps[None]:
        """Take the heavy literals first: their cores raise the bound the most."""
        yield from self._oracle.load_hard()
        selectors = yield from self._oracle.load_soft()
        for selector, weight in zip(selectors, self._clauses.weights.tolist(), strict=True):
            self._wanted[selector] = self._wanted.get(selector, 0) + weight
        if self._incumbent.values is not None:
            self._oracle.prefer(self._incumbent.values)
        level = max(self._wanted.values(), default=0) + 1
        while not self._incumbent.closed:
            yield from self._oracle.pause(4 * len(self._wanted))
            level = max((w for w in self._wanted.values() if w < level), default=0) // 2 + 1
            self._harden()
            yield from self._group_exclusive(self._at_level(self._wanted, level))
            self._has_begun = True
            cores: list[_Core] = []
            for tried, window in enumerate(self._windows(level)):
                if tried == _FRUITLESS_WINDOWS and not cores:
                    break
                cores += yield from self._disjoint_cores(window, level)
            while not self._incumbent.closed:
                self._harden()
                cores += yield from self._disjoint_cores(self._wanted, level)
                if not cores or self._incumbent.closed:
                    break
                for core, weight in cores:
                    yield from self._relax(core, weight)
                cores = []

    def _at_level(self, literals: Iterable[int], level: int) -> list[int]:
        return [literal for literal in literals if self._wanted[literal] >= level]

    def _windows(self, level: int) -> Iterator[list[int]]:
        """A call takes time for each assumption, and a large formula's cores are mostly local.

        So look first among the unit clauses and a stretch of the others.
        """
        literals = self._at_level(self._wanted, level)
        units = [literal for literal in literals if abs(literal) <= self._clauses.n]
        others = [literal for literal in literals if abs(literal) > self._clauses.n]
        step = max(_SHORTEST_STEP, len(units), len(others) // 16)
        if len(others) > 4 * step:
            for first in range(0, len(others) - step, step):
                yield units + others[first : first + 2 * step]

    def _disjoint_cores(self, literals: Iterable[int], level: int) -> Steps[list[_Core]]:
        """Pay for cores until the rest can hold. Relaxing them only then keeps the calls easy."""
        cores = []
        yield from self._oracle.pause(len(self._wanted))
        assumptions = dict.fromkeys(self._at_level(literals, level))  # A set that keeps its order.
        while not self._incumbent.closed:
            if (yield from self._oracle.solve(list(assumptions))):
                self._incumbent.offer(self._oracle.values())
                break
            core = yield from self._minimised(self._oracle.core())
            if not core:
                self._pay(math.inf)
                break
            weight = self._take_weight(core)
            self._pay(weight)
            cores.append((core, weight))
            for literal in core:
                if self._wanted[literal] < level:
                    del assumptions[literal]
        return cores

    def _minimised(self, core: list[int]) -> Steps[list[int]]:
        # Showing that a literal is needed takes a whole model.
        if len(core) < 2 or len(core) * self._oracle.top > _MINIMISING_WORK:
            return core
        needed: list[int] = []
        untried = sorted(core, key=self._wanted.__getitem__, reverse=True)
        while untried:
            literal = untried.pop()
            if (yield from self._oracle.solve(needed + untried, _MINIMISING_CONFLICTS)) is False:
                smaller = set(self._oracle.core())
                needed, untried = ([k for k in part if k in smaller] for part in (needed, untried))
            else:
                needed.append(literal)
        return needed

    def _take_weight(self, literals: list[int]) -> int:
        """Take the least of their weights off each, and return it."""
        weight = min(self._wanted[literal] for literal in literals)
        for literal in literals:
            self._wanted[literal] -= weight
            if not self._wanted[literal]:
                del self._wanted[literal]
        return weight

    def _pay(self, weight: float) -> None:
        self._bound = math.inf if weight == math.inf else self._bound + weight
        self._incumbent.raise_bound(min(self._bound, self._incumbent.cost), "oracle")

    def _relax(self, core: list[int], weight: int) -> Steps[None]:
        """One false literal of the core is paid for. Each further one is to cost `weight`."""
        for literal in core:
            if literal in self._limits:
                counter, most = self._limits[literal]
                if looser := (yield from self._at_most(counter, most + 1)):
                    self._wanted[looser] += weight
        self._oracle.add([-literal for literal in core])
        if len(core) == 1:
            return
        counter = ITotalizer([-literal for literal in core], 1, self._oracle.top)
        yield from self._adopt(counter, len(counter.cnf.clauses))
        most = 1
        while limit := (yield from self._at_most(counter, most)):
            if (yield from self._oracle.solve([limit], _EXHAUSTING_CONFLICTS)) is not False:
                self._wanted[limit] += weight
                return
            self._oracle.add([-limit])
            self._pay(weight)
            most += 1

    def _at_most(self, counter: ITotalizer, most: int) -> Steps[int | None]:
        """A literal that allows `most` of the counted ones, or None if there are no more."""
        if most >= len(counter.lits):
            return None
        if most > counter.ubound:
            counter.increase(most, self._oracle.top)
            yield from self._adopt(counter, counter.nof_new)
        self._limits[-counter.rhs[most]] = counter, most
        return -counter.rhs[most]

    def _adopt(self, counter: ITotalizer, n_new: int) -> Steps[None]:
        clauses = counter.cnf.clauses
        for first in range(len(clauses) - n_new, len(clauses), _CLAUSES_BETWEEN_LOOKS):
            batch = clauses[first : first + _CLAUSES_BETWEEN_LOOKS]
            yield from self._oracle.pause(30 * len(batch))
            for clause in batch:
                self._oracle.add(clause)
        self._oracle.top = max(self._oracle.top, counter.top_id)

    def _harden(self) -> None:
        """A literal must hold if falsifying it alone would forfeit any gain on the incumbent."""
        if self._incumbent.values is None:
            return
        room = self._incumbent.cost - self._bound
        for literal in [literal for literal, weight in self._wanted.items() if weight >= room]:
            self._oracle.add([literal])
            del self._wanted[literal]

    def _group_exclusive(self, literals: list[int]) -> Steps[None]:
        """Of k literals that exclude each other, k - 1 are false: that takes no search to see."""
        literals = [literal for literal in literals if literal not in self._limits]
        if len(literals) > _MOST_PROBED:
            return
        negations = {-literal for literal in literals}
        rivals: dict[int, set[int]] = {literal: set() for literal in literals}
        for literal in literals:
            for negation in negations.intersection((yield from self._oracle.implied(literal))):
                if negation != -literal:
                    rivals[literal].add(-negation)
                    rivals[-negation].add(literal)
        left = set(literals)
        for first in sorted(literals, key=lambda literal: len(rivals[literal])):
            while first in left and (candidates := rivals[first] & left):
                group = [first]
                while candidates:
                    yield from self._oracle.pause(len(candidates) ** 2)
                    shortlist = sorted(candidates)[:64]
                    group.append(max(shortlist, key=lambda k: len(rivals[k] & candidates)))
                    candidates &= rivals[group[-1]]
                weight, any_of_them = self._take_weight(group), self._oracle.new_variable()
                self._oracle.add([*group, -any_of_them])
                self._wanted[any_of_them] = weight
                self._pay((len(group) - 1) * weight)
                left.difference_update(k for k in group if k not in self._wanted)
