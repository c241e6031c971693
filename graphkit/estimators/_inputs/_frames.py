"""Graphs that come as a DataFrame, or as an array of edges."""

import sys
import warnings
from typing import Any

import numpy as np

from graphkit._graph import Graph, node_array
from graphkit.estimators._inputs._matrices import as_matrix, from_matrix, from_two_mode_matrix
from graphkit.io._column_names import named_ends
from graphkit.io._edge_columns import choose_columns, describe_columns, doubts_of_weight
from graphkit.io._edges import Edges
from graphkit.io._evidence import Column, columns_of, doubt_of_one_mode

_SAMPLE_PIECES, _SAMPLE_ROWS = 16, 200


def from_frame(frame: Any, *, for_arcs: bool, bipartite: bool) -> Graph:
    if frame.shape[1] == len(frame) + 1 > 2:  # read_csv leaves a matrix's labels in a column.
        labelled = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0].tolist())
        is_named = not is_default_index(frame.columns) and not is_default_index(labelled.columns)
        frame = labelled if is_named and _is_adjacency_frame(labelled) else frame
    width = frame.shape[1]
    header = None if is_default_index(frame.columns) else list(map(str, frame.columns))
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if numeric and bipartite and header is None and width > 3 and is_default_index(frame.index):
        return from_two_mode_matrix(as_matrix(frame))
    if _is_adjacency_frame(frame):
        frame = frame if frame.index.equals(frame.columns) else _in_row_order(frame)
        return from_matrix(as_matrix(frame), node_array(frame.index.tolist()), for_arcs=for_arcs)
    if numeric and not (header and named_ends(header)):
        is_crosstab = frame.index.dtype.kind == "O" or (frame.index.name and frame.columns.name)
        if bipartite and is_crosstab:
            names = frame.index.tolist(), frame.columns.tolist()
            return from_two_mode_matrix(as_matrix(frame), names)
        if width > 3 and (header is None or len(frame) == width):
            return from_matrix(as_matrix(frame), for_arcs=for_arcs)
    edges = _frame_edges(frame, header, bipartite)
    return (edges.split_sides() if bipartite else edges).graph(for_arcs=for_arcs)


def edge_rows(X: Any) -> np.ndarray | None:
    """`X` as rows of two nodes and perhaps a weight, or None if it is rather a matrix."""
    if isinstance(X, list | tuple):
        if not X or not all(isinstance(row, list | tuple) and len(row) in (2, 3) for row in X):
            return None
        if len(set(map(len, X))) > 1:
            return None
        rows = np.fromiter((cell for row in X for cell in row), object).reshape(len(X), -1)
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "iufOU":
        rows = np.asarray(X)
        if len(rows) == 2 and rows.shape[1] > 3 and rows.dtype.kind in "iu" and rows.max() > 1:
            rows = rows.T  # an edge index, as PyTorch Geometric keeps it
    else:
        return None
    if rows.shape[1] not in (2, 3) or not len(rows) or (rows[:, 0] == rows[:, 1]).all():
        return None
    ends = rows[:, :2]
    if rows.dtype.kind == "O":
        is_numeric = all(isinstance(end, int | float | np.number) for end in ends.flat)
        is_whole = not is_numeric or all(end % 1 == 0 for end in ends.flat)
    else:
        is_numeric = rows.dtype.kind != "U"
        is_whole = not is_numeric or bool(np.isfinite(ends).all() and (ends % 1 == 0).all())
    if len(rows) == rows.shape[1] and (is_numeric or not isinstance(X[0], tuple)):
        return None
    return rows if is_whole else None


def from_edge_rows(rows: np.ndarray, *, for_arcs: bool, bipartite: bool) -> Graph:
    ends = rows[:, :2].ravel()
    if ends.dtype.kind == "f":
        if np.abs(ends).max() > 2 ** (np.finfo(ends.dtype).nmant + 1):
            raise ValueError(f"the ids of the nodes are too large to be exact as {ends.dtype}")
        ends = ends.astype(np.int64)
    if ends.dtype.kind in "iu":
        names, numbers = np.unique(ends, return_inverse=True)
        nodes = node_array(names.tolist())
    else:
        row_of: dict[Any, int] = {}
        listed = (end.item() if isinstance(end, np.generic) else end for end in ends.tolist())
        numbers = np.array([row_of.setdefault(end, len(row_of)) for end in listed])
        if any(name is None or name != name for name in row_of):
            raise ValueError("a node's name is missing (None or NaN) in the edges")
        nodes, numbers = _integers_sorted(node_array(list(row_of)), numbers)
    try:
        weights = rows[:, 2].astype(np.float64) if rows.shape[1] == 3 else None
    except (TypeError, ValueError) as error:
        raise ValueError(f"the weights in the third column must be numbers: {error}") from None
    edges = Edges(nodes, numbers[::2], numbers[1::2], weights, ["Read as a list of edges."])
    return (edges.split_sides() if bipartite else edges).graph(for_arcs=for_arcs)


def warn_if_three_edges(X: Any) -> None:
    """Two edges, or three with weights, have the shape of a matrix."""
    if not isinstance(X, list | tuple | np.ndarray) or np.shape(X) not in ((2, 2), (3, 3)):
        return
    rows = np.asarray(X, np.float64)
    is_listed = (rows[:, :2] % 1 == 0).all() and (rows[:, 0] != rows[:, 1]).all()
    if is_listed and rows.diagonal().any() and not np.array_equal(rows, rows.T):
        warnings.warn(
            "X is square, so it is read as a matrix. If its rows are edges, pass a DataFrame with "
            "the columns 'source' and 'target'.",
            stacklevel=4,
        )


def is_default_index(index: Any) -> bool:
    return index.tolist() == list(range(len(index)))


def _is_adjacency_frame(frame: Any) -> bool:
    """Rows and columns have the same labels. Two or three unnamed edges look like that too."""
    if frame.shape[0] != frame.shape[1]:
        return False
    if frame.index.tolist() != frame.columns.tolist():
        # read_csv leaves the labels above as text, and makes those beside into numbers.
        labels = set(map(str, frame.index))
        return len(labels) == len(frame) and labels == set(map(str, frame.columns))
    ambiguous = len(frame) in (2, 3) and is_default_index(frame.index)
    return not ambiguous or np.array_equal(frame.to_numpy(), frame.to_numpy().T)


def _in_row_order(frame: Any) -> Any:
    position = {str(label): at for at, label in enumerate(frame.columns)}
    return frame.iloc[:, [position[str(label)] for label in frame.index]]


def _sampled(frame: Any, header: list[str] | None) -> list[Column]:
    """Runs of rows from all through the frame, as a file would spell them."""
    starts = np.linspace(0, max(len(frame) - _SAMPLE_ROWS, 0), _SAMPLE_PIECES).astype(int)
    chosen = np.unique(starts[:, None] + np.arange(min(_SAMPLE_ROWS, len(frame))))
    part = frame.iloc[chosen, :100]
    rows = np.where(part.isna(), "", part.astype(object).map(str)).tolist()
    return columns_of(header, rows, frame.shape[1], len(chosen) == len(frame))


def _frame_edges(frame: Any, header: list[str] | None, bipartite: bool) -> Edges:
    if not len(frame):
        raise ValueError("the graph is empty: the DataFrame has no rows")
    sampled = _sampled(frame, header)
    columns = choose_columns(sampled)
    if columns.source == columns.target:
        raise ValueError(f"split the column {sampled[columns.source].label} into source and target")
    ends = frame.iloc[:, [columns.source, columns.target]]
    if (missing := ends.isna().any(axis=1)).any():
        raise ValueError(f"a node's name is missing (NaN) in row {missing.idxmax()!r} of the edges")
    weights = None
    if columns.weight is not None:
        column = frame.iloc[:, columns.weight]
        try:
            if column.dtype.kind in "cmM":
                raise TypeError
            weights = column.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            raise ValueError(f"the weights in column {column.name!r} must be real") from None
    nodes, rows = _number_nodes(ends)
    edges = Edges(nodes, rows[::2], rows[1::2], weights, describe_columns(columns, sampled))
    doubts = doubts_of_weight(columns, sampled, "rename it 'weight'")
    if columns.doubt:
        doubts.append(f"{columns.doubt} Rename the ends 'source' and 'target' to settle it.")
    pair = sampled[columns.source], sampled[columns.target]
    if not bipartite and (kinds := doubt_of_one_mode(edges, pair)):
        remedy = 'Use model="bipartite", or give each kind its own names'
        doubts.append(f"{kinds} {remedy}; naming the columns 'source' and 'target' settles it.")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=5)
    return edges


def _number_nodes(ends: Any) -> tuple[np.ndarray, np.ndarray]:
    """The names (integers sorted, others as they first appear), and the row of each end."""
    same_type = ends.dtypes.iloc[0] == ends.dtypes.iloc[1]
    # Columns of two types go through objects, because floats would merge large ids.
    listed = (ends if same_type else ends.astype(object)).to_numpy().ravel()
    rows, names = sys.modules["pandas"].factorize(listed)
    return _integers_sorted(node_array(names.tolist()), rows)


def _integers_sorted(nodes: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if not all(type(name) is int for name in nodes.tolist()):
        return nodes, rows
    order = np.argsort(nodes)
    return nodes[order], np.argsort(order)[rows]
