"""Minimise a smooth function over the elliptope or the spectahedron."""

import math

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import running
from graphkit._runtime._checks import Seed, check_count, make_generator
from graphkit.sdp._certificate import EPSILON, Slack
from graphkit.sdp._cost import prepare_cost
from graphkit.sdp._smooth._climber import SmoothClimber
from graphkit.sdp._smooth._domains import Domain
from graphkit.sdp._smooth._objective import Objective, derivatives, gradient_matrix
from graphkit.sdp._smooth._quotient import Derivatives
from graphkit.sdp._solution import Solution
from graphkit.sdp._staircase import Verdict, climb
from graphkit.sdp._stopping import CLOSING_SECONDS, Proof, StoppingRule, warn_if_unfinished


def minimize(
    objective: Objective,
    domain: Domain,
    *,
    rank: int | None = None,
    tol: float = 1e-4,
    max_iter: int | None = None,
    time_limit: float | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> Solution:
    """Minimise a smooth f(X) by Riemannian trust regions on a factor of growing rank.

    Parameters
    ----------
    objective : Objective
    domain : Elliptope(n) or Spectahedron(n)
    rank : int, optional
        None starts at 2 and grows while that lowers f. A number fixes the rank.
    tol : float, default=1e-4
        The relative gap between f and the minimum of its tangent plane at which to stop.
    max_iter : int, optional
        A cap on trust-region steps.
    time_limit : float, optional
        Seconds.
    random_state : int, Generator or RandomState, optional
        The seed. None draws a fresh one.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    Solution
        For a convex f, the tangent plane at some X gives `bound`: with G the gradient there,
        ``G - diag(dual)`` is positive semidefinite. Any other f has a bound of minus infinity,
        and ends ``stalled``, without a warning, once no direction lowers it to first order.

    Examples
    --------
    The nearest correlation matrix:

    >>> import numpy as np
    >>> from graphkit.sdp import Elliptope, Objective, minimize
    >>> A = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    >>> distance = Objective(lambda X: np.sum((X - A) ** 2), lambda X: 2 * (X - A), convex=True)
    >>> Y = minimize(distance, Elliptope(3), tol=1e-8, random_state=0).factor
    >>> (Y @ Y.T)[0].round(4).tolist()
    [1.0, 0.7607, 0.1573]
    """
    if not isinstance(objective, Objective):
        raise ValueError(f"objective must be a graphkit.sdp.Objective; got {objective!r}")
    if not isinstance(domain, Domain):
        raise ValueError(f"domain must be Elliptope(n) or Spectahedron(n); got {domain!r}")
    check_count("rank", rank, optional=True)
    rng = make_generator(random_state)
    with running(time_limit, verbose) as budget:
        rule = StoppingRule(tol, max_iter, budget)
        climber = _TangentPlaneClimber(objective, domain, rank, rng, rule)
        solution = climb(climber, rule)
    if objective.convex or not climber.stationary:
        warn_if_unfinished(solution, tol, budget)
    return solution


class _TangentPlaneClimber(SmoothClimber):
    """A convex function lies above its tangent plane, whose minimum is an eigenvalue problem."""

    def __init__(
        self,
        objective: Objective,
        domain: Domain,
        rank: int | None,
        rng: np.random.Generator,
        rule: StoppingRule,
    ) -> None:
        self._objective, self._rng, self.stationary = objective, rng, False
        rows = rng.standard_normal((domain.n, min(rank or 2, domain.n)))
        super().__init__(domain, rows, fixed_rank=rank is not None)
        local = self._solver.local
        rule.cost_size = abs(local.value) + math.sqrt(local.slope * domain.trace) or 1.0

    def _derivatives(self, rows: Array) -> Derivatives:
        return derivatives(self._objective, rows)

    def check(self, rule: StoppingRule, last: bool) -> Verdict:
        local, trace = self._solver.local, self._domain.trace
        cost = prepare_cost(gradient_matrix(self._objective, local.rows))
        multipliers = np.broadcast_to(local.multipliers[:, 0] / 2, self._domain.n)
        diagonal = cost.diagonal - multipliers[cost.order] / cost.unit
        slack = Slack(cost.off_diagonal.shifted(diagonal), np.ones(self._domain.n), self._rng)
        budget = rule.budget.with_grace(CLOSING_SECONDS) if last else rule.budget
        allowance = 0.9 * rule.allowance(local.value)
        shift = slack.prove_best(allowance / trace / cost.unit, budget)

        rounding = 8 * EPSILON * (len(diagonal) + 16) * np.abs(multipliers).max()
        curvature = shift.size * cost.unit + rounding
        excess = trace * curvature + 8 * EPSILON * abs(local.value)
        if self._objective.convex:
            rule.offer(Proof(local.value - excess, multipliers - curvature, shift.certificate))
        rule.record(0, local.rows.shape[1], local.value)
        self.stationary = excess <= allowance / 0.9
        if self.stationary or last:
            return Verdict.STALLED
        directions = slack.descent_directions(0.7 * shift.size, budget)
        # Lanczos's columns may be nearly parallel, and then count as one.
        axes, strengths, _ = np.linalg.svd(cost.in_user_order(directions), full_matrices=False)
        wanted = min(np.count_nonzero(strengths > 0.1 * strengths[0]), local.rows.shape[1])
        return self._verdict(excess, curvature, axes[:, :wanted])
