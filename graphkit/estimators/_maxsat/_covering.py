"""Formulas that are set covers: their linear bound, and a search among the columns that it favours.

For multipliers y of at least 0 on the rows, every cover costs at least the sum of y plus every
negative reduced cost: a column's cost less the y of its rows.
"""

import itertools
import math
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit.estimators._maxsat._clauses import Clauses, Values
from graphkit.estimators._maxsat._cover_walk import CoverWalk
from graphkit.estimators._maxsat._incumbent import Incumbent
from graphkit.estimators._maxsat._turn import Turn

_GRID = 2**20  # Multipliers are rounded down to this many steps a unit, to be added up exactly.
_SECONDS_PER_ENTRY = 3e-9
_SECONDS_PER_PRICING = 5e-4
_STEPS_PER_PRICING = 10
_FEWEST_PRICINGS, _MOST_PRICINGS = 10, 80
_ASCENT_ROWS = 200_000  # Times the pricings. Where rows are many, they are short and prove little.
_FIRST_PACE, _LAST_PACE = 0.25, 0.002
_PRICED_WIDTH = 8
_CORE_WIDTHS = (5, 3, 10, 30)  # Columns for each row.
_FIRST_RUN = 0.25
_SPELL = 0.01


class Cover(NamedTuple):
    """Each variable helps its rows with one value, and may cost something when it has it."""

    matrix: sp.csr_array  # Rows by columns. After the variables, a column for each soft row.
    costs: Array  # Exact.
    helping: Values
    rows: Array  # The clause of each row.
    units: Array  # The soft clauses that are the variables' costs.

    @classmethod
    def of(cls, clauses: Clauses) -> "Cover | None":
        """None if a variable has both signs outside the soft unit clauses."""
        n, is_unit = clauses.n, clauses.lengths == 1
        is_unit[clauses.n_soft :] = False
        occurs = np.zeros(2 * n, bool)
        occurs[clauses.codes[np.repeat(~is_unit, clauses.lengths)]] = True
        if (occurs[::2] & occurs[1::2]).any() or is_unit.all():
            return None
        helping, firsts = occurs[::2], clauses.codes[clauses.starts[:-1]]
        is_cost = is_unit & (helping[firsts >> 1] == firsts & 1)
        units, rows = np.flatnonzero(is_cost), np.flatnonzero(~is_cost)
        costs = np.zeros(n, object)
        np.add.at(costs, firsts[units] >> 1, clauses.weights[units].astype(object))
        pattern = np.ones(len(clauses.codes)), (clauses.codes >> 1).astype(np.int32)
        matrix = sp.csr_array((*pattern, clauses.starts.astype(np.int32)), (clauses.n_clauses, n))
        soft = rows[rows < clauses.n_soft]
        matrix = sp.hstack([matrix[rows], sp.eye(len(rows), len(soft))], format="csr")
        costs = np.concatenate([costs, clauses.weights[soft].astype(object)])
        return cls(sp.csr_array(matrix), costs, helping, rows, units)


class CoverSearch:
    def __init__(
        self,
        clauses: Clauses,
        cover: Cover,
        incumbent: Incumbent,
        rng: np.random.Generator,
        proves: bool,
    ) -> None:
        self._clauses, self._cover, self._incumbent, self._rng = clauses, cover, incumbent, rng
        self._costs = cover.costs.astype(np.float64)
        self._columns = sp.csr_array(cover.matrix.T)
        self._steps = self._search()
        self._proves, self.has_bound = proves, False
        self.proof: dict[str, Any] | None = None

    def run(self, turn: Turn) -> None:
        while not (turn.over or self._incumbent.closed):
            turn.spend(next(self._steps))

    def _search(self) -> Iterator[float]:
        """Yields the effort of each step."""
        reduced = self._costs - self._columns @ (yield from self._ascend())
        length, self.has_bound = _FIRST_RUN, True
        for run in itertools.count():
            core = self._core(reduced, _CORE_WIDTHS[run % len(_CORE_WIDTHS)])
            walk = CoverWalk(self._columns[core], self._costs[core], self._rng)
            left = length
            while left > 0:
                before = walk.best_cost
                walk.advance(_SPELL)
                left -= _SPELL
                if walk.best_cost < before:
                    left = length
                    self._offer(core[walk.best])
                yield _SPELL
            length *= 1.2

    def _offer(self, columns: Array) -> None:
        values = ~self._cover.helping
        values[columns[columns < len(values)]] ^= True
        self._incumbent.offer(values)

    def _core(self, reduced: Array, width: int) -> Array:
        """About `width` columns for each row, by least reduced cost, and the incumbent's."""
        matrix, values = self._cover.matrix, self._incumbent.values
        wanted = width * matrix.shape[0]
        if wanted >= matrix.shape[1]:
            return np.arange(matrix.shape[1])
        kept = reduced <= np.partition(reduced, wanted // 2)[wanted // 2]
        entries, lengths = reduced[matrix.indices], np.diff(matrix.indptr)
        for _ in range(min(width, 3)):
            least = np.repeat(np.minimum.reduceat(entries, matrix.indptr[:-1]), lengths)
            found = np.flatnonzero(entries == least)
            kept[matrix.indices[found]], entries[found] = True, np.inf
        if values is not None:
            kept[: len(values)] |= values == self._cover.helping
        return np.flatnonzero(kept)

    def _ascend(self) -> Generator[float, None, Array]:
        """Subgradient steps scaled for each row, as Adam's are, on the columns that price best."""
        matrix, costs = self._cover.matrix, self._costs
        per_row = costs / np.maximum(np.diff(self._columns.indptr), 1)
        trial = np.minimum.reduceat(per_row[matrix.indices], matrix.indptr[:-1])
        floor, mean, square = trial.mean(), np.zeros(len(trial)), np.ones(len(trial))
        best, best_value = trial, -np.inf
        n_core = min(_PRICED_WIDTH * len(trial), len(costs) - 1)
        n_pricings = int(np.clip(_ASCENT_ROWS / len(trial), _FEWEST_PRICINGS, _MOST_PRICINGS))
        for pace in np.geomspace(_FIRST_PACE, _LAST_PACE, n_pricings):
            reduced = costs - self._columns @ trial
            if (value := trial.sum() + np.minimum(reduced, 0).sum()) > best_value:
                best, best_value = trial, value
            core = np.flatnonzero(reduced <= np.partition(reduced, n_core)[n_core])
            columns = self._columns[core]
            rows, core_costs = columns.T, costs[core]
            for _ in range(_STEPS_PER_PRICING):
                slope = 1 - rows @ (core_costs < columns @ trial).astype(np.float64)
                mean, square = 0.85 * mean + 0.15 * slope, 0.95 * square + 0.05 * slope**2
                trial = np.maximum(
                    trial + pace * (trial + floor) * mean / np.sqrt(square + 1e-3), 0
                )
            entries = _STEPS_PER_PRICING * (columns.nnz + 4 * len(trial)) + matrix.nnz
            yield _SECONDS_PER_ENTRY * entries + _SECONDS_PER_PRICING
        if self._proves:
            self._prove(best)
        return best

    def _prove(self, multipliers: Array) -> None:
        """Raise the bound in exact arithmetic, with a multiplier for each of the user's clauses."""
        clauses, cover, n = self._clauses, self._cover, self._clauses.n
        steps = np.array([int(y) for y in (multipliers * _GRID).tolist()], object)
        n_soft = len(cover.costs) - n
        steps[:n_soft] = np.minimum(steps[:n_soft], _GRID * cover.costs[n:])
        columns = self._columns[:n]
        totals = np.concatenate([[0], np.cumsum(steps[columns.indices])])
        reduced = _GRID * cover.costs[:n] - np.diff(totals[columns.indptr])
        bound = math.ceil(Fraction(int(steps.sum() + np.minimum(reduced, 0).sum()), _GRID))
        by_origin = np.zeros(clauses.formula.n_clauses, object)
        by_origin[clauses.origins[cover.rows]] = steps
        by_origin[clauses.origins[cover.units]] = _GRID * clauses.weights[cover.units].astype(
            object
        )
        step = list((clauses.unit / _GRID).as_integer_ratio())
        self.proof = {"kind": "linear", "step": step, "multipliers": by_origin.tolist()}
        self._incumbent.raise_bound(bound, "linear")
