"""The check of MaxSAT. Costs are exact integers."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted
from graphkit_cli.verify._claims import (
    EPSILON,
    NEGLIGIBLE,
    UNCHECKED,
    Lines,
    require,
    require_counts,
    require_gap,
    require_unedited,
    shaped,
)
from graphkit_cli.verify._cuts import was_factorised
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite

_LONGEST_EXPANDED = 4


def check_maxsat(formula: Any, result: Result) -> Lines:
    size = f"{counted(formula.n_variables, 'variable')} and {counted(formula.n_clauses, 'clause')}"
    yield "Problem", f"the cheapest assignment for {size}, {formula.hard.sum():,} hard"
    if result["n_variables"] is not None or result["assignment"] is not None:
        require_counts(result, n_variables=formula.n_variables, n_clauses=formula.n_clauses)
    cost, bound = _cost(formula, result), result.take("bound", int, optional=True)
    claimed = result.take("objective", int, optional=True)
    require(claimed == cost, f"objective is given as {claimed}, but comes to {cost}")
    if cost is None:
        status = "unsatisfiable" if bound is None else "unknown"
        yield "Answer", "there is no assignment"
    else:
        status = "optimal" if bound == cost else "satisfiable"
        require_unedited(result, np.array(result["assignment"], bool))
        require(bound is not None and bound <= cost, "the bound is above the answer's own cost")
        require_gap(result)
        yield "Answer", f"the assignment keeps every hard clause, and costs {cost}"
    stated = result.take("status", str), result.take("is_optimal", bool)
    cause = f"the answer and the bound make the status {status}, but the result says otherwise"
    require(stated == (status, status == "optimal"), cause)
    yield from _bound_lines(formula, result, bound, status)


def _cost(formula: Any, result: Result) -> int | None:
    given = result.take("assignment", list, optional=True)
    if given is None:
        return None
    if not all(value in (False, True) for value in given):
        raise result.error("assignment", "must hold true and false")
    require(len(given) == formula.n_variables, f"the assignment has {len(given):,} values")
    true = np.array(given, bool)[abs(formula.literals) - 1] == (formula.literals > 0)
    false = np.diff(np.r_[0, np.cumsum(true)][formula.starts]) == 0
    broken = np.flatnonzero(false & formula.hard)
    require(not len(broken), f"the assignment breaks hard clause {broken[:1].sum() + 1:,}")
    return sum(formula.weights[false].tolist())


def _bound_lines(formula: Any, result: Result, bound: int | None, status: str) -> Lines:
    empty, proof = np.diff(formula.starts) == 0, result.take("proof", str, optional=True)
    if np.any(empty & formula.hard):
        require(bound is None or proof is None, "a hard clause is empty, so no bound is finite")
        yield "Bound", "no assignment exists: a hard clause is empty"
        return
    signs, always_true = _signs(formula)
    paid = sum(formula.weights[empty].tolist())
    unit = math.gcd(*set(formula.weights[~empty & ~always_true].tolist())) or 1

    def rounded_up(value: float) -> int:
        return paid + unit * max(math.ceil((Fraction(value) - paid) / unit), 0)

    method, proved, plausible = "the weight of the empty clauses", paid, paid
    if result["dual"] is not None:
        relaxed, low, high = _relaxed_bound(formula, result, signs, always_true)
        if rounded_up(low) > paid:
            method, proved = relaxed, rounded_up(low)
        # Floats cannot settle the last digits of a very large cost.
        margin = int(NEGLIGIBLE * sum(formula.weights.tolist()))
        plausible = min(rounded_up(high), proved + margin)
    if proof is not None:  # Without one, the run was cut short and may have known less.
        holds = bound is None or bound >= proved
        require(holds, f"bound is given as {bound}, but comes to at least {proved}")

    if bound is not None and bound <= plausible:
        within = f", to within {bound - proved}" if bound > proved else ""
        yield "Bound", f"{bound} holds{within} ({method})"
        if status == "optimal":
            yield "Optimal", f"no answer is better{within}"
        return
    claim = "that no assignment exists" if bound is None else f"the bound of {bound}"
    cut_short = proof is None and result["dual"] is None and result["relaxation"] is None
    require(proof == "oracle" or cut_short, f"nothing proves {claim}; {proved} is proved")
    require(bound is not None or formula.hard.any(), "without hard clauses, an assignment exists")
    yield "Bound", f"{proved} holds ({method})"
    claim += ", and so that the answer is optimal" * (status == "optimal")
    why = "the run ended before saving a proof" if cut_short else "the SAT oracle logs no proof"
    yield UNCHECKED, f"{claim}: {why}"


def _signs(formula: Any) -> tuple[sp.csr_array, Array]:
    """A row for each clause, with ±1 at its variables, and the clauses that have both signs."""
    clauses = np.repeat(np.arange(formula.n_clauses), np.diff(formula.starts))
    shape = formula.n_clauses, formula.n_variables + 1
    plain, negated = (
        sp.csr_array((np.ones(side.sum()), (clauses[side], abs(formula.literals[side]))), shape)
        .astype(bool)
        .astype(float)
        for side in (formula.literals > 0, formula.literals < 0)
    )
    return plain - negated, plain.multiply(negated).sum(axis=1) > 0


def _relaxed_bound(
    formula: Any, result: Result, signs: sp.csr_array, always_true: Array
) -> tuple[str, float, float]:
    """The method, and the dual's bound with the rounding errors against it and for it.

    A clause's loss is at most 1 if it is false, and at most 0 if it is true.
    """
    multipliers = shaped(result, "multipliers", formula.n_clauses)
    ceilings = np.where(formula.hard, np.inf, formula.weights.astype(float)) * ~always_true
    fitting = (multipliers >= 0) & (multipliers <= np.nan_to_num(ceilings))
    require(fitting.all(), "a multiplier is negative, or above its clause's weight")
    empty = np.diff(formula.starts) == 0
    used = (multipliers > 0) & ~empty
    signs = signs[np.flatnonzero(used)]
    lengths = np.diff(signs.indptr).astype(float)
    truth = sp.csr_array(-np.ones((len(lengths), 1)))
    vectors = sp.hstack([truth, signs[:, np.unique(signs.indices)]], format="csr")
    dual, scales = shaped(result, "dual", vectors.shape[1]), multipliers[used] / (4 * lengths)

    diagonal = -dual
    diagonal[0] += math.fsum(multipliers[empty]) - math.fsum(scales * (lengths - 1) ** 2)
    expanded = lengths <= _LONGEST_EXPANDED
    short, long = np.flatnonzero(expanded), np.flatnonzero(~expanded)
    pairs = vectors[short].T @ (vectors[short] * scales[short, None]) + sp.diags_array(diagonal)
    slack = Matrix.of(pairs, sp.csr_array(vectors[long].T), scales[long])
    proof = prove_semidefinite(slack, factorise=was_factorised(result))

    # An entry adds up at most the clauses of one variable, or all of them in the corner.
    busiest = np.bincount(signs.indices).max(initial=0)
    size = multipliers[used] @ (lengths + 3) + multipliers[empty].sum() + abs(dual).sum()
    error = EPSILON * ((busiest + 64) * size + len(scales) * scales.sum())
    total, claimed = math.fsum(dual), result.part("relaxation").number("bound")
    cause = f"relaxation.bound is given as {claimed!r}, but comes to {total!r}"
    require(abs(claimed - total) <= error and math.isfinite(error + proof.deficit), cause)
    return proof.method, total - proof.deficit - error, total + error
