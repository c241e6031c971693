"""Checks of max-cut."""

import math
from typing import Any

import scipy.sparse as sp

from graphkit_cli._report import number
from graphkit_cli.verify._claims import (
    Lines,
    node_labels,
    require_close,
    shaped,
)
from graphkit_cli.verify._cut_proof import check_cut_proof
from graphkit_cli.verify._cuts import (
    checked_cut,
    common_unit,
    degree_error,
    dual_sum,
    graph_size,
    off_diagonal,
    was_factorised,
)
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite
from graphkit_cli.verify._tree import Checked, tree_lines


def check_maxcut(graph: Any, result: Result) -> Lines:
    yield "Problem", f"the heaviest cut of {graph_size(graph)}"
    links = off_diagonal(graph.adjacency)
    cut = checked_cut(result, links, node_labels(result, graph, 2))
    yield "Answer", f"the labels cut {number(cut)}"

    checked, size = checked_cut_bound(result, links), abs(links.data).sum()
    yield from tree_lines(result, checked, 1, common_unit(links.data), size)


def checked_cut_bound(
    result: Result, links: sp.csr_array, sign: int = 1, leeway: float = 0.0
) -> Checked:
    """What the basic dual proves of the heaviest cut, or the tightened proof if there is one.

    The result's objective is `sign` times the cut, up to `leeway`.
    """
    dual = shaped(result, "dual", links.shape[0])
    slack = sp.diags_array(sign * dual - links.sum(axis=1) / 4) + links / 4
    proof = prove_semidefinite(Matrix.of(slack), factorise=was_factorised(result))
    relaxed, error = dual_sum(result, dual)
    positive = math.fsum(links.data[links.data > 0]) / 2
    basic = min(sign * relaxed + proof.deficit + degree_error(links), positive)
    if result.values.get("proof") is None:
        require_close(
            "bound",
            result.number("bound"),
            sign * min(sign * relaxed, positive),
            error + 4 * leeway,
        )
        return Checked(basic, 0, frozenset([proof.method]), False)
    tightened = check_cut_proof(result.part("proof"), links)
    return tightened._replace(bound=min(tightened.bound, basic))
