"""METIS (Chaco) files: a line ``n m [fmt [ncon]]``, then each node's neighbours on a line."""

import numpy as np

from graphkit._runtime._wording import counted
from graphkit.io._edges import (
    Edges,
    declared_count,
    declared_nodes,
    finite_weights,
    integer_names,
    node_rows,
)
from graphkit.io._numbers import Numbers

# The digits switch on node sizes, node weights and edge weights.
LAYOUTS = (0, 1, 10, 11, 100, 101, 110, 111)


def read_metis(numbers: Numbers) -> Edges:
    text, line = numbers.text, numbers.line_of_row(0)
    header, body = numbers.split_first_row()
    if not 2 <= len(header) <= 4 or (len(header) > 2 and header[2] not in LAYOUTS):
        raise text.error("a METIS file starts with 'nodes edges [fmt [ncon]]'", line)
    n = declared_nodes(text, header[0], line)
    m = declared_count(text, header[1], "edges", line)
    has_sizes, has_node_weights, has_weights = map(int, f"{int(header[2:3].sum()):03}")
    n_constraints = declared_count(text, header[3], "node weights", line) if len(header) > 3 else 1
    n_leading = has_sizes + has_node_weights * min(max(n_constraints, 1), len(text.data))
    stride = 1 + has_weights

    widths = _node_widths(body, n)
    wrong = (widths < n_leading) | ((widths - n_leading) % stride != 0)
    if wrong.any():
        node = int(np.argmax(wrong))
        raise text.error(f"a weight of node {node + 1} is missing", _line_of(body, node))
    leading = (np.cumsum(widths) - widths)[:, None] + np.arange(n_leading)
    listed = np.delete(np.arange(len(body.values)), leading.ravel())
    sources = np.repeat(np.arange(n, dtype=np.int32), (widths - n_leading) // stride)
    targets = node_rows(body, listed[::stride], n)
    weights = finite_weights(body, listed[1::2]) if has_weights else None

    n_loops = int(np.count_nonzero(sources == targets))
    if 2 * m not in (len(targets), len(targets) + n_loops):
        cause = f"the header declares {counted(m, 'edge')} but {len(targets) / 2:,.12g} follow"
        raise text.error(cause + "; the file may be truncated" * (len(targets) < 2 * m), line)
    _check_symmetric(body, n, sources, targets)

    # Each edge is listed at both ends by definition, so that is no repeat to merge.
    once: slice | np.ndarray = sources <= targets
    if weights is not None and not _directions_agree(n, sources, targets, weights):
        once = slice(None)
    edges = Edges(integer_names(range(1, n + 1)), sources[once], targets[once], directed=False)
    edges.weights = None if weights is None else weights[once]
    if has_sizes:
        edges.notes.append("Ignored the node sizes.")
    if has_node_weights:
        table = finite_weights(body, leading[:, has_sizes:].ravel()).reshape(n, -1)
        edges.node_weights = table[:, 0] if table.shape[1] == 1 else table
        edges.notes.append("The file has node weights.")
    return edges


def _node_widths(body: Numbers, n: int) -> np.ndarray:
    """The number of fields of each node. A blank line is a node without neighbours."""
    widths = body.widths[:n].astype(np.int64)
    declared = f"the header declares {counted(n, 'node')}"
    if body.widths[n:].any():
        extra = n + int(np.argmax(body.widths[n:] > 0))
        raise body.text.error(f"{declared} but more lines follow", _line_of(body, extra))
    # Joining lines with line ends leaves no trace of an isolated last node. The edge count
    # still exposes a last line that was lost.
    if len(widths) == n - 1:
        return np.append(widths, 0)
    if len(widths) < n:
        cause = f"{declared} but {len(widths):,} follow; the file may be truncated"
        raise body.text.error(cause, _line_of(body, n))
    return widths


def _line_of(body: Numbers, node: int) -> int:
    if node < len(body.lines):
        return int(body.lines[node])
    return body.text.last_line


def _pair_keys(n: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return sources.astype(np.int64) * n + targets


def _check_symmetric(body: Numbers, n: int, sources: np.ndarray, targets: np.ndarray) -> None:
    forward = np.sort(_pair_keys(n, sources, targets))
    backward = np.sort(_pair_keys(n, targets, sources))
    if (differ := forward != backward).any():
        at = int(np.argmax(differ))
        node, other = divmod(int(min(forward[at], backward[at])), n)
        if backward[at] < forward[at]:
            node, other = other, node
        cause = f"node {node + 1} lists node {other + 1}, which does not list it in return"
        raise body.text.error(cause, _line_of(body, node))


def _directions_agree(
    n: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> bool:
    forward = np.argsort(_pair_keys(n, sources, targets), kind="stable")
    backward = np.argsort(_pair_keys(n, targets, sources), kind="stable")
    return np.array_equal(weights[forward], weights[backward])
