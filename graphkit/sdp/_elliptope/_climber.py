"""The elliptope on the rank staircase: when to check, how to prove, and how to grow."""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._memory import has_room_for_rank
from graphkit._runtime._pattern import unfrustrated_signs
from graphkit._runtime._simd import aligned_zeros, padded, padded_width
from graphkit._runtime._team import Team
from graphkit.sdp._certificate import EPSILON, Shift, Slack
from graphkit.sdp._cost import Cost
from graphkit.sdp._elliptope._method import Method
from graphkit.sdp._elliptope._point import (
    Point,
    examine,
    inverse_lengths,
    normalise,
    random_rows,
    unit_factor,
)
from graphkit.sdp._staircase import Verdict
from graphkit.sdp._stopping import CLOSING_SECONDS, Proof, StoppingRule

# Lanczos is quick when the true shift is well under the one to prove, and sweeps are cheap.
_FIRST_TARGET = 0.45
# The residual, over the allowance, at which to look at a point. A factor that had to grow spans
# little of the low spectrum, so it looks better than it is, and further sweeps halve its proof.
_FIRST_CALM, _GROWN_CALM = 1 / 40, 1 / 200
_RETRIES = 3
_BLIND_ITERATIONS = 200
_CLOSING_SWEEPS = 100
_ESCAPE_STEP = 0.1
_NOISE_STEP = 0.03  # In each new column.
_MOST_GUIDED_COLUMNS = 16  # Among more new ones, the few that Lanczos gives are not worth a run.


class ElliptopeClimber:
    """Runs a fixed-rank `method`. Values and duals are in the cost's own units and order."""

    def __init__(
        self,
        cost: Cost,
        method: Method,
        rank: int | None,
        rng: np.random.Generator,
        team: Team,
        start: Array | None = None,
    ) -> None:
        self._cost, self._matrix, self._method, self._rng = cost, cost.off_diagonal, method, rng
        n, self._fixed_rank = self._matrix.n, rank is not None
        # Some optimum has a rank under √(2n), and above it local minima are global.
        self._top_rank = min(n, math.isqrt(2 * n) + 2 if rank is None else rank)
        self._rank = min(method.first_rank, self._top_rank) if rank is None else self._top_rank
        self._weights, self._team = cost.weights, team
        self._constant = float(cost.diagonal.sum())
        self._target, self._failures, self._calm = _FIRST_TARGET, 0, _FIRST_CALM
        self._point: Point | None = None
        self._slack: Slack | None = None
        self._best_shift, self._best_value, self._best_iteration = math.inf, math.inf, 0
        self._started = self._stalled = False
        self._start = start

    def descend(self, rule: StoppingRule) -> None:
        if not self._started:
            self._started = True
            if self._begin(rule):
                return
        look_at_residual, look_at_iteration = math.inf, 2 * rule.n_iter + 30
        while not rule.limit_reached():
            self._point, self._slack, before = None, None, rule.budget.elapsed
            step = self._method.advance(rule.iterations_left, rule.budget)
            value = rule.value - step.decrease
            allowance = rule.allowance(value)
            estimate = step.residual / allowance * rule.tol
            rule.record(step.iterations, self._rank, value, gap=estimate)
            pace = (rule.budget.elapsed - before) / step.iterations
            rule.reserve_for_proof(_CLOSING_SWEEPS * pace)
            nearly_there = step.residual <= min(look_at_residual, allowance * self._calm)
            # High momentum keeps the residual up, so it may hide a point that is good enough.
            plausible = step.residual < allowance / 8 or rule.n_iter > _BLIND_ITERATIONS
            overdue = rule.n_iter >= look_at_iteration and plausible and step.residual < math.inf
            if not (nearly_there or overdue) or rule.limit_reached():
                continue
            shift = self._examine(rule).shift
            if rule.limit_reached():
                return
            excess = shift / (self._target * self._allowed_shift(rule))
            if excess <= 1 or rule.gap <= rule.tol or self._has_stalled(shift, rule):
                return
            look_at_residual, look_at_iteration = step.residual / excess**1.5, 3 * rule.n_iter // 2

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        point = self._point or self._examine(rule)
        if rule.gap <= rule.tol or (last and rule.value <= rule.known_bound):
            return Verdict.ITERATE
        allowed = self._allowed_shift(rule)
        self._slack = Slack(self._matrix.shifted(-point.multipliers), self._weights, self._rng)
        if last:
            budget = rule.budget.with_grace(CLOSING_SECONDS)
            shift: Shift | None = self._slack.prove_best(allowed, budget)
        else:
            shift = self._slack.prove(allowed, point.shift, rule.budget)
        if shift is not None:
            dual = point.multipliers - shift.size * self._weights
            rule.offer(self._proof(dual, shift.certificate))
            rule.record(0, self._rank, rule.value)
        if self._stalled:
            return Verdict.STALLED
        self._failures += 1
        self._target /= 4
        # Columns cost more than sweeps, so a factor of a usual rank gets a second chance.
        suspect = self._failures > 1 or self._rank < self._usual_rank()
        out_of_columns = suspect and not point.has_spare_column and self._rank < self._top_rank
        return Verdict.GROW if out_of_columns or self._failures > _RETRIES else Verdict.ITERATE

    def grow(self, rule: StoppingRule) -> bool:
        old = self._columns_in_use()
        if old == self._top_rank:
            return False
        rank = min(max(padded_width(old + 1), self._usual_rank()), self._top_rank)
        peak = self._method.bytes_per_entry * self._matrix.n * padded_width(rank)
        if not has_room_for_rank(rank, peak - self._method.factor.nbytes):
            return False
        directions = self._escape_directions(rank - old, rule)
        if rule.budget.exhausted:
            return True
        self._rank = rank
        # Columns beyond those directions start as noise, and find their own.
        rows = random_rows(self._matrix.n, rank, _NOISE_STEP * math.sqrt(rank), self._rng)
        kept = self._method.factor
        np.multiply(kept[:, :old], inverse_lengths(kept)[:, None], out=rows[:, :old])
        rows[:, old : old + directions.shape[1]] = directions
        self._target, self._failures, self._best_shift = _FIRST_TARGET, 0, math.inf
        self._calm = _GROWN_CALM
        self._restart(normalise(rows), rule)
        return True

    def factor(self) -> Array:
        self._slack = None
        return unit_factor(
            self._method.factor, self._columns_in_use(), self._cost.order, self._team
        )

    def _escape_directions(self, count: int, rule: StoppingRule) -> Array:
        slack, self._slack = self._slack, None
        if slack is None or count > _MOST_GUIDED_COLUMNS:
            return np.empty((self._matrix.n, 0))
        directions = slack.descent_directions(self._allowed_shift(rule), rule.budget)
        directions *= _ESCAPE_STEP * math.sqrt(len(directions)) / np.linalg.norm(directions)
        return directions[:, :count]

    def _columns_in_use(self) -> int:
        """A method drops a column by setting it to zero."""
        count = self._rank
        while not self._fixed_rank and not self._method.factor[:, count - 1].any():
            count -= 1
        return count

    def _usual_rank(self) -> int:
        """Random graphs need about √n / 4 columns. Failed checks are dear, so go there quickly."""
        most = min(math.isqrt(self._matrix.n) // 4, 3 * self._rank)
        return max(width for width in range(0, most + 1, 16) if width in (0, padded_width(width)))

    def _begin(self, rule: StoppingRule) -> bool:
        """Set the first point and bound. True if they meet, as they do on a bipartite graph."""
        matrix = self._matrix
        rule.offer(self._proof(-self._cost.row_sizes, "gershgorin"))
        signs = None if len(matrix.term_indices) else unfrustrated_signs(*matrix[:3])
        if signs is None:
            if self._start is None:
                self._restart(random_rows(matrix.n, self._rank, 1.0, self._rng), rule)
            else:
                self._restart(padded(self._start[self._cost.order], np.float32), rule)
            return False
        rows = aligned_zeros(matrix.n, padded_width(self._rank), np.float32)
        rows[:, 0] = signs
        self._restart(rows, rule)
        self._stalled = True
        return True

    def _restart(self, rows: Array, rule: StoppingRule) -> None:
        self._point = None
        self._method.start(rows)
        rule.record(0, self._rank, self._constant + self._cost.single.form(rows))

    def _examine(self, rule: StoppingRule) -> Point:
        self._point = examine(
            self._matrix, self._method.factor, self._rank, self._weights, rule.budget
        )
        rule.record(0, self._rank, self._constant + self._point.multipliers.sum())
        return self._point

    def _allowed_shift(self, rule: StoppingRule) -> float:
        # A little under the allowance, which leaves room for the proof's rounding margin.
        return 0.98 * rule.allowance(rule.value) / (1 + rule.tol) / float(self._weights.sum())

    def _proof(self, multipliers: Array, certificate: str) -> Proof:
        """Add the diagonal back, and a margin for the rounding in preparing the cost."""
        cost = self._cost
        sizes = cost.row_sizes + np.abs(cost.diagonal) + cost.term_sizes + np.abs(multipliers)
        dual = multipliers + cost.diagonal - EPSILON * (self._matrix.longest_sum() + 32) * sizes
        return Proof(float(dual.sum()), cost.in_user_order(dual), certificate)

    def _has_stalled(self, shift: float, rule: StoppingRule) -> bool:
        """Rounding error is reached, or neither the shift nor the value has moved for long."""
        gained = self._best_value - rule.value > rule.allowance(rule.value) / 100
        if shift < self._best_shift / 2 or gained:
            self._best_shift, self._best_value = min(shift, self._best_shift), rule.value
            self._best_iteration = rule.n_iter
        self._stalled = shift < 64 * EPSILON or rule.n_iter > 8 * self._best_iteration + 2000
        return self._stalled
