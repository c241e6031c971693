"""A formula as the solvers want it. Plain numpy, so that a first answer waits for no compiler."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphkit._formula import Formula, integer_array, starts_of

Values = NDArray[np.bool_]

_PIECE = 2**17  # Literals.
_HALVINGS = 0.5 ** np.arange(100, dtype=np.float32)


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
        codes, lengths, always_true = _distinct_literals(formula)
        kept = ~(always_true | empty)
        is_soft, is_hard = kept & ~formula.hard & (weights > 0), kept & formula.hard
        soft = np.flatnonzero(is_soft)
        origins = np.concatenate([soft, np.flatnonzero(is_hard)])
        kinds = np.repeat(is_soft + 2 * is_hard.view(np.int8), lengths)
        codes = np.concatenate([codes[kinds == 1], codes[kinds == 2]])
        variables, codes = _renumbered(codes, formula.n_variables + 1)
        divisor = int(np.gcd.reduce(weights[soft])) if len(soft) else 1
        return cls(
            formula,
            variables,
            origins,
            codes,
            starts_of(lengths[origins]),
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

    @cached_property
    def lost_bits(self) -> int:
        return max(exact_sum(self.weights).bit_length() - 60, 0)

    @cached_property
    def search_weights(self) -> NDArray[np.int64]:
        """The soft weights without the last bits, if int64 could not add them up otherwise."""
        return np.maximum(self.weights >> self.lost_bits, 1).astype(np.int64)

    def majority_values(self) -> Values:
        """Each variable as most of its clauses would have it, where short ones count for more."""
        totals = np.zeros(2 * self.n, np.float32)
        votes = _HALVINGS.take(self.lengths, mode="clip")
        np.add.at(totals, self.codes, np.repeat(votes, self.lengths))
        return totals[::2] > totals[1::2]

    def first(self, n_clauses: int) -> "Clauses":
        """The formula without its later clauses. It is no harder, so its bounds hold."""
        starts = self.starts[: n_clauses + 1]
        used, codes = _renumbered(self.codes[: starts[-1]], self.n)
        return replace(
            self,
            variables=self.variables[used],
            origins=self.origins[:n_clauses],
            codes=codes,
            starts=starts,
            weights=self.weights[:n_clauses],
        )

    def satisfied(self, values: Values, first: int, stop: int) -> Values:
        """Which of the clauses from `first` to `stop` hold."""
        truths = np.column_stack([values, ~values]).ravel()
        starts = self.starts[first : stop + 1]
        true = truths[self.codes[starts[0] : starts[-1]]]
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


def _pieces(starts: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
    """Ranges of clauses whose temporary arrays stay small."""
    borders = np.searchsorted(starts, np.arange(_PIECE, starts[-1], _PIECE))
    return pairwise([0, *borders.tolist(), len(starts) - 1])


def _renumbered(codes: NDArray[np.uint32], n: int) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """The variables that occur, of `n`, and the codes with the others left out."""
    occurs = np.zeros(2 * n, bool)
    occurs[codes] = True
    occurs = np.repeat(occurs[::2] | occurs[1::2], 2)
    used = np.flatnonzero(occurs[::2])
    if len(used) == n - 1 and not occurs[0]:  # The usual case: all from 1 on.
        return used, codes - np.uint32(2)
    return used, (np.cumsum(occurs, dtype=np.uint32) - np.uint32(1))[codes]


def _distinct_literals(formula: Formula) -> tuple[NDArray[np.uint32], NDArray[np.int64], Values]:
    """The codes of each clause without their repeats, how many those are, and the tautologies."""
    parts, lengths = [], np.diff(formula.starts)
    always_true = np.zeros(formula.n_clauses, bool)
    for first, stop in _pieces(formula.starts):
        literals = formula.literals[formula.starts[first] : formula.starts[stop]]
        keys = np.repeat(np.arange(first, stop) << 32, lengths[first:stop])
        keys += 2 * np.abs(literals) + (literals < 0)
        keys.sort(kind="stable")  # It is the faster on keys that are nearly in order.
        changes = keys[1:] ^ keys[:-1]
        close = np.flatnonzero(changes < 2)
        repeats = close[changes[close] == 0]
        always_true[keys[close[changes[close] == 1]] >> 32] = True
        np.subtract.at(lengths, keys[repeats] >> 32, 1)
        parts.append(np.delete(keys.astype(np.uint32), repeats))
    return np.concatenate(parts), lengths, always_true
