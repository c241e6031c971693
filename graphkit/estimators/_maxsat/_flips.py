"""Kernels that flip one variable at a time, and keep what each flip would gain up to date."""

from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined

# Records keep what a flip needs on one cache line, and compile far faster than many arrays.
CLAUSE = np.dtype(
    [
        ("n_true", "u4"),
        ("mixed", "u4"),  # The XOR of the true literals' variables, which names a lone one.
        ("penalty", "i8"),  # The weight that the search moves.
        ("cost", "i8"),  # 0 for a clause that is treated as hard.
        ("start", "u4"),
        ("stop", "u4"),
        ("place", "u4"),  # In `Walk.false`.
        ("share", "u4"),  # The cost, on the scale of the penalties.
    ],
    align=True,
)
VARIABLE = np.dtype(
    [
        ("gain", "i8"),  # The fall in penalties if it were flipped.
        ("flipped_at", "i8"),
        ("value", "u1"),
        ("best", "u1"),
        ("is_listed", "?"),  # In `Walk.gaining`.
        ("is_changed", "?"),  # In `Walk.changed`.
    ],
    align=True,
)
_COUNTS = "cost best_cost n_gaining n_changed work optima faded_at"
TALLY = np.dtype([("n_false", "i8", 2), ("random", "u8"), *((k, "i8") for k in _COUNTS.split())])

SOFT, HARD = 0, 1
_WORK_PER_FLIP = 30
_SAMPLES = 32
_WORK_BETWEEN_FADES = 4  # In passes over the clauses.


class Walk(NamedTuple):
    """An assignment under search. The kernels allocate nothing, so all their state is here."""

    clauses: Array
    variables: Array
    members: Array  # The variables of each clause.
    occurrence_starts: Array
    occurrences: Array  # The clauses of each literal.
    false: Array  # The false clauses: a row of soft ones and a row of hard ones.
    gaining: Array  # Every variable with a positive gain, and some that have lost it.
    changed: Array  # The variables that may differ from their best value.
    tally: Any


class Weighting(NamedTuple):
    """How penalties move at a local optimum. Soft amounts are multiples of a clause's share."""

    hard_step: int
    soft_floor: int
    soft_step: int
    soft_cap: int
    raise_all_soft: bool  # Or only the false ones.
    fade_period: int  # Local optima until the penalties lose a part of what they have gained.
    noise: float


@inlined
def below(tally: Any, limit: Any) -> Any:
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((tally.random >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@inlined
def _add_gain(walk: Walk, index: Any, amount: Any) -> None:
    variable = walk.variables[index]
    variable.gain += amount
    if variable.gain > 0 and not variable.is_listed:
        variable.is_listed = True
        walk.gaining[walk.tally.n_gaining] = index
        walk.tally.n_gaining += 1


@inlined
def _add_to_gains(walk: Walk, clause: Any, amount: Any) -> None:
    for p in range(clause.start, clause.stop):
        _add_gain(walk, walk.members[p], amount)
        walk.tally.work += 3


@inlined
def _falsify(walk: Walk, index: Any) -> None:
    clause, tally = walk.clauses[index], walk.tally
    kind = SOFT if clause.cost else HARD
    clause.place = tally.n_false[kind]
    walk.false[kind, clause.place] = index
    tally.n_false[kind] += 1
    tally.cost += clause.cost
    _add_to_gains(walk, clause, clause.penalty)


@inlined
def _satisfy(walk: Walk, clause: Any) -> None:
    kind = SOFT if clause.cost else HARD
    walk.tally.n_false[kind] -= 1
    last = walk.false[kind, walk.tally.n_false[kind]]
    walk.false[kind, clause.place], walk.clauses[last].place = last, clause.place
    walk.tally.cost -= clause.cost
    for p in range(clause.start, clause.stop):
        walk.variables[walk.members[p]].gain -= clause.penalty


@inlined
def _flip(walk: Walk, index: Any) -> None:
    variable, starts, tally = walk.variables[index], walk.occurrence_starts, walk.tally
    gain, now_true = variable.gain, 2 * np.int64(index) + variable.value
    variable.value ^= 1
    for p in range(starts[now_true], starts[now_true + 1]):
        clause = walk.clauses[walk.occurrences[p]]
        if clause.n_true == 1:
            _add_gain(walk, clause.mixed, clause.penalty)
        elif clause.n_true == 0:
            _satisfy(walk, clause)
        clause.n_true += 1
        clause.mixed ^= index
    for p in range(starts[now_true ^ 1], starts[(now_true ^ 1) + 1]):
        clause = walk.clauses[walk.occurrences[p]]
        clause.n_true -= 1
        clause.mixed ^= index
        if clause.n_true == 1:
            walk.variables[clause.mixed].gain -= clause.penalty
        elif clause.n_true == 0:
            _falsify(walk, walk.occurrences[p])
    _add_gain(walk, index, -gain - variable.gain)
    tally.work += _WORK_PER_FLIP + np.int64(starts[(now_true | 1) + 1] - starts[now_true & ~1])
    variable.flipped_at = tally.work
    if not variable.is_changed:
        variable.is_changed = True
        walk.changed[tally.n_changed] = index
        tally.n_changed += 1
    _keep_if_best(walk)


@inlined
def _keep_if_best(walk: Walk) -> None:
    """Copying only what has changed keeps a long descent linear."""
    tally = walk.tally
    if tally.n_false[HARD] == 0 and tally.cost < tally.best_cost:
        for k in range(tally.n_changed):
            variable = walk.variables[walk.changed[k]]
            variable.best, variable.is_changed = variable.value, False
        tally.best_cost, tally.n_changed = tally.cost, 0


@inlined
def _change_penalty(walk: Walk, clause: Any, amount: Any) -> None:
    clause.penalty += amount
    if clause.n_true == 0:
        _add_to_gains(walk, clause, amount)
    elif clause.n_true == 1:
        _add_gain(walk, clause.mixed, -amount)
    walk.tally.work += 1


@bare_kernel
def recount(walk: Walk, codes: Array) -> None:
    """Add each clause to the gains and the tally, which must have been cleared."""
    for index in range(len(walk.clauses)):
        clause = walk.clauses[index]
        clause.n_true = clause.mixed = 0
        for p in range(clause.start, clause.stop):
            true = walk.variables[walk.members[p]].value ^ (codes[p] & 1)
            clause.n_true += true
            clause.mixed ^= true * walk.members[p]
        if clause.n_true == 0:
            _falsify(walk, np.uint32(index))
        elif clause.n_true == 1:
            walk.variables[clause.mixed].gain -= clause.penalty
    walk.tally.work += 3 * len(codes)
    _keep_if_best(walk)


@bare_kernel
def propagate(walk: Walk, codes: Array, order: Array) -> None:
    """Keep the values, in the given `order`, except where a clause is down to its last literal.

    Hard clauses have the first say, and soft ones follow at random. This borrows the walk's arrays:
    `n_true` counts a clause's open literals, `mixed` is the XOR of their codes, `false` holds the
    clauses with one left, and `is_listed` marks the variables that are set.
    """
    tally, starts, waiting = walk.tally, walk.occurrence_starts, walk.tally.n_false
    for index in range(len(walk.clauses)):
        clause = walk.clauses[index]
        clause.n_true, clause.mixed = clause.stop - clause.start, 0
        for p in range(clause.start, clause.stop):
            clause.mixed ^= codes[p]
        _queue_if_unit(walk, np.uint32(index))
    for free in order:
        while waiting[HARD] or waiting[SOFT] or not walk.variables[free].is_listed:
            code = 2 * free + 1 - walk.variables[free].value
            if waiting[HARD] or waiting[SOFT]:
                kind = HARD if waiting[HARD] else SOFT
                k = below(tally, waiting[kind])
                clause = walk.clauses[walk.false[kind, k]]
                waiting[kind] -= 1
                walk.false[kind, k] = walk.false[kind, waiting[kind]]
                if clause.n_true != 1:
                    continue
                code = np.int64(clause.mixed)
            variable = walk.variables[code >> 1]
            variable.value, variable.is_listed = 1 - (code & 1), True
            for p in range(starts[code], starts[code + 1]):
                walk.clauses[walk.occurrences[p]].n_true = 0
            for p in range(starts[code ^ 1], starts[(code ^ 1) + 1]):
                clause = walk.clauses[walk.occurrences[p]]
                if clause.n_true:
                    clause.n_true -= 1
                    clause.mixed ^= code ^ 1
                    _queue_if_unit(walk, walk.occurrences[p])
    tally.work += 5 * len(codes)


@inlined
def _queue_if_unit(walk: Walk, index: Any) -> None:
    if walk.clauses[index].n_true == 1:
        kind = SOFT if walk.clauses[index].cost else HARD
        walk.false[kind, walk.tally.n_false[kind]] = index
        walk.tally.n_false[kind] += 1


@inlined
def _is_better(variable: Any, other: Any) -> bool:
    if variable.gain != other.gain:
        return variable.gain > other.gain
    return variable.flipped_at < other.flipped_at


@inlined
def _best_gaining(walk: Walk) -> Any:
    """The best of a sample of the variables with a positive gain, or -1 if there are none."""
    best: Any = -1
    looked, size = 0, walk.tally.n_gaining
    sampling = size > _SAMPLES
    while looked < (_SAMPLES if sampling and size else size):
        k = below(walk.tally, size) if sampling else looked
        variable = walk.variables[walk.gaining[k]]
        if variable.gain <= 0:
            size -= 1
            walk.gaining[k], variable.is_listed = walk.gaining[size], False
            continue
        looked += 1
        if best < 0 or _is_better(variable, walk.variables[best]):
            best = np.int64(walk.gaining[k])
    walk.tally.n_gaining = size
    walk.tally.work += 2 * looked
    return best


@inlined
def _raise_penalties(walk: Walk, rule: Weighting, soft: Array) -> None:
    tally = walk.tally
    for k in range(tally.n_false[HARD]):
        _change_penalty(walk, walk.clauses[walk.false[HARD, k]], rule.hard_step)
    if tally.cost >= tally.best_cost:
        for k in range(len(soft) if rule.raise_all_soft else tally.n_false[SOFT]):
            clause = walk.clauses[soft[k] if rule.raise_all_soft else walk.false[SOFT, k]]
            is_capped = clause.penalty >= rule.soft_cap * clause.share
            _change_penalty(walk, clause, 0 if is_capped else rule.soft_step * clause.share)


@inlined
def _fade(walk: Walk, rule: Weighting) -> None:
    """Forget a quarter of what each penalty has gained."""
    for index in range(len(walk.clauses)):
        clause = walk.clauses[index]
        floor = rule.soft_floor * clause.share if clause.cost else rule.hard_step
        _change_penalty(walk, clause, (floor - clause.penalty) >> 2)
    walk.tally.optima, walk.tally.faded_at = 0, walk.tally.work


@inlined
def _escape(walk: Walk, noise: float) -> Any:
    """A variable of a false clause, which is a hard one if there is any."""
    tally = walk.tally
    kind = HARD if tally.n_false[HARD] else SOFT
    clause = walk.clauses[walk.false[kind, below(tally, tally.n_false[kind])]]
    best = walk.members[clause.start + below(tally, np.int64(clause.stop - clause.start))]
    if below(tally, np.int64(1 << 20)) >= noise * (1 << 20):
        for p in range(clause.start, clause.stop):
            if _is_better(walk.variables[walk.members[p]], walk.variables[best]):
                best = walk.members[p]
    return np.int64(best)


@bare_kernel
def weighted_steps(walk: Walk, rule: Weighting, soft: Array, work: int) -> None:
    """Descend, and at each local optimum raise the penalties and step out of it."""
    tally = walk.tally
    until = tally.work + work
    while tally.work < until and tally.n_false[SOFT] + tally.n_false[HARD] > 0:
        index = _best_gaining(walk)
        if index < 0:
            tally.optima += 1
            rested = tally.work - tally.faded_at > _WORK_BETWEEN_FADES * len(walk.clauses)
            if rested and tally.optima >= rule.fade_period:
                _fade(walk, rule)
            _raise_penalties(walk, rule, soft)
            index = _escape(walk, rule.noise)
        _flip(walk, np.uint32(index))


@bare_kernel
def annealed_sweeps(walk: Walk, temperatures: Array, thresholds: Array) -> None:
    """A Metropolis sweep at each temperature. `thresholds` holds exponential variates."""
    for temperature in temperatures:
        for index in range(len(walk.variables)):
            allowed_loss = temperature * thresholds[below(walk.tally, len(thresholds))]
            if walk.variables[index].gain > -allowed_loss:
                _flip(walk, np.uint32(index))
        walk.tally.work += len(walk.variables)
