"""Formats that list a node and then its neighbours: adjacency lists, Cytoscape's SIF, and LGL."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from graphkit.io._attributes import chosen_relations
from graphkit.io._cells import is_numeric
from graphkit.io._column_names import named_ends
from graphkit.io._edges import Edges, named_edges, parse_weight
from graphkit.io._errors import listed
from graphkit.io._reading import Reading
from graphkit.io._sniff import sniff_table
from graphkit.io._table import BLANKS, Table
from graphkit.io._text import Text

_LGL = re.compile(rb"(?:# \S++[ \t]*\n(?:[^#\s]\S*+(?:[ \t]+[-+.\deE]++)?[ \t]*\n|\n)*+){2,}+")
_COLON = re.compile(r"([^:]+?)\s*:(?:\s+(.*)|)")


def is_adjacency_list(table: Table) -> bool:
    """Whether each node has one row, of neighbours that a list of edges would not explain."""
    if table.header is None and _has_colons(table.sample):
        return True
    rows = table.sample
    widths = [len(row) for row in rows]
    if (
        table.header
        or len({row[0] for row in rows}) < len(rows)
        or len(rows) < 3
        or max(widths) < 3
    ):
        return False
    if len(set(widths[:-1])) == 1 and not _are_mutual(rows):
        return False
    heads: set[str] = set()
    neighbours: set[str] = set()
    for _, (head, *rest) in table.rows():
        if head in heads or len({head, *rest}) <= len(rest):
            return False
        heads.add(head)
        neighbours.update(rest)
    # A node with no neighbours left to list may lack a row. Weights and remarks repeat or stray.
    share = 1.0 if len(set(widths) - {1}) < 3 else 0.6
    return len(neighbours & heads) >= share * len(neighbours)


def _are_mutual(rows: Iterable[list[str]]) -> bool:
    lists = {head: set(rest) for head, *rest in rows}
    pairs = [(head, other) for head, rest in lists.items() for other in rest if other in lists]
    return len(pairs) > 5 and all(head in lists[other] and head != other for head, other in pairs)


def _has_colons(rows: Sequence[list[str]]) -> bool:
    """Whether rows are like ``a: b, c``, and not names with a prefix, like ``Gene: TP53``."""
    found = [_COLON.fullmatch(" ".join(row[:2])[:1000]) for row in rows]
    heads = {match[1] for match in found if match and ": " not in (match[2] or "")}
    return len(heads) == len(rows) > 1


def list_table(text: Text, reading: Reading) -> Table:
    """Many rows may hold one node and so no delimiter, which the longest row then shows."""
    longest = max(
        islice((line for line in text.lines() if line[0] != "#"), 200), key=len, default=""
    )
    found = next((mark for mark in ",;" if mark in longest and len(longest.split()) == 1), None)
    return sniff_table(
        text,
        delimiter=reading.delimiter or found,
        header=bool(reading.header),
        comments=reading.comments,
        has_titles=False,
    )


def read_adjacency_list(table: Table) -> Edges:
    """Rows such as ``a b c``, or ``a: b, c``."""
    has_colons = _has_colons(table.sample)

    def lists() -> Iterator[list[str]]:
        for line, row in table.rows():
            if has_colons:
                found = _COLON.fullmatch(" ".join(row) if table.delimiter == BLANKS else row[0])
                if found is None:
                    raise table.text.error("expected a node, a colon and its neighbours", line)
                rest = found[2] or ""
                others = (
                    re.split(r"[\s,]+", rest) if table.delimiter == BLANKS else [rest, *row[1:]]
                )
                row = [found[1], *(other.strip("[]") for other in others)]
            if not row[0]:
                raise table.text.error("a node's name is missing", line)
            yield [name for name in row if name]

    return _from_lists(lists())


def is_sif(table: Table) -> bool:
    """Whether rows of several widths have a word for a relation in second place."""
    rows = table.sample
    relations = {row[1] for row in rows if len(row) > 1}
    names = {name for row in rows for name in (row[0], *row[2:])}
    widths = {len(row) for row in rows}
    if table.header or table.delimiter not in (BLANKS, "\t") or 2 in widths or len(widths) < 2:
        return False
    recur = {row[0] for row in rows} & {name for row in rows for name in row[2:]}
    are_few = len(relations) <= len(rows) / 3 and not any(map(is_numeric, relations))
    return are_few and bool(recur) and relations.isdisjoint(names)


def read_sif(text: Text, reading: Reading) -> Edges:
    """Rows of ``source relation target...``, split at tabs if the file has any."""
    delimiter = "\t" if b"\t" in text.data else BLANKS
    table = Table(text, delimiter, skips_comments=reading.comments is not False)
    rows = [(line, [field for field in row if field]) for line, row in table.rows()]
    if rows and named_ends(rows[0][1]) == (0, 2) and len(rows[0][1][0]) > 1:
        del rows[0]
    for line, row in rows:
        if len(row) == 2:
            raise text.error("expected a node alone, or a node, a relation and other nodes", line)
    found = list(dict.fromkeys(row[1] for _, row in rows if len(row) > 1))
    kept = chosen_relations(text, {name: name for name in found}, reading.relation)
    edges = _from_lists(row[:1] + row[2:] * kept.issuperset(row[1:2]) for _, row in rows)
    if len(kept) > 1:
        edges.notes.append(
            f"Merged the relations {listed(found)}; relation= or --relation picks one."
        )
    edges.doubts += table.doubts_of_comments([row for _, row in rows[:200]], reading.comments)
    return edges


def is_lgl(text: Text) -> bool:
    """Whether the comments of what would be a list of edges are the names of nodes."""
    head = text.data[: 2**16]
    head = head[: head.rfind(b"\n") + 1]
    if not _LGL.fullmatch(head):
        return False
    heads = set(re.findall(rb"(?m)^# (\S+)", head))
    return not heads.isdisjoint(re.findall(rb"(?m)^[^#\s]\S*", head))


def read_lgl(text: Text) -> Edges:
    """A line ``# node``, then a line ``neighbour [weight]`` for each of its edges."""
    row_of: dict[str, int] = {}
    ends, weights, source, weighted = array("i"), array("d"), None, False
    for line, fields in enumerate(map(str.split, text.lines()), 1):
        if len(fields) == 2 and fields[0] == "#":
            source = row_of.setdefault(fields[1], len(row_of))
        elif len(fields) > 2 or (fields and source is None):
            raise text.error("expected '# node', or below that a neighbour and a weight", line)
        elif fields and source is not None:
            ends.extend([source, row_of.setdefault(fields[0], len(row_of))])
            weights.append(parse_weight(text, fields[1], line) if fields[1:] else 1.0)
            weighted |= len(fields) == 2
    pairs = np.asarray(ends)
    return named_edges(
        list(row_of), pairs[::2], pairs[1::2], np.asarray(weights) if weighted else None
    )


def _from_lists(lists: Iterable[list[str]]) -> Edges:
    row_of: dict[str, int] = {}
    sources, targets = array("i"), array("i")
    for names in lists:
        head, *rest = (row_of.setdefault(name, len(row_of)) for name in names)
        sources.extend([head] * len(rest))
        targets.extend(rest)
    return named_edges(list(row_of), np.asarray(sources), np.asarray(targets), None)
