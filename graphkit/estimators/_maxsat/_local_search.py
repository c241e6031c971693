"""The local search for assignments: runs of clause weighting and of annealing, ever longer."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np
import scipy.sparse as sp

from graphkit.estimators._maxsat import _flips
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._flips import Walk, Weighting
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._turn import Turn

_SECONDS_PER_WORK = 3e-9
_LITERALS_IN_CACHE = 500_000
_WORK_BETWEEN_LOOKS = 2_000_000
_SHORTEST_RUN = 2e6
_RUN_PER_ROOT_LITERAL = 4e4
_RUN_GROWTH = 1.5
_LONGEST_EXTENSION = 4
_MEAN_SHARE = 2**10
_NO_CAP = 2**20
_NO_ANSWER = 2**62
# In units of a typical variable's stake in its clauses.
_HOTTEST, _COLDEST = 0.25, 0.05
_HARD_WHEN_ANNEALING = 3

# No one rule suits every formula, so runs take them in turn. None stands for annealing.
_WITH_HARD = (
    None,
    # The soft penalties rise together and keep their ratios, which weighted formulas need.
    Weighting(8 * _MEAN_SHARE, 0, 1, _NO_CAP, True, 10_000, 0.05),
    # A short memory pushes the search far afield, and a long one learns the hard structure.
    Weighting(8 * _MEAN_SHARE, 0, 1, _NO_CAP, False, 30, 0.01),
    Weighting(_MEAN_SHARE, 0, 1, _NO_CAP, False, 10_000, 0.1),
)
_ALL_SOFT = (
    None,
    Weighting(_MEAN_SHARE, 4, 1, 12, False, 100, 0.01),
    Weighting(_MEAN_SHARE, 10, 1, 30, False, 100, 0.01),
)
_AFTER_ANNEALING = Weighting(40 * _MEAN_SHARE, 10, 1, 30, False, 100, 0.01)


class ClauseSearch:
    def __init__(
        self, clauses: Clauses, starts: Values, incumbent: Incumbent, rng: np.random.Generator
    ) -> None:
        self._clauses, self._incumbent, self._rng = clauses, incumbent, rng
        self._roundings = itertools.cycle(starts)
        self._stretch = max(_WORK_BETWEEN_LOOKS, 2 * len(clauses.codes))
        self._steps = self._runs()
        self._walk: Walk

    def run(self, turn: Turn) -> None:
        price = _SECONDS_PER_WORK * min(1 + len(self._clauses.codes) / _LITERALS_IN_CACHE, 6)
        while not (turn.over or self._incumbent.closed):
            turn.spend(price * next(self._steps))

    def _runs(self) -> Iterator[int]:
        """Try every rule, then give twice that time to those that did best. Yields the work."""
        self._walk = _new_walk(self._clauses, self._rng)
        length = _SHORTEST_RUN + _RUN_PER_ROOT_LITERAL * math.sqrt(len(self._clauses.codes))
        for cycle in itertools.count():
            soft = self._set_costs()
            rules = _WITH_HARD if len(soft) < self._clauses.n_clauses else _ALL_SOFT
            costs = []
            for rule in rules:
                costs.append((yield from self._run(rule, self._fresh_start(), soft, length)))
            leaders = [rule for rule, cost in zip(rules, costs, strict=True) if cost == min(costs)]
            for k in range(cycle, cycle + len(rules)):
                best = self._incumbent.values
                start = self._fresh_start() if best is None or k % 2 else best
                yield from self._run(leaders[k % len(leaders)], start, soft, 2 * length)
            length *= _RUN_GROWTH

    def _fresh_start(self) -> Values:
        rounding = next(self._roundings)
        return min(rounding, self._propagated(rounding), key=self._faults)

    def _run(
        self, rule: Weighting | None, start: Values, soft: np.ndarray, length: float
    ) -> Generator[int, None, int]:
        """Returns the least cost that the run met."""
        cost = _NO_ANSWER
        if rule is None:
            yield from self._watched(self._anneal(start, 2 * length))
            cost, start = self._walk.tally["best_cost"], self._walk.variables["value"].astype(bool)
            rule, length = _AFTER_ANNEALING, length / 8
        yield from self._watched(self._weigh(start, rule, soft, length))
        return int(min(cost, self._walk.tally["best_cost"]))

    def _watched(self, run: Iterator[None]) -> Iterator[int]:
        tally, offered = self._walk.tally, _NO_ANSWER
        before = int(tally["work"])
        for _ in run:
            cost, work = int(tally["best_cost"]), int(tally["work"])
            if cost < offered and (self._clauses.lost_bits or cost < self._incumbent.cost):
                self._incumbent.offer(self._walk.variables["best"].astype(bool))
                offered = cost
            yield max(work - before, _WORK_BETWEEN_LOOKS // 100)
            before = work

    def _set_costs(self) -> np.ndarray:
        """The soft clauses. One that alone costs more than the incumbent is as good as hard."""
        weights, records = self._clauses.weights, self._walk.clauses
        heaviest = min(self._incumbent.cost, int(weights.max(initial=0)))
        soft = np.flatnonzero(weights <= heaviest).astype(np.uint32)
        records["cost"] = records["share"] = 0
        if len(soft):
            costs = self._clauses.search_weights[soft]
            records["cost"][soft] = costs
            records["share"][soft] = np.ceil(np.minimum(costs / costs.mean() * _MEAN_SHARE, 2**31))
        return soft

    def _faults(self, values: Values) -> tuple[int, int]:
        self._start(values, self._walk.clauses["share"])
        return int(self._walk.tally["n_false"][_flips.HARD]), int(self._walk.tally["cost"])

    def _propagated(self, values: Values) -> Values:
        """Unit propagation mends a rounding of a circuit, but spoils one of a dense formula."""
        walk = self._walk
        walk.variables["value"], walk.variables["is_listed"] = values, False
        walk.tally["n_false"] = 0
        _flips.propagate(walk, self._clauses.codes, self._rng.permutation(len(values)))
        return walk.variables["value"].astype(bool)

    def _start(self, values: Values, penalties: np.ndarray) -> None:
        walk = self._walk
        walk.variables[:] = 0
        walk.variables["value"] = walk.variables["best"] = values
        walk.clauses["penalty"] = penalties
        for name in ("n_false", "cost", "n_gaining", "n_changed", "optima"):
            walk.tally[name] = 0
        walk.tally["best_cost"] = _NO_ANSWER
        _flips.recount(walk, self._clauses.codes)

    def _weigh(
        self, start: Values, rule: Weighting, soft: np.ndarray, length: float
    ) -> Iterator[None]:
        """Go on until `length` of work has brought no gain."""
        walk, tally = self._walk, self._walk.tally
        shares = walk.clauses["share"].astype(np.int64)
        self._start(start, np.where(shares > 0, rule.soft_floor * shares, rule.hard_step))
        yield
        end, latest = tally["work"] + length, tally["work"] + _LONGEST_EXTENSION * length
        while tally["work"] < min(end, latest) and tally["best_cost"] > 0:
            best = tally["best_cost"]
            _flips.weighted_steps(walk, rule, soft, self._stretch)
            if tally["best_cost"] < best:
                end = tally["work"] + length
            yield

    def _anneal(self, start: Values, length: float) -> Iterator[None]:
        """Hard clauses count as heavy soft ones here, so the end may need mending."""
        walk, lengths = self._walk, self._clauses.lengths
        shares = walk.clauses["share"]
        self._start(start, np.where(shares > 0, shares, _HARD_WHEN_ANNEALING * _MEAN_SHARE))
        # At random, a clause of L literals depends on a given one of them once in 2^(L-1) times.
        stakes = np.repeat(
            np.square(walk.clauses["penalty"], dtype=float) * 0.5 ** (lengths - 1), lengths
        )
        scale = math.sqrt(np.median(np.bincount(walk.members, stakes)))
        work = len(walk.variables) + len(walk.members) // 2
        sweeps, batch = math.ceil(length / work), math.ceil(self._stretch / work)
        thresholds = self._rng.standard_exponential(4096)
        for first in range(0, sweeps, batch):
            course = np.arange(first, min(first + batch, sweeps)) / sweeps
            temperatures = np.interp(course, (0, 0.9, 1), (_HOTTEST, _COLDEST, 0))
            _flips.annealed_sweeps(walk, scale * temperatures, thresholds)
            yield


def _new_walk(clauses: Clauses, rng: np.random.Generator) -> Walk:
    n, m = clauses.n, clauses.n_clauses
    pattern = np.ones(len(clauses.codes), bool), clauses.codes, clauses.starts
    by_literal = sp.csr_array(pattern, shape=(m, 2 * n)).tocsc()
    walk = Walk(
        clauses=np.zeros(m, _flips.CLAUSE),
        variables=np.zeros(n, _flips.VARIABLE),
        members=clauses.codes >> 1,
        occurrence_starts=by_literal.indptr.astype(np.uint32),
        occurrences=by_literal.indices.astype(np.uint32),
        false=np.zeros((2, m), np.uint32),
        gaining=np.zeros(n, np.uint32),
        changed=np.zeros(n, np.uint32),
        tally=np.zeros(1, _flips.TALLY)[0],
    )
    walk.clauses["start"], walk.clauses["stop"] = clauses.starts[:-1], clauses.starts[1:]
    walk.tally["random"] = rng.integers(2**64, dtype=np.uint64)
    return walk
