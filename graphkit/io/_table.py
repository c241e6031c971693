"""Delimited tables as people save them: finds the delimiter, title rows and the header."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from operator import methodcaller

from graphkit._runtime._wording import counted
from graphkit.io._errors import FormatError, quoted
from graphkit.io._numbers import Numbers, scan_numbers, to_number
from graphkit.io._text import Text

Row = tuple[int, list[str]]
HeaderTest = Callable[[list[str], list[list[str]]], bool]

MAX_COLUMNS = 1_000_000
BLANKS = " "
# In order of preference: a comma beside tabs or semicolons is a decimal comma or part of a name.
_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 10_000
_MAX_TITLE_ROWS = 10
_PIECE_BYTES = 2**18
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SPACED_NUMBERS = re.compile(r" *\d+( +[-+.\deE]+)+ *\n?")
_EXCEL_HINT = re.compile(rb'"?sep=([^\w\n])"?\n')
_NUMERIC = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*")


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

    def rows(self) -> Iterator[Row]:
        """Each row's line and trimmed fields, without comments, blank rows and empty tails."""
        lines = islice(self.text.lines(), self.first_line - 1, None)
        if self.delimiter == BLANKS:
            for number, line in enumerate(lines, self.first_line):
                if (fields := split_words(line)) and line.lstrip()[0] not in "#%":
                    yield number, _without_remark(fields) if "#" in line else fields
            return

        start: int | None = None

        def data_lines() -> Iterator[str]:
            nonlocal start
            for number, line in enumerate(lines, self.first_line):
                if start is None:  # otherwise the line continues a quoted field
                    if self._comment.match(line):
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
            re.search(tag, line) and not line.startswith(b"# ")
            for line in islice(self.text.stream(), _SAMPLE_ROWS)
        )
        # A spreadsheet's error, such as '#N/A', is a bad cell and no comment.
        return re.compile(r" *(%|#[\s#])" if has_tags else r" *(%|#(?!N/A|[A-Z/0]+[!?]))")

    def count_comments_among_rows(self) -> int:
        start = self.text.offset_of(self.first_line)
        if max(self.text.data.find(mark, start) for mark in (b"#", b"%")) < 0:
            return 0
        marked = re.compile(rb"\n( *[#%].{0,9})").findall(self.text.data, start)
        is_comment = str if self.delimiter == BLANKS else self._comment.match
        return sum(1 for line in marked if is_comment(line.decode(errors="replace")))

    def numbers(self, scanned: Numbers | None = None) -> Numbers | None:
        """The rows by the fast scanner, or None unless they are a full block of bare fields.

        ``scanned`` is a scan of the whole text, if the caller has one.
        """
        if not self.sample or not all(map(is_numeric, self.sample[0])):
            return None
        width, delimiter = len(self.sample[0]), self.delimiter.encode()
        body = self.text.data[self.text.offset_of(self.first_line) :]
        if b'"' in body or not body.isascii():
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


class NumberParser:
    """Parses the numbers of one table, with a decimal point or a decimal comma.

    ``1,234`` alone could be either of two numbers, so call ``finish`` after the last field: it
    raises unless the file has settled the matter.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._marks: dict[str, tuple[int, str]] = {}
        self._doubtful: tuple[int, str] | None = None

    def __call__(self, field: str, line: int) -> float:
        """The field's value, or NaN."""
        field = field.replace("\u2212", "-")
        if "," in field:
            if "." in field:
                return self._with_thousands(field, line)
            if _GROUPED.fullmatch(field):
                self._doubtful = self._doubtful or (line, field)
            else:
                self._marks.setdefault(",", (line, field))
            return to_number(field.replace(",", "."))
        if "." in field and "." not in self._marks:
            self._marks["."] = (line, field)
        return to_number(field)

    def _with_thousands(self, field: str, line: int) -> float:
        """A number with both marks shows which is which."""
        point = max(field.rfind(","), field.rfind("."))
        grouped = _GROUPED.fullmatch(field[:point])
        if grouped is None or grouped["mark"] == field[point]:
            return math.nan
        self._marks.setdefault(field[point], (line, field))
        return to_number(field[:point].replace(grouped["mark"], "") + "." + field[point + 1 :])

    def finish(self) -> list[str]:
        """Notes for the summary."""
        comma = self._marks.get(",") or self._doubtful
        if comma is None:
            return []
        if "." in self._marks:
            point = quoted(self._marks["."][1])
            raise self._error(comma, f"has a comma, but {point} has a decimal point")
        if "," not in self._marks and self._table.delimiter != ";":
            raise self._error(comma, "may have a decimal comma or a thousands separator")
        return ["Read commas in numbers as decimal commas."]

    def _error(self, cell: tuple[int, str], cause: str) -> FormatError:
        remedy = "write numbers with a decimal point and no thousands separator"
        return self._table.text.error(f"the number {quoted(cell[1])} {cause}; {remedy}", cell[0])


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


def is_numeric(field: str) -> bool:
    return _NUMERIC.fullmatch(field) is not None


def names_numeric_columns(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has no numbers, and stands above a column that has only numbers."""
    return (
        bool(below)
        and len(row) >= len(below[-1])
        and not any(map(is_numeric, row))
        and any(all(map(is_numeric, column)) for column in zip(*below, strict=False))
    )


def sniff_table(
    text: Text,
    *,
    delimiter: str | None = None,
    header: bool | None = None,
    is_header: HeaderTest = names_numeric_columns,
) -> Table:
    """Find a table's layout. ``is_header(row, rows_below)`` decides when ``header`` is None."""
    first_line, delimiter = 1, text.delimiter or delimiter
    if hint := _EXCEL_HINT.match(text.data):
        delimiter, first_line = delimiter or hint[1].decode(), 2
    table = Table(text, delimiter or _find_delimiter(text), first_line)
    rows = list(islice(table.rows(), _SAMPLE_ROWS))
    if not rows:
        raise text.error("the file is empty: it has no rows of data")
    for line, row in rows:
        if len(row) > MAX_COLUMNS:
            raise text.error(f"the row has more than the limit of {MAX_COLUMNS:,} columns", line)
    fields = [row for _, row in rows]
    above = islice(text.lines(), min(rows[0][0] - 1, _SAMPLE_ROWS))
    comments = [line.strip() for line in above if line.lstrip()[:1] in ("#", "%")]

    n_titles, has_header = _find_top(fields, header, is_header, table.delimiter == BLANKS)
    notes = [f"Skipped {counted(n_titles, 'title row')}."] if n_titles else []
    if has_header:
        notes.append(f"Took line {rows[n_titles][0]} for the header.")
    top = n_titles + has_header
    if top == len(rows):
        raise text.error("the file is empty: no rows follow the header", rows[-1][0])
    table = replace(
        table,
        first_line=rows[top][0],
        header=fields[n_titles] if has_header else None,
        sample=fields[top:],
        comments=comments,
    )
    if n_comments := table.count_comments_among_rows():
        notes.append(f"Skipped {counted(n_comments, 'comment line')} among the rows.")
    return replace(table, notes=notes)


def _find_delimiter(text: Text) -> str:
    """The first delimiter that most lines have; failing that, blanks."""
    lines = (line[:_SAMPLE_CHARACTERS].strip(" \n") for line in text.lines())
    sample = list(islice((line for line in lines if line and line[0] not in "#%"), _SAMPLE_ROWS))
    # Every row may start with a name such as '#numpy'.
    sample = sample or [line for line in islice(text.lines(), _SAMPLE_ROWS) if line[:2] != "# "]
    bare = [re.sub(r'"[^"]*"|\{[^{]*\}$', "x", line).strip("\t\n") for line in sample]
    bare = [line for line in bare if line]
    for delimiter in _DELIMITERS:
        having = [line for line in bare if delimiter in line]
        if 2 * len(having) < len(bare) or not having:
            continue
        if delimiter == "\t" and all(_is_aligned_numbers(line) for line in having[1:] or having):
            spaced = any(len(line.split()) != line.count("\t") + 1 for line in having[1:] or having)
            return BLANKS if spaced else delimiter
        if delimiter == "," and all(map(_has_decimal_comma, having)):
            return BLANKS
        return delimiter
    return BLANKS


def _is_aligned_numbers(line: str) -> bool:
    return all(map(is_numeric, line.split()))


def _has_decimal_comma(line: str) -> bool:
    """As in ``a b 0,5``, where blanks delimit."""
    words = line.split()
    return len(words) > 2 and all(re.fullmatch(r"[^,]*|[-+]?\d+,\d+", word) for word in words)


def _find_top(
    rows: list[list[str]], header: bool | None, is_header: HeaderTest, by_blanks: bool
) -> tuple[int, bool]:
    """The number of title rows, and whether a header follows them.

    Rows are skipped as titles only above a header or above a block of numbers.
    """
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    usual = next(list(map(is_numeric, row)) for row in reversed(rows) if len(row) == width)
    for top, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        below, numeric = rows[top + 1 :], list(map(is_numeric, row))
        is_sentence = by_blanks and len(row) > width
        if header is not False and not is_sentence and is_header(row, below):
            return top, True
        if header and len(row) == width:
            return top, True
        if top and all(numeric) and all(is_numeric(cell) for other in below for cell in other):
            return top, bool(header)
        could_be_data = (
            all(numeric[:2])
            or (len(row) == width and any(numeric) and (numeric == usual or all(usual)))
            or any(row[0] in other for other in below)
        )
        # A title such as 'Survey, 2020' looks like data, but data is not followed by a header.
        heads_next = bool(below) and not all(numeric[:2]) and is_header(below[0], below[1:])
        if could_be_data and not (heads_next and top == 0 and numeric != usual):
            break
    return 0, bool(header)
