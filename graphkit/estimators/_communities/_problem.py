"""From a request and a graph to the objective that is maximised, and back to labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit.estimators._base import Labels
from graphkit.estimators._communities import _objectives as objectives
from graphkit.estimators._communities._blocks import BlockFit, estimate_blocks
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._request import Request
from graphkit.estimators._communities._search import GroupSearch
from graphkit.estimators._cuts import without_loops
from graphkit.estimators._inputs._footprint import require_for_labels
from graphkit.estimators._inputs._graph import as_graph
from graphkit.rounding._labels import GROUP, size_ranks


@dataclass(frozen=True)
class Problem:
    request: Request
    graph: Graph
    edges: sp.csr_array  # Without self-loops.
    penalty: float
    whole: Potts
    active: Array  # The nodes that the search moves. The others add nothing wherever they are.
    n_groups: int | None  # What the search keeps to. The block model may have chosen it.

    @property
    def most_groups(self) -> int:
        """What the bound allows."""
        return int(self.request.n_communities or self.graph.n_nodes)

    @property
    def tol(self) -> float:
        return self.request.tolerance(self.graph.n_edges)

    @cached_property
    def error(self) -> float:
        return objectives.rounding_error(self.whole)

    @cached_property
    def step(self) -> float:
        """An answer that is nearer the bound than this is optimal."""
        request, step = self.request, 0.0
        if request.model != "sbm":
            step = objectives.modularity_step(self.graph.adjacency, request.resolution)
        return max(step - self.error, 3 * self.error)

    def label_all(self, found: Array) -> Labels:
        """From the active nodes' groups to every node's, numbered by size."""
        labels, edges = np.full(len(self.active), np.argmax(np.bincount(found)), GROUP), self.edges
        labels[self.active] = found
        if self.request.n_communities is None:
            # Parting the unconnected pieces of a group never loses. It sets lone nodes apart, too.
            within = np.repeat(labels, np.diff(edges.indptr)) == labels[edges.indices]
            pieces = sp.csr_array((within, edges.indices, edges.indptr), edges.shape, copy=True)
            pieces.eliminate_zeros()
            labels = connected_components(pieces, connection="strong")[1]
        return size_ranks(labels)[labels]


def pose(X: Any, request: Request, rng: np.random.Generator, budget: Budget) -> Problem:
    graph = _read(X, request)
    edges, active = without_loops(graph.adjacency), _active_nodes(graph.adjacency, request)
    penalty, n_groups = _settle_model(edges, active, request, rng, budget.share(0.25))
    whole = objective_of(request.model, graph.adjacency, penalty)
    return Problem(request, graph, edges, penalty, whole, active, n_groups)


def objective_of(model: str, adjacency: sp.csr_array, penalty: float) -> Potts:
    if model == "sbm":
        return objectives.block_objective(without_loops(adjacency), penalty)
    if adjacency.data.min(initial=0) < 0:
        raise ValueError(
            "Negative values in data: modularity needs positive weights. "
            "Use model='sbm' (--model sbm), which takes signed ones"
        )
    return objectives.modularity_objective(adjacency, penalty)


def _read(X: Any, request: Request) -> Graph:
    graph, wanted = as_graph(X), request.n_communities
    if (wanted or 1) > graph.n_nodes:
        raise ValueError(
            f"n_communities={wanted} is more than the graph's nodes (n_samples={graph.n_nodes})"
        )
    if request.denoise is True and graph.adjacency.data.min(initial=0) < 0:
        raise ValueError("denoise=True needs positive weights; leave it 'auto'")
    require_for_labels(graph, request.solver, request.rank)
    return graph


def _active_nodes(adjacency: sp.csr_array, request: Request) -> Array:
    """Nodes without edges stay out of the search, unless it needs them to fill its groups."""
    active = np.diff(adjacency.indptr) > 0
    if request.model == "sbm" and request.n_communities:
        return np.ones_like(active)
    missing = max((request.n_communities or 1) - np.count_nonzero(active), 0)
    active[np.flatnonzero(~active)[:missing]] = True
    return active


def _settle_model(
    edges: sp.csr_array, active: Array, request: Request, rng: np.random.Generator, budget: Budget
) -> BlockFit:
    """The penalty, and the number of groups unless the search is to choose it."""
    p, q, wanted = request.p, request.q, request.n_communities
    fit = BlockFit(1.0, wanted and int(wanted))
    if request.model == "sbm" and None in (p, wanted):
        linked = edges if active.all() else edges[active][:, active]
        fit = estimate_blocks(linked, GroupSearch(fit.n_groups, rng, budget))
    penalty = fit.penalty if p is None or q is None else (p + q) / 2
    return fit._replace(penalty=float(request.resolution * penalty))
