"""The check of maximum variance unfolding."""

import math
import re
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from graphkit_cli._report import counted, number
from graphkit_cli.verify._claims import (
    EPSILON,
    UNCHECKED,
    Lines,
    require,
    require_close,
    require_counts,
    require_gap,
    require_status,
    shaped,
)
from graphkit_cli.verify._cuts import was_factorised
from graphkit_cli.verify._mvu_edges import LEAST_DETOUR, check_tears, diffusion_factors
from graphkit_cli.verify._neighbours import Distances, check_edges, stored_lengths
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import prove_second_eigenvalue

_ROUNDING = 1e-9
_EIGENVALUE_ERROR = 1e-7
_MOST_BLUR = 1e-2  # Of the bound, where lengths have few correct digits.
_HEAVY = 1e6


def check_mvu(table: Any, result: Result) -> Lines:
    n, asked = len(table), result.part("parameters")
    count, kind = asked.take("n_neighbors", int), asked.take("graph", str)
    require(count >= 1 and kind in ("neighborhood", "knn"), "the parameters are out of range")
    metric, edges = asked.take("metric", str), _edges(result, "edges", n)
    # Release 0.1.0 had neither tearing nor a choice of lengths.
    tear, rule = asked.values.get("tear", False), asked.values.get("lengths", "distance")
    known = tear in ("auto", True, False) and rule in ("distance", "diffusion")
    require(known, "the parameters are out of range")
    torn = edges[:0]
    if "tear" in asked.values or "torn_edges" in result.values:
        torn = _edges(result, "torn_edges", n)
        require_counts(result, n_torn_edges=len(torn))
        require(tear or not len(torn), "edges are torn, though tear is false")
    require_counts(result, n_points=n, n_edges=len(edges))
    same = _has_columns(result, table, may_be_unnamed="tear" not in asked.values)
    require(same, "the features or the labels are not those of the input")
    is_given = metric == "precomputed" and sp.issparse(table.values)
    graph = f"{kind} graph of {counted(count, f'{metric} neighbour')}"
    graph = "given graph" if is_given else graph
    graph += f", less {counted(len(torn), 'torn edge')}" * bool(len(torn))
    graph += ", with diffusion lengths" * (rule == "diffusion")
    yield "Problem", f"the widest unfolding of {counted(n, 'point')}, on their {graph}"

    whole, places = np.unique(np.r_[edges, torn], axis=0, return_index=True)
    require(len(whole) == len(edges) + len(torn), "an edge is both kept and torn")
    if is_given:
        lengths, tied = stored_lengths(table.values, whole), False
    else:
        space = Distances(table.values, metric)
        lengths = space.along(whole)
        tied = check_edges(space, whole, lengths, count, cliques=kind == "neighborhood")
    yield "Graph", f"{counted(len(whole), 'edge')}, as the input's distances give them"
    if tied:
        yield UNCHECKED, "which of several equally near points were taken as neighbours"
    if len(torn):
        check_tears(n, edges, torn)
        far = f"each between points that are now at least {LEAST_DETOUR} edges apart"
        yield "Torn", f"{len(torn):,} of them, {far}; what follows is about the rest"
    lengths = lengths[places < len(edges)]
    noise: Any = 16 * EPSILON * (metric in ("cosine", "correlation"))  # These are 1 less a product.
    if rule == "diffusion":
        factors = diffusion_factors(n, edges)
        lengths, noise = lengths * factors, noise * factors
        yield "Lengths", "the distances, scaled by random walks on that graph"
    trace = _checked_trace(result, n, edges, lengths * (1 + _ROUNDING) + noise)
    yield "Answer", f"no edge is stretched, and the trace is {number(trace)}"

    dual, bound = shaped(result, "dual", len(edges)), result.number("bound")
    require(dual.min(initial=0) >= 0, "the dual has a negative weight")
    value = math.fsum(dual * lengths**2)
    blur = math.fsum(dual * noise * (2 * lengths + noise))
    blur = min(blur, _MOST_BLUR * abs(bound) + n**3 * np.max(noise, initial=0) ** 2)
    require_close("bound", bound, value, _ROUNDING * abs(bound) + blur)
    require_close("relaxation.bound", result.part("relaxation").number("bound"), bound)
    require_gap(result)
    require_status(result)
    method = _prove_mixing(n, edges, dual, was_factorised(result))
    within = f", to within {value - bound:.1e}" * (value > bound * (1 + _ROUNDING))
    yield "Bound", f"{number(bound)} holds{within} ({method})"
    if result.take("is_optimal", bool) or result.take("status", str) == "optimal":
        tol = asked.number("tol")
        cause = f"the answer is called optimal, but the gap is above the tol of {tol:g}"
        require(bound - trace <= (tol + 2 * _ROUNDING) * bound, cause)
        yield "Optimal", f"to within the tol of {tol:g}"


def _has_columns(result: Result, table: Any, may_be_unnamed: bool) -> bool:
    """Release 0.1.0 took a header such as ``#x,y`` for a comment, and numbered the columns."""
    features, labels = result.take("features", list), result.take("labels", dict)
    carried = {name: cells.tolist() for name, cells in table.labels.items()}
    if may_be_unnamed and all(re.fullmatch(r"column \d+", str(x)) for x in [*features, *labels]):
        return len(features) == table.shape[1] and [*labels.values()] == [*carried.values()]
    return (features, labels) == (table.feature_names, carried)


def _edges(result: Result, key: str, n: int) -> Array:
    edges = result.array(key, ndim=2)
    if edges.size == 0:
        return np.empty((0, 2), np.int64)
    if edges.shape[1] != 2 or np.any(edges != edges.round()):
        raise result.error(key, "must hold pairs of row numbers")
    require(edges.min() >= 0 and edges.max() < n, "an edge ends at a point that the input lacks")
    edges = edges.astype(np.int64)
    in_order = np.all(edges[:, 0] < edges[:, 1]) and np.all(np.diff(edges @ [n, 1]) > 0)
    require(in_order, f"the {key} are not distinct pairs in rising order")
    return edges


def _checked_trace(result: Result, n: int, edges: Array, limits: Array) -> float:
    points, embedding = (shaped(result, key, n, ndim=2) for key in ("coordinates", "embedding"))
    require_counts(result, rank=points.shape[1])
    require_counts(result.part("parameters"), n_components=embedding.shape[1])
    leading = np.c_[points, np.zeros_like(embedding)][:, : embedding.shape[1]]
    require(np.array_equal(embedding, leading), "the embedding is not the leading coordinates")
    spans = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    # A coordinate's last digit matters to a short edge. No feasible one exceeds the sum.
    reach = min(abs(points).max(initial=0), limits.sum())
    stretched = edges[~(spans <= limits + 16 * EPSILON * reach)]
    require(not len(stretched), f"the edge {stretched[:1].ravel().tolist()} is stretched")
    trace = float(np.square(points - points.mean(axis=0)).sum())
    objective = result.number("objective")
    require_close("objective", objective, trace, _ROUNDING * abs(objective))
    shares = shaped(result, "explained_variance_ratio", embedding.shape[1])
    holds = np.allclose(shares, np.square(embedding).sum(axis=0) / (trace or 1), 0, 10 * _ROUNDING)
    require(holds, "explained_variance_ratio is not that of the embedding")
    return trace


def _prove_mixing(n: int, edges: Array, dual: Array, factorise: bool) -> str:
    """That the second eigenvalue of the dual's Laplacian is at least 1.

    Very short edges have weights that would swamp that 1 in a row's sum. So the points that they
    join are written as offsets from one of them, a change of basis that keeps the signs.
    """
    if n == 1:
        return "there is only one point"
    heavy = edges[dual > _HEAVY].astype(np.int32)
    _, groups = connected_components(sp.csr_array((np.ones(len(heavy)), heavy.T), (n, n)), False)
    roots, everyone = np.unique(groups, return_index=True)[1][groups], np.arange(n)
    to_roots = sp.csr_array((1.0 * (roots != everyone), (everyone, roots)), (n, n))
    basis = sp.eye_array(n, format="csr") + to_roots
    differences = basis[edges[:, 0]] - basis[edges[:, 1]]
    laplacian = differences.T @ (sp.diags_array(dual) @ differences)
    shifted = laplacian - (1 - _EIGENVALUE_ERROR) * (basis.T @ basis)
    lift = basis.sum(axis=0) * math.sqrt(2 / n)
    return prove_second_eigenvalue(shifted, lift, factorise=factorise)
