"""Whether a sparse matrix is cheap to factorise, found without factorising it."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined

# A step of this simulation takes about as long as this many steps of a factorisation.
_STEP_COST = 8


def factorisation_work(indptr: Array, indices: Array, limit: float) -> float:
    """The sum of the squared column lengths of the factor, in a minimum-degree order.

    The pattern is symmetric with no diagonal. The answer is infinite, and comes early, if the
    work exceeds `limit`.
    """
    n = len(indptr) - 1
    degrees = np.diff(indptr).astype(np.int32)
    room = int(min(limit / _STEP_COST, n * n / 2, (limit * n) ** 0.5)) + n
    lists = indices.astype(np.int32), degrees.copy(), np.zeros(n, np.int32)
    cliques = np.empty(room, np.int32), np.zeros(n, np.int32), np.zeros(n, np.int32)
    queue = np.full(n + 1, -1, np.int32), np.full(n, -1, np.int32), np.full(n, -1, np.int32)
    marks = np.full(n, -1, np.int32), np.full(n, -1, np.int32), np.zeros(n, np.int32)
    return _eliminate(indptr, degrees, lists, cliques, queue, marks, float(limit))


@bare_kernel
def _eliminate(
    indptr: Array,
    degrees: Array,
    lists: tuple[Array, Array, Array],
    cliques: tuple[Array, Array, Array],
    queue: tuple[Array, Array, Array],
    marks: tuple[Array, Array, Array],
    limit: float,
) -> float:
    """Eliminate on the quotient graph, where an eliminated node stands for its clique."""
    links, n_links, n_cliques = lists  # A node's links hold its cliques, then its neighbours.
    members, clique_start, clique_size = cliques
    in_clique, counted, outside = marks
    n = len(degrees)
    for i in range(n):
        _enqueue(queue, i, degrees[i])
    work, steps, used, lowest = 0.0, 0, 0, 0
    for done in range(n):
        while queue[0][lowest] < 0:
            lowest += 1
        pivot = queue[0][lowest]
        _dequeue(queue, pivot, lowest)

        first, in_clique[pivot] = used, pivot
        for k in range(n_links[pivot]):
            link = links[indptr[pivot] + k]
            is_clique = k < n_cliques[pivot]
            for m in range(clique_size[link] if is_clique else 1):
                i = members[clique_start[link] + m] if is_clique else link
                if in_clique[i] != pivot:
                    in_clique[i], members[used] = pivot, i
                    used += 1
            if is_clique:
                clique_size[link] = 0
        size = used - first
        clique_start[pivot], clique_size[pivot] = first, size

        # Whatever the order, this clique still has to be eliminated as a dense block.
        if work + size**3 / 3 > limit or steps * _STEP_COST > limit or used + n > len(members):
            return np.inf
        if size == n - done - 1:
            return work + size**3 / 3
        work += size * size

        for m in range(first, used):
            i = members[m]
            for k in range(n_cliques[i]):
                link = links[indptr[i] + k]
                if counted[link] != pivot:
                    counted[link], outside[link] = pivot, clique_size[link]
                outside[link] -= 1
        for m in range(first, used):
            i = members[m]
            start, kept, kept_cliques, degree = np.intp(indptr[i]), 0, 0, size - 1
            steps += n_links[i]
            for k in range(n_links[i]):
                link = links[start + k]
                is_clique = k < n_cliques[i]
                reach = outside[link] if is_clique else int(in_clique[link] != pivot)
                if reach > 0:
                    links[start + kept] = link
                    kept += 1
                    kept_cliques += is_clique
                    degree += reach
            # The link that led to the pivot has gone, which leaves room for its clique.
            links[start + kept] = links[start + kept_cliques]
            links[start + kept_cliques] = pivot
            n_links[i], n_cliques[i] = kept + 1, kept_cliques + 1
            _dequeue(queue, i, degrees[i])
            degrees[i] = min(degree, n - done - 2)
            _enqueue(queue, i, degrees[i])
            lowest = min(lowest, degrees[i])
    return work


@inlined
def _enqueue(queue: tuple[Array, Array, Array], node: int, degree: int) -> None:
    heads, following, preceding = queue
    following[node], preceding[node] = heads[degree], -1
    if heads[degree] >= 0:
        preceding[heads[degree]] = node
    heads[degree] = node


@inlined
def _dequeue(queue: tuple[Array, Array, Array], node: int, degree: int) -> None:
    heads, following, preceding = queue
    if preceding[node] >= 0:
        following[preceding[node]] = following[node]
    else:
        heads[degree] = following[node]
    if following[node] >= 0:
        preceding[following[node]] = preceding[node]
