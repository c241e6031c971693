"""Delimited tables as people save them: their rows, and the comments among them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice
from operator import methodcaller

from graphkit.io._cells import is_numeric
from graphkit.io._column_names import named_ends
from graphkit.io._errors import FormatError, quoted
from graphkit.io._numbers import Numbers, scan_numbers
from graphkit.io._text import Text

Row = tuple[int, list[str]]

BLANKS = " "
SAMPLE_ROWS = 200
_PIECE_BYTES = 2**18
_SPREAD_PIECES, _SPREAD_BYTES = 16, 2**11
_MARKED_LINE = re.compile(rb"\n( *[#%].*)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SPACED_NUMBERS = re.compile(r" *\d+( +[-+.\deE]+)+ *\n?")


@dataclass(frozen=True, repr=False)
class Table:
    """Where a table's data is and how its rows split. Lines are counted from 1.

    ``sample`` holds the first rows of data, and ``comments`` the comment lines above them.
    """

    text: Text
    delimiter: str
    first_line: int = 1
    header: list[str] | None = None
    sample: Sequence[list[str]] = ()
    comments: Sequence[str] = ()
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()
    skips_comments: bool = True

    def rows(self) -> Iterator[Row]:
        """Each row's line and trimmed fields, without comments, blank rows and empty tails."""
        lines = islice(self.text.lines(), self.first_line - 1, None)
        if self.delimiter == BLANKS:
            for number, line in enumerate(lines, self.first_line):
                if (fields := split_words(line)) and not self.skips_comments:
                    yield number, fields
                elif fields and line.lstrip()[0] not in "#%":
                    yield number, _without_remark(fields) if "#" in line else fields
            return

        start: int | None = None

        def data_lines() -> Iterator[str]:
            nonlocal start
            for number, line in enumerate(lines, self.first_line):
                if start is None:  # otherwise the line continues a quoted field
                    if self.skips_comments and self._comment.match(line):
                        continue
                    start = number
                    if self.delimiter == "\t" and _SPACED_NUMBERS.fullmatch(line):
                        line = "\t".join(line.split())  # typed by hand into a file of tabs
                yield line
            if start is not None:
                raise self.text.error("a quote is never closed; the file may be truncated", start)

        try:
            for fields in csv.reader(data_lines(), delimiter=self.delimiter, skipinitialspace=True):
                fields = [field.strip() for field in fields]
                while fields and not fields[-1]:
                    fields.pop()
                if fields and start is not None:
                    yield start, fields
                start = None
        except csv.Error as error:
            raise self.text.error(f"the row cannot be split: {error}", start) from None

    def spread(self) -> tuple[list[list[str]], bool]:
        """Rows from all through the table, and whether they are all of it.

        The first rows alone mislead: in a sorted list, they all have the same source.
        """
        data, start = self.text.data, self.text.offset_of(self.first_line)
        size = len(data) - start
        is_complete = size <= 2 * _SPREAD_PIECES * _SPREAD_BYTES
        rows: list[list[str]] = []
        end = start
        for piece in range(1 if is_complete else _SPREAD_PIECES):
            middle = start + (size - _SPREAD_BYTES) * piece // (_SPREAD_PIECES - 1)
            begin = max(end, data.rfind(b"\n", 0, middle) + 1)
            end = data.find(b"\n", middle + (size if is_complete else _SPREAD_BYTES)) + 1 or len(
                data
            )
            part = replace(self, text=replace(self.text, data=data[begin:end]), first_line=1)
            with suppress(FormatError):  # A piece may begin or end within quotes.
                rows.extend(row for _, row in part.rows() if row != self.header)
        return rows or list(self.sample), is_complete

    def split(self, line: str) -> list[str]:
        """The fields of one line, even if it is marked as a comment."""
        alone = Table(replace(self.text, data=line.encode()), self.delimiter, skips_comments=False)
        with suppress(FormatError):
            return next(alone.rows(), (0, []))[1]
        return []

    def commented_header(self) -> list[str] | None:
        """The last comment above a table that has no header, if it has a word for each column."""
        for comment in self.comments[-1:] if self.header is None else ():
            # '%' is a word in '% fat', and '#' a whole name in '#,from,to'.
            is_name = comment[0] == "%" and self.delimiter != BLANKS
            bare = comment if is_name else comment.lstrip("#% ")
            for names in (self.split(bare), re.split(r"\s*[\t,;|]\s*|\s+", bare.strip("%\t "))):
                if len(names) == len(self.sample[0]) > 1 and not any(map(is_numeric, names)):
                    return names
        return None

    def plain_fields(self, width: int) -> Iterator[list[str] | None]:
        """The fields of many rows at a time, untrimmed, while no line is a special case.

        None ends it at quotes, comments, blank rows or a row of another width.
        """
        data, start = self.text.data.rstrip(b"\n"), self.text.offset_of(self.first_line)
        by_blanks = self.delimiter == BLANKS
        marks = ('"', "\n ", "\n#", "\n%", *(("#",) if by_blanks else ()))
        while start < len(data):
            end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data) + 1
            piece = "\n" + data[start : end - 1].decode()
            counts = set(map(methodcaller("count", self.delimiter), piece.split("\n")[1:]))
            fields = piece[1:].replace("\n", self.delimiter).split(self.delimiter)
            is_uneven = counts != {width - 1} or (by_blanks and fields != piece.split())
            if is_uneven or any(mark in piece for mark in marks):
                yield None
                return
            yield fields
            start = end

    @cached_property
    def _comment(self) -> re.Pattern[str]:
        # Where later columns hold names such as '#numpy', so may the first.
        tag = re.escape(self.delimiter.encode()) + rb" ?#(?!N/A|[A-Z/0]+[!?])[^\s#]"
        has_tags = any(
            b"#" in line and re.search(tag, line) and not line.startswith(b"# ")
            for line in islice(self.text.stream(), SAMPLE_ROWS)
        )
        # A spreadsheet's error, such as '#N/A', is a bad cell and no comment.
        return re.compile(r" *(%|#[\s#])" if has_tags else r" *(%|#(?!N/A|[A-Z/0]+[!?]))")

    def comments_from(self, line: int) -> list[str]:
        data, start = self.text.data, self.text.offset_of(line)
        last = max(data.rfind(mark, start) for mark in (b"#", b"%"))
        if not self.skips_comments or last < 0:
            return []
        end = data.find(b"\n", last) + 1 or len(data)  # Mostly they are all at the top.
        marked = map(bytes.decode, _MARKED_LINE.findall(b"\n" + data[start:end]))
        return list(filter(None if self.delimiter == BLANKS else self._comment.match, marked))

    def doubts_of_comments(self, rows: Sequence[list[str]], comments: bool | None) -> list[str]:
        """Where a line that is skipped as a comment would fit among the rows."""
        marked = self.comments_from(1) if comments is None and rows else []
        if not marked:
            return []
        width = Counter(map(len, rows)).most_common(1)[0][0]
        columns = zip(*(row for row in rows if len(row) == width), strict=True)
        numeric = [all(map(is_numeric, column)) for column in columns]
        heading, names = self.commented_header(), {cell for row in rows for cell in row}
        for line in marked[:1000] if not numeric[0] else ():
            fields = self.split(line)
            fits = len(fields) == width and all(map(is_numeric, compress(fields, numeric)))
            # A blank after the mark is how a remark begins, unless numbers or known names follow.
            is_remark = fields[:1] and fields[0].lstrip("#%")[:1] in ("", " ")
            if is_remark and (
                self.delimiter == BLANKS or not (any(numeric) or names & set(fields))
            ):
                continue
            is_heading = heading and line.strip() == self.comments[-1] and named_ends(heading)
            if fits and not is_heading:
                return [
                    f"The line {quoted(line)} fits the table, but is skipped as a comment. If it "
                    "is data, pass comments=False (--no-comments); comments=True settles it too."
                ]
        return []

    def numbers(self, scanned: Numbers | None = None) -> Numbers | None:
        """The rows by the fast scanner, or None unless they are a full block of bare fields.

        ``scanned`` is a scan of the whole text, if the caller has one.
        """
        if not self.sample or not all(map(is_numeric, self.sample[0])):
            return None
        width, delimiter = len(self.sample[0]), self.delimiter.encode()
        body = self.text.data[self.text.offset_of(self.first_line) :]
        has_marked_rows = not self.skips_comments and (b"#" in body or b"%" in body)
        if b'"' in body or not body.isascii() or has_marked_rows:
            return None
        if self.delimiter == BLANKS or (self.delimiter == "\t" and not _has_empty_cells(body)):
            same_rows = scanned is not None and scanned.line_of_row(0) == self.first_line
            numbers = (same_rows and scanned) or scan_numbers(self.text, self.first_line, body=body)
        else:
            body = body.replace(delimiter + b" ", delimiter) if b" " in body else body
            if any(mark in body for mark in set(b" \t\v\f#%") - set(delimiter)):
                return None
            n_delimiters, body = body.count(delimiter), body.replace(delimiter, b" ")
            numbers = scan_numbers(self.text, self.first_line, body=body)
            if n_delimiters != len(numbers.row_widths) * (width - 1):
                return None
        return numbers if (numbers.row_widths == width).all() else None


def split_words(line: str) -> list[str]:
    """Split at blanks, except inside double quotes."""
    if '"' not in line:
        return line.split()
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]


def _has_empty_cells(body: bytes) -> bool:
    gaps = (b"\t\t", b"\n\t", b"\t ", b" \t") if b" " in body else (b"\t\t", b"\n\t")
    return any(gap in body for gap in gaps)


def _without_remark(fields: list[str]) -> list[str]:
    marks = (at for at, field in enumerate(fields) if field == "#" or (at > 1 and field[:1] == "#"))
    return fields[: next(marks, None) or None]
