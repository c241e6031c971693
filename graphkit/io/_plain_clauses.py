"""A compiled reader for large formulas of small whole numbers. It explains no faults."""

# To numba, int and np.int64 are one type.
# mypy: disable-error-code="assignment"

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import bare_kernel

_H, _MINUS, _ZERO, _SPACE = b"h-0 "
_MOST_DIGITS = 18


def read_plain_clauses(
    body: bytes, weighted: bool, top: int | None, limit: int
) -> tuple[Array, Array, Array, Array] | None:
    """The literals, starts, weights and hard marks, or None where the general reader is needed."""
    most = len(body) // 2 + 2  # Pages that are never written take no memory.
    literals, n_lines = np.empty(most, np.int32), body.count(b"\n") + 1
    starts, weights = np.zeros(n_lines + 1, np.int64), np.ones(n_lines, np.int64)
    count = _scan(np.frombuffer(body, np.uint8), weighted, limit, literals, starts, weights)
    if count < 0:
        return None
    weights = weights[:count]
    hard = weights < 0
    if weighted and top is not None and top < 10**_MOST_DIGITS:
        hard |= weights >= top
    weights[hard] = 0
    literals.resize(starts[count], refcheck=False)
    return literals, starts[: count + 1], weights, hard


@bare_kernel
def _scan(
    text: Array, weighted: bool, limit: int, literals: Array, starts: Array, weights: Array
) -> int:
    """The number of clauses, or -1. An ``h`` gives the weight -1."""
    n_clauses = n_literals = value = digits = 0
    mark, wants_weight = 0, weighted
    for at in range(len(text) + 1):
        byte = np.int64(text[at]) if at < len(text) else _SPACE
        if _ZERO <= byte <= _ZERO + 9:
            value, digits = 10 * value + byte - _ZERO, digits + 1
        elif byte == _SPACE or 9 <= byte <= 12:
            if not (digits or mark):
                continue
            is_sound = value > 0 if mark == _MINUS else mark != _H or not digits
            if not is_sound or digits > _MOST_DIGITS or n_clauses == len(weights):
                return -1
            if wants_weight:
                if mark == _MINUS:
                    return -1
                weights[n_clauses], wants_weight = -1 if mark else value, False
            elif mark == _H or value > limit:
                return -1
            elif value:
                literals[n_literals] = -value if mark else value
                n_literals += 1
            else:
                n_clauses += 1
                starts[n_clauses], wants_weight = n_literals, weighted
            value = digits = mark = 0
        elif (byte == _H or byte == _MINUS) and not (digits or mark):  # noqa: SIM109
            mark = byte
        else:
            return -1
    return n_clauses if starts[n_clauses] == n_literals and wants_weight == weighted else -1
