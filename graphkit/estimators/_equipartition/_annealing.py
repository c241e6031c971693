"""Annealing of a partition, in which prices on the parts keep it nearly balanced."""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._levels import Level
from graphkit.estimators._equipartition._multilevel import Limits

MOST_PARTS = 32  # A table holds the weight from each node to each part.
_NOISE_TABLE = 4096
_WORK_BETWEEN_LOOKS = 1e7
_COLDEST = 0.15  # In units of the mean weight.
_FROZEN = 8.0  # A move that loses this many temperatures is not even tried.


def anneal(
    graph: Level,
    labels: Array,
    limits: Limits,
    heat: float,
    work: float,
    rng: np.random.Generator,
    budget: Budget,
) -> Array:
    """Cool from temperature `heat` for about `work`. The result may be slightly out of balance."""
    labels, n_parts = labels.copy(), limits.n_parts
    links, reach = np.zeros((graph.n, n_parts), np.float32), np.zeros(graph.n, np.float32)
    _tabulate(graph, labels, links, reach)
    parts = np.zeros((3, n_parts))
    parts[0] = np.bincount(labels, minlength=n_parts)
    noise = rng.gumbel(size=_NOISE_TABLE + n_parts).astype(np.float32)
    # The sizes wander by the root of this, which refinement afterwards mends at little cost.
    softness = max(4, limits.most / 500)
    end = min(_COLDEST, heat)
    spent = 0
    while spent < work and not budget.exhausted:
        temperature = heat + (end - heat) * spent / work
        stint = math.ceil(min(_WORK_BETWEEN_LOOKS, work / 64))
        state = labels, links, reach, parts, noise
        seed = int(rng.integers(2**62))
        spent += _sweep(graph, *state, *limits[1:], temperature, heat / softness, stint, seed)
    return labels


@bare_kernel
def _tabulate(graph: Level, labels: Array, links: Array, reach: Array) -> None:
    for v in range(len(labels)):
        for p in range(graph.indptr[v], graph.indptr[v + 1]):
            links[v, labels[graph.indices[p]]] += graph.weights[p]
            reach[v] += abs(graph.weights[p])


@inlined
def _price(parts: Array, part: int, least: int, most: int, firmness: float) -> None:
    """An augmented Lagrangian: the price is the multiplier, plus a penalty for the excess."""
    pressed = parts[0, part] + parts[1, part]
    parts[2, part] = firmness * (pressed - min(max(pressed, least), most))


@bare_kernel
def _sweep(
    graph: Level,
    labels: Array,
    links: Array,
    reach: Array,
    parts: Array,
    noise: Array,
    least: int,
    most: int,
    temperature: float,
    firmness: float,
    stint: int,
    seed: int,
) -> int:
    """Heat-bath sweeps, until `stint` work is done. `parts` has loads, multipliers and prices."""
    n_parts, work = links.shape[1], 0
    while work < stint:
        for part in range(n_parts):
            _price(parts, part, least, most, firmness)
            parts[1, part] += 0.2 * (parts[2, part] / firmness - parts[1, part])
        cheapest = np.inf
        for part in range(n_parts):
            _price(parts, part, least, most, firmness)
            cheapest = min(cheapest, parts[2, part])
        for v in range(len(labels)):
            own = labels[v]
            if 2 * links[v, own] - reach[v] - parts[2, own] + cheapest > _FROZEN * temperature:
                continue
            seed = seed * 6364136223846793005 + 1442695040888963407
            start = (seed >> 40) & (_NOISE_TABLE - 1)
            best, best_score = 0, -np.inf
            for part in range(n_parts):
                score = links[v, part] - parts[2, part] + temperature * noise[start + part]
                score += firmness * (part == own)
                best, best_score = (part, score) if score > best_score else (best, best_score)
            work += n_parts
            if best != own:
                labels[v] = best
                parts[0, own] -= 1
                parts[0, best] += 1
                _price(parts, own, least, most, firmness)
                _price(parts, best, least, most, firmness)
                for p in range(graph.indptr[v], graph.indptr[v + 1]):
                    links[graph.indices[p], own] -= graph.weights[p]
                    links[graph.indices[p], best] += graph.weights[p]
                work += 16 + np.intp(graph.indptr[v + 1]) - np.intp(graph.indptr[v])
        work += len(labels)
    return work
