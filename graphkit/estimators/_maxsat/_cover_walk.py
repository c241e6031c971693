"""A local search for set covers that stays just under the best cost, and weights the bare rows."""

# To numba, int and np.int64 are one type.
# mypy: disable-error-code="assignment"

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._maxsat._flips import below

_ROW = np.dtype([("weight", "i8"), ("n_covering", "u4"), ("mixed", "u4"), ("place", "u4")], True)
_COLUMN = np.dtype(
    [
        ("score", "i8"),  # The weight of the rows that it alone covers, or that it would cover.
        ("flipped_at", "i8"),
        ("cost", "f8"),
        ("per_cost", "f8"),
        ("place", "u4"),
        ("is_taken", "?"),
        ("may_enter", "?"),  # One of its rows has changed since it left.
        ("best", "?"),
    ],
    align=True,
)
_TALLY = np.dtype(
    [("random", "u8"), ("cost", "f8"), ("best_cost", "f8"), ("least_cost", "f8")]
    + [(name, "i8") for name in ("n_bare", "n_taken", "step", "work")]
)
_SECONDS_PER_WORK = 2e-9
_SAMPLES = 200


class _State(NamedTuple):
    rows: Array
    columns: Array
    starts: Array  # In `lists`: the rows of each column, and then the columns of each row.
    lists: Array
    bare: Array
    taken: Array
    tally: Any


class CoverWalk:
    def __init__(self, columns: sp.csr_array, costs: Array, rng: np.random.Generator) -> None:
        (n, m), rows = columns.shape, sp.csr_array(columns.T)
        self._state = state = _State(
            np.zeros(m, _ROW),
            np.zeros(n, _COLUMN),
            np.concatenate([columns.indptr[:-1], rows.indptr + columns.nnz]).astype(np.uint32),
            np.concatenate([columns.indices, rows.indices]).astype(np.uint32),
            np.arange(m, dtype=np.uint32),
            np.zeros(n, np.uint32),
            np.zeros(1, _TALLY)[0],
        )
        state.rows["weight"], state.rows["place"] = 1, state.bare
        state.columns["score"], state.columns["may_enter"] = np.diff(columns.indptr), True
        state.columns["cost"], state.columns["per_cost"] = costs, 1 / np.maximum(costs, 1e-9)
        state.tally["n_bare"], state.tally["best_cost"] = m, np.inf
        state.tally["least_cost"] = costs.min()
        state.tally["random"] = rng.integers(2**64, dtype=np.uint64)

    @property
    def best_cost(self) -> float:
        return float(self._state.tally["best_cost"])

    @property
    def best(self) -> Array:
        return np.flatnonzero(self._state.columns["best"])

    def advance(self, seconds: float) -> None:
        _steps(self._state, int(seconds / _SECONDS_PER_WORK))


@inlined
def _add_to_scores(state: _State, row: Any, amount: Any, wakes: bool) -> None:
    at = len(state.columns) + row
    for p in range(state.starts[at], state.starts[at + 1]):
        column = state.columns[state.lists[p]]
        column.score += amount
        column.may_enter |= wakes
    state.tally.work += np.int64(state.starts[at + 1]) - np.int64(state.starts[at])


@inlined
def _flip(state: _State, index: Any) -> None:
    tally, column = state.tally, state.columns[index]
    score, change = column.score, -1 if column.is_taken else 1
    for p in range(state.starts[index], state.starts[index + 1]):
        number = np.int64(state.lists[p])
        row = state.rows[number]
        n_others = np.int64(row.n_covering) - column.is_taken
        other = np.int64(row.mixed) ^ (index if column.is_taken else 0)
        row.n_covering, row.mixed = np.int64(row.n_covering) + change, np.int64(row.mixed) ^ index
        tally.work += 2
        if n_others == 1:
            state.columns[other].score -= change * row.weight
        elif n_others == 0:
            _add_to_scores(state, number, -change * row.weight, change != 0)
            tally.n_bare -= change
            if column.is_taken:
                state.bare[tally.n_bare - 1], row.place = number, tally.n_bare - 1
            else:
                last = state.bare[tally.n_bare]
                state.bare[row.place], state.rows[last].place = last, row.place
    tally.n_taken += change
    if column.is_taken:
        last = state.taken[tally.n_taken]
        state.taken[column.place], state.columns[last].place = last, column.place
    else:
        state.taken[tally.n_taken - 1], column.place = index, tally.n_taken - 1
    tally.cost += change * column.cost
    tally.step += 1
    column.score, column.flipped_at, column.may_enter = score, tally.step, False
    column.is_taken = not column.is_taken


@inlined
def _least_needed(state: _State, spared: Any) -> Any:
    tally, best, least, age = state.tally, np.int64(state.taken[0]), np.inf, 0
    for k in range(min(tally.n_taken, _SAMPLES)):
        index = np.int64(
            state.taken[below(tally, tally.n_taken) if tally.n_taken > _SAMPLES else k]
        )
        column = state.columns[index]
        loss = column.score * column.per_cost
        if (loss < least or (loss == least and column.flipped_at < age)) and index != spared:
            best, least, age = index, loss, column.flipped_at
    tally.work += 10 + 2 * min(tally.n_taken, _SAMPLES)
    return best


@inlined
def _most_useful(state: _State) -> Any:
    """Among the columns of a bare row."""
    at = len(state.columns) + np.int64(state.bare[below(state.tally, state.tally.n_bare)])
    best, most, age = -1, -1.0, 0
    for p in range(state.starts[at], state.starts[at + 1]):
        column = state.columns[state.lists[p]]
        gain = column.score * column.per_cost * column.may_enter
        if gain > most or (gain == most and column.flipped_at < age):
            best, most, age = np.int64(state.lists[p]), gain, column.flipped_at
        state.tally.work += 2
    return best


@bare_kernel
def _steps(state: _State, work: int) -> None:
    tally, entered, waiting = state.tally, -1, -1
    until = tally.work + work
    while tally.work < until and tally.best_cost > 0:
        if tally.n_bare == 0 and tally.cost < tally.best_cost:
            tally.best_cost = tally.cost
            for k in range(len(state.columns)):
                state.columns[k].best = state.columns[k].is_taken
            tally.work += len(state.columns)
        if waiting < 0 and tally.n_bare and tally.cost + tally.least_cost < tally.best_cost:
            waiting = _most_useful(state)
        is_full = waiting < 0 or tally.cost + state.columns[waiting].cost >= tally.best_cost
        if is_full and not tally.n_taken and waiting < 0:
            return
        index = _least_needed(state, entered) if is_full and tally.n_taken else waiting
        _flip(state, index)
        if index == waiting:
            entered, waiting = index, -1
            for k in range(tally.n_bare if tally.best_cost < np.inf else 0):
                state.rows[state.bare[k]].weight += 1
                _add_to_scores(state, np.int64(state.bare[k]), np.int64(1), entered < 0)
