"""Kernels that go from model to model: demand one literal, and learn a way to mend the rest."""

# To numba, int and np.int64 are one type.
# mypy: disable-error-code="assignment"

from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._maxsat._flips import below
from graphkit.estimators._maxsat._learning import (
    CHANGED,
    DEAD,
    FACTS,
    HEAD,
    HEAP,
    KIND,
    NEAR,
    PAID,
    PASSING,
    TRAIL,
    Solver,
    assign,
    backtrack,
    learn,
    most_active,
    open_level,
    propagate,
    raise_in_heap,
    want,
    watch,
)

UNLIMITED = 2**62
PAUSED, FULL, STUCK = range(3)


ANY, FORCEFUL, WANTED = 1, 2, 4  # The roles of a literal.
_RESTART = 50
_LONGEST_FOLLOWED = 32
_MOST_FOLLOWED = 48
# A move that runs out of conflicts makes the next one smaller, and any other makes it larger.
_SHRINKING, _GROWTH = 0.95, 1.025
_FEWEST_FREE = 16.0
_SMALLEST_FENCED = 3000  # Nothing is fixed beyond a neighbourhood, so a small one is no easier.
_NEARBY = 64  # The neighbourhood of a move that fixes nothing.


class Moves(NamedTuple):
    """How a move picks its part of the formula, and how hard it tries there."""

    fixed_roles: int  # Far from the seeds, such literals of the model are fixed.
    reach: int  # The size of the neighbourhood, in multiples of what is to stay free.
    n_seeds: int  # Variables to start the neighbourhood from, besides one that is paid for.
    n_opened: int  # How many prices it may save to make up for its losses.
    conflicts: int
    temperature: float  # The mean of what it may add to the cost.
    keeps_phases: bool


@bare_kernel
def store(solver: Solver, starts: Array, codes: Array, escapes: Array, filling: bool) -> None:
    """Count the entries of each row of the lists, or fill them and the arena.

    Soft clause k also gets the literal ``escapes[k]``, or is left out if that is 0.
    """
    tally, arena = solver.tally, solver.arena
    for index in range(len(starts) - 1):
        clause, size = tally.top, starts[index + 1] - starts[index]
        for k in range(size):
            arena[clause + HEAD + k] = codes[starts[index] + k]
        if index < len(escapes):
            arena[clause + HEAD + size] = escapes[index]
            size = size + 1 if escapes[index] else 0
        if size == 1 and filling:
            solver.stacks[FACTS, tally.n_facts] = arena[clause + HEAD]
            tally.n_facts += solver.truth[arena[clause + HEAD]] == 0
            solver.truth[arena[clause + HEAD]] = 1
        for k in range(size if size > 1 else 0):
            row = 2 * np.int64(arena[clause + HEAD + k]) + (size > 2)
            if filling:
                solver.starts[row] -= 1
                solver.lists[solver.starts[row]] = (
                    clause if size > 2 else arena[clause + HEAD + 1 - k]
                )
            else:
                solver.starts[row] += 1
        if size > 2 and filling:
            arena[clause], arena[clause + KIND], tally.top = size, 0, clause + HEAD + size


@bare_kernel
def tidy(solver: Solver, first: int, most_levels: int) -> None:
    """Drop the learned clauses of many levels, and watch the rest afresh. Not during a move."""
    tally, arena = solver.tally, solver.arena
    clause = kept = first
    while clause < tally.top:
        cells = HEAD + arena[clause]
        if arena[clause + KIND] <= most_levels:
            for k in range(cells if kept < clause else 0):
                arena[kept + k] = arena[clause + k]
            watch(arena, solver.watches, kept)
            kept += cells
        clause += cells
    tally.top = kept
    tally.work += kept


@inlined
def _add_near(solver: Solver, index: Any) -> None:
    tally, variable = solver.tally, solver.variables[index]
    if variable.near_in != tally.move and not solver.truth[2 * index]:
        variable.near_in, solver.stacks[NEAR, tally.n_near] = tally.move, index
        tally.n_near += 1


@inlined
def _find_neighbourhood(solver: Solver, rule: Moves) -> None:
    """Breadth first from the seeds, through a sample of long rows and of long clauses."""
    tally, arena, n = solver.tally, solver.arena, len(solver.variables)
    tally.n_near, done = 0, 0
    tally.turn = (tally.turn + 1 + below(tally, np.int64(2))) % max(tally.n_paid, 1)
    paid = np.int64(solver.stacks[PAID, tally.turn]) >> 1
    for k in range(n if tally.is_whole else 1 + rule.n_seeds):
        _add_near(solver, k if tally.is_whole else below(tally, n) if k else paid)
    reach = max(rule.reach * tally.n_free, _SMALLEST_FENCED) if rule.fixed_roles else _NEARBY
    wanted = min(np.int64(reach), n - tally.counted) if rule.n_opened > 1 else 0
    while done < 4 * tally.n_near and tally.n_near < wanted:
        row = 4 * np.int64(solver.stacks[NEAR, done >> 2]) + (done & 3)
        first, stop = np.int64(solver.starts[row]), np.int64(solver.starts[row + 1])
        done += 1
        for entry in range(first, min(stop, first + _MOST_FOLLOWED)):
            is_sampled = stop - first > _MOST_FOLLOWED
            item = np.int64(
                solver.lists[first + below(tally, stop - first) if is_sampled else entry]
            )
            size = np.int64(arena[item]) if row & 1 else 1
            for k in range(min(size, _LONGEST_FOLLOWED)):
                at = below(tally, size) if size > _LONGEST_FOLLOWED else k
                _add_near(solver, (np.int64(arena[item + HEAD + at]) if row & 1 else item) >> 1)
                tally.work += 1
    tally.n_unfixed, tally.n_open = max(tally.n_near, 1), tally.n_near


@inlined
def _literal_to_fix(solver: Solver, rule: Moves) -> Any:
    """The farthest that is left, or -1 once few enough of the neighbourhood are unassigned."""
    tally = solver.tally
    for k in range(tally.counted, tally.n_assigned):
        tally.n_open -= solver.variables[solver.stacks[TRAIL, k] >> 1].near_in == tally.move
    tally.counted = tally.n_assigned
    while rule.fixed_roles and tally.n_unfixed > 1 and tally.n_open > tally.n_free:
        tally.n_unfixed -= 1
        literal = 2 * np.int64(solver.stacks[NEAR, tally.n_unfixed])
        literal += solver.held[literal + 1]
        if solver.roles[literal] & rule.fixed_roles and not solver.truth[literal]:
            return literal
    tally.n_unfixed = 0
    return -1


@inlined
def _demand(solver: Solver, rule: Moves) -> Any:
    """Set the allowance, and return the literal that saves the nearest price, or -1."""
    tally, demand, n_opened = solver.tally, -1, 0
    chance = (below(tally, np.int64(1 << 30)) + 1) / (1 << 30)
    tally.allowance = UNLIMITED if tally.is_whole else np.int64(-rule.temperature * np.log(chance))
    for k in range(tally.n_near):
        index = np.int64(solver.stacks[NEAR, k])
        literal = 2 * index + solver.held[2 * index + 1]
        opens = solver.prices[literal] > 0 and n_opened < rule.n_opened
        if solver.truth[literal] or not (opens or rule.fixed_roles):
            continue
        if opens:
            solver.variables[index].opened_in, n_opened = tally.move, n_opened + 1
            tally.allowance += solver.prices[literal]
            demand = literal ^ 1 if demand < 0 else demand
        want(solver, index)
        raise_in_heap(solver, index)
    tally.work += tally.n_near
    return demand


@inlined
def _forget_move(solver: Solver, rule: Moves) -> None:
    tally, arena = solver.tally, solver.arena
    for place in range(1, tally.n_heap + 1):
        solver.variables[solver.stacks[HEAP, place]].place = 0
    tally.n_heap, tally.n_unfixed, tally.allowance = 0, 0, UNLIMITED
    tally.move += 1
    tally.work += 100
    if tally.conflicts > rule.conflicts:
        tally.n_free = max(_SHRINKING * tally.n_free, _FEWEST_FREE)
    elif tally.n_near:
        growth = _GROWTH if tally.conflicts else _GROWTH**3
        tally.n_free = min(growth * tally.n_free, len(solver.variables))
    clause = tally.move_top
    while clause < tally.top:
        if arena[clause + KIND] == PASSING:
            arena[clause + KIND] = DEAD
        clause += HEAD + arena[clause]


@inlined
def _mending_literal(solver: Solver) -> Any:
    """The cheapest open literal of a clause that the changes have made false, or -1."""
    tally, arena, truth, held = solver.tally, solver.arena, solver.truth, solver.held
    while tally.checked < tally.n_assigned:
        false = np.int64(solver.stacks[TRAIL, tally.checked]) ^ 1
        first, stop = np.int64(solver.starts[2 * false + 1]), np.int64(solver.starts[2 * false + 2])
        for entry in range(first + tally.offset, stop if held[false] else first):
            clause = np.int64(solver.lists[entry])
            size, holds = np.int64(arena[clause]), False
            for p in range(clause + HEAD, clause + HEAD + size):
                tally.work += 1
                if truth[arena[p]] + held[arena[p]] > 0:
                    holds = True
                    break
            if not holds:
                best, turn = -1, below(tally, size)
                for k in range(size):
                    literal = np.int64(arena[clause + HEAD + (k + turn) % size])
                    if not truth[literal] and (
                        best < 0 or solver.prices[literal] < solver.prices[best]
                    ):
                        best = literal
                tally.offset = entry - first
                return best
        tally.checked, tally.offset = tally.checked + 1, 0
    return -1


@inlined
def _adopt(solver: Solver) -> None:
    """Write the assigned literals into the model."""
    tally, stacks, variables = solver.tally, solver.stacks, solver.variables
    for k in range(0 if tally.is_whole else solver.levels[0].n_assigned, tally.n_assigned):
        literal = np.int64(stacks[TRAIL, k])
        variable = variables[literal >> 1]
        if solver.held[literal]:
            continue
        solver.held[literal], solver.held[literal ^ 1] = 1, 0
        tally.cost += solver.prices[literal] - solver.prices[literal ^ 1]
        if solver.prices[literal]:
            stacks[PAID, tally.n_paid], variable.paid_place = literal, tally.n_paid
            tally.n_paid += 1
        elif solver.prices[literal ^ 1]:
            tally.n_paid -= 1
            last = stacks[PAID, tally.n_paid]
            stacks[PAID, variable.paid_place] = last
            variables[last >> 1].paid_place = variable.paid_place
        if not variable.is_changed:
            variable.is_changed, stacks[CHANGED, tally.n_changed] = 1, literal >> 1
            tally.n_changed += 1
    if tally.cost < tally.best_cost:
        for k in range(tally.n_changed):
            index = np.int64(stacks[CHANGED, k])
            variables[index].best, variables[index].is_changed = solver.held[2 * index], 0
        tally.best_cost, tally.n_changed = tally.cost, 0
    tally.is_whole = False


@inlined
def _decision(solver: Solver) -> Any:
    """The next literal to try, or -1 if the move has found a model."""
    while solver.tally.n_heap:
        index = most_active(solver)
        if not solver.truth[2 * index]:
            return 2 * index + solver.variables[index].phase
    return _mending_literal(solver)


@bare_kernel
def make_moves(solver: Solver, rule: Moves, work: int) -> int:
    """Go on for so much work, and then to the end of the move or for as much again.

    A `work` of 0 gives up the move that is under way.
    Each pass may jump back and assign a literal, in one place, since that code is compiled inline.
    """
    tally = solver.tally
    until, room = tally.work + work, len(solver.arena) - len(solver.variables) - HEAD
    while tally.work < until or (tally.level and (tally.work < until + work or not work)):
        conflict = propagate(solver)
        level, literal, reason, opens = tally.level, -1, 0, False
        is_spent = tally.top > room or tally.conflicts > rule.conflicts or not work
        if not level and (conflict or not (tally.n_paid or tally.is_whole)):
            return STUCK
        if not level and tally.n_stated < tally.n_facts:
            literal = np.int64(solver.stacks[FACTS, tally.n_stated])
            if solver.truth[literal] < 0:
                return STUCK
            tally.n_stated += 1
        elif not level:
            if tally.top > room:
                return FULL
            tally.checked = tally.counted = tally.n_assigned
            tally.move_top, tally.conflicts, tally.restart_at = tally.top, 0, _RESTART
            tally.offset = tally.loss = tally.n_lost = 0
            tally.keeps_phases, opens = rule.keeps_phases, True
            _find_neighbourhood(solver, rule)
        elif conflict and level == 1 and tally.is_whole:
            return STUCK
        elif is_spent or (conflict and level == 1):
            level = 0
        elif conflict:
            literal, reason, level = learn(solver, conflict)
        elif tally.n_unfixed:
            literal = _literal_to_fix(solver, rule)
            if literal < 0:
                literal = _demand(solver, rule)
                level = np.int64(literal >= 0 or tally.is_whole)
        elif tally.conflicts >= tally.restart_at + tally.is_whole * len(solver.variables) // 256:
            tally.restart_at, level = tally.conflicts + _RESTART, 1
        else:
            literal = _decision(solver)
            opens = literal >= 0
            if not opens:
                until = 0 if tally.is_whole else until
                _adopt(solver)
                level = 0
        if level < tally.level:
            if not level:
                _forget_move(solver, rule)
            backtrack(solver, level)
        if opens:
            open_level(solver)
        if literal >= 0 and not solver.truth[literal]:
            assign(solver, literal, reason)
    return PAUSED
