"""The proofs of a MaxSAT bound: the relaxation's dual, a linear bound, and a maximum cut.

Each gives a number that no assignment's cost is under, in the units of the formula's weights.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit_cli.verify._claims import EPSILON, require, shaped
from graphkit_cli.verify._cut_proof import check_cut_proof
from graphkit_cli.verify._cuts import was_factorised
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite

_LONGEST_EXPANDED = 4
_EXACT_IN_FLOATS = 2**50


class Exact(NamedTuple):
    """A formula in whole numbers. A float weight counts as the decimal that it prints as."""

    weights: Array  # Python's integers, in multiples of `unit`.
    unit: Fraction
    hard: Array
    signs: sp.csr_array  # A row for each clause, with ±1 at its variables.
    always_true: Array
    empty: Array

    @classmethod
    def of(cls, formula: Any) -> "Exact":
        distinct, positions = np.unique(formula.weights, return_inverse=True)
        fractions = [Fraction(repr(weight)) for weight in distinct.tolist()]
        scale = math.lcm(*(fraction.denominator for fraction in fractions))
        weights = np.array([int(fraction * scale) for fraction in fractions], object)[positions]
        empty = np.diff(formula.starts) == 0
        return cls(weights, Fraction(1, scale), formula.hard, *_signs(formula), empty)

    @property
    def paid(self) -> Fraction:
        return self.unit * int(self.weights[self.empty].sum())

    @property
    def is_open(self) -> Array:
        """The clauses that an assignment may satisfy or falsify."""
        return ~(self.empty | self.always_true)

    def in_steps(self, step: Fraction) -> Array:
        """The weights, rounded down."""
        ratio = self.unit / step
        return self.weights * ratio.numerator // ratio.denominator


class Proved(NamedTuple):
    bound: Fraction
    method: str
    is_abridged: bool = False


def certified_bound(exact: Exact, certificate: Result) -> Proved:
    kind, (numerator, denominator) = certificate.take("kind", str), _whole(certificate, "step", 2)
    require(kind in _KINDS, f"there is no certificate of the kind {kind!r}")
    require(numerator and denominator, "the certificate's step must be above 0")
    step = Fraction(numerator, denominator)
    proved = _KINDS[kind](exact, certificate, exact.in_steps(step))
    return proved._replace(bound=exact.paid + step * proved.bound)


def _whole(certificate: Result, key: str, length: int) -> list[int]:
    numbers = certificate.take(key, list)
    if len(numbers) != length or not all(type(k) is int and k >= 0 for k in numbers):
        raise certificate.error(key, f"must hold {length:,} whole numbers of at least 0")
    return numbers


def _linear_bound(exact: Exact, certificate: Result, weights: Array) -> Proved:
    """A clause is false at least as much as 1 less the number of its true literals.

    So each clause adds its multiplier, and each variable takes off those of its better value.
    """
    multipliers = np.array(_whole(certificate, "multipliers", len(weights)), object)
    fitting = np.where(exact.is_open, exact.hard | (multipliers <= weights), multipliers == 0)
    require(fitting.all(), "a linear multiplier is above its clause's weight")
    by_variable, sides = exact.signs.tocsc(), []
    for sign in (1, -1):
        entries = np.where(by_variable.data == sign, multipliers[by_variable.indices], 0)
        sides.append(np.diff(np.concatenate([[0], np.cumsum(entries)])[by_variable.indptr]))
    bound = int(multipliers.sum() - np.maximum(*sides).sum())
    return Proved(Fraction(bound), "linear multipliers, in exact arithmetic")


def _cut_bound(exact: Exact, certificate: Result, weights: Array) -> Proved:
    """With spins s, and s₀ for true, a clause is false by the product of (1 ∓ s s₀) / 2."""
    hard_weight = certificate.take("hard_weight", int)
    require(hard_weight >= 0, "the weight of the hard clauses is negative")
    weights = np.where(exact.hard, np.array(hard_weight, object), weights) * exact.is_open
    require(weights.sum() < _EXACT_IN_FLOATS, "the weights are too large for a proof by a cut")
    used = np.flatnonzero(weights)
    signs, weights = exact.signs[used], weights[used].astype(float)
    lengths = np.diff(signs.indptr)
    require(lengths.max(initial=0) <= 2, "a proof by a cut takes no clause of three literals")
    truth = sp.csr_array(-np.ones((len(used), 1)))
    vectors = sp.hstack([truth, signs[:, np.unique(signs.indices)]], format="csr")
    scales = 2 * weights / lengths
    products = vectors.T @ (vectors * scales[:, None])
    links = sp.csr_array(products - sp.diags_array(products.diagonal()))
    links.eliminate_zeros()
    checked = check_cut_proof(certificate.part("cut"), links)
    require(math.isfinite(checked.bound), "the proof by a cut gives no bound")
    uncut = Fraction(scales.sum() + links.data.sum() / 2)
    bound = (uncut - 2 * Fraction(checked.bound)) / 4
    return Proved(bound, f"as a maximum cut: {checked.how}", checked.is_abridged)


_KINDS = {"linear": _linear_bound, "cut": _cut_bound}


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


def relaxed_bound(formula: Any, exact: Exact, result: Result) -> tuple[str, float, float]:
    """The method, and the dual's bound with the rounding errors against it and for it.

    A clause's loss is at most 1 if it is false, and at most 0 if it is true.
    """
    signs, always_true, empty = exact.signs, exact.always_true, exact.empty
    multipliers = shaped(result, "multipliers", formula.n_clauses)
    ceilings = np.where(formula.hard, np.inf, formula.weights.astype(float)) * ~always_true
    fitting = (multipliers >= 0) & (multipliers <= np.nan_to_num(ceilings))
    require(fitting.all(), "a multiplier is negative, or above its clause's weight")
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
