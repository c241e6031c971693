"""From the relaxation to assignments: a variable is true on the truth vector's side of a plane."""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._maxsat._clauses import Clauses, Values

# Assignments are valued this many at a time, one to a bit.
_BATCH = 64
_KEPT = 16
_STRONGEST_TILT = 3.0


def best_roundings(
    clauses: Clauses, factor: Array, n_rounds: int, rng: np.random.Generator, budget: Budget
) -> Values:
    """The best few of `n_rounds` assignments, as rows: by false hard clauses, then by cost.

    Normals tilt towards the truth vector by random amounts, since the plane that faces it squarely
    is often good and always the same. One batch is drawn whatever the budget.
    """
    rows = factor.astype(np.float32)
    kept, kept_losses = np.empty((0, clauses.n), bool), np.empty((2, 0))
    for drawn in range(0, n_rounds, _BATCH):
        budget.progress.show("rounding", drawn / n_rounds)
        normals = rng.standard_normal((rows.shape[1], _BATCH), np.float32)
        normals += np.outer(rows[0], _STRONGEST_TILT * rng.standard_normal(_BATCH, np.float32))
        sides = rows @ normals > 0
        batch = sides[1:] == sides[0]
        words = np.packbits(batch, axis=1, bitorder="little").view("<u8").ravel()
        losses = np.zeros((2, _BATCH))
        _add_losses(clauses.starts, clauses.codes, clauses.relative_weights, words, losses)
        losses = np.hstack([kept_losses, losses[:, : n_rounds - drawn]])
        best = np.lexsort(losses)[:_KEPT]
        kept = np.array([kept[k] if k < len(kept) else batch[:, k - len(kept)] for k in best])
        kept_losses = losses[:, best]
        if budget.exhausted:
            break
    return kept


def completed(starts: Values, part: Clauses, clauses: Clauses, known: Values | None) -> Values:
    """The roundings of a `part` of the formula, with `known` values for the other variables."""
    if part is clauses:
        return starts
    whole = np.tile(clauses.majority_values() if known is None else known, (len(starts), 1))
    whole[:, np.searchsorted(clauses.variables, part.variables)] = starts
    return whole


@bare_kernel
def _add_losses(starts: Array, codes: Array, weights: Array, words: Array, losses: Array) -> None:
    """Row 0 of `losses` gets the weight of false soft clauses, and row 1 the count of hard ones."""
    one = np.uint64(1)
    for clause in range(len(starts) - 1):
        false = ~np.uint64(0)
        for p in range(starts[clause], starts[clause + 1]):
            word = words[codes[p] >> 1]
            false &= word if codes[p] & 1 else ~word
        row, weight = (0, weights[clause]) if clause < len(weights) else (1, 1.0)
        for bit in range(_BATCH):
            losses[row, bit] += weight if (false >> np.uint64(bit)) & one else 0.0
