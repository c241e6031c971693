"""``read_formula``: DIMACS CNF, and WCNF as the MaxSAT Evaluation has had it, old and new."""

import re
import warnings
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from graphkit._formula import Formula, integer_array, starts_of, variable_limit
from graphkit._runtime._checks import check_choice
from graphkit._runtime._wording import counted
from graphkit.io._errors import FormatError, quoted
from graphkit.io._formats import FORMULA_FORMATS
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._text import Source, Text, as_text, marked_encoding, read_content

_MAX_WEIGHT_DIGITS = 100
_EXACT_IN_A_FLOAT = 1e15
_COMPILED_FROM_BYTES = 2**24  # Under this, loading numba takes longer than it saves.

_COMMENT = re.compile(rb"^[ \t]*c.*", re.MULTILINE)
_FIRST_LINE = re.compile(rb"\S.*")
_ANY_COMMENT = re.compile(rb"(?:\A(?:\xef\xbb\xbf)?|(?<=[\r\n]))[ \t]*c[^\r\n]*")
_PRINTABLE = bytes(byte if 0 < byte < 128 else ord(" ") for byte in range(256))
_NUMBER = rb"(?:\d{1,101}(?:\.\d{,400})?|\.\d{1,400})(?:[eE][-+]?\d{1,3})?"
_DECIMAL = re.compile(rb"(?<!\S)(?=\d*+[.eE])%b(?!\S)" % _NUMBER)
_HEADER = re.compile(rb"p\s+(w?cnf)\s+(\d{1,100})\s+(\d{1,100})(?:\s+(%b))?\s*" % _NUMBER)
_TRAILER = re.compile(rb"%\s*(0\s*)?")
_FIELD_BYTES = b"0123456789-h \t\n\v\f"
_STRAY = re.compile(rb"(?<!\S)(?!(?:h|\d+|-0*[1-9]\d*)(?!\S))\S+")
_GLUED_H = re.compile(rb"h\S")
_LONG_NUMBER = re.compile(rb"[1-9]\d{15,}")


class _Header(NamedTuple):
    line: int
    format: str
    n_variables: int
    n_clauses: int
    top: int | Decimal | None


def read_formula(
    source: Source, format: str | None = None, *, encoding: str | None = None
) -> Formula:
    """Read a CNF or WCNF file, plain or compressed with gz, bz2, xz or lzma.

    In CNF every clause is soft, with weight 1. In WCNF a clause begins with its weight, which
    may be a decimal, and is hard if that is ``h`` or at least the ``top`` of the ``p`` line. A
    header whose counts are off gives a warning.

    Parameters
    ----------
    source : path, "-" or open file
        ``"-"`` is standard input.
    format : {"cnf", "wcnf"}, default=None
        None follows the ``p`` line. Without one, a file is WCNF unless it is named ``.cnf`` and
        has no ``h``.
    encoding : str, default=None
        None detects UTF-8, UTF-16, UTF-32 and Windows-1252.

    Returns
    -------
    Formula

    Raises
    ------
    graphkit.io.FormatError
        A ``ValueError`` that names the file, the line and the cause.

    Examples
    --------
    >>> import io
    >>> from graphkit import read_formula
    >>> read_formula(io.StringIO("h 1 2 0\\n3 -1 0\\n5 -2 0\\n"))
    Formula(n_variables=2, n_clauses=3, n_hard=1)
    """
    if format is not None:
        check_choice("format", format, FORMULA_FORMATS)
    text = _read_text(source, encoding)
    header, body = _split_header(text, _without_comments(text.data))
    body = _without_trailer(text, body)

    doubts = []
    if format is None and header is None and text.suffix == ".cnf" and b"h" not in body:
        format = "cnf"
        doubts.append("there is no 'p' line; read it as CNF, without weights, because of its name")
    format = format or (header.format if header else "wcnf")
    top = header.top if header else None
    literals, starts, weights, hard = _clauses(text, body, format == "wcnf", top)

    n_variables = int(max(literals.max(initial=0), -literals.min(initial=0)))
    if header:
        doubts += _miscounts(header, n_variables, len(weights))
        n_variables = max(n_variables, header.n_variables)
    elif not len(weights):
        doubts.append("the file has no clauses")
    for doubt in doubts:
        warnings.warn(str(text.error(doubt, header.line if header else None)), stacklevel=2)
    notes = (f"Read as {format.upper()}.", *text.notes)
    return Formula(n_variables, literals, starts, weights, hard, notes)


def _clauses(
    text: Text, body: bytes, weighted: bool, top: int | Decimal | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The literals, where each clause starts, the weights, and which clauses are hard."""
    if len(body) > _COMPILED_FROM_BYTES and not isinstance(top, Decimal):
        from graphkit.io._plain_clauses import read_plain_clauses

        if plain := read_plain_clauses(body, weighted, top, variable_limit(len(text.data))):
            return plain
    body, decimals = _without_decimals(body)
    fields = _scan(text, body)
    literals, starts, heads = _split_clauses(fields, weighted)
    if decimals and (stray := set(decimals).difference(heads.tolist() * weighted)):
        raise fields.field_error(min(stray), "expected a whole number but found {}")
    if weighted:
        return literals, starts, *_weights(fields, heads, body, decimals, top)
    return literals, starts, np.ones(len(heads), np.int64), np.zeros(len(heads), bool)


def _read_text(source: Source, encoding: str | None) -> Text:
    """A comment may hold any bytes, so it has no say in whether the file is text."""
    name, content = read_content(source)
    if isinstance(content, str) or encoding or (content.isascii() and b"\0" not in content):
        return as_text(name, content, encoding)
    if marked_encoding(content) in (None, "utf-8"):
        content = _ANY_COMMENT.sub(lambda comment: comment[0].translate(_PRINTABLE), content)
    return as_text(name, content, encoding)


def _without_decimals(body: bytes) -> tuple[bytes, dict[int, Decimal]]:
    """The text with 1 for each decimal, and their exact values by the number of their field."""
    if not any(mark in body for mark in (b".", b"e", b"E")):
        return body, {}
    decimals, field, end = {}, -1, 0
    for found in _DECIMAL.finditer(body):
        field += len(body[end : found.start()].split()) + 1
        decimals[field], end = Decimal(found[0].decode()), found.end()
    return _DECIMAL.sub(b"1", body), decimals


def _without_comments(data: bytes) -> bytes:
    """Lines keep their numbers. Comments are mostly at the top, so the rest is not searched."""
    end = data.find(b"\n", data.rfind(b"c") + 1) + 1 or len(data)
    top, n_comments = _COMMENT.subn(b"", data[:end])
    return top + memoryview(data)[end:] if n_comments else data


def _split_header(text: Text, body: bytes) -> tuple[_Header | None, bytes]:
    first = _FIRST_LINE.search(body)
    if first is None or not first[0].startswith(b"p"):
        return None, body
    line, found = _line_at(body, first.start()), _HEADER.fullmatch(first[0])
    if found is None or (found[1] == b"cnf" and found[4]):
        wanted = "'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]'"
        raise text.error(f"expected {wanted} but found {quoted(first[0])}", line)
    top = None
    if found[4]:
        top = int(found[4]) if found[4].isdigit() else Decimal(found[4].decode())
    header = _Header(line, found[1].decode(), int(found[2]), int(found[3]), top)
    if header.n_variables > variable_limit(len(text.data)):
        raise text.error(f"it declares {header.n_variables:,} variables, {_over(text)}", line)
    return header, body[: first.start()] + memoryview(body)[first.end() :]


def _without_trailer(text: Text, body: bytes) -> bytes:
    """SATLIB's files end with ``%`` and a 0 that is no clause."""
    at = body.find(b"%")
    if at < 0 or body[body.rfind(b"\n", 0, at) + 1 : at].strip():
        return body
    if not _TRAILER.fullmatch(body, at):
        raise text.error("'%' ends the formula, but more follows it", _line_at(body, at))
    return body[:at]


def _scan(text: Text, body: bytes) -> Numbers:
    """Every field as a number, with ``h`` as minus zero. Quick checks spare a slow search."""
    if body.translate(None, _FIELD_BYTES) or (b"h" in body and _GLUED_H.search(body)):
        _refuse_stray_field(text, body)
    fields = scan_numbers(text, comments=b"", body=body.replace(b"h", b"-0"))
    if np.isnan(fields.values).any() or np.count_nonzero(_is_h(fields.values)) != body.count(b"h"):
        _refuse_stray_field(text, body)
    return fields


def _refuse_stray_field(text: Text, body: bytes) -> None:
    if stray := _STRAY.search(body):
        cause = f"expected a whole number but found {quoted(stray[0])}"
        if stray[0][:1] == b"-" and _DECIMAL.fullmatch(stray[0][1:]):
            cause += "; a weight may be a decimal, but not negative"
        if stray[0] == b"p":
            cause = "a 'p' line may come only once, and only comments may come before it"
        raise text.error(cause, _line_at(body, stray.start()))


def _is_h(values: np.ndarray) -> np.ndarray:
    return values.view(np.int64) == np.float64(-0.0).view(np.int64)


def _split_clauses(fields: Numbers, weighted: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The literals, where each clause starts among them, and each clause's first field."""
    values = fields.values
    ends = np.flatnonzero(values.view(np.int64) == 0)
    opens_run = np.diff(ends, prepend=-1) > 1
    if weighted and not opens_run.all():
        # In a run of zeros, the ends of clauses alternate with weights of 0.
        run_starts = np.maximum.accumulate(np.where(opens_run, ends, -1))
        ends = ends[(ends - run_starts) & 1 == 0]
    borders = np.concatenate([[0], ends + 1])
    if borders[-1] != len(values):
        cause = "the last clause does not end with 0; the file may be truncated"
        raise fields.field_error(len(values) - 1, cause)
    heads = borders[:-1]
    is_literal = np.ones(len(values), bool)
    is_literal[ends] = False
    if weighted:
        is_literal[heads] = False
    literals, limit = values[is_literal], variable_limit(len(fields.text.data))
    if not literals.all():
        cause = "'h' may only begin a clause" if weighted else "CNF has no 'h'; is this WCNF?"
        raise _first_error(fields, is_literal & (values == 0), cause)
    if max(literals.max(initial=0), -literals.min(initial=0)) > limit:
        cause = f"the variable {{}} is {_over(fields.text)}"
        raise _first_error(fields, is_literal & (np.abs(values) > limit), cause)
    return literals.astype(np.int32), starts_of(ends - heads - weighted), heads


def _weights(
    fields: Numbers,
    heads: np.ndarray,
    body: bytes,
    decimals: dict[int, Decimal],
    top: int | Decimal | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The exact weights, with 0 for hard clauses, and which clauses those are."""
    rounded = fields.values[heads]
    too_long = f"the weight {{}} has more than {_MAX_WEIGHT_DIGITS} digits"
    if decimals and max(decimals.values()) > 10**_MAX_WEIGHT_DIGITS:
        raise fields.field_error(max(decimals, key=decimals.__getitem__), too_long)
    if rounded.min(initial=0) < 0:
        raise fields.field_error(int(heads[np.argmax(rounded < 0)]), "the weight {} is negative")
    if rounded.max(initial=0) > 10.0**_MAX_WEIGHT_DIGITS:
        raise fields.field_error(int(heads[np.argmax(rounded)]), too_long)
    long = rounded >= _EXACT_IN_A_FLOAT
    weights = np.where(long, 0, rounded).astype(np.int64)
    if long.any():  # No literal is this long, so these are the weights, in their order.
        weights = weights.astype(object)
        weights[long] = list(map(int, _LONG_NUMBER.findall(body)))
    if decimals:
        weights = weights.astype(object)
        weights[np.searchsorted(heads, list(decimals))] = list(decimals.values())
    hard = _is_h(rounded)
    if top is not None:
        hard |= weights >= top  # type: ignore[operator]
    weights[hard] = 0
    if decimals and any(weight != int(weight) for weight in weights):
        return weights.astype(np.float64), hard
    return integer_array(list(map(int, weights))) if weights.dtype == object else weights, hard


def _miscounts(header: _Header, largest_variable: int, n_clauses: int) -> list[str]:
    doubts = []
    if largest_variable > header.n_variables:
        declared = counted(header.n_variables, "variable")
        doubts.append(f"the header declares {declared} but variable {largest_variable} occurs")
    if n_clauses != header.n_clauses:
        declared = counted(header.n_clauses, "clause")
        hint = "; it may be truncated" if n_clauses < header.n_clauses else ""
        doubts.append(f"the header declares {declared} but the file has {n_clauses:,}{hint}")
    return doubts


def _first_error(fields: Numbers, wrong: np.ndarray, cause: str) -> FormatError:
    return fields.field_error(int(np.argmax(wrong)), cause)


def _over(text: Text) -> str:
    return f"above the limit of {variable_limit(len(text.data)):,} for a file of its size"


def _line_at(body: bytes, offset: int) -> int:
    return body.count(b"\n", 0, offset) + 1
