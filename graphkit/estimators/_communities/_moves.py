"""Moving single nodes between groups, and finding the parts of groups that can move as one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._communities._potts import Potts
from graphkit.rounding._labels import GROUP, renumbered

_WORK_BETWEEN_LOOKS = 2e6
_MOST_PASSES = 200
# With more groups than this, a node tries only those of its neighbours and the smallest.
_ALWAYS_TRIED = 32
_SHUFFLED_RUNS = 50_000
# A node is looked at again once its neighbours' moves add up to this share of its group's lead.
_TRUSTED_LEAD = 0.25


class Tally(NamedTuple):
    """Scratch space for one node's weight to each group. It is empty between nodes."""

    links: Array
    seen: Array
    groups: Array

    @classmethod
    def of(cls, n_groups: int) -> "Tally":
        return cls(np.zeros(n_groups), np.zeros(n_groups, bool), np.empty(n_groups + 1, GROUP))


@inlined
def note(tally: Tally, count: int, group: int, weight: float) -> int:
    """Add to a group's weight, and return how many groups are listed."""
    at = np.uint32(group)  # Unsigned indices need no test of sign.
    tally.groups[np.uint32(count)] = group
    count += not tally.seen[at]
    tally.seen[at] = True
    tally.links[at] += weight
    return count


@inlined
def take_gain(potts: Potts, i: Any, tally: Tally, totals: Array, group: int) -> float:
    """Half of what node `i`, in no group, would add to `group`. Clears that group's tally."""
    node, at = np.uint32(i), np.uint32(group)
    gain = tally.links[at]
    tally.links[at], tally.seen[at] = 0.0, False
    if len(potts.weights) == 1:  # Setting up the loop would cost more than its one step.
        return gain - potts.weights[0] * potts.masses[node, 0] * totals[at, 0]
    for t in range(len(potts.weights)):
        gain -= potts.weights[t] * potts.masses[node, t] * totals[at, t]
    return gain


@inlined
def add_mass(potts: Potts, i: Any, totals: Array, group: int, share: float) -> None:
    for t in range(len(potts.weights)):
        totals[group, t] += share * potts.masses[i, t]


def visits(potts: Potts, rng: np.random.Generator | None) -> list[Array]:
    """The nodes in random order, in batches that take a moment each.

    A large graph is shuffled in runs of nodes, which lie together in memory.
    """
    run, count = 1 + potts.n // _SHUFFLED_RUNS, 1 + int(potts.work / _WORK_BETWEEN_LOOKS)
    order: Array = np.arange(0, potts.n, run, dtype=GROUP)
    if rng is not None:
        rng.shuffle(order)
    if run > 1:
        order = (order[:, None] + np.arange(run, dtype=GROUP)).ravel()
        order = order[order < potts.n]
    return np.array_split(order, count) if count > 1 else [order]


def until_exhausted(batches: list[Array], budget: Budget | None) -> Iterator[Array]:
    return (batch for batch in batches if budget is None or not budget.exhausted)


def move_nodes(
    potts: Potts,
    labels: Array,
    n_groups: int | None,
    rng: np.random.Generator | None,
    budget: Budget | None,
    least_gain: float = 0.0,
    passes: int = _MOST_PASSES,
) -> Array:
    """Labels from which no node gains more than `least_gain` by moving.

    With `n_groups` no group is emptied or opened. Nodes with a negative label are placed,
    unless the budget ends first.
    """
    labels = labels.astype(GROUP)
    room = n_groups or max(potts.n, labels.max() + 1) + 1
    totals, sizes = np.zeros((room, len(potts.weights))), np.zeros(room, np.int64)
    tally, batches, leads = Tally.of(room), visits(potts, rng), np.empty(potts.n)
    spare = np.zeros(room + 1, GROUP)  # A stack of the empty groups. Its height comes first.
    _take_stock(potts, labels, leads, totals, sizes, spare)
    tried = np.arange(n_groups or 0)
    # Without edges, no neighbour says that a node is worth another look.
    many, lone = (n_groups or 0) > _ALWAYS_TRIED, len(potts.indices) == 0
    at_once = passes if len(batches) == 1 and not (many or lone) else 1
    for _ in range(passes // at_once):
        if many:
            tried = np.argmin(totals[:, 0] if totals.size else sizes, keepdims=True)
        state = labels, leads, totals, sizes, tried, spare, tally, least_gain, at_once
        if not sum([_move(potts, batch, *state) for batch in until_exhausted(batches, budget)]):
            break
        if lone:
            leads[:] = -1
    return labels


@bare_kernel
def _take_stock(
    potts: Potts, labels: Array, leads: Array, totals: Array, sizes: Array, spare: Array
) -> None:
    """In one call, because most levels are so small that calls cost more than their work."""
    for i in range(len(labels)):
        leads[i] = -1
        if labels[i] >= 0:
            add_mass(potts, np.uint32(i), totals, labels[i], 1.0)
            sizes[labels[i]] += 1
    for group in range(len(sizes)):
        if sizes[group] == 0:
            spare[0] += 1
            spare[spare[0]] = group


@bare_kernel
def _move(
    potts: Potts,
    batch: Array,
    labels: Array,
    leads: Array,
    totals: Array,
    sizes: Array,
    tried: Array,
    spare: Array,
    tally: Tally,
    least_gain: float,
    passes: int,
) -> int:
    moves, free, last_move = 0, len(tried) == 0, -1
    place = len(batch)
    for visit in range(passes * len(batch)):
        if visit > last_move + len(batch):
            break
        place = place + 1 if place + 1 < len(batch) else 0
        i = np.uint32(batch[np.uint32(place)])
        own = labels[i]
        if leads[i] >= 0 or potts.pinned[i] or (own >= 0 and not free and sizes[own] == 1):
            continue
        count, size = 0, 0.0
        if own >= 0:
            count = note(tally, count, own, 0.0)
            add_mass(potts, i, totals, own, -1.0)
            sizes[own] -= 1
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            if labels[potts.indices[p]] >= 0:
                count = note(tally, count, labels[potts.indices[p]], potts.values[p])
                size += abs(potts.values[p])
        for group in tried:
            count = note(tally, count, group, 0.0)
        if free and (own < 0 or sizes[own] > 0):
            count = note(tally, count, spare[spare[0]], 0.0)
        best, best_gain, second_gain = own, -np.inf, -np.inf
        for group in tally.groups[:count]:
            gain = take_gain(potts, i, tally, totals, group)
            if group == own:  # A gain within rounding error could move a node to and fro for ever.
                gain += least_gain + 1e-12 * (size + abs(gain))
            second_gain = max(second_gain, min(gain, best_gain))
            if gain > best_gain:
                best, best_gain = group, gain
        leads[i] = _TRUSTED_LEAD * (best_gain - second_gain)
        if best != own:
            moves, last_move = moves + 1, visit
            labels[i] = best
            if free and sizes[best] == 0:
                spare[0] -= 1
            if free and own >= 0 and sizes[own] == 0:
                spare[0] += 1
                spare[spare[0]] = own
            for p in range(potts.indptr[i], potts.indptr[i + 1]):
                j = potts.indices[p]
                leads[j] -= abs(potts.values[p]) * (labels[j] != best)
        add_mass(potts, i, totals, best, 1.0)
        sizes[best] += 1
    return moves


def connected_pieces(potts: Potts, labels: Array) -> Array:
    """The groups, each cut into the pieces that its own edges hold together."""
    pieces = np.full(potts.n, -1, GROUP)
    _spread_pieces(potts, labels, pieces, np.empty(potts.n + 1, np.uint32))
    return pieces


@bare_kernel
def _spread_pieces(potts: Potts, labels: Array, pieces: Array, queue: Array) -> None:
    head = tail = count = 0
    for root in range(len(labels)):
        if pieces[root] < 0:
            pieces[root], queue[tail] = count, root
            count, tail = count + 1, tail + 1
        while head < tail:
            i = queue[head]
            head += 1
            for p in range(potts.indptr[i], potts.indptr[i + 1]):
                j = potts.indices[p]
                if (pieces[j] < 0) & (labels[j] == labels[i]):
                    pieces[j], queue[tail] = pieces[i], j
                    tail += 1


def cohesive_parts(potts: Potts, labels: Array, rng: np.random.Generator, budget: Budget) -> Array:
    """Leiden's refinement: each node that is still alone joins the best part in its own group."""
    parts, alone = np.arange(potts.n, dtype=GROUP), np.ones(potts.n, bool)
    totals, tally = potts.masses.copy(), Tally.of(potts.n)
    for batch in until_exhausted(visits(potts, rng), budget):
        _join_parts(potts, batch, labels, parts, alone, totals, tally)
    return renumbered(parts)


@bare_kernel
def _join_parts(
    potts: Potts,
    batch: Array,
    labels: Array,
    parts: Array,
    alone: Array,
    totals: Array,
    tally: Tally,
) -> None:
    for i in batch:
        if not alone[i] or potts.pinned[i]:
            continue
        count = 0
        for p in range(potts.indptr[i], potts.indptr[i + 1]):
            j = potts.indices[p]
            if labels[j] == labels[i] and not potts.pinned[j]:
                count = note(tally, count, parts[j], potts.values[p])
        best, best_gain = i, 0.0
        for part in tally.groups[:count]:
            gain = take_gain(potts, i, tally, totals, part)
            if gain > best_gain:
                best, best_gain = part, gain
        if best != i:
            parts[i], alone[i], alone[best] = best, False, False
            add_mass(potts, i, totals, best, 1.0)
