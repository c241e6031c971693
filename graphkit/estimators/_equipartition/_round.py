"""From the rows of a factor to parts of the allowed sizes."""

import heapq

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._multilevel import Limits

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
    """The lightest few of `n_rounds` partitions, best first. One is drawn whatever the budget."""
    rows = factor[: graph.n].astype(np.float32)
    draw = _cluster if 2 < limits.n_parts <= _MOST_CLUSTERS else _split_by_hyperplanes
    kept: list[tuple[float, Array]] = []
    for drawn in range(n_rounds):
        budget.progress.show("rounding", drawn / n_rounds)
        labels = draw(rows, limits, rng, budget)
        kept = heapq.nsmallest(_KEPT, [*kept, (graph.cut_weight(labels), labels)], lambda k: k[0])
        if budget.exhausted:
            break
    return [labels for _, labels in kept]


def _split_by_hyperplanes(
    rows: Array, limits: Limits, rng: np.random.Generator, _: Budget
) -> Array:
    """Halve again and again, as near to the origin as the limits allow: at the median, if exact."""
    labels = np.empty(len(rows), np.int32)
    spans = [(np.arange(len(rows)), 0, limits.n_parts)]
    while spans:
        nodes, first, count = spans.pop()
        if count == 1:
            labels[nodes] = first
            continue
        left, right = count // 2, count - count // 2
        chosen = rows if len(nodes) == len(rows) else rows[nodes]
        heights = chosen @ rng.standard_normal(rows.shape[1], np.float32)
        fewest = max(left * limits.least, len(nodes) - right * limits.most)
        most = min(left * limits.most, len(nodes) - right * limits.least)
        wanted = (
            np.count_nonzero(heights < 0) if limits.n_parts == 2 else len(nodes) * left // count
        )
        size = min(max(int(wanted), fewest), most)
        order = nodes[np.argpartition(heights, size)]
        spans += [(order[:size], first, left), (order[size:], first + left, right)]
    return labels


def _cluster(rows: Array, limits: Limits, rng: np.random.Generator, budget: Budget) -> Array:
    """Spherical k-means with capacities, from a split by hyperplanes."""
    labels = _split_by_hyperplanes(rows, limits, rng, budget)
    for _ in range(_LLOYD_STEPS):
        if budget.exhausted:
            break
        centres = (labels == np.arange(limits.n_parts)[:, None]).astype(np.float32) @ rows
        centres /= np.linalg.norm(centres, axis=1, keepdims=True) + np.float32(1e-12)
        scores = rows @ centres.T
        runners_up, winners = np.partition(scores, -2, axis=1)[:, -2:].T
        order = np.argsort(runners_up - winners)
        _fill_parts(scores, order, *limits[1:], labels, np.zeros(limits.n_parts, np.int64))
    return labels


@bare_kernel
def _fill_parts(
    scores: Array, order: Array, least: int, most: int, labels: Array, loads: Array
) -> None:
    """Nodes take the best part with room, and those with most to lose choose first."""
    spare = len(order) - len(loads) * least
    for v in order:
        best = -1
        for part in range(len(loads)):
            has_room = loads[part] < least or (spare > 0 and loads[part] < most)
            if has_room and (best < 0 or scores[v, part] > scores[v, best]):
                best = part
        spare -= loads[best] >= least
        labels[v] = best
        loads[best] += 1
