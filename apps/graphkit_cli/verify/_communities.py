"""The check of community detection."""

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
    require_unedited,
    shaped,
)
from graphkit_cli.verify._cuts import common_unit, dual_sum, graph_size, off_diagonal
from graphkit_cli.verify._groups import Score, check_group_proof
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._semidefinite import prove_semidefinite
from graphkit_cli.verify._tree import tree_lines

_MOST_STEPPED_NODES = 1000
_GOALS = {
    "modularity": "modularity",
    "directed": "directed modularity",
    "bipartite": "bipartite modularity",
    "sbm": "block-model score",
}


def check_communities(graph: Any, result: Result) -> Lines:
    n, asked = graph.n_nodes, result.part("parameters")
    model, resolution = asked.take("model", str), asked.number("resolution")
    wanted, penalty = asked.take("n_communities", int, optional=True), result.number("penalty")
    k = n if wanted is None else wanted
    require(model in _GOALS and result["model"] == model, "the model is unknown")
    require(1 <= k <= n and min(resolution, penalty) >= 0, "the parameters are out of range")
    require_close("resolution", result.number("resolution"), resolution)
    require_counts(result, max_groups=k)

    weights = _weights(graph, model)
    score = modularity = _modularity(weights, resolution, model in ("directed", "bipartite"))
    goal = f"{_GOALS[model]} at resolution {resolution:g}"
    if model == "sbm":
        ones, half = np.ones(n), np.array([penalty / 2])
        score = Score(off_diagonal(weights) / 2, ones * half, ones[:, None], half)
        goal = f"{_GOALS[model]} at penalty {penalty:.6g}"
        if asked["p"] is not None:
            middle = (asked.number("p") + asked.number("q")) / 2
            require_close("penalty", penalty, resolution * middle)
    else:
        require(weights.data.min(initial=0) >= 0, "modularity needs positive weights")
        require_close("penalty", penalty, resolution)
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

    # Each proof: the bound that it states, the one that holds for certain, and its name.
    counting = _counting_bound(score, k)
    proofs = [(counting, counting, "by counting")]
    if result["relaxation"] is not None:
        dual = shaped(result, "dual", n)
        proof = prove_semidefinite(score.slack(dual, k), factorise=False)
        relaxed = dual_sum(result, dual)[0]
        proofs.append((relaxed, relaxed + proof.deficit, proof.method))
    step = _step(model, weights, penalty)
    basic = min(certain for _, certain, _ in proofs) + error / 2
    if result.values.get("proof") is not None:
        tree = result.part("proof")
        if tree.take("linked_only", bool):
            # In the block model, such nodes add nothing only if each may have its own group.
            require(model != "sbm" or wanted is None, "the proof leaves out nodes that matter")
            score = score.among(np.diff(graph.adjacency.indptr) > 0)
        checked = check_group_proof(tree, score, wanted)
        checked = checked._replace(bound=min(checked.bound, basic))
        yield from tree_lines(result, checked, 1, step, score.size())
        return
    stated, _, how = min(proofs)
    require_close("bound", result.number("bound"), stated, error)
    yield from closing_lines(result, how, basic - value, step, score.size())


def _weights(graph: Any, model: str) -> sp.csr_array:
    """A two-mode graph counts as arcs from one side to the other."""
    if model != "bipartite":
        return graph.arcs() if model == "directed" else graph.adjacency
    require(graph.sides is not None, "the input was not read as a two-mode graph")
    edges, sides = graph.adjacency.tocoo(), graph.sides
    require(np.all(sides[edges.row] != sides[edges.col]), "an edge lies within one side")
    kept = sides[edges.row] == 0
    return sp.csr_array((edges.data[kept], (edges.row[kept], edges.col[kept])), edges.shape)


def _modularity(weights: sp.csr_array, resolution: float, directed: bool) -> Score:
    """An undirected self-loop counts twice. Without weight, modularity is 0."""
    links, loops = off_diagonal(weights), weights.diagonal() * (1 if directed else 2)
    out, into = links.sum(axis=1) + loops, links.sum(axis=0) + loops
    total = out.sum() or math.inf
    if not directed:
        return Score(links / total, loops / total, out[:, None] / total, np.array([resolution]))
    masses = np.column_stack([out + into, out - into]) / total / 2
    links = sp.csr_array(links + links.T) / total / 2
    return Score(links, loops / total, masses, np.array([resolution, -resolution]))


def _counting_bound(score: Score, k: int) -> float:
    """In every model, two nodes without an edge gain nothing by sharing a group."""
    entries, masses, penalty = score.links.tocoo(), score.masses, score.weights[0]
    costs = (masses[entries.row] * masses[entries.col]) @ score.weights
    by_pairs = (entries.data - costs).clip(0).sum() + score.own.sum()
    by_pairs -= (masses * masses).sum(axis=0) @ score.weights
    inside = entries.data.clip(0).sum() + score.own.sum()
    if len(score.weights) == 1:
        return float(min(by_pairs, inside - penalty * masses.sum() ** 2 / k))
    # The arcs inside a group both leave and enter it, so k groups that hold x pay for x² / k.
    inside = min(inside, k / penalty / 2) if penalty else inside
    return float(min(by_pairs, inside - penalty * inside**2 / k))


def _step(model: str, weights: sp.csr_array, penalty: float) -> float:
    """Two partitions score the same, or differ by at least this."""
    if model == "sbm":
        return _block_step(off_diagonal(weights), penalty)
    if weights.nnz == 0 or not penalty.is_integer():
        return 0.0
    unit = common_unit(weights.data)
    if model == "modularity":  # Every pair of nodes counts twice.
        return 2 * (unit / (weights.sum() + weights.diagonal().sum())) ** 2
    return (unit / weights.sum()) ** 2


def _block_step(links: sp.csr_array, penalty: float) -> float:
    """Try every number of pairs by which two partitions can differ. Near ties count as ties."""
    n = links.shape[0]
    unit = common_unit(links.data) if links.nnz and n <= _MOST_STEPPED_NODES else 0.0
    if unit == 0:
        return 0.0
    costs = penalty * np.arange(n * (n - 1) // 2 + 1)
    rests = np.minimum(costs % unit, -costs % unit)
    noise = 1e-13 * (costs[-1] + abs(links.data).sum())
    return max(float(rests[rests > noise].min(initial=unit)) - noise, 0.0)
