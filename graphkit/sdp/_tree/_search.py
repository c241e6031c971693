"""The open nodes of a tree, best first while memory allows, and the closed ones' certificates."""

import heapq
import math
from collections.abc import Iterable

import numpy as np

from graphkit._runtime._budget import Budget
from graphkit.sdp._tightening._certify import Certificate
from graphkit.sdp._tree._node import Goal, Node, Visit

# Beyond these the search goes depth first, and the proof is no longer kept.
_OPEN_BYTES, _PROOF_BYTES = 200 << 20, 400 << 20
_CERTIFIED_LEVELS = 3
_FEWEST_ROUNDS, _ROUNDS_OF_CHILDREN, _MOST_ROUNDS = 3, 10, 200


class Search:
    def __init__(self, goal: Goal, nodes: Iterable[Node], rng: np.random.Generator) -> None:
        self.goal, self._rng = goal, rng
        self.seconds, self.n_nodes = 0.0, 0
        self._heap: list[tuple[float, float, int, Node]] = []
        self._dive: list[Node] = []
        self._n_added = 0
        self._leaves: dict[tuple, Certificate] | None = {}
        self._leaf_bytes, self._leaf_bound = 0, math.inf
        self._gains = np.zeros(2)  # What the branchings gained, and their number.
        self._add(nodes)

    @property
    def open_nodes(self) -> list[Node]:
        return [node for *_, node in self._heap] + self._dive

    @property
    def is_finished(self) -> bool:
        return not self._heap and not self._dive

    @property
    def bound(self) -> float:
        return min([self._leaf_bound, *map(_certified, self.open_nodes)])

    def certificates(self) -> list[Certificate] | None:
        """Between them they cover every labelling. None if they outgrew their memory."""
        if self._leaves is None:
            return None
        held = {
            node.certificate.path: node.certificate for node in self.open_nodes if node.certificate
        }
        return list((held | self._leaves).values())

    def seconds_to_finish(self) -> float:
        """A guess: each level doubles the nodes, and gains what the levels so far have."""
        gain = max(self._gains[0] / max(self._gains[1], 1), 1e-12)
        levels = np.array([self.goal.target - node.estimate for node in self.open_nodes]) / gain
        return float(np.exp2(np.clip(levels, 0, 200)).sum() * self.seconds / max(self.n_nodes, 1))

    def run(self, seconds: float, budget: Budget) -> None:
        """Visit nodes for so many nominal `seconds`."""
        until = self.seconds + seconds
        while not self.is_finished and self.seconds < until and not budget.exhausted:
            node = self._dive.pop() if self._dive else heapq.heappop(self._heap)[-1]
            if node.certificate and node.certificate.bound >= self.goal.target:
                self._close(node.certificate)
            else:
                self._visit(node, budget)

    def take(self, count: int) -> list[Node]:
        """Remove the most urgent nodes. Each must come back, through `absorb` or `put_back`."""
        diving = [self._dive.pop() for _ in range(min(count, len(self._dive)))]
        count = min(count - len(diving), len(self._heap))
        return diving + [heapq.heappop(self._heap)[-1] for _ in range(count)]

    def put_back(self, nodes: Iterable[Node]) -> None:
        self._add(nodes)

    def absorb(self, other: "Search") -> None:
        """Take over what a search of some of this one's nodes has found, and what it left open."""
        self.goal.offer(other.goal.answer)
        self.seconds, self.n_nodes = self.seconds + other.seconds, self.n_nodes + other.n_nodes
        self._gains += other._gains
        self._leaf_bound = min(self._leaf_bound, other._leaf_bound)
        if other._leaves is None:
            self._leaves = None
        for certificate in (other._leaves or {}).values():
            self._close(certificate)
        self._add(other.open_nodes)

    def _visit(self, node: Node, budget: Budget) -> None:
        visit = Visit(self.goal, node, budget, self._rng)
        visit.tighten(_may_still_close)
        if budget.exhausted and not visit.is_closed and not node.ties.decides_all:
            self._add([node])
            return
        if not visit.is_closed and not node.ties.decides_all:
            visit.round()
            if visit.shortfall < 0 or len(node.ties.path) % _CERTIFIED_LEVELS == 0:
                visit.certify()
        children = [] if visit.is_closed else visit.children()
        if children:
            self._add(children)
        elif visit.certificate is not None:
            self._close(visit.certificate)
        self.seconds, self.n_nodes = self.seconds + visit.loop.seconds, self.n_nodes + 1
        self._gains += min(visit.estimate, self.goal.target) - node.estimate, 1

    def _add(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            size = node.factor.nbytes + sum(family.nbytes for family in node.families)
            if len(self._heap) * size > _OPEN_BYTES:
                self._dive.append(node)
            else:
                self._n_added += 1
                heapq.heappush(self._heap, (_certified(node), node.estimate, self._n_added, node))

    def _close(self, certificate: Certificate) -> None:
        self._leaf_bound = min(self._leaf_bound, certificate.bound)
        if self._leaves is not None and certificate.path not in self._leaves:
            self._leaves[certificate.path] = certificate
            self._leaf_bytes += certificate.nbytes
            if self._leaf_bytes > _PROOF_BYTES:
                self._leaves = None


def _certified(node: Node) -> float:
    return node.certificate.bound if node.certificate else -math.inf


def _may_still_close(visit: Visit) -> bool:
    """At its latest pace, the bound reaches the target in fewer rounds than two children take."""
    estimates = visit.loop.estimates
    if len(estimates) < _FEWEST_ROUNDS:
        return True
    window = max(_FEWEST_ROUNDS, len(estimates) // 3)
    pace = (estimates[-1] - estimates[max(-1 - window, -len(estimates))]) / window
    if visit.shortfall < 0:
        return len(estimates) < _MOST_ROUNDS // 4
    return visit.shortfall < _ROUNDS_OF_CHILDREN * pace and len(estimates) < _MOST_ROUNDS
