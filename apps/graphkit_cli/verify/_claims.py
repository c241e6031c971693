"""The comparisons that every checker makes. Each is written so that a NaN fails it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graphkit_cli._input import answer_digest
from graphkit_cli._report import counted, number
from graphkit_cli.verify._result import Array, Result

Line = tuple[str, str]
Lines = Iterator[Line]

UNCHECKED = "Unchecked"
EPSILON = float(np.finfo(np.float64).eps)
# Values closer than this share of the input's total weight cannot be told apart by a proof.
NEGLIGIBLE = 1e-9
_ROUNDING = 1e-11


class Refuted(Exception):
    """A claim of the result does not hold."""


def require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise Refuted(otherwise)


def require_close(name: str, claimed: float, found: float, error: float = 0.0) -> None:
    holds = abs(claimed - found) <= error + 1e-13 * abs(claimed)
    require(holds, f"{name} is given as {claimed!r}, but comes to {float(found)!r}")


def require_counts(result: Result, **counts: int) -> None:
    for key, found in counts.items():
        claimed = result.take(key, int)
        require(claimed == found, f"{key} is given as {claimed}, but comes to {found}")


def shaped(result: Result, key: str, length: int, ndim: int = 1) -> Array:
    array = result.array(key, ndim)
    require(len(array) == length, f"{key} has {len(array):,} entries instead of {length:,}")
    return array


def node_labels(result: Result, graph: Any, n_groups: int) -> Array:
    """The labels in the order of the graph's nodes."""
    require_counts(result, n_nodes=graph.n_nodes, n_edges=graph.n_edges)
    given, labels = result.part("labels"), []
    for name in map(str, graph.nodes.tolist()):
        require(name in given.values, f"node {name!r} has no label")
        labels.append(label := given.take(name, int))
        if not 0 <= label < n_groups:
            raise Refuted(f"node {name!r} has the label {label}, outside 0 to {n_groups - 1}")
    extra = len(given.values) - len(labels)
    require(extra == 0, f"the labels name {counted(extra, 'node')} that the input lacks")
    return np.array(labels)


def require_unedited(result: Result, labels: Array) -> None:
    if "answer_sha256" in result.values:
        same = result.take("answer_sha256", str) == answer_digest(labels.tolist())
        require(same, "the answer has the stated value, but was edited: answer_sha256 differs")


def require_gap(result: Result) -> None:
    objective, bound = result.number("objective"), result.number("bound")
    gap = abs(bound - objective) / (max(abs(bound), abs(objective)) or 1)
    require_close("gap", result.number("gap"), gap, 1e-12)


def require_status(result: Result) -> None:
    relaxed = result["relaxation"] is not None
    status = result.part("relaxation").take("status", str) if relaxed else "unrelaxed"
    statuses = status, "interrupted"
    require(result.take("status", str) in statuses, "status is not that of the relaxation")


def require_no_stronger(
    result: Result, proved: float, sense: int, step: float, size: float
) -> None:
    """The stated bound claims no more than `proved`. `sense` is 1 for a maximum, -1 for a minimum.

    It may be the answer's own value where the proof leaves less than `step` to gain.
    """
    claimed, objective = result.number("bound"), result.number("objective")
    cause = f"bound is given as {claimed!r}, but the proof gives only {float(proved)!r}"
    if sense * (proved - objective) < step:
        proved = objective
    require(sense * (proved - claimed) <= _ROUNDING * size, cause)


def closing_lines(result: Result, how: str, excess: float, step: float, size: float) -> Lines:
    """The bound and the optimality of a labelling.

    `excess` is how much better than the answer the proof lets another be, with every rounding
    error counted against it. Two answers differ by at least `step`, on an input of total `size`.
    """
    require_gap(result)
    require_status(result)
    yield "Bound", f"{number(result.number('bound'))} holds ({how})"
    if result.take("is_optimal", bool):
        cause = f"the answer is called optimal, but the bound leaves {excess:.6g} to gain"
        require(excess < step or excess <= NEGLIGIBLE * size, cause)
        if 0 < step <= excess:
            yield UNCHECKED, f"optimality: rounding at these weights leaves {excess:.1e} to gain"
            return
        margin = "" if excess < step or excess <= 0 else f", to within {excess:.1e}"
        yield "Optimal", f"no answer is better{margin}"
