"""The GloVe loss, and block-coordinate descent on it (Wang, Chang and Kolter, appendix F).

    loss = sum over i < j with c_ij > 0 of  w_ij (v_i . v_j + b_i + b_j - log c_ij)^2

With the other words fixed, this is a least-squares problem in one word's vector and bias.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel, inlined
from graphkit._runtime._pieces import row_spans
from graphkit._runtime._simd import (
    Lanes,
    dot,
    lanes_of,
    load,
    lookahead_for,
    padded,
    prefetch,
    store,
    zeros,
)

_CG_STEPS = 4
# Any factor below 2 lowers the loss, because CG ends at the minimum along its own step.
_OVER_RELAXATION = 1.4
# A rare word leaves most directions free. Without damping, CG would follow rounding errors there.
_DAMPING = 1e-4
# Products are taken for a batch of rows, and then the rows are added while they are in cache.
# Doing both in one loop makes long chains of dependent instructions, and takes twice the time.
_BATCH = 64
_LANES_PER_BLOCK = 20_000_000
_SMALLEST_WEIGHT = 1e-30  # Its reciprocal still fits a float32.
_EXACT_FIT = 1e-9  # A mean squared error near what float32 can resolve.


class Pairs(NamedTuple):
    """The loss in CSR form. Unsigned indices spare kernels the test for negative ones."""

    indptr: Array
    indices: Array
    weights: Array
    targets: Array

    @classmethod
    def of(cls, counts: sp.csr_array) -> "Pairs":
        """`counts` is symmetric and positive, with sorted indices and no diagonal."""
        targets = np.log(counts.data, out=np.empty(counts.nnz, np.float32))
        weights = np.exp(0.75 * np.minimum(targets, 10)).clip(_SMALLEST_WEIGHT, 100)
        indices = counts.indices.astype(np.int32, copy=False).view(np.uint32)
        return cls(counts.indptr.astype(np.uint64), indices, weights, targets)


@dataclass(frozen=True)
class Descent:
    """`history` holds the seconds and the loss: at the start, and after each sweep."""

    vectors: Array
    biases: Array
    history: Array
    n_sweeps: int
    status: str


def random_start(
    n_words: int, n_components: int, rng: np.random.Generator, length: float = 0.5
) -> Array:
    """Much shorter vectors are slow to leave the saddle at zero; longer ones are noise to undo."""
    vectors = rng.standard_normal((n_words, n_components), np.float32)
    return vectors * np.float32(length / np.sqrt(n_components))


def minimise(
    pairs: Pairs, start: Array, tol: float, max_iter: int | None, budget: Budget
) -> Descent:
    """Sweep until one sweep lowers the loss by less than the fraction `tol`."""
    vectors, biases = padded(start, np.float32), np.zeros(len(start), np.float32)
    blocks = row_spans(pairs.indptr.astype(np.int64), _LANES_PER_BLOCK // vectors.shape[1])
    state = pairs, vectors, biases, np.empty(_BATCH, np.float32)
    layout = lanes_of(vectors), np.uint64(lookahead_for(vectors))
    exact = _EXACT_FIT * pairs.weights.sum(dtype=np.float64)

    loss = 0.0
    for first, last in blocks:
        if budget.interrupted:
            raise KeyboardInterrupt  # Random vectors are no answer.
        loss += _sweep(*state, first, last, 0.0, *layout)
    history, n_sweeps, status = [(budget.elapsed, loss)], 0, ""
    while not status and not budget.exhausted:
        before, saved = loss, (vectors.copy(), biases.copy())
        loss, whole = 0.0, True
        # The first steps are long, and stretching them would cost two sweeps.
        stretch = _OVER_RELAXATION if n_sweeps else 1.0
        for first, last in blocks:
            # Out of time, the rest of the sweep only adds up the loss.
            whole = whole and not budget.exhausted
            loss += _sweep(*state, first, last, stretch if whole else 0.0, *layout)
            budget.progress.show(f"sweep {n_sweeps + 1}", last / len(start), f"loss {before:.6g}")
        if not loss <= before:  # Only rounding can do this, once nothing is left to gain.
            loss, (vectors[:], biases[:]) = before, saved
        history.append((budget.elapsed, loss))
        n_sweeps += whole
        if whole and (before - loss <= tol * before or loss <= exact):
            status = "converged"
        elif n_sweeps == max_iter:
            status = "max_iter"
    status = "interrupted" if budget.interrupted else status or "time_limit"
    vectors, biases = centred(pairs, vectors[:, : start.shape[1]], biases)
    return Descent(vectors, biases, np.array(history), n_sweeps, status)


def centred(pairs: Pairs, vectors: Array, biases: Array) -> tuple[Array, Array]:
    """The same fit with the origin at the mean over pairs, and words without pairs at the origin.

    The biases can make up for any shift of all the vectors, so the loss does not say where the
    origin is. Cosines depend on it, and should not depend on where the descent happened to drift.
    """
    degrees = np.diff(pairs.indptr).astype(np.float32)
    centre = degrees / degrees.sum() @ vectors
    vectors = vectors - centre
    biases = biases + vectors @ centre + centre @ centre / 2
    vectors[degrees == 0], biases[degrees == 0] = 0, 0
    return vectors, biases


@bare_kernel
def _sweep(
    pairs: Pairs,
    vectors: Array,
    biases: Array,
    scratch: Array,
    first: int,
    last: int,
    stretch: float,
    lanes: Lanes,
    lookahead: np.uint64,
) -> float:
    """Move these words by `stretch` times their CG steps; 0 leaves them where they are.

    Returns the loss of their pairs with earlier words, which the rest of the sweep cannot change.
    """
    indptr, indices, weights, targets = pairs
    loss = 0.0
    for i in range(first, last):
        if stretch and indptr[i] < indptr[i + 1]:
            _improve_word(pairs, vectors, biases, scratch, i, stretch, lanes, lookahead)
        vector = load(vectors, i, lanes)
        for p in range(indptr[i], indptr[i + 1]):
            j = indices[p]
            if j > i:
                break
            error = dot(vector, load(vectors, j, lanes)) + (biases[i] + biases[j] - targets[p])
            loss += np.float64(weights[p]) * (error * error)
    return loss


@inlined
def _improve_word(
    pairs: Pairs,
    vectors: Array,
    biases: Array,
    scratch: Array,
    i: int,
    stretch: float,
    lanes: Lanes,
    lookahead: np.uint64,
) -> None:
    """A few CG steps on word i.

    The best bias for any vector is known, and putting it in centres the neighbours' vectors. That
    takes their mean, the Hessian's stiffest direction, out of the problem that CG sees.
    """
    gradient, centre, mean_error, share = _moments(
        pairs, vectors, biases, scratch, i, lanes, lookahead
    )
    direction = residual = mean_error * centre - gradient
    step, size = zeros(vectors, lanes), dot(residual, residual)
    for _ in range(_CG_STEPS):
        image = share * _curve(pairs, vectors, scratch, i, direction, centre, lanes)
        image += _DAMPING * direction
        curvature = dot(direction, image)
        if not (size > 1e-20 and curvature > 0):
            break
        step += (size / curvature) * direction
        residual -= (size / curvature) * image
        previous, size = size, dot(residual, residual)
        direction = residual + (size / previous) * direction
    store(vectors, i, load(vectors, i, lanes) + stretch * step)
    biases[i] -= stretch * (mean_error + dot(centre, step))


@inlined
def _moments(
    pairs: Pairs,
    vectors: Array,
    biases: Array,
    scratch: Array,
    i: int,
    lanes: Lanes,
    lookahead: np.uint64,
) -> Any:
    """Means over i's neighbours of error times vector, vector and error; and 1 over the weight."""
    indptr, indices, weights, targets = pairs
    vector, bias = load(vectors, i, lanes), biases[i]
    gradient = centre = zeros(vectors, lanes)
    error = weight = np.float32(0)
    for start in range(indptr[i], indptr[i + 1], np.uint64(_BATCH)):
        stop = min(start + np.uint64(_BATCH), indptr[i + 1])
        for p in range(start, stop):
            if lookahead and p + lookahead < indptr[-1]:
                prefetch(vectors, indices[p + lookahead], lanes)
            j = indices[p]
            product = dot(vector, load(vectors, j, lanes))
            scratch[p - start] = weights[p] * (product + (bias + biases[j] - targets[p]))
        for p in range(start, stop):
            neighbour = load(vectors, indices[p], lanes)
            gradient += scratch[p - start] * neighbour
            centre += weights[p] * neighbour
            error += scratch[p - start]
            weight += weights[p]
    share = np.float32(1) / weight
    return share * gradient, share * centre, share * error, share


@inlined
def _curve(
    pairs: Pairs, vectors: Array, scratch: Array, i: int, direction: Any, centre: Any, lanes: Lanes
) -> Any:
    """The weighted scatter of i's neighbours about their `centre`, times `direction`."""
    indptr, indices, weights, _ = pairs
    image, offset = zeros(vectors, lanes), dot(direction, centre)
    for start in range(indptr[i], indptr[i + 1], np.uint64(_BATCH)):
        stop = min(start + np.uint64(_BATCH), indptr[i + 1])
        for p in range(start, stop):
            product = dot(direction, load(vectors, indices[p], lanes))
            scratch[p - start] = weights[p] * (product - offset)
        for p in range(start, stop):
            image += scratch[p - start] * load(vectors, indices[p], lanes)
    return image
