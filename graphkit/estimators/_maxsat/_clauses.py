"""A formula as the solvers want it. Plain numpy, so that a first answer waits for no compiler."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphkit._formula import Formula, integer_array, starts_of

Values = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Clauses:
    """The clauses that an assignment can either satisfy or falsify, the soft ones first.

    No clause has a variable twice. The variables that occur are renumbered from 0, and a literal's
    code is twice its variable, plus 1 if negated. Costs are whole multiples of `unit`, and leave
    out `paid`.
    """

    formula: Formula
    variables: NDArray[np.int64]  # The user's number for each variable.
    origins: NDArray[np.int64]  # The user's position for each clause.
    codes: NDArray[np.uint32]
    starts: NDArray[np.int64]
    weights: NDArray[Any]  # Of the soft clauses: positive integers.
    unit: Fraction
    paid: Fraction  # For the empty soft clauses.
    has_empty_hard: bool

    @classmethod
    def of(cls, formula: Formula) -> "Clauses":
        weights, unit = _whole_weights(formula.weights)
        empty = np.diff(formula.starts) == 0
        owners, codes, always_true = _distinct_literals(formula)
        kept = ~(always_true | empty)
        soft = np.flatnonzero(kept & ~formula.hard & (weights > 0))
        origins = np.concatenate([soft, np.flatnonzero(kept & formula.hard)])

        old_starts = starts_of(np.bincount(owners, minlength=formula.n_clauses))
        lengths = np.diff(old_starts)[origins]
        starts = starts_of(lengths)
        codes = codes[np.arange(starts[-1]) + np.repeat(old_starts[origins] - starts[:-1], lengths)]
        occurs = np.zeros(formula.n_variables + 1, bool)
        occurs[codes >> 1] = True
        doubled = 2 * (np.cumsum(occurs, dtype=np.int32) - 1)
        divisor = int(np.gcd.reduce(weights[soft])) if len(soft) else 1
        return cls(
            formula,
            np.flatnonzero(occurs),
            origins,
            (doubled[codes >> 1] + (codes & 1)).astype(np.uint32),
            starts,
            weights[soft] // divisor,
            unit * divisor,
            unit * exact_sum(weights[empty & ~formula.hard]),
            bool(np.any(empty & formula.hard)),
        )

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def n_clauses(self) -> int:
        return len(self.origins)

    @property
    def n_soft(self) -> int:
        return len(self.weights)

    @property
    def has_hard(self) -> bool:
        return self.n_clauses > self.n_soft

    @property
    def is_soft_2sat(self) -> bool:
        """The one kind of formula on which the relaxation's bound is strong."""
        return not self.has_hard and bool(self.lengths.max(initial=0) <= 2)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    @cached_property
    def relative_weights(self) -> NDArray[np.float64]:
        """The soft weights over the largest. They steer a search, but never value an answer."""
        return (self.weights / self.weights.max(initial=1)).astype(np.float64)

    def satisfied(self, values: Values, first: int, stop: int) -> Values:
        """Which of the clauses from `first` to `stop` hold."""
        truths = np.column_stack([values, ~values]).ravel()
        starts = self.starts[first : stop + 1]
        true = truths.take(self.codes[starts[0] : starts[-1]])
        return np.logical_or.reduceat(true, starts[:-1] - starts[0])

    def is_feasible(self, values: Values) -> bool:
        hold = self.satisfied(values, self.n_soft, self.n_clauses)
        return bool(hold.all()) and not self.has_empty_hard

    def cost(self, values: Values) -> int:
        return exact_sum(self.weights[~self.satisfied(values, 0, self.n_soft)])

    def in_user_units(self, cost: float) -> Any:
        """An exact integer if the user's weights are integers, and otherwise a float."""
        if cost == math.inf:
            return math.inf
        exact = self.paid + self.unit * int(cost)
        return float(exact) if self.formula.weights.dtype.kind == "f" else int(exact)

    def assignment(self, values: Values) -> Values:
        """A value for each of the user's variables. Those that do not matter are false."""
        assignment = np.zeros(self.formula.n_variables, bool)
        assignment[self.variables - 1] = values
        return assignment


def exact_sum(weights: NDArray[Any]) -> int:
    if int(weights.max(initial=0)) * len(weights) < 2**63:
        return int(weights.sum())
    return sum(weights.tolist())


def _whole_weights(weights: NDArray[Any]) -> tuple[NDArray[Any], Fraction]:
    """Integers and their unit. A float counts as the decimal that it prints as."""
    if weights.dtype.kind != "f":
        return weights, Fraction(1)
    distinct, positions = np.unique(weights, return_inverse=True)
    fractions = [Fraction(repr(weight)) for weight in distinct.tolist()]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    whole = integer_array([int(fraction * scale) for fraction in fractions])
    return whole[positions], Fraction(1, scale)


def _distinct_literals(formula: Formula) -> tuple[NDArray[np.int64], NDArray[np.int32], Values]:
    """The clause and the code of each literal without its repeats, and the tautologies."""
    keys = np.repeat(np.arange(formula.n_clauses) << 32, np.diff(formula.starts))
    keys += 2 * np.abs(formula.literals) + (formula.literals < 0)
    keys.sort()
    changes = keys[1:] ^ keys[:-1]
    always_true = np.zeros(formula.n_clauses, bool)
    always_true[keys[1:][changes == 1] >> 32] = True
    keys = np.delete(keys, np.flatnonzero(changes == 0))
    return keys >> 32, keys.astype(np.int32), always_true
