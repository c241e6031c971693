"""What a request for a balanced partition allows, and the partition that it starts from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._checks import check_count, check_number
from graphkit._runtime._wording import counted
from graphkit.estimators._equipartition._limits import Limits
from graphkit.estimators._equipartition._node_weights import in_node_order

_LARGEST_WHOLE_TOTAL = 2**40
_ROUNDING = 1e-9
_EVEN_ENOUGH = 1e-3  # Fractions seldom add up to exactly equal parts.


@dataclass(frozen=True)
class Request:
    """Part i must weigh from ``least[i]`` to ``most[i]``."""

    weights: Array  # Of the nodes.
    least: Array
    most: Array
    targets: Array  # The weight that each part would ideally have.
    has_sizes: bool  # The parts were asked for one by one, and so keep their numbers.
    each: float = 1.0  # What a node weighs, if equal weights were replaced by ones.

    @property
    def n_parts(self) -> int:
        return len(self.most)

    @cached_property
    def is_weighted(self) -> bool:
        return bool(np.any(self.weights != 1))

    @cached_property
    def is_whole(self) -> bool:
        return _are_whole(self.weights)

    def in_integers(self) -> tuple[Array, Limits]:
        """Positive whole sizes, and limits within which a partition meets the request."""
        weights, least, most = self.weights, self.least, self.most
        if self.is_whole:
            # Weightless nodes get a size of 1, which all together is less than a unit of weight.
            weightless = int(np.count_nonzero(weights == 0))
            sizes, least, most = (
                x.astype(np.int64) * (weightless + 1) for x in (weights, least, most)
            )
            return np.maximum(sizes, 1), Limits(least, most + weightless)
        exponent, error = 52 - math.frexp(weights.sum())[1], len(weights) + 1
        sizes, least, most = (
            np.ldexp(x, exponent).astype(np.int64) for x in (weights, least, most)
        )
        return sizes + 1, Limits(least + error, most)

    def loads(self, labels: Array) -> Array:
        return np.bincount(labels, self.weights, self.n_parts)

    def could_allow(self, labels: Array) -> bool:
        """Whether the groups of `labels` meet the request under some numbering."""
        loads, order = np.sort(self.loads(labels)), np.argsort(self.targets, kind="stable")
        return bool(np.all((self.least[order] <= loads) & (loads <= self.most[order])))

    def in_user_units(self, amounts: Array) -> Array:
        is_whole = self.is_whole and _are_whole(self.each * self.weights)
        return (self.each * amounts).astype(np.int64) if is_whole else self.each * amounts

    def breach(self, labels: Array) -> str:
        """What is wrong with the loads of `labels`, in words."""
        loads, least, most = map(self.in_user_units, (self.loads(labels), self.least, self.most))
        verb, noun = ("weigh", "") if self.is_weighted or self.each != 1 else ("have", " nodes")
        if self.has_sizes:
            part = int(np.maximum(loads - most, least - loads).argmax())
            found = f"part {part} would {verb} {loads[part]:,.12g}{noun}"
        else:
            part, found = 0, f"the parts {verb} {loads.min():,.12g} to {loads.max():,.12g}{noun}"
        return f"{found}, but {least[part]:,.12g} to {most[part]:,.12g} are allowed"

    def imbalance_for(self, labels: Array) -> float:
        """An imbalance that allows `labels`, rounded up to two digits."""
        needed = max(float((self.loads(labels) / self.targets).max()) - 1, 1e-6)
        step = 10.0 ** (math.floor(math.log10(needed)) - 1)
        return (math.floor(needed / step) + 1) * step


def make_request(
    graph: Graph, n_parts: int, imbalance: float, sizes: Any, weights: Array | None
) -> Request:
    check_count("n_parts", n_parts)
    check_number("imbalance", imbalance, at_least=0)
    n, n_parts, each = graph.n_nodes, int(n_parts), 1.0
    if n_parts > n:
        raise ValueError(
            f"cannot cut {counted(n, 'node')} into {n_parts:,} parts: there are more parts "
            f"than nodes (n_parts={n_parts}, n_samples={n})"
        )
    if weights is not None and (filled := int(np.count_nonzero(weights))) < n_parts:
        raise ValueError(
            f"cannot fill {counted(n_parts, 'part')}: node_weights gives a positive weight to "
            f"{counted(filled, 'node')}"
        )
    if weights is None or np.all(weights == weights[0]):
        each, weights = 1.0 if weights is None else float(weights[0]), np.ones(n)
    total = math.fsum(weights.data) if weights[0] != 1 or np.ptp(weights) else float(n)
    targets = np.full(n_parts, total / n_parts)
    if sizes is not None:
        targets = total * _fractions(sizes, n_parts)
    if _are_whole(weights):
        least, most = _whole_limits(targets, total, float(imbalance), sizes is not None)
    else:
        least, most = _real_limits(targets, total, float(imbalance), weights[weights > 0].min())
    request = Request(weights, least, most, targets, sizes is not None, each)
    _refuse_impossible(request, graph)
    return request


def _are_whole(weights: Array) -> bool:
    return bool(weights.sum() <= _LARGEST_WHOLE_TOTAL and np.all(weights == np.floor(weights)))


def _fractions(sizes: Any, n_parts: int) -> Array:
    try:
        values = np.array(sizes, np.float64)
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.all((values > 0) & (values < 1e300)):
        raise ValueError(f"sizes must be a list of positive numbers; got {sizes!r}")
    if len(values) != n_parts:
        raise ValueError(
            f"sizes must have one number for each part, but it has {len(values):,} and n_parts is "
            f"{n_parts:,}"
        )
    return values / math.fsum(values)


def _whole_limits(
    targets: Array, total: float, imbalance: float, inexact: bool
) -> tuple[Array, Array]:
    if inexact:  # 0.7 of 10 nodes is 7, whatever the floats say.
        nearest = np.round(targets)
        targets = np.where(abs(targets - nearest) <= 1e-14 * targets, nearest, targets)
    if imbalance == 0:
        return np.maximum(np.floor(targets), 1), np.ceil(targets)
    widest = total - len(targets) + 1
    most = np.floor(np.minimum((1 + min(imbalance, total)) * np.ceil(targets), widest))
    return np.maximum(total - (most.sum() - most), 1), most


def _real_limits(
    targets: Array, total: float, imbalance: float, lightest: float
) -> tuple[Array, Array]:
    if imbalance == 0:
        play = np.maximum(_EVEN_ENOUGH * targets, lightest / 2)
        return np.maximum(targets - play, lightest / 2), targets + play
    most = np.minimum((1 + min(imbalance, 1e15)) * (targets / total), 1) * total * (1 + _ROUNDING)
    return np.maximum(total * (1 - _ROUNDING) - (most.sum() - most), lightest / 2), most


def _refuse_impossible(request: Request, graph: Graph) -> None:
    weights, most = request.weights, request.most
    heaviest, lightest = int(weights.argmax()), weights[weights > 0].min()
    if weights[heaviest] > most.max():
        raise ValueError(
            f"node {graph.nodes.tolist()[heaviest]!r} weighs {weights[heaviest]:,.12g}, which is "
            f"heavier than any part may be ({most.max():,.8g}). Raise imbalance, or ask for fewer "
            "parts"
        )
    if lightest > most.min() or request.least.sum() > weights.sum():
        part = int(request.targets.argmin())
        raise ValueError(
            f"part {part} is too small: its size of {request.each * request.targets[part]:.4g} is "
            f"less than the lightest node ({request.each * lightest:g}). Change sizes or imbalance"
        )


def initial_labels(init: Any, graph: Graph, request: Request) -> Array | None:
    """`init` as numbers from 0, one for each node. Unequal parts are matched by their sizes."""
    if init is None:
        return None
    labels = np.asarray(in_node_order(init, graph, "init has no label"))
    if labels.shape != (graph.n_nodes,):
        raise ValueError(
            f"init must have one label for each of the {graph.n_nodes:,} nodes; "
            f"got shape {labels.shape}"
        )
    numbers: dict[Any, int] = {}
    numbered = [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]
    if any(label is None or label != label for label in numbers):
        raise ValueError("init has a missing label (None or NaN)")
    if len(numbers) > request.n_parts:
        raise ValueError(
            f"init has {len(numbers):,} different labels, but n_parts is {request.n_parts}"
        )
    parts = np.arange(request.n_parts, dtype=np.int32)
    if request.has_sizes:
        by_load = np.argsort(request.loads(np.array(numbered)), kind="stable")
        parts[by_load] = np.argsort(request.targets, kind="stable")
    return parts[numbered]
