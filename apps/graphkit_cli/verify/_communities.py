"""The check of community detection."""

import math
from typing import Any, NamedTuple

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
    require_unedited,
    shaped,
)
from graphkit_cli.verify._cuts import common_unit, dual_sum, graph_size, off_diagonal
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite


class _Score(NamedTuple):
    """The sum of ``links + diag(own) - penalty * outer(masses, masses)`` within the groups."""

    links: sp.csr_array
    own: Array
    masses: Array
    penalty: float

    def of(self, labels: Array) -> float:
        entries = self.links.tocoo()
        within = entries.data[labels[entries.row] == labels[entries.col]].sum()
        crowding = np.square(np.bincount(labels, self.masses)).sum()
        return float(within + self.own.sum() - self.penalty * crowding)

    def size(self) -> float:
        crowding = abs(self.penalty) * self.masses.sum() ** 2
        return float(abs(self.links.data).sum() + abs(self.own).sum() + crowding)

    def counting_bound(self, k: int) -> float:
        entries, masses = self.links.tocoo(), self.masses
        evenly = entries.data.clip(0).sum() - self.penalty * masses.sum() ** 2 / k
        gains = entries.data - self.penalty * masses[entries.row] * masses[entries.col]
        by_pairs = gains.clip(0).sum() - self.penalty * masses @ masses
        return float(min(evenly, by_pairs) + self.own.sum())

    def slack(self, dual: Array, k: int) -> Matrix:
        pull, share = self.penalty * self.masses * self.masses.sum(), (k - 1) / k
        diagonal = dual - self.own - (self.links.sum(axis=1) - pull) / k
        # With one group these terms cancel, and rounding alone would decide the sign.
        diagonal += 4 * EPSILON * (len(dual) + 32) * (abs(self.links).sum(axis=1) + self.own + pull)
        sparse = sp.diags_array(diagonal) - share * self.links
        return Matrix.of(sparse, self.masses[:, None], share * self.penalty)


def check_communities(graph: Any, result: Result) -> Lines:
    n, asked = graph.n_nodes, result.part("parameters")
    model, resolution = asked.take("model", str), asked.number("resolution")
    wanted, penalty = asked.take("n_communities", int, optional=True), result.number("penalty")
    k = n if wanted is None else wanted
    require(model in ("modularity", "sbm") and result["model"] == model, "the model is unknown")
    require(1 <= k <= n and min(resolution, penalty) >= 0, "the parameters are out of range")
    require_close("resolution", result.number("resolution"), resolution)
    require_counts(result, max_groups=k)

    score = modularity = _modularity(graph.adjacency, resolution)
    step, goal = 0.0, f"modularity at resolution {resolution:g}"
    if model == "sbm":
        ones = np.ones(n)
        score = _Score(off_diagonal(graph.adjacency) / 2, ones * penalty / 2, ones, penalty / 2)
        goal = f"block-model score at penalty {penalty:.6g}"
        if asked["p"] is not None:
            middle = (asked.number("p") + asked.number("q")) / 2
            require_close("penalty", penalty, resolution * middle)
    else:
        require(graph.adjacency.data.min(initial=0) >= 0, "modularity needs positive weights")
        require_close("penalty", penalty, resolution)
        if resolution.is_integer() and graph.n_edges:
            total = graph.adjacency.sum() + graph.adjacency.diagonal().sum()
            step = (common_unit(graph.adjacency.data) / total) ** 2
    groups = "any number of groups" if wanted is None else counted(k, "group")
    yield "Problem", f"the highest {goal}, for {graph_size(graph)} in {groups}"
    if model == "sbm" and asked["p"] is None:
        yield "", "The run chose that penalty. The claims are about the score that it defines."

    labels = node_labels(result, graph, k)
    found = len(np.unique(labels))
    require(wanted in (None, found), f"the labels form {counted(found, 'group')}, not {k}")
    require_counts(result, n_communities=found)
    rounding = 16 * EPSILON * (n + 32)
    value, error = score.of(labels), rounding * score.size()
    require(math.isfinite(error), "the numbers are too large to add up")
    require_close("objective", result.number("objective"), value, error)
    claimed = result.number("modularity")
    require_close("modularity", claimed, modularity.of(labels), rounding * modularity.size())
    require_unedited(result, labels)
    yield "Answer", f"the labels form {counted(found, 'group')}, and score {number(value)}"

    dual = shaped(result, "dual", n)
    proof = prove_semidefinite(score.slack(dual, k), factorise=False)
    relaxed, counting = dual_sum(result, dual)[0], score.counting_bound(k)
    require_close("bound", result.number("bound"), min(relaxed, counting), error)
    excess = min(relaxed + proof.deficit, counting) + error / 2 - value
    yield from closing_lines(result, proof.method, excess, step, score.size())


def _modularity(adjacency: sp.csr_array, resolution: float) -> _Score:
    """A self-loop counts twice. Without weight, modularity is 0."""
    links, loops = off_diagonal(adjacency), 2 * adjacency.diagonal()
    degrees = links.sum(axis=1) + loops
    total = degrees.sum() or math.inf
    return _Score(links / total, loops / total, degrees / total, resolution)
