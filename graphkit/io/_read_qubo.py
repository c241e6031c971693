"""``read_qubo``: the Biq Mac, OR-Library and qbsolv formats."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._checks import check_choice, check_count
from graphkit._runtime._wording import counted
from graphkit.io._edges import (
    check_row_count,
    counted_rows,
    declared_count,
    declared_nodes,
    finite_weights,
    integer_names,
    node_rows,
)
from graphkit.io._formats import QUBO_FORMATS
from graphkit.io._numbers import Numbers, scan_numbers, to_number
from graphkit.io._text import Source, Text, read_text

_COMMENTS = b"#%c"
_PROGRAM_LINE = re.compile(rb"^[ \t]*p[ \t]+qubo\b(.*)", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """``x' Q x``, to be minimised over 0 and 1. ``numpy.asarray`` gives Q as a dense array.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array of shape (n, n)
        Q, which is symmetric.
    variables : ndarray of shape (n,)
        Their numbers in the file, as text.
    notes : tuple of str
        How the file was understood.
    """

    matrix: sp.csr_array
    variables: np.ndarray
    notes: tuple[str, ...] = ()

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.matrix.toarray(), dtype)


def read_qubo(
    source: Source,
    *,
    format: str | None = None,
    problem: int | None = None,
    encoding: str | None = None,
) -> QuadraticForm:
    """Read a QUBO, as a minimisation.

    Parameters
    ----------
    source : path, "-" for standard input, or open file
        It may be compressed.
    format : {"biqmac", "biqmac-dense", "orlib", "qbsolv"}, optional
        None detects it. OR-Library's problems are maximisations, and come back negated.
    problem : int, optional
        Which problem of an OR-Library file, from 1. It is needed if the file holds several.
    encoding : str, optional
        None detects it.

    Examples
    --------
    >>> import io
    >>> from graphkit import read_qubo
    >>> read_qubo(io.StringIO("2 3\\n1 1 -5\\n1 2 4\\n2 2 -3\\n")).matrix.toarray().tolist()
    [[-5.0, 4.0], [4.0, -3.0]]
    """
    if format is not None:
        check_choice("format", format, QUBO_FORMATS)
    check_count("problem", problem, optional=True)
    text = read_text(source, encoding)
    if format == "qbsolv" or (format is None and _PROGRAM_LINE.search(text.data)):
        problems = [_read_qbsolv(text)]
    else:
        numbers = scan_numbers(text, comments=_COMMENTS)
        if not len(numbers.row_widths):
            raise text.error("the file holds no QUBO: it is empty")
        format = format or _detect(numbers)
        if format == "orlib":
            return _read_orlib(numbers, problem)
        problems = [_read_dense(numbers) if format == "biqmac-dense" else _read_biqmac(numbers)]
    return _chosen(text, problems, problem)


def _chosen(text: Text, problems: list[Any], problem: int | None) -> Any:
    count = counted(len(problems), "problem")
    if problem is None and len(problems) > 1:
        raise text.error(f"the file holds {count}; choose one with problem= (--problem)")
    if (problem or 1) > len(problems):
        raise text.error(f"there is no problem {problem}: the file holds {count}")
    return problems[(problem or 1) - 1]


def _detect(numbers: Numbers) -> str:
    """Only a 2-by-2 matrix has the second line of an OR-Library file, and it has three lines."""
    widths = numbers.row_widths
    if widths[0] == 2:
        return "biqmac"
    if widths[0] != 1:
        cause = (
            "a QUBO starts with 'p qubo', with its numbers of variables and entries, or with one"
        )
        raise numbers.text.error(f"{cause} count alone", numbers.line_of_row(0))
    is_square = numbers.values[0] == 2 and widths.tolist() == [1, 2, 2]
    return "orlib" if len(widths) > 1 and widths[1] == 2 and not is_square else "biqmac-dense"


def _read_biqmac(numbers: Numbers, sign: float = 1.0, notes: tuple[str, ...] = ()) -> QuadraticForm:
    """An entry off the diagonal stands for its mirror image too."""
    text, expected = numbers.text, "expected the numbers of variables and entries"
    n, body = counted_rows(numbers, expected, "entries", "term")
    rows, columns, values = _entries(body, n, first_id=1)
    if len(rows) and not np.any(rows == columns):
        notes += ("It has no diagonal. If it is a graph, graphkit maxcut is the task for it.",)
    if len(rows) and not np.any(rows == columns) and values.min() > 0 and sign > 0:
        raise text.error("this is a graph, not a QUBO: it has no diagonal and no negative entry")
    mirrored = rows != columns
    ends = np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]]
    matrix = sp.csr_array((sign * np.r_[values, values[mirrored]], ends), (n, n))
    notes += ("Each entry off the diagonal counts twice, as the format says.",)
    return QuadraticForm(matrix, integer_names(range(1, n + 1)), text.notes + notes)


def _entries(body: Numbers, n: int, first_id: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A pair that is listed twice could mean one entry or their sum, so it is refused."""
    body.table(3, "two variables and a coefficient")
    rows, columns = (node_rows(body, slice(k, None, 3), n, first_id) for k in (0, 1))
    keys = np.minimum(rows, columns).astype(np.int64) * n + np.maximum(rows, columns)
    firsts = np.unique(keys, return_index=True)[1]
    if len(firsts) < len(keys):
        row = int(np.setdiff1d(np.arange(len(keys)), firsts)[0])
        pair = f"{rows[row] + first_id} and {columns[row] + first_id}"
        cause = f"the pair {pair} is listed again; the format lists each pair once, in one order"
        raise body.text.error(cause, body.line_of_row(row))
    return rows, columns, finite_weights(body, slice(2, None, 3))


def _read_dense(numbers: Numbers) -> QuadraticForm:
    text, line = numbers.text, numbers.line_of_row(0)
    header, body = numbers.split_first_row()
    if len(header) != 1:
        raise text.error("expected the number of variables alone", line)
    n = declared_nodes(text, header[0], line)
    check_row_count(body, n, "row")
    body.table(n, "a row of the matrix")
    matrix = sp.csr_array(finite_weights(body, slice(None)).reshape(n, n))
    return QuadraticForm(matrix / 2 + matrix.T / 2, integer_names(range(1, n + 1)), text.notes)


def _read_orlib(numbers: Numbers, problem: int | None) -> QuadraticForm:
    text, line = numbers.text, numbers.line_of_row(0)
    header, body = numbers.split_first_row()
    if len(header) != 1:
        raise text.error("an OR-Library file starts with its number of problems", line)
    declared = declared_count(text, header[0], "problems", line)
    starts = np.flatnonzero(body.widths == 2)
    if len(starts) != declared or not declared or body.widths[: starts[0]].any():
        cause = f"it declares {counted(declared, 'problem')} but {len(starts):,} follow"
        raise text.error(cause + "; the file may be truncated" * (len(starts) < declared), line)
    stops = [*starts[1:], len(body.widths)]
    lines = slice(*_chosen(text, list(zip(starts, stops, strict=True)), problem))
    fields = slice(body.widths[: lines.start].sum(), body.widths[: lines.stop].sum())
    own = Numbers(
        text, body.values[fields], body.plain[fields], body.widths[lines], body.lines[lines]
    )
    note = (
        "OR-Library's problems are maximised, so this is negated: its maximum is minus the value."
    )
    return _read_biqmac(own, -1.0, (note,))


def _read_qbsolv(text: Text) -> QuadraticForm:
    """Variables count from 0, and a coupler counts once. Only those that are named take part."""
    if (program := _PROGRAM_LINE.search(text.data)) is None:
        raise text.error("a qbsolv file needs a line that starts with 'p qubo'")
    line, fields = text.line_at(program.start(1)), program[1].split()
    if len(fields) != 4:
        raise text.error("expected 'p qubo', a topology, and three counts", line)
    n = declared_nodes(text, to_number(fields[1]), line)
    counts = [declared_count(text, to_number(field), "entries", line) for field in fields[2:]]
    body = scan_numbers(text, comments=_COMMENTS + b"C", body=_PROGRAM_LINE.sub(b"", text.data, 1))
    check_row_count(body, sum(counts), "term")
    rows, columns, values = _entries(body, n, first_id=0)
    if not len(rows):
        raise text.error("the file holds no QUBO: it has no terms", line)
    used, places = np.unique(np.r_[rows, columns], return_inverse=True)
    half = sp.csr_array((values / 2, places.reshape(2, -1)), (len(used), len(used)))
    return QuadraticForm(sp.csr_array(half + half.T), integer_names(used), text.notes)
