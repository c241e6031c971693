"""What the names of columns and attributes say about them."""

import re
from collections.abc import Sequence
from itertools import combinations

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("start", "end"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("tail", "head"),
    ("row", "col"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("u", "v"),
    ("i", "j"),
)
_WEIGHT_NAMES = (
    *("weight", "weights", "edgeweight", "w", "wt", "value", "strength", "count", "sign"),
    *("rating", "score", "combinedscore", "similarity", "capacity", "cost"),
)
_LIKE_WEIGHT = re.compile(r"weight|score|count|strength|amount|value|freq|dist|length")
_NOT_WEIGHTS = re.compile(
    r"time|date|year|id$|index|key|label|type|name|colou?r|^(ts?|start|end|no|[rgb]|unnamed0|)$"
)
_FILLER = re.compile(r"node|vertex|name|id$")
_TWIN_MARKS = (("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("x", "y"), *_END_NAMES[:4])
_ROW_ID = re.compile(r"(edge|row|record|link|rel\w*|interaction|su)?(id|no|nr|num(ber)?|key|idx|)")
_TIME = re.compile(r"t|ts|time(stamp|step)?|date(time)?|year|month|week|day|when|(crea|upda)tedat")
_RELATION = re.compile(r".*(type|kind|relation(ship)?|interaction|predicate|label)|rel|verb")
# A name for the part that a node plays in an edge, and so not for a kind of node.
_ROLE = re.compile(
    r"friend|follow|parent|child|manager|boss|supervis|mentor|partner|spouse|neighbo|other|peer"
    r"|contact|cit(ed|ing)|refer|send|rec(ei|ip)|call|buyer|seller|pay|winner|loser|home|away"
    r"|source|target|from|^to|origin|dest|^pre|^post.|next|left|right|ego|alter|trust|rate[re]"
    r"|repl|retweet|mention|father|mother|related|similar|linked|subject|object|first|second"
)
_KIND = re.compile(
    r"(user|customer|client|member|person|student|author|actor|patient|player|reader|voter"
    r"|movie|film|item|product|book|song|track|artist|paper|article|tag|group|event|project"
    r"|repo|page|post|course|business|game|venue|club|order|doc(ument)?|word|term|gene|drug"
    r"|disease|plant|pollinator|company|store|hotel|restaurant)s?"
)


def plain(name: str) -> str:
    """Without case, marks, a unit in brackets, or the type that Neo4j appends."""
    bare = re.sub(r"(?<=\w)\s*([(\[].*|:(float|double|int|long|string)$)", "", name.casefold())
    return re.sub(r"[\W_]", "", bare)


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The source and target, if the header has one of the usual pairs of names."""
    exact = [plain(name) for name in header]
    for keys in (exact, [_FILLER.sub("", key) for key in exact]):
        for source, target in _END_NAMES:
            if source in keys and target in keys:
                return keys.index(source), keys.index(target)
    return None


def are_twins(first: str, second: str) -> bool:
    """As ``Person A`` and ``Person B`` are, or ``from_city`` and ``to_city``."""
    first, second = plain(first), plain(second)
    return not is_like_weight(first) and any(
        first[:at] + other + first[at + len(mark) :] == second and len(first) > len(mark) + 1
        for mark, other in _TWIN_MARKS
        for at in range(min(len(first), 100))
        if first.startswith(mark, at)
    )


def has_twins(header: Sequence[str]) -> bool:
    return any(are_twins(*pair) for pair in combinations(header[:12], 2))


def named_weight(names: Sequence[str]) -> int | None:
    """The position of the name that most surely means a weight."""
    keys = list(map(plain, names))
    return next((keys.index(name) for name in _WEIGHT_NAMES if name in keys), None)


def is_like_weight(name: str) -> bool:
    return plain(name) in _WEIGHT_NAMES or _LIKE_WEIGHT.search(plain(name)) is not None


def possible_weights(names: Sequence[str]) -> list[str]:
    """Those names of numbers that may be weights, the likeliest first."""
    possible = [name for name in names if not _NOT_WEIGHTS.search(plain(name))]
    return sorted(possible, key=lambda name: not is_like_weight(name))


def names_row_id(name: str) -> bool:
    return _ROW_ID.fullmatch(plain(name)) is not None


def names_time(name: str) -> bool:
    return _TIME.fullmatch(plain(name)) is not None


def names_relation(name: str) -> bool:
    return _RELATION.fullmatch(plain(name)) is not None


def name_two_kinds(first: str, second: str) -> bool:
    """As ``userId`` and ``movieId`` do, but not ``user_id`` and ``friend_id``."""
    keys = plain(first), plain(second)
    stems = [re.sub(r"(id|idx|index|no|key)$", "", key) for key in keys]
    if stems[0] in stems[1] or stems[1] in stems[0] or any(map(_ROLE.search, stems)):
        return False
    are_kinds = all(len(s) > 2 and (s not in keys or _KIND.fullmatch(s)) for s in stems)
    return are_kinds and not are_twins(first, second) and not named_ends(keys)
