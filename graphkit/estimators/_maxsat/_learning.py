"""Conflict-driven clause learning on top of a model, which stands wherever nothing is assigned.

A SAT solver assigns every variable for every answer. Here a search is done once no clause is false
under the assigned literals and the model's other values, so its work follows the size of the
change. It finds answers only: no bound rests on it.

Level 0 holds facts, and level 1 what the current move demands. A move may lose only so much
weight. Clauses that are learned from that limit are `PASSING`, and go when the move ends.
"""

# To numba, int and np.int64 are one type.
# mypy: disable-error-code="assignment"

from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import inlined

VARIABLE = np.dtype(
    [
        ("activity", "f8"),
        ("level", "u4"),
        ("reason", "u4"),  # Twice a clause, or twice the false literal of a pair plus 1, or 0.
        ("place", "u4"),  # In the heap, from 1.
        ("wanted_in", "u4"),  # The last move in which it had to be assigned.
        ("opened_in", "u4"),  # The last move that counted its price as lost unless saved.
        ("near_in", "u4"),  # The last move that had it in its neighbourhood.
        ("paid_place", "u4"),
        ("seen", "u1"),
        ("phase", "u1"),  # The sign to try.
        ("best", "u1"),
        ("is_changed", "u1"),
    ],
    align=True,
)
# The tally as it was before a level's decision.
_SAVED = "n_assigned checked offset loss n_lost"
LEVEL = np.dtype([*((name, "i8") for name in _SAVED.split()), ("mark", "i8")])
_COUNTS = (
    "level n_assigned propagated checked offset loss n_lost allowance n_heap n_facts n_stated "
    "top move move_top conflicts restart_at is_whole keeps_phases n_near n_unfixed n_open counted "
    "cost best_cost n_paid n_changed turn work n_conflicts"
)
TALLY = np.dtype(
    [
        ("random", "u8"),
        ("bump", "f8"),
        ("n_free", "f8"),
        *((name, "i8") for name in _COUNTS.split()),
    ]
)

# A clause in the arena: its size, its kind, the next clause of each watched literal, its literals.
KIND, NEXT, HEAD = 1, 2, 4
PASSING, DEAD = 1 << 30, 1 << 31  # The kind of any other learned clause is its number of levels.
SCRATCH = 1  # Where a conflict that is no stored clause is written.
_DECAY = 0.97
_LONGEST_JUMP = 30_000  # Literals.


class Solver(NamedTuple):
    """The kernels allocate nothing, so all their state is here."""

    arena: Array
    watches: Array  # The first clause that watches each literal.
    starts: Array  # In `lists`: row 2l has the partners of l in pairs, and row 2l + 1 its clauses.
    lists: Array
    truth: Array  # Of each literal: 1, -1, or 0 while unassigned.
    held: Array  # Whether each literal is true in the model.
    prices: Array  # What each literal costs when true. One of a variable's two is free.
    roles: Array  # Of each literal, as bits. A rule fixes the literals of some roles only.
    variables: Array
    levels: Array
    stacks: Array
    tally: Any


# The rows of `Solver.stacks`.
TRAIL, HEAP, LOST, LEARNED, NEAR, FACTS, PAID, CHANGED = range(8)
N_STACKS = 8


@inlined
def assign(solver: Solver, literal: Any, reason: Any) -> None:
    tally, variable = solver.tally, solver.variables[literal >> 1]
    solver.truth[literal], solver.truth[literal ^ 1] = 1, -1
    variable.level, variable.reason = tally.level, reason
    solver.stacks[TRAIL, np.uint64(tally.n_assigned)] = literal
    tally.n_assigned += 1


@inlined
def watch(arena: Array, watches: Array, clause: Any) -> None:
    for side in range(2):
        literal = arena[clause + HEAD + side]
        arena[clause + NEXT + side], watches[literal] = watches[literal], clause


@inlined
def propagate(solver: Solver) -> Any:
    """A clause that is false, or 0."""
    tally, arena, truth, watches = solver.tally, solver.arena, solver.truth, solver.watches
    while tally.propagated < tally.n_assigned:
        true = np.int64(solver.stacks[TRAIL, np.uint64(tally.propagated)])
        false, work = true ^ 1, 6
        tally.propagated += 1
        if solver.prices[true] and _loses_too_much(solver, true):
            return SCRATCH
        for p in range(solver.starts[2 * false], solver.starts[2 * false + 1]):
            other = np.int64(solver.lists[p])
            work += 1
            if truth[other] == 0:
                assign(solver, other, 2 * false + 1)
            elif truth[other] < 0:
                arena[SCRATCH], arena[SCRATCH + KIND] = 2, 0
                arena[SCRATCH + HEAD], arena[SCRATCH + HEAD + 1] = false, other
                return SCRATCH
        link, clause = 0, np.int64(watches[false])
        while clause:
            side = np.int64(arena[clause + HEAD] != false)
            other, following = (
                np.int64(arena[clause + HEAD + 1 - side]),
                arena[clause + NEXT + side],
            )
            work += 3
            stays = arena[clause + KIND] != DEAD
            if stays and truth[other] <= 0:
                for p in range(clause + HEAD + 2, clause + HEAD + arena[clause]):
                    literal = arena[np.uint64(p)]
                    work += 1
                    if truth[literal] >= 0:
                        arena[clause + HEAD + side], arena[np.uint64(p)] = literal, false
                        arena[clause + NEXT + side], watches[literal] = watches[literal], clause
                        stays = False
                        break
                if stays and truth[other] < 0:
                    tally.work += work
                    return clause
                if stays:
                    assign(solver, other, 2 * clause)
            if stays:
                link = clause + NEXT + side
            elif link:
                arena[link] = following
            else:
                watches[false] = following
            clause = np.int64(following)
        tally.work += work
    return 0


@inlined
def _loses_too_much(solver: Solver, literal: Any) -> bool:
    """Count a literal's price. If that breaks the allowance, write the conflict."""
    tally, arena = solver.tally, solver.arena
    if solver.held[literal] and solver.variables[literal >> 1].opened_in != tally.move:
        return False
    tally.loss += solver.prices[literal]
    solver.stacks[LOST, tally.n_lost] = literal
    tally.n_lost += 1
    if tally.loss <= tally.allowance:
        return False
    size, excess = 0, tally.loss - tally.allowance
    for k in range(tally.n_lost - 1, -1, -1):
        lost = solver.stacks[LOST, k]
        if size and solver.prices[lost] < excess:
            excess -= solver.prices[lost]
        else:
            arena[SCRATCH + HEAD + size] = lost ^ 1
            size += 1
    arena[SCRATCH], arena[SCRATCH + KIND] = size, PASSING
    return True


@inlined
def open_level(solver: Solver) -> None:
    tally = solver.tally
    saved = solver.levels[tally.level]
    saved.n_assigned, saved.checked, saved.offset = tally.n_assigned, tally.checked, tally.offset
    saved.loss, saved.n_lost = tally.loss, tally.n_lost
    tally.level += 1


@inlined
def backtrack(solver: Solver, level: Any) -> None:
    tally, saved = solver.tally, solver.levels[level]
    for k in range(saved.n_assigned, tally.n_assigned):
        literal = np.int64(solver.stacks[TRAIL, np.uint64(k)])
        solver.truth[literal] = solver.truth[literal ^ 1] = 0
        variable = solver.variables[literal >> 1]
        if variable.wanted_in == tally.move:
            if tally.keeps_phases and not solver.prices[literal]:
                variable.phase = literal & 1
            if not variable.place:
                raise_in_heap(solver, literal >> 1)
    tally.work += 2 * (tally.n_assigned - saved.n_assigned)
    tally.n_assigned = tally.propagated = saved.n_assigned
    tally.checked, tally.offset, tally.level = saved.checked, saved.offset, level
    tally.loss, tally.n_lost = saved.loss, saved.n_lost


@inlined
def want(solver: Solver, index: Any) -> None:
    """Have this move assign a variable: as in the model, unless a price that counts is at stake."""
    variable, move = solver.variables[index], solver.tally.move
    if variable.wanted_in != move:
        variable.wanted_in, variable.phase = move, solver.held[2 * index + 1]
        if variable.opened_in == move:
            variable.phase ^= 1


@inlined
def raise_in_heap(solver: Solver, index: Any) -> None:
    variables, stacks = solver.variables, solver.stacks
    place = np.int64(variables[index].place)
    if not place:
        solver.tally.n_heap += 1
        place = solver.tally.n_heap
    while place > 1 and variables[stacks[HEAP, place >> 1]].activity < variables[index].activity:
        stacks[HEAP, place] = stacks[HEAP, place >> 1]
        variables[stacks[HEAP, place]].place = place
        place >>= 1
    stacks[HEAP, place], variables[index].place = index, place


@inlined
def most_active(solver: Solver) -> Any:
    """Take the top of the heap."""
    variables, stacks, size = solver.variables, solver.stacks, solver.tally.n_heap - 1
    top, last, place = np.int64(stacks[HEAP, 1]), stacks[HEAP, size + 1], 1
    while 2 * place <= size:
        child = 2 * place
        child += (
            variables[stacks[HEAP, child + 1]].activity > variables[stacks[HEAP, child]].activity
        )
        if variables[stacks[HEAP, child]].activity <= variables[last].activity:
            break
        stacks[HEAP, place] = stacks[HEAP, child]
        variables[stacks[HEAP, place]].place = place
        place = child
        solver.tally.work += 2
    stacks[HEAP, place], variables[last].place = last, place
    variables[top].place, solver.tally.n_heap = 0, size
    return top


@inlined
def _reason_span(arena: Array, reason: Any) -> tuple[Any, Any]:
    """Where a reason's literals are in the arena. A pair's is put in its first cell."""
    if reason & 1:
        arena[0] = reason >> 1
        return 0, 1
    return (reason >> 1) + HEAD, (reason >> 1) + HEAD + arena[reason >> 1]


@inlined
def _is_passing(arena: Array, reason: Any) -> bool:
    return not reason & 1 and arena[(reason >> 1) + KIND] == PASSING


@inlined
def _analyse(solver: Solver, conflict: Any) -> tuple[Any, bool]:
    """Resolve to the first unique implication point. The clause's size, and whether it passes."""
    tally, arena, stacks, variables = solver.tally, solver.arena, solver.stacks, solver.variables
    reason, size, pending, at, pivot, passing = 2 * conflict, 1, 0, tally.n_assigned, -1, False
    while pivot < 0 or pending:
        passing |= _is_passing(arena, reason)
        first, stop = _reason_span(arena, reason)
        for p in range(first, stop):
            literal = np.int64(arena[p])
            variable = variables[literal >> 1]
            if literal != pivot and variable.level and not variable.seen:
                variable.seen = 1
                variable.activity += tally.bump
                want(solver, literal >> 1)
                if variable.place:
                    raise_in_heap(solver, literal >> 1)
                if variable.level == tally.level:
                    pending += 1
                else:
                    stacks[LEARNED, size] = literal
                    size += 1
        tally.work += 6 * (stop - first)
        at -= 1
        while not variables[stacks[TRAIL, at] >> 1].seen:
            at -= 1
        pivot = np.int64(stacks[TRAIL, at])
        variables[pivot >> 1].seen, reason = 0, np.int64(variables[pivot >> 1].reason)
        pending -= 1
    stacks[LEARNED, 0] = pivot ^ 1
    return size, passing


@inlined
def _is_implied(solver: Solver, literal: Any, passing: bool) -> bool:
    """Whether a literal of the learned clause follows from the others by its own reason."""
    arena, variables, floor = solver.arena, solver.variables, np.int64(passing)
    reason = np.int64(variables[literal >> 1].reason)
    if variables[literal >> 1].level <= floor:
        return True
    if not reason or (_is_passing(arena, reason) and not passing):
        return False
    first, stop = _reason_span(arena, reason)
    for p in range(first, stop):
        if not variables[arena[p] >> 1].seen and variables[arena[p] >> 1].level > floor:
            return False
    return True


@inlined
def learn(solver: Solver, conflict: Any) -> tuple[Any, Any, Any]:
    """Store a clause that the conflict implies. Returns what it forces, the reason, and a level."""
    tally, arena, stacks, variables = solver.tally, solver.arena, solver.stacks, solver.variables
    found, passing = _analyse(solver, conflict)
    clause, size, level, n_levels = tally.top, 1, 1, 1
    tally.conflicts += 1
    tally.n_conflicts += 1
    for k in range(1, found):
        literal = np.int64(stacks[LEARNED, k])
        if not _is_implied(solver, literal, passing):
            own = np.int64(variables[literal >> 1].level)
            n_levels += solver.levels[own].mark != tally.n_conflicts
            solver.levels[own].mark = tally.n_conflicts
            arena[clause + HEAD + size] = literal
            if own > level:  # The second watch must be the last to be unassigned.
                level, arena[clause + HEAD + size] = own, arena[clause + HEAD + 1]
                arena[clause + HEAD + 1] = literal
            size += 1
    for k in range(1, found):
        variables[stacks[LEARNED, k] >> 1].seen = 0
    forced = np.int64(stacks[LEARNED, 0])
    arena[clause], arena[clause + HEAD] = size, forced
    arena[clause + KIND] = PASSING if passing else n_levels if size > 1 else DEAD
    tally.top += HEAD + size
    if size > 1:
        watch(arena, solver.watches, clause)
    elif not passing and tally.n_facts < stacks.shape[1]:
        stacks[FACTS, tally.n_facts] = forced
        tally.n_facts += 1
    if tally.n_assigned - solver.levels[level].n_assigned > _LONGEST_JUMP:
        level = tally.level - 1  # Most of what lies between has nothing to do with the conflict.
    tally.bump /= _DECAY
    if tally.bump > 1e250:
        for index in range(len(variables)):
            variables[index].activity *= 1e-250
        tally.bump *= 1e-250
    return forced, 2 * clause, level
