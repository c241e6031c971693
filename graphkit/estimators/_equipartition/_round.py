"""From the rows of a factor to parts of the allowed sizes."""

import heapq

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._multilevel import Multilevel

_KEPT = 8
_MOST_CLUSTERS = 32
_LLOYD_STEPS = 4


def best_roundings(
    graph: Level,
    factor: Array,
    limits: Limits,
    n_rounds: int,
    rng: np.random.Generator,
    budget: Budget,
) -> list[Array]:
    """The lightest few of `n_rounds` partitions, best first. One is drawn whatever the budget.

    Those that nodes of unequal sizes keep out of balance are left out.
    """
    rows = factor[: graph.n].astype(np.float32)
    draw = _cluster if 2 < limits.n_parts <= _MOST_CLUSTERS else _split_by_hyperplanes
    kept: list[tuple[float, Array]] = []
    for drawn in range(n_rounds):
        budget.progress.show("rounding", drawn / n_rounds)
        labels = draw(rows, graph.sizes, limits, rng, budget)
        kept = heapq.nsmallest(_KEPT, [*kept, (graph.cut_weight(labels), labels)], lambda k: k[0])
        if budget.exhausted:
            break
    found = [labels for _, labels in kept]
    balanced = map(Multilevel(graph, limits, rng, budget).balance, found)
    within = (x for x in balanced if not limits.violation(graph.loads(x, limits.n_parts)))
    return sorted(within, key=graph.cut_weight)


def _split_by_hyperplanes(
    rows: Array, sizes: Array, limits: Limits, rng: np.random.Generator, _: Budget
) -> Array:
    """Halve again and again, as near to the origin as the limits allow: at the median, if exact."""
    labels = np.empty(len(rows), np.int32)
    spans = [(np.arange(len(rows)), 0, limits.n_parts)]
    while spans:
        nodes, first, count = spans.pop()
        if count == 1 or len(nodes) < 2:
            labels[nodes] = first
            continue
        half = count // 2
        left, right = slice(first, first + half), slice(first + half, first + count)
        chosen = rows if len(nodes) == len(rows) else rows[nodes]
        heights = chosen @ rng.standard_normal(rows.shape[1], np.float32)
        held = sizes[nodes]
        total, rooms = held.sum(), (limits.most[left].sum(), limits.most[right].sum())
        fewest = max(limits.least[left].sum(), total - rooms[1])
        most = min(rooms[0], total - limits.least[right].sum())
        wanted = held @ (heights < 0) if limits.n_parts == 2 else total * (rooms[0] / sum(rooms))
        load = min(max(int(wanted), fewest), most)
        if total == len(nodes):
            size = min(max(load, 1), len(nodes) - 1)
            order = np.argpartition(heights, size)
        else:
            order = np.argsort(heights)
            size = np.searchsorted(np.cumsum(held[order]), load, "right")
        spans += [
            (nodes[order[:size]], first, half),
            (nodes[order[size:]], first + half, count - half),
        ]
    return labels


def _cluster(
    rows: Array, sizes: Array, limits: Limits, rng: np.random.Generator, budget: Budget
) -> Array:
    """Spherical k-means with capacities, from a split by hyperplanes."""
    labels = _split_by_hyperplanes(rows, sizes, limits, rng, budget)
    for _ in range(_LLOYD_STEPS):
        if budget.exhausted:
            break
        centres = (labels == np.arange(limits.n_parts)[:, None]).astype(np.float32) @ rows
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) + np.float32(1e-12)
        scores = rows @ centres.T
        runners_up, winners = np.partition(scores, -2, axis=1)[:, -2:].T
        order = np.argsort(runners_up - winners)
        _fill_parts(scores, order, sizes, limits, labels, np.zeros(limits.n_parts, np.int64))
    return labels


@bare_kernel
def _fill_parts(
    scores: Array, order: Array, sizes: Array, limits: Limits, labels: Array, loads: Array
) -> None:
    """Nodes take the best part with room, and those with most to lose choose first."""
    least, most, spare = limits.least, limits.most, 0
    for v in order:
        spare += sizes[v]
    for part in range(len(loads)):
        spare -= least[part]
    for v in order:
        best, best_score = 0, -np.inf
        for part in range(len(loads)):
            has_room = loads[part] < least[part] or (spare > 0 and loads[part] < most[part])
            if has_room and scores[v, part] > best_score:
                best, best_score = part, scores[v, part]
        spare -= min(max(loads[best] + sizes[v] - least[best], 0), sizes[v])
        labels[v] = best
        loads[best] += sizes[v]
