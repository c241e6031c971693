"""Groups for new nodes, beside fitted ones that stay where they are."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._graph import Graph
from graphkit.estimators._base import UNPLACED, Labels
from graphkit.estimators._communities._models import weights_of
from graphkit.estimators._communities._moves import move_nodes
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._inputs._graph import (
    as_graph,
    extend_fitted,
    has_node_names,
    links_to_fitted,
)
from graphkit.estimators._inputs._matrices import as_matrix

_WAVES = 30


def place(potts: Potts, labels: Labels, n_groups: int) -> Labels:
    """Outwards from the fitted nodes, so that a new node sees its neighbours' groups.

    A node that costs nothing anywhere joins the largest group.
    """
    settled, edges = (labels != UNPLACED) | ~potts.masses.any(axis=1), abs(potts.edges())
    for _ in range(_WAVES):
        reached = (labels == UNPLACED) & (edges @ (labels != UNPLACED) > 0)
        if not reached.any():
            break
        labels = move_nodes(potts._replace(pinned=~reached), labels, n_groups, None, None)
    labels = move_nodes(potts._replace(pinned=settled), labels, n_groups, None, None)
    return np.maximum(labels, 0).astype(np.int64)


def extended_arcs(
    X: Any, model: str, fitted: Graph, labels: Labels
) -> tuple[sp.csr_array, Labels, slice]:
    """The arcs of the graph that `X` describes, its labels, and the part that was asked for."""
    if X is not None and has_node_names(X):
        given = as_graph(X, directed=True, bipartite=model == "bipartite")
        graph, rows = extend_fitted(given, fitted)
        return weights_of(model, graph), np.where(rows < 0, UNPLACED, labels[rows]), slice(None)
    arcs, links = weights_of(model, fitted), None if X is None else _links(X, model, fitted)
    if links is None:
        return arcs, labels.copy(), slice(None)
    n, count = fitted.n_nodes, links.shape[0]
    outwards, inwards = links, sp.csr_array((count, n))
    if model == "bipartite" and fitted.sides is not None:
        outwards = links @ sp.diags_array(fitted.sides.astype(float))
        inwards = links - outwards
        if (both := (abs(outwards).sum(axis=1) > 0) & (abs(inwards).sum(axis=1) > 0)).any():
            raise ValueError(f"the new node in row {np.argmax(both)} has links to both sides")
    whole = sp.block_array([[arcs, inwards.T], [outwards, None]], format="csr")
    return whole, np.concatenate([labels, np.full(count, UNPLACED)]), slice(n, None)


def _links(X: Any, model: str, fitted: Graph) -> sp.csr_array | None:
    """Further rows of a two-mode matrix have a column for each node of side 1 only."""
    if model == "bipartite" and fitted.sides is not None:
        rows, columns = (np.flatnonzero(fitted.sides == side) for side in (0, 1))
        if np.shape(X)[1:] == (len(columns),):
            links, table = as_matrix(X), fitted.adjacency[rows][:, columns]
            if links.shape == table.shape and (links != table).nnz == 0:
                return None
            return sp.csr_array(links @ sp.eye_array(fitted.n_nodes, format="csr")[columns])
    return links_to_fitted(X, fitted, "CommunityDetection")
