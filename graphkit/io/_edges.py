"""What each graph reader returns, and the checks and naming rules that they share."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from graphkit._graph import Graph, graph_from_edges, overlaid
from graphkit._runtime._wording import counted
from graphkit._sides import two_sides
from graphkit.io._errors import quoted
from graphkit.io._numbers import Numbers, to_number
from graphkit.io._text import Text

MAX_NODES = 100_000_000
# A file may declare this many nodes whatever its size, and one for each byte beyond that.
NODES_ALWAYS_ALLOWED = 5_000_000

_FEWEST_MIRRORED = 3
_BAD_WEIGHT = "the weight {} is NaN, infinite or not a number"
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")


@dataclass(repr=False)
class Edges:
    """Edges as a file lists them, before merging. The ends are positions in ``nodes``.

    ``directed`` is None where the file does not say. ``one_way`` stands in for it in formats that
    declare it edge by edge: their undirected edges add up, whichever end comes first.
    ``doubts`` become warnings, once it is settled that this reading is the one to return.
    """

    nodes: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    node_weights: np.ndarray | None = None
    sides: np.ndarray | None = None
    directed: bool | None = None
    one_way: np.ndarray | bool | None = None
    doubts: list[str] = field(default_factory=list)

    def graph(self, merge: str = "mean", for_arcs: bool = False) -> Graph:
        if self.one_way is None:
            return graph_from_edges(
                *(self.nodes, self.sources, self.targets, self.weights),
                merge=merge,
                notes=self.notes,
                node_weights=self.node_weights,
                sides=self.sides,
                directed=self.directed,
                for_arcs=for_arcs,
            )
        if np.all(self.one_way) and np.size(self.one_way):
            return replace(self, one_way=None, directed=True).graph(merge, for_arcs)
        if not np.any(self.one_way):
            if self._is_mirrored():
                return replace(self, one_way=None, directed=False).graph(merge)
            low, high = (
                np.minimum(self.sources, self.targets),
                np.maximum(self.sources, self.targets),
            )
            return replace(self, sources=low, targets=high, one_way=None, directed=False).graph(
                merge
            )
        one_way = np.asarray(self.one_way)
        if self.weights is None and merge == "mean":  # An edge counts once, even beside an arc.
            sources = np.r_[self.sources, self.targets[~one_way]]
            targets = np.r_[self.targets, self.sources[~one_way]]
            return replace(self, sources=sources, targets=targets, one_way=True).graph(merge)
        arcs = replace(self._part(one_way, True), notes=[]).graph(merge, for_arcs)
        return overlaid(self._part(~one_way, False).graph(merge), arcs)

    def _is_mirrored(self) -> bool:
        """Whether the file lists every edge from both ends alike, as some converters do.

        Against the format, but far likelier than each of many edges having an exact twin.
        """
        sources, targets = self.sources, self.targets
        up, down = sources < targets, sources > targets
        if not _FEWEST_MIRRORED <= np.count_nonzero(up) == np.count_nonzero(down):
            return False
        weights = np.ones(len(up)) if self.weights is None else self.weights
        halves = [
            np.array([weights[up], targets[up], sources[up]]),
            np.array([weights[down], sources[down], targets[down]]),
        ]
        first, second = (half[:, np.lexsort(half)] for half in halves)
        return np.array_equal(first, second)

    def _part(self, chosen: np.ndarray, one_way: bool) -> "Edges":
        weights = None if self.weights is None else self.weights[chosen]
        sources, targets = self.sources[chosen], self.targets[chosen]
        return replace(self, sources=sources, targets=targets, weights=weights, one_way=one_way)

    def split_sides(self, *, prefixed: bool = False) -> "Edges":
        """With the sources on one side and the targets on the other, even where names agree."""
        left, sources = np.unique(self.sources, return_inverse=True)
        right, targets = np.unique(self.targets, return_inverse=True)
        names = self.nodes[left].tolist(), self.nodes[right].tolist()
        nodes, sides, notes = two_sides(*names, prefixed=prefixed)
        ends = sources, targets + len(left)
        notes = self.notes + notes
        return Edges(nodes, *ends, self.weights, notes, sides=sides, doubts=self.doubts)


def integer_names(ids: Iterable[int]) -> np.ndarray:
    return np.fromiter(map(str, ids), object)


def named_edges(
    names: list[str],
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    sides: np.ndarray | None = None,
) -> Edges:
    """Keep the names in the order given, unless all are plain integers: sort those."""
    nodes = np.fromiter(names, object, len(names))
    if not all(map(_PLAIN_INTEGER.fullmatch, names)):
        return Edges(nodes, sources, targets, weights, sides=sides)
    order = np.array(sorted(range(len(names)), key=lambda row: int(names[row])), np.int64)
    row_of = np.argsort(order)
    sides = None if sides is None else sides[order]
    return Edges(nodes[order], row_of[sources], row_of[targets], weights, sides=sides)


def two_mode_edges(
    left: list[Any], right: list[Any], rows: np.ndarray, columns: np.ndarray, weights: Any
) -> Edges:
    """From the entries of a matrix whose rows are one side and whose columns are the other."""
    nodes, sides, notes = two_sides(left, right)
    return Edges(nodes, rows, columns + len(left), weights, notes, sides=sides)


def node_limit(text: Text) -> int:
    return min(MAX_NODES, max(NODES_ALWAYS_ALLOWED, len(text.data)))


def declared_count(text: Text, value: float, what: str, line: int) -> int:
    if not (value >= 0 and float(value).is_integer()):
        raise text.error(f"the number of {what} must be a whole number of at least 0", line)
    return int(value)


def declared_nodes(text: Text, value: float, line: int) -> int:
    """A header's node count, refused before anything of that size is allocated."""
    n = declared_count(text, value, "nodes", line)
    if n > (limit := node_limit(text)):
        cause = f"it declares {n:,} nodes, above the limit of {limit:,} for a file of its size"
        raise text.error(cause, line)
    if n == 0:
        raise text.error("the graph is empty: it declares 0 nodes", line)
    return n


def counted_rows(numbers: Numbers, expected: str, items: str, item: str) -> tuple[int, Numbers]:
    """From a file that starts with ``n m``: n, and the m rows. `expected` describes that start."""
    text, line = numbers.text, numbers.line_of_row(0)
    header, body = numbers.split_first_row()
    if len(header) != 2:
        raise text.error(expected, line)
    n = declared_nodes(text, header[0], line)
    check_row_count(body, declared_count(text, header[1], items, line), item)
    return n, body


def check_row_count(body: Numbers, declared: int, what: str) -> None:
    found = len(body.row_widths)
    counts = f"the header declares {counted(declared, what)} but {found:,} follow"
    if found < declared:
        raise body.text.error(f"{counts}; the file may be truncated", body.text.last_line)
    if found > declared:
        raise body.text.error(counts, body.line_of_row(declared))


def node_rows(body: Numbers, fields: slice | np.ndarray, n: int, first_id: int = 1) -> np.ndarray:
    """The rows of the node ids that stand in some of the fields."""
    ids, last_id = body.values[fields], first_id + n - 1
    valid = (ids >= first_id) & (ids <= last_id) & (ids == np.floor(ids))
    _require(body, fields, valid, f"the node {{}} is not a whole number in {first_id} to {last_id}")
    return ids.astype(np.int32) - np.int32(first_id)


def finite_weights(body: Numbers, fields: slice | np.ndarray) -> np.ndarray:
    weights = np.ascontiguousarray(body.values[fields])
    _require(body, fields, np.isfinite(weights), _BAD_WEIGHT)
    return weights


def parse_weight(
    text: Text, field: str, line: int, parse: Callable[[str, int], float] | None = None
) -> float:
    value = parse(field, line) if parse else to_number(field)
    if not math.isfinite(value):
        raise text.error(
            _BAD_WEIGHT.format(quoted(field)) if field else "a weight is missing", line
        )
    return value


def numbered_edges(body: Numbers, n: int, weighted: bool, first_id: int = 1) -> Edges:
    """Edges from rows of two node ids and perhaps a weight."""
    width = 3 if weighted else 2
    body.table(width, "two nodes and a weight" if weighted else "two nodes")
    sources = node_rows(body, slice(0, None, width), n, first_id)
    targets = node_rows(body, slice(1, None, width), n, first_id)
    weights = finite_weights(body, slice(2, None, width)) if weighted else None
    return Edges(integer_names(range(first_id, first_id + n)), sources, targets, weights)


def _require(body: Numbers, fields: slice | np.ndarray, valid: np.ndarray, cause: str) -> None:
    if not valid.all():
        raise body.field_error(int(np.arange(len(body.values))[fields][np.argmin(valid)]), cause)


def is_whole_graph(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None) -> bool:
    """Whether a square matrix is symmetric without loops, and so has both sides along each edge."""
    weights = np.ones(len(rows)) if weights is None else weights
    given, mirrored = np.lexsort((weights, columns, rows)), np.lexsort((weights, rows, columns))
    pairs = (rows, columns), (columns, rows), (weights, weights)
    is_symmetric = all(np.array_equal(one[given], other[mirrored]) for one, other in pairs)
    return is_symmetric and not (rows == columns).any()
