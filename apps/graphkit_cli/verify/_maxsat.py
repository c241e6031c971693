"""The check of MaxSAT. Costs are added up exactly."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from graphkit_cli._report import counted
from graphkit_cli.verify._claims import (
    NEGLIGIBLE,
    UNCHECKED,
    Lines,
    require,
    require_counts,
    require_gap,
    require_unedited,
)
from graphkit_cli.verify._maxsat_bounds import Exact, Proved, certified_bound, relaxed_bound
from graphkit_cli.verify._result import Result


def check_maxsat(formula: Any, result: Result) -> Lines:
    size = f"{counted(formula.n_variables, 'variable')} and {counted(formula.n_clauses, 'clause')}"
    yield "Problem", f"the cheapest assignment for {size}, {formula.hard.sum():,} hard"
    if result["n_variables"] is not None or result["assignment"] is not None:
        require_counts(result, n_variables=formula.n_variables, n_clauses=formula.n_clauses)
    exact = Exact.of(formula)
    cost, bound = _cost(formula, exact, result), _claimed(formula, result, "bound")
    claimed = _claimed(formula, result, "objective")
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
    yield from _bound_lines(formula, exact, result, bound, status)


def _cost(formula: Any, exact: Exact, result: Result) -> Any:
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
    return _as_given(formula, exact.unit * int(exact.weights[false].sum()))


def _bound_lines(formula: Any, exact: Exact, result: Result, bound: Any, status: str) -> Lines:
    proof = result.take("proof", str, optional=True)
    if np.any(exact.empty & formula.hard):
        require(bound is None or proof is None, "a hard clause is empty, so no bound is finite")
        yield "Bound", "no assignment exists: a hard clause is empty"
        return
    best, plausible, is_abridged = _best_proof(formula, exact, result)
    proved, plausible = _as_given(formula, best.bound), _as_given(formula, plausible)
    if proof is not None:  # Without one, the run was cut short and may have known less.
        # A certificate is checked more closely than it was made, so it may prove a step more.
        holds = bound is None or bound >= proved or result.values.get("certificate") is not None
        holds = holds or math.nextafter(bound, math.inf) == proved
        require(holds, f"bound is given as {bound}, but comes to at least {proved}")

    if bound is not None and bound <= plausible:
        within = f", to within {bound - proved}" if bound > proved else ""
        yield "Bound", f"{bound} holds{within} ({best.method})"
        if status == "optimal":
            yield "Optimal", f"no answer is better{within}"
        return
    claim = "that no assignment exists" if bound is None else f"the bound of {bound}"
    if proof is None and result["dual"] is None and result["relaxation"] is None:
        why = "the run ended before saving a proof"
    elif proof == "cut" and is_abridged:
        why = "the tree was too large to be kept in the result"
    else:
        require(proof == "oracle", f"nothing proves {claim}; {proved} is proved")
        why = "the SAT oracle logs no proof"
    require(bound is not None or formula.hard.any(), "without hard clauses, an assignment exists")
    yield "Bound", f"{proved} holds ({best.method})"
    claim += ", and so that the answer is optimal" * (status == "optimal")
    yield UNCHECKED, f"{claim}: {why}"


def _best_proof(formula: Any, exact: Exact, result: Result) -> tuple[Proved, Fraction, bool]:
    """Also what it may prove but for rounding errors, and whether a tree is missing."""
    paid = exact.paid
    step = exact.unit * (math.gcd(*set(exact.weights[exact.is_open].tolist())) or 1)

    def rounded_up(value: float | Fraction) -> Fraction:
        return paid + step * max(math.ceil((Fraction(value) - paid) / step), 0)

    best, plausible, is_abridged = Proved(paid, "the weight of the empty clauses"), paid, False
    if result["dual"] is not None:
        method, low, high = relaxed_bound(formula, exact, result)
        if rounded_up(low) > paid:
            best = Proved(rounded_up(low), method)
        # Floats cannot settle the last digits of a very large cost.
        margin = exact.unit * int(Fraction(NEGLIGIBLE) * int(exact.weights.sum()))
        plausible = min(rounded_up(high), best.bound + margin)
    if result.values.get("certificate") is not None:
        certified = certified_bound(exact, result.part("certificate"))
        is_abridged = certified.is_abridged
        if rounded_up(certified.bound) > best.bound:
            best = certified._replace(bound=rounded_up(certified.bound))
    return best, max(plausible, best.bound), is_abridged


def _as_given(formula: Any, cost: Fraction) -> Any:
    return float(cost) if formula.weights.dtype.kind == "f" else int(cost)


def _claimed(formula: Any, result: Result, key: str) -> Any:
    if formula.weights.dtype.kind == "f" and result[key] is not None:
        return result.number(key)
    return result.take(key, int, optional=True)
