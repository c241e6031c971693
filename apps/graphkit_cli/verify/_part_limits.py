"""The partitions that a result's parameters allow, worked out from them and from the input."""

import math
from typing import Any, NamedTuple

import numpy as np

from graphkit_cli._report import counted
from graphkit_cli.verify._claims import require
from graphkit_cli.verify._result import Array, Result


class Parts(NamedTuple):
    """The `weights` of the nodes in part i add up to between ``least[i]`` and ``most[i]``."""

    weights: Array
    least: Array
    most: Array
    has_sizes: bool

    @property
    def k(self) -> int:
        return len(self.most)

    @property
    def is_weighted(self) -> bool:
        return bool(np.any(self.weights != 1))

    def span(self, least: float, most: float) -> str:
        amount = f"{least:,.10g} to " * bool(least < most) + f"{most:,.10g}"
        return f"weight {amount}" if self.is_weighted else amount + " node" + "s" * bool(most != 1)

    def in_words(self) -> str:
        spans = list(map(self.span, self.least[:8], self.most[:8]))
        listed = "; ".join(spans + ["..."] * (self.k > 8)) if self.has_sizes else spans[0]
        return f"{counted(self.k, 'part')} of {listed}"


def allowed_parts(graph: Any, asked: Result) -> Parts:
    n, k, imbalance = graph.n_nodes, asked.take("n_parts", int), asked.number("imbalance")
    require(1 <= k <= n and imbalance >= 0, "no partition has such n_parts and imbalance")
    weights = _node_weights(graph, asked)
    total, has_sizes = math.fsum(weights), asked.values.get("sizes") is not None
    targets = np.full(k, total / k)
    if has_sizes:
        sizes = asked.array("sizes")
        require(len(sizes) == k and np.all(sizes > 0), "sizes must give each part a positive share")
        targets = total * (sizes / math.fsum(sizes))
    if total <= 2**40 and np.all(weights % 1 == 0):
        is_whole = has_sizes & (abs(targets - targets.round()) <= 1e-14 * targets)
        targets, smallest = np.where(is_whole, targets.round(), targets), 1.0
        least, most = np.floor(targets), np.ceil(targets)
        if imbalance:
            most = np.floor(np.minimum((1 + imbalance) * most, total - k + 1))
            least = total - (most.sum() - most)
    else:
        smallest = weights[weights > 0].min() / 2
        play = np.maximum(1e-3 * targets, smallest)
        least, most = targets - play, targets + play
        if imbalance:
            most = np.minimum((1 + imbalance) * (targets / total), 1) * total * (1 + 1e-9)
            least = total * (1 - 1e-9) - (most.sum() - most)
    return Parts(weights, np.maximum(least, smallest), most, has_sizes)


def _node_weights(graph: Any, asked: Result) -> Array:
    """A result without the parameter is from a release that only counted nodes."""
    given, weights = asked.values.get("node_weights", False), graph.node_weights
    if given is not None and given is not False:
        raise asked.error("node_weights", "must be null or false")
    if given is False or weights is None or np.all(weights == weights[0]):
        return np.ones(graph.n_nodes)
    require(weights.ndim == 1 and weights.min() >= 0, "the input's node weights cannot be balanced")
    return np.asarray(weights, np.float64)
