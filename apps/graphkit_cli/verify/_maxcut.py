"""Checks of max-cut."""

import math
from typing import Any

import scipy.sparse as sp

from graphkit_cli._report import number
from graphkit_cli.verify._claims import (
    Lines,
    closing_lines,
    node_labels,
    require_close,
    shaped,
)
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


def check_maxcut(graph: Any, result: Result) -> Lines:
    yield "Problem", f"the heaviest cut of {graph_size(graph)}"
    links = off_diagonal(graph.adjacency)
    cut = checked_cut(result, links, node_labels(result, graph, 2))
    yield "Answer", f"the labels cut {number(cut)}"

    dual = shaped(result, "dual", graph.n_nodes)
    slack = sp.diags_array(dual - links.sum(axis=1) / 4) + links / 4
    proof = prove_semidefinite(Matrix.of(slack), factorise=was_factorised(result))
    relaxed, error = dual_sum(result, dual)
    positive = math.fsum(links.data[links.data > 0]) / 2
    require_close("bound", result.number("bound"), min(relaxed, positive), error)
    proved = min(relaxed + proof.deficit + degree_error(links), positive)
    size = abs(links.data).sum()
    yield from closing_lines(result, proof.method, proved - cut, common_unit(links.data), size)
