"""Excel workbooks: one sheet becomes the text of a CSV file, which the table readers then take."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from numbers import Integral
from typing import Any

from graphkit._runtime._wording import counted
from graphkit.io._errors import FormatError, listed, quoted
from graphkit.io._text import MAX_DECOMPRESSED_BYTES, Text, as_text

Sheet = str | int | None

# Tighter than for text, because openpyxl makes an object of each XML element.
MAX_EXPANSION = 100
EXPANSION_CHECKED_FROM = 2 * 2**20
MAX_ROWS = 2**20  # Excel's own limit.

_ZIP_MAGIC = b"PK\x03\x04"
_SCHEMAS = b'"http://schemas.openxmlformats.org/'
_NAMESPACES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
}
_ZERO_PADDED = re.compile(r"0{2,30}")
# A formula with no result. The type 'str' marks a result that is the empty text.
_UNCALCULATED = re.compile(rb'<c (?:(?!t="str")[^<>])*+><f[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def sheet_or_text(name: str, content: bytes | str, encoding: str | None, sheet: Sheet) -> Text:
    if isinstance(sheet, bool) or not isinstance(sheet, str | Integral | None):
        raise ValueError(f"sheet must be a name or a number from 1; got {sheet!r}")
    if isinstance(content, bytes) and content.startswith(_ZIP_MAGIC) and b"xl/workbook" in content:
        return _read_workbook(name, content, sheet)
    refuse_sheet(name, sheet)
    return as_text(name, content, encoding)


def refuse_sheet(name: str, sheet: Sheet) -> None:
    if sheet is not None:
        raise FormatError(name, "a sheet was named, but this is not an Excel workbook")


def _read_workbook(name: str, content: bytes, wanted: Sheet) -> Text:
    try:
        from openpyxl import load_workbook
    except ImportError:
        remedy = "pip install openpyxl, or save the sheet as CSV"
        raise FormatError(
            name, f"reading an Excel workbook takes the extra 'excel': {remedy}"
        ) from None

    allowed = min(max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * len(content)), MAX_DECOMPRESSED_BYTES)
    try:
        unpacked = _unpacked(name, content, allowed)

        def opened(values: bool) -> Any:
            file = io.BytesIO(unpacked)
            return closing(load_workbook(file, read_only=True, data_only=values, keep_links=False))

        with warnings.catch_warnings():  # They are about styles and extensions, not about cells.
            warnings.filterwarnings("ignore", module="openpyxl")
            with opened(values=True) as book:
                for sheet in _candidates(name, book.worksheets, wanted):
                    if _UNCALCULATED.search(unpacked):
                        with opened(values=False) as formulas:
                            _require_results(name, sheet, formulas[sheet.title], allowed)
                    data, margin, faults = _as_csv(name, _rows(name, sheet, allowed), allowed)
                    if data.strip():
                        notes = _notes(sheet.title, book.sheetnames, margin)
                        return Text(name, ".csv", data, notes, delimiter=",", faults=faults)
    except (FormatError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, XML and its own code through.
        raise FormatError(name, f"the workbook is damaged ({str(error)[:100]})") from None
    raise FormatError(name, f"the {'workbook' if wanted is None else 'sheet'} is empty")


def _unpacked(name: str, content: bytes, allowed: int) -> bytes:
    """The archive without compression, so that openpyxl can meet no part that we have not sized."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as packed, zipfile.ZipFile(result, "w") as plain:
        if "xl/workbook.bin" in packed.namelist():
            raise FormatError(name, "this is a binary Excel workbook; save it as .xlsx or CSV")
        parts = {part.filename: part for part in packed.infolist()}
        if sum(part.file_size for part in parts.values()) > allowed:
            raise _too_large(name)
        for path, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("a part has a compression that Excel does not write")
            with packed.open(part) as stream:
                data = stream.read(part.file_size)  # Without a size, it inflates all there is.
            is_picture = "/media/" in path
            if not is_picture and b"<!ENTITY" in data.replace(b"\0", b""):
                raise FormatError(name, "XML entity declarations are refused")
            plain.writestr(path, b"" if is_picture else _transitional(data))
    return result.getvalue()


def _transitional(part: bytes) -> bytes:
    """Strict Open XML has other namespaces, in which openpyxl finds no sheets."""
    for strict, usual in _NAMESPACES.items():
        part = part.replace(b'"http://purl.oclc.org/ooxml/' + strict, _SCHEMAS + usual)
    return part


def _candidates(name: str, sheets: list[Any], wanted: Sheet) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    found = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        numbered = [sheets[int(wanted) - 1]]
        found = found or numbered if isinstance(wanted, str) else numbered
    if not found:
        titles = listed([sheet.title for sheet in sheets])
        raise FormatError(name, f"there is no sheet {wanted!r} among {titles}")
    return found[:1]


def _rows(name: str, sheet: Any, allowed: int) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs declare a single cell, and others the whole grid.
    rows = iter(sheet.iter_rows())
    for row in islice(rows, MAX_ROWS):
        if (allowed := allowed - len(row)) < 0:
            raise _too_large(name)
        yield row
    if next(rows, None) is not None:
        raise FormatError(name, f"the sheet has more than Excel's limit of {MAX_ROWS:,} rows")


def _require_results(name: str, results: Any, formulas: Any, allowed: int) -> None:
    for rows in zip(_rows(name, results, allowed), _rows(name, formulas, allowed), strict=True):
        for result, cell in zip(*rows, strict=True):
            if cell.data_type == "f" and result.value is None:
                cause = f"the formula in {cell.coordinate} has no saved result"
                raise FormatError(name, f"{cause}; open the workbook and save it again", cell.row)


def _as_csv(
    name: str, rows: Iterable[tuple[Any, ...]], allowed: int
) -> tuple[bytes, int, dict[int, tuple[int, str]]]:
    """A line for each row, the number of empty columns cut from the left, and ``Text.faults``."""
    table: list[Sequence[str]] = []
    margins = set()
    faults: dict[int, tuple[int, str]] = {}
    for row in rows:
        if not row:  # One far cell stands for a million of these.
            table.append(())
            continue
        cells = ["" if cell.value is None else _written(cell) for cell in row]
        # Cells share their strings, so a small file can repeat a long one a million times.
        if (allowed := allowed - sum(map(len, cells))) < 0:
            raise _too_large(name)
        filled = [at for at, cell in enumerate(cells) if cell]
        for at in filled:
            if row[at].data_type == "e" and at not in faults:
                faults[at] = (
                    row[at].row,
                    f"the cell {row[at].coordinate} holds the error {cells[at]}",
                )
        margins.update(filled[:1])
        table.append(cells[: filled[-1] + 1] if filled else [])
    margin, text = min(margins, default=0), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(cells[margin:] for cells in table)
    faults = {at - margin: fault for at, fault in faults.items()}
    return text.getvalue().encode(errors="backslashreplace"), margin, faults


def _written(cell: Any) -> str:
    """Numbers keep all their digits, whatever the sheet shows, and codes keep their zeros."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and _ZERO_PADDED.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return str(value).replace("\r\n", "\n").replace("\r", "\n").strip()


def _notes(title: str, titles: list[str], margin: int) -> tuple[str, ...]:
    others = [other for other in titles if other != title]
    note = f"Read the sheet {quoted(title)}" + (f", and not {listed(others)}." if others else ".")
    return (note, f"Skipped {counted(margin, 'empty column')} on the left.") if margin else (note,)


def _too_large(name: str) -> FormatError:
    limit = f"{MAX_EXPANSION} times its size, or {MAX_DECOMPRESSED_BYTES >> 20} MiB"
    return FormatError(name, f"it expands past the limit ({limit}); if it is sound, save it as CSV")
