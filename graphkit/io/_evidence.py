"""Weighing what a table holds, to tell which columns are the ends of its edges.

Every guess about columns is tested here. The first two stand unless the data speaks against them,
and a verdict that is less than sure carries a doubt, which the user is shown.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from graphkit.io import _column_names as names
from graphkit.io._edges import Edges
from graphkit.io._errors import quoted
from graphkit.io._numbers import to_number

# Seconds since 1970, from 1989 to 2039.
_UNIX_TIMES = (6e8, 2.2e9)
_DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d(?![^:\s]))(.*)")
_CYTOSCAPE_EDGE = re.compile(r"(.+?) \([^()]+\) (.+)")
_MOST_COLUMNS = 12
_AKIN = 0.25
_LARGE_ID = 1000
_HEAD_ROWS = 2000
# Small numbers agree by chance, so a table must be this large to speak against its first columns.
_ENOUGH_ROWS, _ENOUGH_NAMES = 8, 5


@dataclass(frozen=True, eq=False)
class Column:
    """A sample of a column. ``is_complete`` says that it has every row."""

    position: int
    name: str | None
    rows: Sequence[Sequence[str]]
    is_complete: bool

    @property
    def label(self) -> str:
        return quoted(self.name) if self.name else str(self.position + 1)

    @cached_property
    def cells(self) -> list[str]:
        return [row[self.position] if self.position < len(row) else "" for row in self.rows]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def values(self) -> np.ndarray | None:
        """None unless every cell that is filled holds a number."""
        if not self.distinct or np.isnan(to_number(min(self.distinct).replace(",", "."))):
            return None
        values = np.array([to_number(cell.replace(",", ".")) for cell in self.cells if cell])
        return values if (np.abs(values) < 1e300).all() else None

    @property
    def is_text(self) -> bool:
        return self.values is None

    @property
    def has_fractions(self) -> bool:
        return self.values is not None and bool((self.values % 1).any())

    @property
    def is_constant(self) -> bool:
        return len(self.distinct) == 1 and len(self.cells) > 2

    @property
    def is_sorted(self) -> bool:
        return self.values is not None and bool((np.diff(self.values) >= 0).all())

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells) > 2

    @property
    def is_counter(self) -> bool:
        steps = np.diff(self.values) if self.is_unique and self.values is not None else [0]
        return bool(np.mean(np.equal(steps, 1)) > 0.9)

    @cached_property
    def is_time(self) -> bool:
        if self.values is None:
            return bool(self.distinct) and all(map(_DATE.fullmatch, self.distinct))
        return are_times(self.values) or (self.name is not None and names.names_time(self.name))

    @property
    def is_row_id(self) -> bool:
        return self.is_unique and self.name is not None and names.names_row_id(self.name)

    @property
    def can_be_nodes(self) -> bool:
        is_filled = 2 * self.cells.count("") < len(self.cells)
        is_measure = self.is_time or self.has_fractions or names.is_like_weight(self.name or "")
        return is_filled and not is_measure and not self.is_constant


Pair = tuple[Column, Column]


@dataclass(frozen=True)
class Verdict:
    """The two ends, which are one column where each cell spells out a whole edge."""

    ends: Pair
    doubt: str | None = None


def columns_of(
    header: Sequence[str] | None, rows: Sequence[Sequence[str]], width: int, is_complete: bool
) -> list[Column]:
    return [Column(at, header[at] if header else None, rows, is_complete) for at in range(width)]


def are_times(values: np.ndarray) -> bool:
    low, high = _UNIX_TIMES
    in_range = any(low <= values.min() / unit <= values.max() / unit <= high for unit in (1, 1e3))
    return in_range and bool((values % 1 == 0).all() and (values % 100_000).any())


def spelled_edge(cell: str) -> tuple[str, str] | None:
    """The ends of an edge that Cytoscape names ``A (pp) B``."""
    found = _CYTOSCAPE_EDGE.fullmatch(cell) if len(cell) < 2000 else None
    return (found[1], found[2]) if found else None


def find_ends(free: list[Column], named: Pair | None) -> Verdict:
    """The ends among two or more columns. ``named`` is the pair that has the usual names."""
    if named is not None:
        others = [column for column in free if column not in named]
        rival = _rival(others) if _is_period(*named) else None
        if rival is None:
            return Verdict(named)
        return Verdict(rival, None if named[0].is_time else _instead(rival, named))
    usual = first, second = free[0], free[1]
    if first.is_text and second.is_text and not first.is_time and _kinship(*usual) > 0.05:
        return Verdict(usual)
    for column in free[:_MOST_COLUMNS]:
        if column.name and column.distinct and all(map(spelled_edge, column.distinct)):
            return Verdict((column, column))
    rival = _rival(free, but=usual)
    verdict = None if rival is None else _against(usual, rival)
    verdict = verdict or _without_rival(free)
    if verdict == Verdict(usual) and len(free) > 2 and _may_number_rows(*free[:3]):
        return Verdict(usual, _instead(usual, (second, free[2])))
    return verdict


def _may_number_rows(first: Column, second: Column, third: Column) -> bool:
    """For a star or a few rows, where too few names recur for a rival to show."""
    if first.name or not first.is_counter or first.cells[0] not in ("0", "1"):
        return False
    pair = second, third
    if second.is_text != third.is_text or any(c.has_fractions or c.is_time for c in pair):
        return False
    if _loops(pair) or len(set(zip(second.cells, third.cells, strict=True))) < len(first.cells):
        return False
    if second.is_text:
        return third.is_constant or not _is_code(third)
    # As edges, the first two would be loops, or would join numbers that have nothing in common.
    are_apart = not first.distinct & second.distinct
    is_star = second.is_constant or (third.is_constant and are_apart)
    meet = bool(second.distinct & third.distinct)
    return is_star or (meet and (are_apart or _loops((first, second)) > 0))


def _is_period(start: Column, end: Column) -> bool:
    """'start' and 'end', or 'from' and 'to', also name times and positions."""
    if names.plain(start.name or "") not in ("start", "from"):
        return False
    if start.is_time or start.values is None:
        return start.is_time
    are_years = start.values.min() >= 1800 and start.values.max() <= 2100
    return are_years or (names.plain(start.name or "") == "start" and _kinship(start, end) < _AKIN)


def _kinship(first: Column, second: Column) -> float:
    """From 0 to 1, how far two columns draw on one set of names."""
    shared = len(first.distinct & second.distinct)
    fewest = min(len(first.distinct), len(second.distinct))
    is_sparse_sample = not first.is_complete and fewest > 50
    if first.values is None or second.values is None:
        # Words do not agree by chance, and a sample of a large graph has few in common.
        return max(shared / max(fewest, 1), _AKIN * (is_sparse_sample and shared > 2))
    share = shared / len(first.distinct | second.distinct)
    # Weights are mostly small, so large numbers in one range are ids even where few agree.
    are_large = min(first.values.min(), second.values.min()) >= _LARGE_ID and fewest > 1
    if (is_sparse_sample or are_large) and not (first.has_fractions or second.has_fractions):
        lows, highs = ([end(c) for c in (first.values, second.values)] for end in (min, max))
        return max(share, float((min(highs) - max(lows)) / (max(highs) - min(lows) + 1)))
    return share


def _loops(pair: Pair) -> float:
    """The share of rows that would join a node to itself. Two attributes often agree."""
    return float(np.mean([a == b for a, b in zip(pair[0].cells, pair[1].cells, strict=True)]))


def _are_twins(pair: Pair) -> bool:
    return names.are_twins(pair[0].name or "", pair[1].name or "")


def _rival(free: list[Column], but: Pair | None = None) -> Pair | None:
    """The likeliest pair of columns that share their names."""
    pairs = []
    for pair in combinations([column for column in free[:_MOST_COLUMNS] if column.can_be_nodes], 2):
        first, second = pair
        if pair == but or first.is_text != second.is_text or _loops(pair) > 0.2:
            continue
        between = [c for c in free if first.position < c.position < second.position]
        is_chance = not first.is_text and (
            second.is_counter or _loops(pair) > 0.05 or not all(c.is_text for c in between)
        )
        if _are_twins(pair) or (_kinship(*pair) >= _AKIN and not is_chance):
            pairs.append(pair)
    return min(pairs, key=lambda pair: (not _are_twins(pair), not pair[0].is_text), default=None)


def _against(usual: Pair, rival: Pair) -> Verdict | None:
    """The verdict if the rival has a case against the first two columns."""
    kinship, dropped = _kinship(*usual), [column for column in usual if column not in rival]
    moved, has_header = Verdict(rival, _instead(rival, usual)), usual[0].name is not None
    if _are_twins(usual) and all(column.can_be_nodes for column in usual):
        return None
    if all(column.is_time for column in dropped) and (kinship < _AKIN or rival[0].is_text):
        return Verdict(rival)
    if rival[0].is_text or _are_twins(rival):
        if kinship >= _AKIN and not (usual[0].is_counter and usual[1] in rival):
            return None
        return Verdict(rival) if all(map(_is_no_node, dropped)) else moved
    if all(column.is_row_id for column in dropped):
        return Verdict(rival) if _kinship(*rival) >= 0.5 and not _loops(rival) else moved
    loops = _loops(rival)
    are_measures = all(not (c.can_be_nodes or c.is_constant) for c in dropped)
    if kinship < _AKIN and (are_measures or (all(map(_is_code, dropped)) and not loops)):
        return moved
    shared = rival[0].distinct & rival[1].distinct
    if loops > 0.002 or len(rival[0].cells) < _ENOUGH_ROWS or (len(shared) < 3 and kinship):
        return None
    is_weaker, is_next = kinship < _kinship(*rival) / 2, rival[0] is usual[1]
    is_ordered = usual[0].is_unique or (usual[0].is_sorted and not usual[0].is_constant)
    n_names = len(rival[0].distinct | rival[1].distinct)
    is_shared = len(shared) >= _AKIN * n_names or not rival[0].is_complete
    # Two columns of attributes would have agreed in several rows.
    avoids_loops = len(rival[0].cells) > 5 * n_names
    if is_next and (is_ordered or avoids_loops) and is_weaker and is_shared:
        return moved
    if is_next and usual[0].is_counter and not has_header and not usual[1].is_counter:
        # A tree has an edge for each node, but a list of edges has more rows than names.
        has_more_rows = len(usual[0].cells) > 1.5 * n_names
        is_clear = has_more_rows and _kinship(*rival) >= 0.5 and len(shared) >= _ENOUGH_NAMES
        return moved if is_clear else Verdict(usual, _instead(usual, rival))
    return Verdict(usual, _instead(usual, rival)) if is_weaker and kinship < 0.1 else None


def _is_code(column: Column) -> bool:
    """A few words that recur, such as the kinds of edge."""
    return column.is_text and len(column.distinct) <= min(_MOST_COLUMNS, len(column.cells) / 2)


def _is_relation(column: Column) -> bool:
    is_named = names.names_relation(column.name) if column.name else column.position == 1
    return is_named and _is_code(column)


def _is_no_node(column: Column) -> bool:
    return _is_relation(column) or column.is_counter or column.is_row_id or not column.can_be_nodes


def _without_rival(free: list[Column]) -> Verdict:
    """No other pair shares names, as in a two-mode list. The first two may still be unfit."""
    usual = first, second = free[0], free[1]
    if _kinship(first, second) > 0.05 or (first.is_time and second.is_time and not first.is_text):
        return Verdict(usual)
    faults = {c: "decimals" for c in usual if c.has_fractions and len(c.cells) > 2}
    # Ids of ten digits look like Unix times, but seldom come in order.
    in_order = [c for c in usual if c.is_text or (c.is_sorted and len(c.distinct) > 2)]
    faults |= {c: "times" for c in in_order if c.is_time}
    suspects = set(faults)
    if first.is_row_id and not first.distinct & second.distinct:
        suspects.add(first)
    if len(free) > 2 and free[2].is_text and not _is_code(free[2]):
        suspects.update(c for c in usual if c.is_constant and (c is second or c.name))
        if first.is_counter and first.name is None and second.is_text:
            suspects.add(first)
        if not suspects and not second.is_constant and _is_relation(second):
            return Verdict(usual, _instead(usual, (first, free[2])))
    fit = [c for c in free[:_MOST_COLUMNS] if c not in suspects and c.can_be_nodes]
    if suspects and len(fit) > 1:
        return Verdict((fit[0], fit[1]), _instead((fit[0], fit[1]), usual))
    others = [c for c in free[2:_MOST_COLUMNS] if c.can_be_nodes]
    if first in suspects and first.is_row_id and (others or second in suspects):
        faults[first] = "the numbers of the rows"
    for column, fault in faults.items():
        return Verdict(usual, f"Column {column.label} holds {fault}, yet is read as nodes.")
    return Verdict(usual)


def _instead(taken: Pair, other: Pair) -> str:
    edges = f"Edges are read from columns {taken[0].label} and {taken[1].label}"
    return f"{edges}, though {other[0].label} and {other[1].label} may be meant."


def doubt_of_one_mode(edges: Edges, ends: Pair) -> str | None:
    """Whether the two columns number two kinds of thing, so that one name is two nodes."""
    first, second = ends
    if first.is_text or second.is_text:
        return None
    sources, targets, n = edges.sources, edges.targets, len(edges.nodes)
    by_name = names.name_two_kinds(first.name or "", second.name or "")
    if not by_name:
        if names.named_ends([first.name or "", second.name or ""]) or _are_twins(ends):
            return None
        # Each side is numbered from the start to its own size, and ids meet by chance.
        fewer, more = sorted([sources.max() + 1, targets.max() + 1])
        n_loops = np.count_nonzero(sources == targets) if 4 <= fewer <= 0.8 * more else 0
        if not 0 < n_loops < fewer or not ((sources < targets).any() and (sources > targets).any()):
            return None
    left, right = (np.bincount(end, minlength=n) > 0 for end in (sources, targets))
    is_dense = left[: sources.max()].mean() > 0.95 if sources.max() else False
    if not by_name and not (is_dense and right[: targets.max()].mean() > 0.95):
        return None
    if not (left & right).any():
        return None
    name = quoted(str(edges.nodes[np.argmax(left & right)]))
    kinds = f"Columns {first.label} and {second.label} seem to be two kinds of thing"
    return f"{kinds}, yet {name} in one and {name} in the other are read as one node."


def is_stray_first_edge(edges: Edges) -> bool:
    """Whether a first row of 0, 1 is out of place among the others, as pandas' header would be."""
    sources, targets = edges.sources[1:], edges.targets[1:]
    if len(sources) < _ENOUGH_ROWS:
        return False
    zero, one = edges.sources[0], edges.targets[0]
    from_zero = sources == zero
    if not (from_zero.any() or (targets == zero).any()):
        return len(sources) > len(edges.nodes)  # A path or a tree may well start at a leaf.
    head = np.column_stack([sources[:_HEAD_ROWS], targets[:_HEAD_ROWS]])
    if (targets[from_zero] == one).any():
        return len(np.unique(head, axis=0)) == len(head)
    # It comes first by right where the rows are sorted, or the nodes numbered as they appear.
    is_sorted = any((np.diff(key) >= 0).all() for key in (*head.T, head.min(axis=1)))
    newest = np.maximum.accumulate(np.r_[one, head.ravel()])
    return not is_sorted and np.diff(newest).max() > 1


def is_lone_first_edge(edges: Edges) -> bool:
    """Whether the first edge is the only one that touches no other, as a header would be."""
    first = edges.sources[0], edges.targets[0]
    if len(edges.sources) <= _ENOUGH_ROWS or first[0] == first[1]:
        return False
    if any((end[1:] == node).any() for end in (edges.sources, edges.targets) for node in first):
        return False
    degrees = np.bincount(np.r_[edges.sources, edges.targets])
    return np.count_nonzero((degrees[edges.sources] == 1) & (degrees[edges.targets] == 1)) == 1
