"""Finding a table's delimiter, title rows and header."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from graphkit._runtime._wording import counted
from graphkit.io._cells import is_numeric
from graphkit.io._table import BLANKS, SAMPLE_ROWS, Table
from graphkit.io._text import Text

HeaderTest = Callable[[list[str], list[list[str]]], bool]

MAX_COLUMNS = 1_000_000
# In order of preference: a comma beside tabs or semicolons is a decimal comma or part of a name.
_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE_CHARACTERS = 10_000
_MAX_TITLE_ROWS = 10
_EXCEL_HINT = re.compile(rb'"?sep=([^\w\n])"?\n')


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
    comments: bool | None = None,
    has_titles: bool = True,
    is_header: HeaderTest = names_numeric_columns,
) -> Table:
    """Find a table's layout. ``is_header(row, rows_below)`` decides when ``header`` is None."""
    first_line, delimiter = 1, text.delimiter or delimiter
    if hint := _EXCEL_HINT.match(text.data):
        delimiter, first_line = delimiter or hint[1].decode(), 2
    # Cells, as in a workbook, are all data.
    skips = text.delimiter is None if comments is None else comments
    table = Table(text, delimiter or _find_delimiter(text), first_line, skips_comments=skips)
    rows = list(islice(table.rows(), SAMPLE_ROWS))
    if not rows:
        raise text.error("the file is empty: it has no rows of data")
    for line, row in rows:
        if len(row) > MAX_COLUMNS:
            raise text.error(f"the row has more than the limit of {MAX_COLUMNS:,} columns", line)
    fields = [row for _, row in rows]

    if text.has_header is None and has_titles:
        n_titles, has_header = _find_top(fields, header, is_header, table.delimiter == BLANKS)
    else:
        n_titles, has_header = 0, bool(header if text.has_header is None else text.has_header)
    notes = [f"Skipped {counted(n_titles, 'title row')}."] if n_titles else []
    if has_header and not text.has_header:
        notes.append(f"Took line {rows[n_titles][0]} for the header.")
    top = n_titles + has_header
    if top == len(rows):
        raise text.error("the file is empty: no rows follow the header", rows[-1][0])
    above = islice(text.lines(), min(rows[n_titles][0] - 1, SAMPLE_ROWS))
    marked = [line.strip() for line in above if line.lstrip()[:1] in ("#", "%")]
    table = replace(
        table,
        first_line=rows[top][0],
        header=fields[n_titles] if has_header else None,
        sample=fields[top:],
        comments=marked,
    )
    if n_comments := len(table.comments_from(table.first_line)):
        notes.append(f"Skipped {counted(n_comments, 'comment line')} among the rows.")
    return replace(table, notes=notes, doubts=table.doubts_of_comments(table.sample, comments))


def _find_delimiter(text: Text) -> str:
    """The first delimiter that most lines have; failing that, blanks."""
    lines = (line[:_SAMPLE_CHARACTERS].strip(" \n") for line in text.lines())
    sample = list(islice((line for line in lines if line and line[0] not in "#%"), SAMPLE_ROWS))
    # Every row may start with a name such as '#numpy'.
    sample = sample or [line for line in islice(text.lines(), SAMPLE_ROWS) if line[:2] != "# "]
    bare = [re.sub(r'"[^"]*"|\{[^{]*\}$', "x", line).strip("\t\n") for line in sample]
    bare = [line for line in bare if line]
    # In a matrix, the corner is empty and so may be any cell.
    if sample and sample[0].startswith("\t") and sample[0].count("\t") > 1:
        is_block = len({line.count("\t") for line in sample[:-1]}) == 1
        if is_block and not all(line.startswith("\t") for line in sample):
            return "\t"
    for delimiter in _DELIMITERS:
        having = [line for line in bare if delimiter in line]
        if 2 * len(having) < len(bare) or not having:
            continue
        if delimiter == "\t" and all(_is_aligned_numbers(line) for line in having[1:] or having):
            spaced = any(len(line.split()) != line.count("\t") + 1 for line in having[1:] or having)
            return (
                BLANKS if spaced and not _has_spaced_thousands(having[1:] or having) else delimiter
            )
        if delimiter == "," and all(map(_has_decimal_comma, having)):
            return BLANKS
        return delimiter
    return BLANKS


def _is_aligned_numbers(line: str) -> bool:
    return all(map(is_numeric, line.split()))


def _has_spaced_thousands(lines: list[str]) -> bool:
    """As in ``1 100,5`` between tabs. Whole numbers in every row are rather two fields."""
    cells = [line.split("\t") for line in lines]
    spaced = [cell for row in cells for cell in row if len(cell.split()) > 1]
    is_regular = len(set(map(len, cells))) == 1 and all(all(map(is_numeric, row)) for row in cells)
    is_ragged = len({len(line.split()) for line in lines}) > 1
    has_padding = any(group[0] == "0" for cell in spaced for group in cell.split()[1:])
    return is_regular and (
        is_ragged or has_padding or not all(cell[-4].isspace() for cell in spaced)
    )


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
