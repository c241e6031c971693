"""An augmented Lagrangian, for graphs whose factor would fill in.

With q the squared edge lengths, each round lowers

    -trace + Σ max(0, λ + c (q - limits))² / (2 c)

by preconditioned conjugate gradients, and then takes the maxima as the next λ. Along a line that
function is piecewise quartic, so a search costs no product with the graph.
"""

import math
from functools import cached_property

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.sdp._embedding._graph import EdgeGraph, as_rows
from graphkit.sdp._embedding._preconditioner import TreePreconditioner
from graphkit.sdp._stopping import StoppingRule

_STEPS_BETWEEN_CHECKS = 300
_SHORTEST_ROUND, _LONGEST_ROUND = 30, 150
_LEAST_FIRMNESS = 3.0


class AugmentedLagrangian:
    patience = 20

    def __init__(self, graph: EdgeGraph, start: Array, rng: np.random.Generator) -> None:
        self._graph, self._rng, self.rank = graph, rng, start.shape[1]
        self.points = as_rows(start)
        self.weights = np.zeros(len(graph.limits))
        self.error, self._firmness = 1.0, _LEAST_FIRMNESS
        # Weights that give every edge the same tension, and would bound a trace of 1.
        self._even = 1 / np.sqrt(graph.limits) / np.sqrt(graph.limits).sum()

    @cached_property
    def _preconditioner(self) -> TreePreconditioner:
        return TreePreconditioner(self._graph)

    def descend(self, rule: StoppingRule) -> None:
        graph = self._graph
        if rule.n_iter == 0 and not rule.limit_reached():
            self.points = graph.shortened(self.points, rule.budget)
        until = rule.n_iter + max(_STEPS_BETWEEN_CHECKS, min(rule.n_iter // 8, 3000))
        while rule.n_iter < until and not rule.limit_reached():
            steps = self._round(int(min(_LONGEST_ROUND, rule.iterations_left)), rule.budget)
            value = min(rule.value, -graph.trace(self.points) / graph.stretch(self.points))
            rule.record(steps, self.rank, value, self.error)

    @staticmethod
    def bytes_at(graph: EdgeGraph, rank: int) -> int:
        return 80 * graph.n * -(-rank // 8) * 8

    def tighten(self) -> None:
        """Every round aims at the optimum itself."""

    def grow(self, points: Array, directions: Array, deficit: float, most_rank: int) -> None:
        # The rest of a vector register costs nothing, so noise fills it.
        needed = points.shape[1] + directions.shape[1]
        self.rank = min(-(-needed // 8) * 8, most_rank)
        noise = self._rng.standard_normal((len(points), self.rank - needed))
        directions = self._graph.centre(np.c_[directions, noise])
        room = 0.1 * deficit * self._graph.limits
        self.points = as_rows(np.c_[points, self._graph.scaled_to_fit(directions, room)])

    def _round(self, most_steps: int, budget: Budget) -> int:
        graph, points = self._graph, self.points
        even = graph.trace(points) * self._even
        # An edge that carries much is held more firmly, so that all settle at the same rate.
        firmness = self._firmness * (even + 2 * self.weights)
        penalties = firmness / graph.limits
        pulls = self.weights + penalties * (graph.products(points, points) - graph.limits)
        weights = np.maximum(pulls, 0)
        self._preconditioner.update(weights + firmness * np.where(pulls > 0, 0.5, 0.05))
        steps, gradient = self._minimise(pulls, penalties, weights, most_steps, budget)
        self.weights = np.minimum(weights, 4 * (self.weights + even))

        # Firmer penalties buy feasibility at the price of stationarity. Keep the two in step.
        trace = graph.trace(points)
        misfit = float(weights @ np.abs(graph.products(points, points) - graph.limits)) / trace
        residual = math.sqrt(np.vdot(gradient / graph.masses[:, None], gradient) / trace)
        if residual < 10 * misfit:
            self._firmness *= 1.2
        elif residual > 30 * misfit:
            self._firmness = max(self._firmness / 1.2, _LEAST_FIRMNESS)
        self.error = max(misfit, residual)
        return steps

    def _minimise(
        self, pulls: Array, penalties: Array, weights: Array, most_steps: int, budget: Budget
    ) -> tuple[int, Array]:
        """Polak-Ribière steps, which keep `pulls` and `weights` up to date with the points."""
        graph, points, masses = self._graph, self.points, self._graph.masses[:, None]
        direction, scaled = as_rows(np.zeros_like(points)), as_rows(points)
        gradient, size, enough = direction, math.inf, 0.0
        noise = 1e-24 * graph.trace(points)
        for steps in range(1, most_steps + 1):
            last_gradient, last_size = gradient, size
            gradient = graph.pull(weights, points)
            gradient -= masses * points
            self._preconditioner.solve(gradient, scaled)
            size = float(np.vdot(scaled, gradient))
            enough = enough or size / 10
            if size < noise or budget.exhausted or (steps > _SHORTEST_ROUND and size < enough):
                break
            direction *= max((size - np.vdot(scaled, last_gradient)) / last_size, 0)
            direction -= scaled
            weighted = masses * graph.centre(direction)
            on_edges = graph.products(points, direction), graph.products(direction, direction)
            on_trace = float(np.vdot(weighted, points)), float(np.vdot(weighted, direction))
            points += _search(pulls, penalties, weights, *on_edges, *on_trace) * direction
        return steps, gradient


@bare_kernel
def _search(
    pulls: Array,
    penalties: Array,
    weights: Array,
    linear: Array,
    quadratic: Array,
    outward: float,
    spread: float,
) -> float:
    """The step to a minimum along a line, by Newton's method. Updates `pulls` and `weights`."""
    step, low, high, first_slope = 0.0, 0.0, np.inf, 0.0
    for turn in range(60):
        slope, curvature = -outward - step * spread, -spread
        for e in range(len(pulls)):
            rate = linear[e] + step * quadratic[e]
            pull = pulls[e] + penalties[e] * step * (linear[e] + rate)
            slope += max(pull, 0.0) * rate
            curvature += (pull > 0) * (pull * quadratic[e] + 2 * penalties[e] * rate * rate)
        if turn == 0:
            first_slope = slope
        if not first_slope < 0:
            break
        if slope < 0:
            low = step
        else:
            high = step
        step = step - slope / curvature if curvature > 0 else np.inf
        if not low <= step < min(high, 4 * low + 4):
            step = (low + high) / 2 if high < np.inf else 4 * low + 4
        elif abs(slope) < -0.3 * first_slope:
            break
    for e in range(len(pulls)):
        pulls[e] += penalties[e] * step * (2 * linear[e] + step * quadratic[e])
        weights[e] = max(pulls[e], 0.0)
    return step
