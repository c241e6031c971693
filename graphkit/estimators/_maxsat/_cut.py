"""MAX2SAT as a maximum cut with one more node, which stands for true.

With spins of ±1, a clause of the literals a and b is false when ``(1 - a s₀ - b s₀ + a b) / 4`` is
1, and a clause of a alone when ``(1 - a s₀) / 2`` is. A hard clause gets a heavy weight.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._maxcut import prove_cut
from graphkit.estimators._maxsat._clauses import Clauses, exact_sum
from graphkit.estimators._maxsat._incumbent import Incumbent

_EXACT_IN_FLOATS = 2**44


def is_a_cut(clauses: Clauses) -> bool:
    """Also, the weights must add up exactly in floats."""
    heaviest = exact_sum(clauses.weights) * (1 + clauses.n_clauses - clauses.n_soft)
    return bool(clauses.lengths.max(initial=0) <= 2) and heaviest < _EXACT_IN_FLOATS


def prove_by_cut(
    clauses: Clauses,
    incumbent: Incumbent,
    factor: Array,
    level: str,
    budget: Budget,
    rng: np.random.Generator,
    *,
    adopt: bool,
    **options: Any,
) -> dict[str, Any] | None:
    """Raise the bound, and return the proof. With `adopt`, also take a better answer from it."""
    if incumbent.values is None or incumbent.closed or budget.exhausted:
        return None
    hard_weight = int(incumbent.cost)
    edges, uncut = _as_cut(clauses, hard_weight)

    def least_cost(cut: float) -> int:
        return math.ceil((uncut - 2 * Fraction(cut)) / 4)

    def describe(cut: float, bound: float) -> str:
        low = least_cost(bound) if math.isfinite(bound) else 0
        cost, low = (clauses.in_user_units(max(k, 0)) for k in (least_cost(cut), low))
        return f"cost {cost}, bound {low}"

    spins = np.where(np.concatenate([[True], incumbent.values]), 1, -1).astype(np.int8)
    proof = prove_cut(edges, spins, factor, level, budget, rng, describe=describe, **options)
    for seconds, _, bound in proof.history:
        if math.isfinite(bound):
            incumbent.raise_bound(least_cost(bound), "cut", seconds)
    if adopt:
        incumbent.offer(proof.spins[1:] == proof.spins[0])
    step = list(clauses.unit.as_integer_ratio())
    return {"kind": "cut", "step": step, "hard_weight": hard_weight, "cut": proof.record}


def _as_cut(clauses: Clauses, hard_weight: int) -> tuple[sp.csr_array, int]:
    """The edges, and the number that less twice a cut is four times its cost."""
    weights = np.full(clauses.n_clauses, float(hard_weight))
    weights[: clauses.n_soft] = clauses.weights
    nodes, signs = (clauses.codes >> 1).astype(np.int32) + 1, 1.0 - 2.0 * (clauses.codes & 1)
    lengths, is_pair = clauses.lengths, clauses.lengths == 2
    firsts = clauses.starts[:-1][is_pair]
    to_truth = -signs * np.repeat(2 * weights / lengths, lengths)
    values = np.concatenate([to_truth, weights[is_pair] * signs[firsts] * signs[firsts + 1]])
    ends = np.r_[np.zeros_like(nodes), nodes[firsts]], np.r_[nodes, nodes[firsts + 1]]
    half = sp.csr_array((values, ends), shape=(clauses.n + 1,) * 2)
    edges = sp.csr_array(half + half.T)
    edges.eliminate_zeros()
    return edges, int((2 * weights / lengths).sum() + values.sum())
