"""The equipartition relaxation on the rank staircase: when to check, how to prove, how to grow."""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import has_room_for_rank
from graphkit.sdp._certificate import EPSILON, Shift
from graphkit.sdp._cost import Cost
from graphkit.sdp._equipartition._dual import Dual, Estimate, estimate, product
from graphkit.sdp._equipartition._geometry import (
    balanced_signs,
    feasible_near,
    flat_factor,
    retract,
    width_for,
)
from graphkit.sdp._equipartition._singular import Certified, certify_or_escape
from graphkit.sdp._equipartition._variety import Variety
from graphkit.sdp._operator import row_dots
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import CLOSING_SECONDS, Proof, StoppingRule

_SPARE_COLUMNS = 4
# Lanczos is quick when the true shift is well under the one to prove.
_FIRST_TARGET = 0.2
_RETRIES = 3
_CLOSING_ITERATIONS = 150
_ESCAPE_STEP = 0.1
_NEARLY_SINGULAR = 0.02
_START_NOISE = 1e-4
# A column this weak shows that the rank is enough. One this strong, at a point this close to
# stationary, shows that it is not, long before a slow solve at that rank would.
_SPARE_COLUMN, _CROWDED_COLUMN, _ROUGH_GAP = 1e-3, 1e-2, 3e-3


def first_rank(n_parts: int, rank: int | None) -> int:
    return int(rank or width_for(int(n_parts) + _SPARE_COLUMNS))


class BalancedClimber:
    """Values and duals are in the cost's own units and order."""

    def __init__(
        self,
        cost: Cost,
        n_parts: int,
        method: Variety,
        rank: int | None,
        rng: np.random.Generator,
        start: Array | None = None,
    ) -> None:
        self._cost, self._matrix, self._method, self._rng = cost, cost.off_diagonal, method, rng
        n, self._shares = self._matrix.n, method.shares
        self._n_parts, self._ceiling = n_parts, n / (n_parts - 1)
        self._top_rank = min(n, n_parts + math.isqrt(2 * n + 2) if rank is None else rank)
        self._first_rank = min(first_rank(n_parts, rank), self._top_rank)
        self._singular_distance = _NEARLY_SINGULAR if n_parts == 2 else 0.0
        self._target, self._failures = _FIRST_TARGET, 0
        self._best_error, self._best_iteration = math.inf, 0
        self._estimate: Estimate | None = None
        self._feasible: tuple[Array, float] | None = None
        self._start, self._started, self._stalled = start, False, False
        self.proof_shift = np.zeros(n)  # What the best proof took off its multipliers.
        self.proof_lifts = np.empty((n, 0))

    def descend(self, rule: StoppingRule) -> None:
        if not self._started:
            self._begin(rule)
            if self._start is not None and self._is_superseded(rule):
                return
        look_at, gap = rule.n_iter + 10, 1.0
        while not rule.limit_reached():
            self._estimate, self._feasible, before = None, None, rule.budget.elapsed
            step = self._method.advance(rule.iterations_left)
            rule.record(step.iterations, self._rank, rule.value - step.decrease, gap)
            pace = (rule.budget.elapsed - before) / step.iterations
            rule.reserve_for_proof(_CLOSING_ITERATIONS * pace)
            if rule.n_iter < look_at or rule.limit_reached():
                continue
            if self._is_superseded(rule) or self._settle_singular_point(rule):
                return
            error = self._error(rule)
            if error <= 1 or self._has_stalled(error, rule.n_iter):
                return
            gap = error * self._target * rule.tol
            if gap < _ROUGH_GAP and self._examine().weakest > _CROWDED_COLUMN:
                self.grow(rule)
            look_at = rule.n_iter + 10 + int(rule.n_iter * min(0.5, 0.05 * math.log(error)))

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        budget = rule.budget.with_grace(CLOSING_SECONDS) if last else rule.budget
        value = self._feasible_point(budget.share(0.3))[1]
        rule.record(0, self._rank, value)
        if rule.gap <= rule.tol:
            return Verdict.ITERATE
        if value < rule.known_bound:
            return Verdict.STALLED
        found = self._examine()
        # A little under the allowance, which leaves room for the proof's rounding margin.
        room = 0.98 * rule.allowance(value) / (1 + rule.tol) - max(value - found.dual.value, 0)
        allowed = max(room, 0) / float(found.dual.weights.sum())
        slack = found.dual.slack(self._matrix, self._rng)
        shift = (
            slack.prove_best(allowed, budget) if last else slack.prove(allowed, found.shift, budget)
        )
        if shift is not None:
            self._offer(rule, found.dual, shift)
            rule.record(0, self._rank, value)
        if self._stalled:
            return Verdict.GROW if self._may_need_columns(found) else Verdict.STALLED
        self._failures += 1
        self._target /= 4
        if self._failures > _RETRIES or self._may_need_columns(found):
            return Verdict.GROW
        return Verdict.ITERATE

    def grow(self, rule: StoppingRule) -> bool:
        old = self._rank
        if old >= self._top_rank:
            return False
        rank = self._next_rank(old)
        # The method holds about half of its peak between steps.
        needed = self._method.bytes_per_entry * self._matrix.n * (width_for(rank) - old / 2)
        if not has_room_for_rank(rank, needed):
            self._top_rank = old
            return False
        found = self._examine()
        wanted = rule.allowance(rule.value) / float(found.dual.weights.sum())
        slack = found.dual.slack(self._matrix, self._rng)
        directions = slack.descent_directions(wanted, rule.budget)
        # Columns beyond the directions that Lanczos gives start as noise, and find their own.
        added = self._rng.standard_normal((len(directions), rank - old))
        added[:, : directions.shape[1]] *= 0.1 * directions.std()
        added[:, directions.shape[1] :] *= directions.std()
        added[:, : directions.shape[1]] += directions[:, : added.shape[1]]
        added *= _ESCAPE_STEP * math.sqrt(len(added)) / np.linalg.norm(added)
        self._target, self._failures, self._stalled = _FIRST_TARGET, 0, False
        self._best_error, self._best_iteration = math.inf, rule.n_iter
        self._restart(np.hstack([self._method.factor, added]), rule)
        return True

    def factor(self) -> Array:
        assert self._feasible is not None
        return self._cost.in_user_order(self._feasible[0])

    @property
    def _rank(self) -> int:
        return int(self._method.factor.shape[1])

    def _next_rank(self, rank: int) -> int:
        return min(width_for(rank + 1), self._top_rank)

    def _may_need_columns(self, found: Estimate) -> bool:
        return found.weakest > _SPARE_COLUMN and self._rank < self._top_rank

    def _begin(self, rule: StoppingRule) -> None:
        self._started, n = True, self._matrix.n
        diagonally_dominant = Dual.of(
            self._cost, self._shares, -self._cost.row_sizes, np.empty((n, 0)), 0.0
        )
        self._offer(rule, diagonally_dominant, Shift(0.0, "gershgorin"))
        rows = self._rng.standard_normal((n, self._first_rank))
        if self._start is not None and self._start.shape[1] <= self._first_rank:
            rows *= _START_NOISE  # A column of zeros would stay so.
            rows[:, : self._start.shape[1]] += self._start
        self._restart(rows, rule)

    def _restart(self, rows: Array, rule: StoppingRule) -> None:
        factor = retract(rows, self._shares)
        if factor is None:  # Turning keeps rows balanced.
            turn = np.linalg.qr(self._rng.standard_normal((rows.shape[1], 2)))[0]
            factor = flat_factor(self._shares, self._rng) @ turn.T
        self._estimate = self._feasible = None
        self._method.start(factor)
        rule.record(0, self._rank, self._value_of(factor))

    def _value_of(self, factor: Array) -> float:
        return float((row_dots(product(self._matrix, factor), factor) + self._cost.diagonal).sum())

    def _examine(self) -> Estimate:
        if self._estimate is None:
            method = self._method
            self._estimate = estimate(
                self._cost, self._shares, method.factor, *method.multipliers, self._ceiling
            )
        return self._estimate

    def _feasible_point(self, budget: Budget) -> tuple[Array, float]:
        if self._feasible is None:
            rows = self._method.factor
            points = [feasible_near(rows, self._shares, self._n_parts, budget)]
            if (
                self._n_parts == 2
                and (signs := balanced_signs(rows, self._shares, _NEARLY_SINGULAR)) is not None
            ):
                points.insert(0, signs[:, None])
            self._feasible = min(((p, self._value_of(p)) for p in points), key=lambda pair: pair[1])
        return self._feasible

    def _error(self, rule: StoppingRule) -> float:
        """The estimated gap, over the gap at which a proof is worth trying."""
        found = self._examine()
        allowance = rule.allowance(found.value)
        rule.record(0, self._rank, found.value)
        by_shift = found.shift * float(found.dual.weights.sum()) / (self._target * allowance)
        by_proof = abs(found.value - rule.proof.bound) / allowance
        if min(by_shift, by_proof) > 1:
            return min(by_shift, by_proof)
        value = self._feasible_point(rule.budget)[1]
        by_value = (value - found.dual.value) / (0.3 * allowance)
        by_proof = (value - rule.proof.bound) / (0.9 * allowance)
        return min(max(by_shift, by_value), by_proof)

    def _is_superseded(self, rule: StoppingRule) -> bool:
        """A feasible point under the caller's own bound shows that no proof can reach that."""
        known = rule.known_bound
        return self._examine().value < known and self._feasible_point(rule.budget)[1] < known

    def _settle_singular_point(self, rule: StoppingRule) -> bool:
        """Near a singular point, certify it (True), or restart below it if that is progress."""
        if not self._singular_distance:
            return False
        signs = balanced_signs(self._method.factor, self._shares, self._singular_distance)
        if signs is None:
            return False
        self._singular_distance /= 2
        value = self._value_of(signs[:, None])
        allowance = 0.9 * rule.allowance(value) / (1 + rule.tol)
        if value - rule.proof.bound > allowance:
            outcome = certify_or_escape(
                self._cost, self._shares, signs, allowance, self._rng, rule.budget
            )
            if not isinstance(outcome, Certified):
                fits = outcome is not None and outcome.shape[1] <= self._top_rank
                if outcome is not None and fits and self._value_of(outcome) < self._examine().value:
                    self._restart(outcome, rule)
                return False
            self._offer(rule, *outcome)
        self._feasible = signs[:, None], value
        return True

    def _offer(self, rule: StoppingRule, dual: Dual, shift: Shift) -> None:
        """Add the diagonal back, and a margin for the rounding in preparing the cost."""
        cost, lowered = self._cost, shift.size * dual.weights
        sizes = cost.row_sizes + np.abs(cost.diagonal) + np.abs(dual.multipliers) + lowered
        lowered += EPSILON * (self._matrix.longest_sum() + 32) * sizes
        multipliers = cost.in_user_order(dual.multipliers + cost.diagonal - lowered)
        proof = Proof(dual.value - float(lowered.sum()), multipliers, shift.certificate)
        rule.offer(proof)
        if rule.proof is proof:
            self.proof_shift, self.proof_lifts = lowered, cost.in_user_order(dual.lifts)

    def _has_stalled(self, error: float, n_iter: int) -> bool:
        error *= self._target
        if error < self._best_error / 2:
            self._best_error, self._best_iteration = error, n_iter
        self._stalled = n_iter > 6 * self._best_iteration + 3000
        return self._stalled
