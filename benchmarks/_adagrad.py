"""GloVe's own optimiser, AdaGrad, on graphkit's loss and on the same vector rows."""

from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from llvmlite import ir
from numba.core import cgutils

from graphkit._kernel import bare_kernel
from graphkit._simd import Array, Lanes, dot, intrinsic, lanes_of, load, padded, prefetch, store

LOOKAHEAD = 8


@intrinsic
def inverse_root(_: Any, row: Any) -> Any:
    """With fast-math flags, so that the processor's approximate instruction is used."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = args[0].type
        name = f"llvm.sqrt.v{row.width}f32"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        ones = ir.Constant(kind, [1.0] * row.width)
        return builder.fdiv(ones, builder.call(root, args, fastmath=["fast"]), flags=["fast"])

    return row(row), emit


@bare_kernel
def epoch(pairs: tuple[Array, ...], state: tuple[Array, ...], rate: float, lanes: Lanes) -> None:
    """Visits each unordered pair once, and moves both of its words."""
    firsts, seconds, weights, targets = pairs
    vectors, squares, biases, bias_squares = state
    for p in range(len(firsts)):
        if p + LOOKAHEAD < len(firsts):
            for word in (firsts[p + LOOKAHEAD], seconds[p + LOOKAHEAD]):
                prefetch(vectors, word, lanes)
                prefetch(squares, word, lanes)
        i, j = firsts[p], seconds[p]
        u, v = load(vectors, i, lanes), load(vectors, j, lanes)
        slope = weights[p] * (dot(u, v) + (biases[i] + biases[j] - targets[p]))
        for_u, for_v = slope * v, slope * u
        sum_u = load(squares, i, lanes) + for_u * for_u
        sum_v = load(squares, j, lanes) + for_v * for_v
        store(squares, i, sum_u)
        store(squares, j, sum_v)
        store(vectors, i, u - rate * for_u * inverse_root(sum_u))
        store(vectors, j, v - rate * for_v * inverse_root(sum_v))
        for word in (i, j):
            bias_squares[word] += slope * slope
            biases[word] -= rate * slope / np.sqrt(bias_squares[word])


def adagrad(
    counts: sp.csr_array, start: Array, rate: float, n_epochs: int
) -> tuple[float, Array, Array]:
    """The seconds of the epochs alone, the vectors and the biases. Pairs are shuffled once."""
    upper = sp.triu(counts, 1, format="coo")
    order = np.random.default_rng(0).permutation(upper.nnz)
    met = upper.data[order].astype(np.float32)
    ends = (side[order].astype(np.uint32) for side in upper.coords)
    pairs = *ends, np.minimum(met**0.75, 100), np.log(met)
    vectors, biases = padded(start, np.float32), np.zeros(len(start), np.float32)
    state = vectors, padded(np.ones(vectors.shape), np.float32), biases, np.ones_like(biases)
    arguments = state, np.float32(rate), lanes_of(vectors)
    epoch(tuple(part[:0] for part in pairs), *arguments)  # Compiles.
    started = perf_counter()
    for _ in range(n_epochs):
        epoch(pairs, *arguments)
    return perf_counter() - started, vectors[:, : start.shape[1]], biases
