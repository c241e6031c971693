"""From a request and a graph to the objective that is maximised, and back to labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._graph import Graph
from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import require_memory
from graphkit.estimators._base import Labels
from graphkit.estimators._communities._blocks import BlockFit, estimate_blocks
from graphkit.estimators._communities._measures import counting_bound, rounding_error
from graphkit.estimators._communities._models import least_step, objective_of, weights_of
from graphkit.estimators._communities._moves import connected_pieces
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._request import Request
from graphkit.estimators._communities._search import GroupSearch
from graphkit.estimators._cuts import without_loops
from graphkit.estimators._inputs._footprint import require_for_labels
from graphkit.estimators._inputs._graph import as_graph
from graphkit.rounding._labels import GROUP, size_ranks

_SEARCH_BYTES = 45  # For each nonzero.


@dataclass(frozen=True)
class Problem:
    request: Request
    graph: Graph
    weights: sp.csr_array  # As the model reads them.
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
        return rounding_error(self.whole)

    @cached_property
    def step(self) -> float:
        """An answer that is nearer the bound than this is optimal."""
        step = least_step(self.request.model, self.weights, self.penalty)
        return max(step - self.error, 3 * self.error)

    @cached_property
    def counted(self) -> float:
        """The bound that needs no relaxation."""
        return counting_bound(self.whole, self.most_groups) + self.error

    @cached_property
    def potts(self) -> Potts:
        """The objective among the active nodes."""
        return self.whole.restricted(self.active)

    def label_all(self, found: Array) -> Labels:
        """From the active nodes' groups to every node's, numbered by size."""
        labels = np.full(len(self.active), np.argmax(np.bincount(found)), GROUP)
        labels[self.active] = found
        if self.request.n_communities is None:
            # Parting the unconnected pieces of a group never loses. It sets lone nodes apart, too.
            labels = connected_pieces(self.whole, labels)
        return size_ranks(labels)[labels]


def pose(X: Any, request: Request, rng: np.random.Generator, budget: Budget) -> Problem:
    graph = _read(X, request)
    weights = weights_of(request.model, graph)
    active = _active_nodes(graph.adjacency, request)
    penalty, n_groups = _settle_model(weights, active, request, rng, budget.share(0.25))
    whole = objective_of(request.model, weights, penalty)
    return Problem(request, graph, weights, penalty, whole, active, n_groups)


def _read(X: Any, request: Request) -> Graph:
    model, wanted = request.model, request.n_communities
    graph = as_graph(X, directed=model == "directed", bipartite=model == "bipartite")
    if (wanted or 1) > graph.n_nodes:
        raise ValueError(
            f"n_communities={wanted} is more than the graph's nodes (n_samples={graph.n_nodes})"
        )
    if request.denoise is True and graph.adjacency.data.min(initial=0) < 0:
        raise ValueError("denoise=True needs positive weights; leave it 'auto'")
    if request.bound == "quick":
        needed = _SEARCH_BYTES * (graph.adjacency.nnz + 3 * graph.n_nodes)
        require_memory(needed, f"A fit of {graph.n_nodes:,} nodes", "give it more memory")
    else:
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
    weights: sp.csr_array, active: Array, request: Request, rng: np.random.Generator, budget: Budget
) -> BlockFit:
    """The penalty, and the number of groups unless the search is to choose it."""
    p, q, wanted = request.p, request.q, request.n_communities
    fit = BlockFit(1.0, wanted and int(wanted))
    if request.estimates_blocks:
        edges = without_loops(weights)
        linked = edges if active.all() else edges[active][:, active]
        fit = estimate_blocks(linked, GroupSearch(fit.n_groups, rng, budget))
    penalty = fit.penalty if p is None or q is None else (p + q) / 2
    # Only the number that scores best can be proved optimal.
    n_groups = None if wanted is None and request.bound == "exact" else fit.n_groups
    return BlockFit(float(request.resolution * penalty), n_groups)
