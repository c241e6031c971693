"""Which attributes give weights, names and sides, in formats whose nodes and edges have many."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from graphkit._sides import SIDE_ATTRIBUTES, joins_sides, sides_of_values
from graphkit.io._column_names import named_weight, plain
from graphkit.io._edge_columns import unused_weights
from graphkit.io._edges import Edges, named_edges
from graphkit.io._errors import listed, quoted
from graphkit.io._numbers import to_number
from graphkit.io._reading import HOW_TO_NAME_WEIGHT, Reading
from graphkit.io._text import Text

# For each attribute, its value at the row of each node that has one.
NodeValues = Mapping[str, Mapping[int, str]]

_NAMES = ("name", "label", "title", "sharedname", "displayname", "fullname", "screenname")


def weight_attribute(text: Text, attributes: Sequence[str], reading: Reading) -> str | None:
    """Which of the edges' attributes is the weight."""
    if not reading.weighted:
        return None
    if reading.weight is None:
        found = named_weight(attributes)
        return None if found is None else attributes[found]
    return _attribute(text, "edge", attributes, str(reading.weight))


def weight_remarks(
    edges: Edges, weight: str | None, values: Mapping[str, Iterable[Any]], reading: Reading
) -> None:
    if weight is not None:
        edges.notes.append(f"The attribute {quoted(weight)} is the weight.")
    elif reading.weighted:
        numeric = [name for name, cells in values.items() if _are_numbers(cells)]
        edges.doubts += unused_weights("the attribute", numeric, HOW_TO_NAME_WEIGHT)


def attributed_edges(
    text: Text,
    names: list[str],
    values: NodeValues,
    ends: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray | None,
    wanted: str | None,
) -> Edges:
    """Edges between nodes that go by ``names``, unless the attribute ``wanted`` is to name them."""
    notes = []
    if wanted is not None:
        given = values[_attribute(text, "node", list(values), wanted)]
        names = [given.get(row) or name for row, name in enumerate(names)]
        if len(set(names)) < len(names):
            name, count = Counter(names).most_common(1)[0]
            raise text.error(
                f"{count} nodes have the {wanted} {quoted(name)}, so it cannot name them"
            )
    else:
        notes = _other_names(names, values)
    sides = None
    for attribute in set(SIDE_ATTRIBUTES).intersection(values):
        found = sides_of_values([values[attribute].get(row) for row in range(len(names))])
        sides = found if found is not None and joins_sides(found, *ends) else sides
    edges = named_edges(names, *ends, weights, sides)
    edges.notes += notes
    return edges


def chosen_relations(text: Text, titles: Mapping[str, str], wanted: str | int | None) -> set[str]:
    """The keys of the relations to read: all, or the one whose key or title is ``wanted``."""
    found = {key for key, title in titles.items() if str(wanted) in (key, title)}
    if wanted is None or (wanted == "all" and not found):
        return set(titles)
    if not found:
        known = listed(list(titles.values())) or "none"
        raise text.error(f"there is no relation {wanted!r} (the file has: {known})")
    return found


def _attribute(text: Text, owner: str, attributes: Sequence[str], wanted: str) -> str:
    for spelling in (str, str.casefold):
        for attribute in attributes:
            if spelling(attribute) == spelling(wanted):
                return attribute
    known = ", ".join(map(quoted, attributes[:10])) or "none"
    raise text.error(f"no {owner} has the attribute {wanted!r} (they have: {known})")


def _are_numbers(cells: Iterable[Any]) -> bool:
    filled = [cell for cell in map(str, cells) if cell]
    return bool(filled) and 2 * sum(math.isfinite(to_number(c)) for c in filled) > len(filled)


def _other_names(names: list[str], values: NodeValues) -> list[str]:
    known = [attribute for key in _NAMES for attribute in values if plain(attribute) == key]
    for attribute in known + [other for other in values if plain(other).endswith("name")]:
        given = {row: name for row, name in values[attribute].items() if name}
        other = next((name for row, name in given.items() if name != names[row]), None)
        if other is not None and len(set(given.values())) == len(given):
            option = f"node_names={attribute!r} (--node-names {attribute!r})"
            return [f"The nodes also have names such as {quoted(other)}; {option} uses them."]
    return []
