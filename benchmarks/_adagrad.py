"""GloVe's own optimiser, AdaGrad, on graphkit's loss and on the same vector rows."""

from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from llvmlite import ir
from numba.core import cgutils

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._simd import Lanes, dot, intrinsic, lanes_of, load, padded, prefetch, store

Arrays = tuple[Array, ...]
LOOKAHEAD = 4
TILE_BYTES = 512 << 10


@intrinsic
def inverse_root(_: Any, row: Any) -> Any:
    """With fast-math flags, so that the processor's approximate instruction is used."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = args[0].type.element
        name = f"llvm.sqrt.v{row.part_width}f32"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        ones = ir.Constant(kind, [1.0] * row.part_width)
        roots = (
            builder.call(root, [part], fastmath=["fast"])
            for part in cgutils.unpack_tuple(builder, args[0])
        )
        return cgutils.pack_array(builder, [builder.fdiv(ones, r, flags=["fast"]) for r in roots])

    return row(row), emit


@inlined
def slope_of(pairs: Arrays, state: Arrays, p: int, lanes: Lanes) -> Any:
    firsts, seconds, weights, targets = pairs
    vectors, _, biases, _ = state
    i, j = firsts[p], seconds[p]
    product = dot(load(vectors, i, lanes), load(vectors, j, lanes))
    return weights[p] * (product + (biases[i] + biases[j] - targets[p]))


@inlined
def move(state: Arrays, i: int, own: Any, other: Any, slope: Any, rate: Any, lanes: Lanes) -> None:
    vectors, squares, biases, bias_squares = state
    gradient = slope * other
    summed = load(squares, i, lanes) + gradient * gradient
    store(squares, i, summed)
    store(vectors, i, own - rate * gradient * inverse_root(summed))
    bias_squares[i] += slope * slope
    biases[i] -= rate * slope / np.sqrt(bias_squares[i])


@bare_kernel
def epoch(pairs: Arrays, state: Arrays, rate: float, lanes: Lanes) -> None:
    """Visits each unordered pair once, and moves both of its words.

    A pair's slope is taken one step early, so that its latency overlaps the previous pair's move.
    """
    firsts, seconds, vectors, squares = pairs[0], pairs[1], state[0], state[1]
    last = len(firsts) - 1
    coming = slope_of(pairs, state, 0, lanes)
    for p in range(last + 1):
        ahead = min(p + LOOKAHEAD, last)
        for word in (firsts[ahead], seconds[ahead]):
            prefetch(vectors, word, lanes)
            prefetch(squares, word, lanes)
        slope, coming = coming, slope_of(pairs, state, min(p + 1, last), lanes)
        u, v = load(vectors, firsts[p], lanes), load(vectors, seconds[p], lanes)
        move(state, firsts[p], u, v, slope, rate, lanes)
        move(state, seconds[p], v, u, slope, rate, lanes)


def visiting_order(upper: sp.coo_array, row_bytes: int) -> Array:
    """Shuffled once, as in GloVe, but in random tiles whose rows stay in the cache."""
    rng = np.random.default_rng(0)
    order = rng.permutation(upper.nnz)
    n_groups = 1 + 4 * upper.shape[0] * row_bytes // TILE_BYTES
    ends = rng.integers(n_groups, size=upper.shape[0])[np.array(upper.coords)]
    tiles = rng.permutation(n_groups**2)[ends.min(axis=0) * n_groups + ends.max(axis=0)]
    return order[np.argsort(tiles[order], kind="stable")]


def adagrad(
    counts: sp.csr_array, start: Array, rate: float, n_epochs: int
) -> tuple[float, Array, Array]:
    """The seconds of the epochs alone, the vectors and the biases."""
    upper = sp.triu(counts, 1, format="coo")
    vectors, biases = padded(start, np.float32), np.zeros(len(start), np.float32)
    order = visiting_order(upper, vectors[0].nbytes)
    met = upper.data[order].astype(np.float32)
    ends = (side[order].astype(np.uint32) for side in upper.coords)
    pairs = *ends, np.minimum(met**0.75, 100), np.log(met)
    state = vectors, padded(np.ones(vectors.shape), np.float32), biases, np.ones_like(biases)
    lanes = lanes_of(vectors)
    epoch(tuple(part[:1] for part in pairs), state, np.float32(0), lanes)  # Compiles.
    started = perf_counter()
    for _ in range(n_epochs):
        epoch(pairs, state, np.float32(rate), lanes)
    return perf_counter() - started, vectors[:, : start.shape[1]], biases
