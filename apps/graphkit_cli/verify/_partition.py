"""Checks of bisection and equipartition."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted, number
from graphkit_cli.verify._claims import (
    EPSILON,
    Lines,
    closing_lines,
    node_labels,
    require,
    require_close,
    require_counts,
    shaped,
)
from graphkit_cli.verify._cuts import (
    checked_cut,
    common_unit,
    degree_error,
    graph_size,
    off_diagonal,
)
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite


def check_partition(graph: Any, result: Result) -> Lines:
    n, links, asked = graph.n_nodes, off_diagonal(graph.adjacency), result.part("parameters")
    k, imbalance = asked.take("n_parts", int), asked.number("imbalance")
    require(1 <= k <= n and imbalance >= 0, "no partition has such n_parts and imbalance")
    require(k == 2 or result["task"] != "bisect", f"a bisection has 2 parts, not {k}")
    require_counts(result, n_parts=k)
    require_close("imbalance", result.number("imbalance"), imbalance)
    least, most = n // k, -(-n // k)
    if imbalance:
        most = math.floor(min((1 + imbalance) * most, n - k + 1))
        least = max(n - (k - 1) * most, 1)
    allowed = f"{counted(k, 'part')} of {f'{least:,} to ' * (least < most)}{counted(most, 'node')}"
    require(result.take("size_limits", list) == [least, most], f"size_limits must allow {allowed}")
    yield "Problem", f"the lightest cut of {graph_size(graph)} into {allowed}"
    if graph.node_weights is not None:
        yield "", "Every node counts as 1, whatever its weight."

    labels = node_labels(result, graph, k)
    sizes = np.bincount(labels, minlength=k)
    cause = f"the parts have {sizes.min():,} to {sizes.max():,} nodes, which is not allowed"
    require(least <= sizes.min() and sizes.max() <= most, cause)
    cut = checked_cut(result, links, labels)
    yield "Answer", f"the labels keep to the sizes, and cut {number(cut)}"

    relaxed = result.part("relaxation").number("bound")
    by_degrees = _degree_bound(links, most)
    method, proved = _partition_proof(result, links, k, most, relaxed)
    require_close("bound", result.number("bound"), max(relaxed, by_degrees))
    excess, size = cut - max(proved, by_degrees), abs(links.data).sum()
    yield from closing_lines(result, method, excess, common_unit(links.data), size)


def _partition_proof(
    result: Result, links: sp.csr_array, k: int, most: int, claimed: float
) -> tuple[str, float]:
    """Isolated nodes fill every part to `most`, so that the parts are exactly equal."""
    rows = k * most
    dual, lifts = shaped(result, "dual", rows), shaped(result, "dual_factor", rows, ndim=2)
    if k in (1, rows):
        method, error = "there is only one partition", 16 * EPSILON * abs(links.data).sum()
        value = proved = math.fsum(links.data) / 2 if k > 1 else 0.0
    else:
        padded = links * ((k - 1) / (2 * k))
        padded.resize((rows, rows))
        slack = Matrix.of(sp.diags_array(padded.sum(axis=1) - dual) - padded, lifts)
        method, deficit = prove_semidefinite(slack, factorise=False, centred=True)
        lifted = rows / (k - 1) * float(np.square(lifts).sum())
        error = 256 * EPSILON * (abs(dual).sum() + lifted) + degree_error(links)
        value = math.fsum(dual) - lifted
        proved = value - deficit - error
    cause = f"relaxation.bound is given as {claimed!r}, but the dual proves only {value!r}"
    require(claimed <= value + error < math.inf, cause)
    return method, proved


def _degree_bound(links: sp.csr_array, most: int) -> float:
    """A node has at most ``most - 1`` partners, so it keeps only so many positive edges."""
    entries = links.tocoo()
    order = np.lexsort((-entries.data, entries.row))
    weights, ranks = entries.data[order], np.arange(len(order)) - links.indptr[entries.row[order]]
    return math.fsum(weights[(weights < 0) | (ranks >= most - 1)]) / 2
