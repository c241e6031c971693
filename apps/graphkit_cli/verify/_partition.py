"""Checks of bisection and equipartition."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted, number
from graphkit_cli.verify._balance import check_balance, check_exclusions
from graphkit_cli.verify._claims import (
    EPSILON,
    Lines,
    closing_lines,
    node_labels,
    require,
    require_close,
    require_counts,
    require_no_stronger,
    shaped,
)
from graphkit_cli.verify._cuts import (
    checked_cut,
    common_unit,
    degree_error,
    graph_size,
    off_diagonal,
)
from graphkit_cli.verify._flows import check_flows
from graphkit_cli.verify._groups import check_group_sums
from graphkit_cli.verify._inequalities import FamilyCheck
from graphkit_cli.verify._part_limits import Parts, allowed_parts
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite
from graphkit_cli.verify._tree import Checked, check_tree, tree_lines


def check_partition(graph: Any, result: Result) -> Lines:
    links, asked = off_diagonal(graph.adjacency), result.part("parameters")
    parts = allowed_parts(graph, asked)
    require(parts.k == 2 or result["task"] != "bisect", f"a bisection has 2 parts, not {parts.k}")
    require_counts(result, n_parts=parts.k)
    require_close("imbalance", result.number("imbalance"), asked.number("imbalance"))
    stated = {"size_limits": [parts.least.min(), parts.most.max()]}
    if "part_limits" in result.values:
        stated["part_limits"] = np.column_stack([parts.least, parts.most]).tolist()
    for key, limits in stated.items():
        require(result.take(key, list) == limits, f"{key} must allow {parts.in_words()}")
    yield "Problem", f"the lightest cut of {graph_size(graph)} into {parts.in_words()}"
    if graph.node_weights is not None and not parts.is_weighted:
        yield "", "Every node counts as 1, whatever its weight."

    labels = node_labels(result, graph, parts.k)
    _require_allowed(result, parts, labels)
    cut = checked_cut(result, links, labels)
    yield "Answer", f"the labels keep to the sizes, and cut {number(cut)}"

    claimed = proved = _degree_bound(links, parts)
    method, size, step = "by counting", abs(links.data).sum(), common_unit(links.data)
    if result["relaxation"] is not None:
        relaxed = result.part("relaxation").number("bound")
        method, by_dual = _relaxation_proof(result, links, parts, relaxed)
        claimed, proved = max(claimed, relaxed), max(proved, by_dual)
    if result.values.get("proof") is None:
        require_close("bound", result.number("bound"), claimed)
    elif "flows" in result.part("proof").values:
        by_flows, count = check_flows(result.part("proof").part("flows"), links, parts)
        method, proved = f"flows along {counted(count, 'tree')}", max(proved, by_flows)
        require_no_stronger(result, proved, -1, step, size)
    else:
        checked = _checked_tree(result.part("proof").part("tree"), links, parts)
        checked = checked._replace(bound=max(checked.bound - degree_error(links), proved))
        yield from tree_lines(result, checked, -1, step, size)
        return
    yield from closing_lines(result, method, cut - proved, step, size)


def _checked_tree(tree: Result, links: sp.csr_array, parts: Parts) -> Checked:
    require(parts.k > 1, "a single part has no tree")
    cost = (sp.diags_array(links.sum(axis=1)) - links) * ((parts.k - 1) / (2 * parts.k))
    families: dict[str, FamilyCheck] = {
        "balance": partial(check_balance, parts),
        "exclusions": partial(check_exclusions, parts),
        "group sums": check_group_sums,
    }
    return check_tree(tree, Matrix.of(cost), parts.k, families)


def _require_allowed(result: Result, parts: Parts, labels: Array) -> None:
    sizes = np.bincount(labels, parts.weights, parts.k)
    worst = int(np.maximum(sizes - parts.most, parts.least - sizes).argmax())
    cause = f"part {worst} has {parts.span(sizes[worst], sizes[worst])}, which is not allowed"
    require(parts.least[worst] <= sizes[worst] <= parts.most[worst], cause)
    if "part_sizes" in result.values:
        same = np.allclose(shaped(result, "part_sizes", parts.k), sizes, 1e-12, 0)
        require(same, "part_sizes are not those of the labels")


def _padded_weights(parts: Parts, rows: int) -> Array:
    """Isolated nodes fill every part to the largest size, so that the parts are exactly equal.

    Any weight that the parts lack can be shared out among k or more equal nodes: each takes the
    mean of the parts' vectors, weighted by what they lack, plus a simplex's corner in new axes.
    """
    weights, most = parts.weights, parts.most.max()
    if not (parts.is_weighted or parts.has_sizes):
        return np.ones(parts.k * int(most))
    lacking, count = (
        parts.k * max(most, 1.01 * weights.max()) - math.fsum(weights),
        rows - len(weights),
    )
    if lacking <= 0 or parts.k == 1:
        return weights
    require(count >= parts.k, "dual has too few entries for the nodes that fill the parts")
    return np.r_[weights, np.full(count, lacking / count)]


def _relaxation_proof(
    result: Result, links: sp.csr_array, parts: Parts, claimed: float
) -> tuple[str, float]:
    weights = _padded_weights(parts, len(result.array("dual")))
    k, rows = parts.k, len(weights)
    dual, lifts = shaped(result, "dual", rows), shaped(result, "dual_factor", rows, ndim=2)
    if k in (1, rows):
        method, error = "there is only one partition", 16 * EPSILON * abs(links.data).sum()
        value = proved = math.fsum(links.data) / 2 if k > 1 else 0.0
    else:
        padded, shares = links * ((k - 1) / (2 * k)), weights / weights.mean()
        padded.resize((rows, rows))
        diagonal = sp.diags_array(padded.sum(axis=1) - dual)
        slack = Matrix.of(diagonal - padded, np.sqrt(shares)[:, None] * lifts)
        method, deficit = prove_semidefinite(slack, factorise=False, normal=shares)
        lifted = rows / (k - 1) * float(np.square(lifts).sum())
        error = 256 * EPSILON * (abs(dual).sum() + lifted) + degree_error(links)
        value = math.fsum(dual) - lifted
        proved = value - deficit - error
    cause = f"relaxation.bound is given as {claimed!r}, but the dual proves only {value!r}"
    require(claimed <= value + error < math.inf, cause)
    return method, proved


def _degree_bound(links: sp.csr_array, parts: Parts) -> float:
    """A node has at most ``most - 1`` partners, so it keeps only so many positive edges."""
    entries, lightest = links.tocoo(), np.cumsum(np.sort(parts.weights))
    most = np.count_nonzero(lightest <= parts.most.max() * (1 + 1e-9 * parts.is_weighted))
    order = np.lexsort((-entries.data, entries.row))
    weights, ranks = entries.data[order], np.arange(len(order)) - links.indptr[entries.row[order]]
    return math.fsum(weights[(weights < 0) | (ranks >= most - 1)]) / 2
