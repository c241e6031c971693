"""A vectorised scanner for lines of numbers, which remembers the line of each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphkit.io._errors import FormatError, quoted
from graphkit.io._text import Text

# Pieces of this size keep the scanner's temporary arrays in cache.
_PIECE_BYTES = 2**18
# Integers of up to 15 digits are exact in a float.
_MAX_DIGITS = 15
_POWERS_OF_TEN = (10 ** np.arange(_MAX_DIGITS + 1, dtype=np.int64)).astype(np.float64)


@dataclass(frozen=True, repr=False)
class Numbers:
    """The blank-separated fields of consecutive lines.

    Attributes
    ----------
    values : ndarray
        Every field in order; NaN where it is not a number.
    plain : ndarray of bool
        Whether the field is exactly how a non-negative integer prints, so that its value can
        stand for its name.
    widths : ndarray
        The number of fields on each line that is not a comment. Blank lines have 0.
    lines : ndarray
        The number in the file of each of those lines.
    """

    text: Text
    values: np.ndarray
    plain: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    @cached_property
    def row_widths(self) -> np.ndarray:
        """The widths without those of blank lines."""
        return self.widths[self.widths > 0]

    def line_of_row(self, row: int) -> int:
        return int(self.lines[self.widths > 0][row])

    def split_first_row(self) -> tuple[np.ndarray, "Numbers"]:
        """The values of the first line that is not blank, and everything after it."""
        first = int(np.argmax(self.widths > 0))
        width, rest = self.widths[first], slice(first + 1, None)
        return self.values[:width], Numbers(
            self.text, self.values[width:], self.plain[width:], self.widths[rest], self.lines[rest]
        )

    def table(self, width: int, expected: str) -> np.ndarray:
        """The values as rows of one width. ``expected`` describes a row, for the error."""
        wrong = self.row_widths != width
        if wrong.any():
            row = int(np.argmax(wrong))
            cause = f"expected {width} fields ({expected}) but found {self.row_widths[row]}"
            if row == len(wrong) - 1 and self.row_widths[row] < width:
                cause += "; the file may be truncated"
            raise self.text.error(cause, self.line_of_row(row))
        return self.values.reshape(-1, width)

    def field_error(self, field: int, cause: str) -> FormatError:
        """An error at one of ``values``. The field as written replaces ``{}`` in ``cause``."""
        ends = np.cumsum(self.widths)
        at = int(np.searchsorted(ends, field, side="right"))
        line = int(self.lines[at])
        fields = self.text.stream(self.text.offset_of(line)).readline().split()
        # Counted from the end, because a reader may have blanked a leading keyword.
        written = fields[max(field - ends[at], -len(fields))] if fields else b""
        return self.text.error(cause.format(quoted(written)), line)


def to_number(field: str | bytes) -> float:
    """The value of a field, or NaN. Unlike ``float``, it does not take ``1_0`` for ten."""
    try:
        value = float(field)
    except ValueError:
        return math.nan
    return math.nan if (b"_" in field if isinstance(field, bytes) else "_" in field) else value


def scan_numbers(
    text: Text, first_line: int = 1, *, comments: bytes = b"#%", body: bytes | None = None
) -> Numbers:
    """Scan from a line to the end, leaving out lines that start with a byte of ``comments``.

    ``body`` stands in for that part of the text when the caller has blanked some of it.
    """
    data, start = (text.data, text.offset_of(first_line)) if body is None else (body, 0)
    is_comment = np.zeros(256, bool)
    is_comment[list(comments)] = True
    pieces = [(np.empty(0), np.empty(0, bool), np.empty(0, np.int32))]
    while start < len(data):
        end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        pieces.append(_scan_piece(data[start:end].removesuffix(b"\n") + b"\n", is_comment))
        start = end
    values, plain, widths = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    lines = np.arange(first_line, first_line + len(widths), dtype=np.int32)
    return Numbers(text, values, plain, widths[widths >= 0], lines[widths >= 0])


def _scan_piece(piece: bytes, is_comment: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, plainness and widths of whole lines. A comment's width is -1."""
    chars = np.frombuffer(piece, np.uint8)
    filled = (chars != ord(" ")) & (chars - np.uint8(9) > 4)  # 9 to 13 are the other blanks
    borders = np.flatnonzero(np.diff(filled, prepend=False))
    starts, ends = borders[::2].copy(), borders[1::2].copy()
    fields_so_far = np.searchsorted(starts, np.flatnonzero(chars == ord("\n")))
    widths = np.diff(fields_so_far, prepend=0).astype(np.int32)

    marked = is_comment[chars[starts]]
    if marked.any():
        skipped = (widths > 0) & np.append(marked, False)[fields_so_far - widths]
        kept = np.repeat(~skipped, widths)
        starts, ends = starts[kept], ends[kept]
        widths[skipped] = -1

    leading = chars[starts]
    negative = leading == ord("-")
    lengths = ends - starts - negative
    values, whole = _read_digits(chars, ends, lengths)
    others = np.flatnonzero(~whole)
    if len(others) and b"." in piece:
        others = _read_decimals(chars, ends, lengths, others, values)
    np.negative(values, out=values, where=negative)

    if len(others):
        spans = zip(starts[others].tolist(), ends[others].tolist(), strict=True)
        fields = [piece[start:end] for start, end in spans]
        try:
            values[others] = list(map(to_number if b"_" in piece else float, fields))
        except ValueError:
            values[others] = list(map(to_number, fields))
    return values, whole & ~negative & ((leading != ord("0")) | (lengths == 1)), widths


def _read_digits(
    chars: np.ndarray, ends: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The value of each run of characters, and whether it is a short run of digits."""
    valid = (lengths > 0) & (lengths <= _MAX_DIGITS)
    values = np.zeros(len(ends))
    for place in range(int(lengths[valid].max(initial=0))):
        digits = chars.take(ends - (place + 1), mode="clip") - np.uint8(ord("0"))
        digits *= lengths > place
        valid &= digits <= 9
        values += digits * _POWERS_OF_TEN[place]
    return values, valid


def _read_decimals(
    chars: np.ndarray, ends: np.ndarray, lengths: np.ndarray, fields: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Fill in the values of those fields that are like ``12.5``, and return the rest."""
    short = fields[lengths[fields] <= _MAX_DIGITS]
    points = np.flatnonzero(chars == ord("."))
    point = points[np.searchsorted(points, ends[short]) - 1]
    n_after = ends[short] - point - 1
    before, valid = _read_digits(chars, point, lengths[short] - n_after - 1)
    after, valid_after = _read_digits(chars, ends[short], n_after)
    valid &= valid_after
    # One division of two exact integers rounds just as ``float`` does.
    scale = _POWERS_OF_TEN[n_after[valid]]
    values[short[valid]] = (before[valid] * scale + after[valid]) / scale
    return np.setdiff1d(fields, short[valid], assume_unique=True)
