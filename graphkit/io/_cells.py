"""Numbers as people write them in the cells of a table."""

import math
import re
from collections.abc import Iterable, Sequence

from graphkit.io._errors import FormatError, quoted
from graphkit.io._numbers import to_number
from graphkit.io._text import Text

_NUMERIC = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*")
_GROUP_MARK = re.compile("[ \u00a0\u2009\u202f'\u2019]")
_SPACED = re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}({_GROUP_MARK.pattern}\d{{3}})+([.,]\d+)?")


def is_numeric(field: str) -> bool:
    return _NUMERIC.fullmatch(field) is not None or _SPACED.fullmatch(field) is not None


def counts_from(start: int, cells: Iterable[str]) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, start))


def counts_columns(row: Sequence[str]) -> bool:
    """As the header does that pandas gives to columns without names."""
    return len(row) > 1 and counts_from(0, row)


class NumberParser:
    """Parses the numbers of one table, with a decimal point or a decimal comma.

    ``1,234`` alone could be either of two numbers, so call ``finish`` after the last field: it
    raises unless the file has settled the matter.
    """

    def __init__(self, text: Text, delimiter: str) -> None:
        self._text, self._delimiter = text, delimiter
        self._marks: dict[str, tuple[int, str]] = {}
        self._doubtful: tuple[int, str] | None = None

    def __call__(self, field: str, line: int) -> float:
        """The field's value, or NaN."""
        field = field.replace("\u2212", "-")
        if _SPACED.fullmatch(field):  # Beside such groups, a comma can only be a decimal mark.
            field = _GROUP_MARK.sub("", field)
            if "," in field:
                self._marks.setdefault(",", (line, field))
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
        if "," not in self._marks and self._delimiter != ";":
            raise self._error(comma, "may have a decimal comma or a thousands separator")
        return ["Read commas in numbers as decimal commas."]

    def _error(self, cell: tuple[int, str], cause: str) -> FormatError:
        remedy = "write numbers with a decimal point and no thousands separator"
        return self._text.error(f"the number {quoted(cell[1])} {cause}; {remedy}", cell[0])
