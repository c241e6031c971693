"""A primal-dual interior-point method at a fixed rank.

With y the points, q their squared edge lengths, s the slacks and λ the weights, it follows

    L(λ) y = M y,    q + s = limits,    λ s = μ

as μ falls. Slacks are variables of their own, so a step may stretch edges on the way; a barrier
that stays feasible cannot turn edges and needs several times the iterations. Eliminating s and λ
leaves one small block for each edge, and Mehrotra's corrections reuse each factorisation.
"""

from typing import NamedTuple

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.sdp._embedding._factor import BlockFactor
from graphkit.sdp._embedding._graph import EdgeGraph, as_rows
from graphkit.sdp._embedding._spectrum import FactorSpectrum
from graphkit.sdp._stopping import StoppingRule

_STEPS_BETWEEN_CHECKS = 8
_CORRECTIONS = 2
_TO_BOUNDARY = 0.9
_BARRIER_SHARE = 0.4  # Of tol. A smaller μ only loosens the points that few edges hold.
_LONGEST_MOVE = 3.0  # Of one end of an edge against the other, in lengths of that edge.
_DAMPING_RATIO = 4.0


class _Step(NamedTuple):
    points: Array
    slacks: Array
    weights: Array
    primal_reach: float  # The multiple of the step at which the first slack reaches zero.
    dual_reach: float

    def sizes(self, share: float = _TO_BOUNDARY) -> tuple[float, float]:
        return min(share * self.primal_reach, 1.0), min(share * self.dual_reach, 1.0)


class InteriorPoint:
    patience = 12

    def __init__(
        self, graph: EdgeGraph, start: Array, spectrum: FactorSpectrum, budget: Budget
    ) -> None:
        self._graph, self.rank = graph, start.shape[1]
        self.points, self._slacks = as_rows(0.9 * start), graph.limits / 2
        self._factor = BlockFactor(graph, self.rank)
        self._damping, self._was_refused, self._wanted_gap = 0.0, False, np.inf
        # Each edge's share of μ. Equal shares would give very short edges enormous weights.
        self._shares = graph.limits**0.25 / np.sum(graph.limits**0.25)
        # Weights with a second eigenvalue of 1 make the first Newton matrices convex.
        self.weights = graph.trace(start) * self._shares / self._slacks
        lowest, _ = spectrum.lowest_pairs(self.weights, 1.0, budget)
        self.weights /= lowest[0] if len(lowest) else 1.0

    @property
    def error(self) -> float:
        return float(self.weights @ self._slacks) / self._graph.trace(self.points)

    def descend(self, rule: StoppingRule) -> None:
        self._wanted_gap = min(self._wanted_gap, _BARRIER_SHARE * min(rule.tol, 1))
        for _ in range(_STEPS_BETWEEN_CHECKS):
            if rule.limit_reached() or not self._iterate(rule.budget):
                return
            stretch, error = self._graph.stretch(self.points), self.error
            value = min(rule.value, -self._graph.trace(self.points) / stretch)
            rule.record(1, self.rank, value, error)
            if max(error, self._damping / 4) < 2 * self._wanted_gap and stretch < 1 + rule.tol / 4:
                return

    @staticmethod
    def bytes_at(graph: EdgeGraph, rank: int) -> int:
        return BlockFactor.bytes_at(graph, rank) + 96 * graph.n * -(-rank // 8) * 8

    def tighten(self) -> None:
        self._wanted_gap /= 2

    def grow(self, points: Array, directions: Array, deficit: float, most_rank: int) -> None:
        room = 0.3 * self._slacks + 0.1 * deficit * self._graph.limits
        self.points = as_rows(np.c_[points, self._graph.scaled_to_fit(directions, room)])
        self.rank = points.shape[1] + directions.shape[1]
        self._slacks = 3 * self._slacks
        del self._factor  # Two of them need not fit in memory.
        self._factor = BlockFactor(self._graph, self.rank)

    def _iterate(self, budget: Budget) -> bool:
        graph = self._graph
        if not self._factorize(budget):
            return False
        step = self._corrected_step()
        primal, dual = step.sizes()
        move = np.sqrt(graph.stretch(step.points))
        if not np.isfinite(move):
            return False
        if move * primal > _LONGEST_MOVE:
            primal = _LONGEST_MOVE / move
            dual = min(dual, primal)
        if primal < 0.3:
            self._damping *= 2 * _DAMPING_RATIO
        self.points = self.points + primal * step.points
        self.weights = self.weights + dual * step.weights
        room = graph.limits - graph.products(self.points, self.points)
        self._slacks = np.maximum(self._slacks + primal * step.slacks, room)
        return True

    def _factorize(self, budget: Budget) -> bool:
        """Damp the Newton matrix until only the translations curve down.

        Damping weakens the objective's curvature, which tames wide modes, and puts a spring on
        every edge, which tames local ones.
        """
        graph, points = self._graph, self.points
        stiffness = 2 * self.weights / self._slacks
        springs = 0.03 * graph.trace(points) * self._shares / graph.limits
        self._damping = max(self._damping / _DAMPING_RATIO, 0.3 * self.error, 1e-14)
        self._was_refused = False
        while self._damping < 1e12 and not budget.exhausted:
            weights = self.weights + self._damping * springs
            diagonal = -graph.masses / (1 + self._damping)
            if self._factor.factorize(weights, diagonal, self.rank, budget, stiffness, points):
                return True
            self._damping *= _DAMPING_RATIO
            self._was_refused = True
        return False

    def _corrected_step(self) -> _Step:
        """Try for μ = 0, choose μ from how far that gets, and add the terms that it left out."""
        graph, slacks, weights = self._graph, self._slacks, self.weights
        excess = graph.products(self.points, self.points) + slacks - graph.limits
        step = self._newton_step(0.0, excess, 0.0)
        primal, dual = step.sizes(1.0)
        gap = float(weights @ slacks)
        predicted = (slacks + primal * step.slacks) @ (weights + dual * step.weights)
        fall = float(np.clip((predicted / gap) ** 2, 0.5 if self._was_refused else 0.1, 1))
        target = max(fall * gap, self._wanted_gap * graph.trace(self.points)) * self._shares
        for correction in range(_CORRECTIONS):
            # Second-order terms count as far as the step is likely to go.
            share = min(1.0, 0.1 + 1.5 * max(step.sizes()))
            corrected = self._newton_step(
                target - share * step.weights * step.slacks,
                excess + share * graph.products(step.points, step.points),
                graph.pull(share * step.weights, step.points),
            )
            if correction and sum(corrected.sizes()) <= sum(step.sizes()):
                break
            step = corrected
        return step

    def _newton_step(self, target: Array | float, excess: Array, force: Array | float) -> _Step:
        graph, points, slacks, weights = self._graph, self.points, self._slacks, self.weights
        right_side = graph.masses[:, None] * points - force
        right_side -= graph.pull((target + weights * excess) / slacks, points)
        move = graph.centre(self._factor.solve(right_side))
        loosening = -excess - 2 * graph.products(points, move)
        change = (target - weights * loosening) / slacks - weights
        return _Step(move, loosening, change, _reach(slacks, loosening), _reach(weights, change))


def _reach(values: Array, change: Array) -> float:
    return -1 / min(float(np.min(change / values)), -1e-9)
