"""Shortest-path trees that load the edges, under lengths that grow with the loads.

The checker repeats every step, so lengths, distances and loads are whole numbers, and of two
equally short paths the one from the lower node wins.
"""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit.estimators._equipartition._levels import as_index

LONGEST = 4095  # So that the queue can be a ring of buckets, one for each distance.
_FARTHEST = 2**30
_UNREACHED = 2**63 - 1
_ENTRY = 2**32 - 1
_END = -1
_NEIGHBOURHOOD = 100  # A tree's price is noted on this share of its nodes, around the source.


class Network(NamedTuple):
    """The positive edges in CSR, and what the trees so far have put on them."""

    indptr: Array
    indices: Array
    rows: Array  # Of the entries.
    edge_of: Array  # The edge that each entry is one direction of.
    capacities: Array
    sizes: Array  # Of the nodes.
    loads: Array
    lengths: Array


class Tolls(NamedTuple):
    """An edge of capacity c is ``1 + top * (load / (level * c)) ** 2**squarings / c`` long."""

    level: float
    top: float
    squarings: int


class Room(NamedTuple):
    """What a tree is built in."""

    # For each node, its distance in the upper half of the bits, and the entry that leads to it in
    # the lower. So one minimum, which needs no branch, relaxes an edge and breaks ties.
    routes: Array
    places: Array  # Of the nodes in `order`.
    order: Array
    # These three follow `order`.
    parents: Array
    edges: Array
    below: Array
    buckets: Array  # The last one takes what is not needed.
    queue: Array  # Rows of a node and the next row in its bucket.

    @classmethod
    def of(cls, n: int, n_entries: int) -> "Room":
        places, order, parents, edges = np.zeros((4, n), np.uint32)
        queue = np.full(LONGEST + 2, _END, np.int32), np.empty((n_entries + 2, 2), np.int32)
        return cls(
            np.full(n, _UNREACHED), places, order, parents, edges, np.empty(n, np.int64), *queue
        )


@bare_kernel
def set_lengths(network: Network, tolls: Tolls) -> None:
    for edge in range(len(network.loads)):
        _set_length(network, tolls, edge)


@inlined
def _set_length(network: Network, tolls: Tolls, edge: int) -> None:
    capacity = network.capacities[edge]
    strain = min(max(network.loads[edge] / (tolls.level * capacity), 0.0625), 4.0)
    for _ in range(tolls.squarings):
        strain *= strain
    network.lengths[edge] = 1 + int(min(tolls.top * strain / capacity, LONGEST - 1))


@bare_kernel
def plant(
    network: Network,
    tolls: Tolls,
    room: Room,
    most: int,
    reaches: Array,
    handicaps: Array,
    candidates: Array,
    prices: Array,
    trees: Array,
) -> int:
    """A tree from the cheapest of each row of `candidates`. Returns the nodes that were reached.

    Of the balls that hold each of the sizes in `reaches`, the tree keeps the one whose demand costs
    least. `trees` gets a row of its source, radius and demand.
    """
    routes, order, buckets, queue, work = room.routes, room.order, room.buckets, room.queue, 0
    for tree in range(len(trees)):
        source = candidates[tree, 0]
        for other in candidates[tree]:
            source = other if prices[other] < prices[source] else source
        routes[source], buckets[0], queue[0, 0], queue[0, 1] = 0, 0, source, _END
        used, taken, count, held, distance, ball = 1, 0, 0, 0, 0, 0
        best_price, best_count, best_held, valued = np.inf, 1, 0, 0
        while taken < used and ball < len(reaches) and distance < _FARTHEST:
            while buckets[distance & LONGEST] == _END:
                distance += 1
            row, buckets[distance & LONGEST] = buckets[distance & LONGEST], _END
            while row != _END:
                u, row = np.uint32(queue[np.uint32(row), 0]), queue[np.uint32(row), 1]
                taken += 1
                if routes[u] >> 32 != distance:
                    continue
                entry = np.uint32(routes[u] & _ENTRY)
                order[count], room.places[u], room.edges[count] = u, count, network.edge_of[entry]
                room.parents[count] = room.places[network.rows[entry]]
                count, held = count + 1, held + network.sizes[u]
                for p in range(network.indptr[u], network.indptr[u + 1]):
                    v = network.indices[p]
                    further, known = distance + network.lengths[network.edge_of[p]], routes[v]
                    routes[v] = min(known, further << 32 | np.int64(p))
                    nearer = (further - (known >> 32)) >> 63  # All ones, or zero.
                    bucket = np.uint32((further & LONGEST & nearer) | (LONGEST + 1 & ~nearer))
                    queue[np.uint32(used), 0], queue[np.uint32(used), 1] = v, buckets[bucket]
                    buckets[bucket] = used
                    used -= nearer
            if (held >= reaches[ball] or taken == used) and held > most:
                while ball < len(reaches) and held >= reaches[ball]:
                    ball += 1
                price, valued = _value_tree(network, room, count, held, most), count
                price *= handicaps[ball]
                if price < best_price:
                    best_price, best_count, best_held = price, count, held

        if valued != best_count:
            _value_tree(network, room, best_count, best_held, most)
        for at in range(1, best_count):
            network.loads[room.edges[at]] += room.below[at]
            _set_length(network, tolls, as_index(room.edges[at]))
        for at in range(1 + best_count // _NEIGHBOURHOOD):
            prices[order[at]] = best_price
        trees[tree, 0], trees[tree, 1] = source, routes[order[best_count - 1]] >> 32
        trees[tree, 2] = max(best_held - most, 0)
        for at in range(used):
            routes[np.uint32(queue[at, 0])] = _UNREACHED
        for at in range(LONGEST + 1 if taken < used else 0):
            buckets[at] = _END
        work += count + distance // 64
    return work


@inlined
def _value_tree(network: Network, room: Room, count: int, held: int, most: int) -> float:
    """The length that a unit of demand costs. `below` gets the load on each node's edge."""
    below, cost, cap = room.below, 0.0, min(most, held - most)
    for at in range(count):
        below[at] = network.sizes[room.order[at]]
    for back in range(1, count):
        v = np.uint32(count - back)
        below[room.parents[v]] += below[v]
        below[v] = min(below[v], held - below[v], cap)
        cost += below[v] * network.lengths[room.edges[v]]
    return cost / (held - most)
