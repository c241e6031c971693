import datetime
import io
import random
import re
import struct
import sys
import zipfile

import openpyxl
import pytest
from click.testing import CliRunner

from graphkit import read_graph, read_table
from graphkit.io import FormatError
from graphkit_cli import main

EDGES = [["Source", "Target", "Weight"], ["Zoë, A.", "NA", 0.1], ["NA", "007", 2], [7, "1e3", 3.0]]
EXPECTED = {("NA", "Zoë, A."): 0.1, ("007", "NA"): 2, ("1e3", "7"): 3}
SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows=None, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Data": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    if change:
        change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, edit, part=SHEET, compression=zipfile.ZIP_DEFLATED):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w", compression) as new,
    ):
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == part else old.read(name))
    return result.getvalue()


def test_a_workbook_has_no_comments(read):
    rows = [["#", "Person A", "Person B"], [1, "#1 Auto", "Bo"], [2, "Bo", "%Arabica"]]
    for table in (rows, [row[1:] for row in rows]):
        assert read(workbook(table)).nodes.tolist() == ["#1 Auto", "Bo", "%Arabica"]


def test_an_error_is_no_node(read):
    assert read(workbook([[*row, "#REF!"] for row in EDGES[1:]])).n_edges == 3
    with pytest.raises(FormatError, match="the cell C5 holds the error #N/A"):
        read(workbook([[None, *row] for row in [*EDGES, ["a", "#N/A", 1]]]))


def test_a_matrix_in_a_workbook(read, edges_of):
    rows = [[None, "a", "b", "c"], ["a", None, 2], ["b", 2, None, 1], ["c", None, 1]]
    assert edges_of(read(workbook(rows))) == {("a", "b"): 2, ("b", "c"): 1}


def test_strict_open_xml(read, edges_of):
    def strict(part):
        usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
        return re.sub(usual, rb"purl.oclc.org/ooxml/\1", part)

    content = workbook(EDGES)
    for part in (SHEET, "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
        content = edited(content, strict, part)
    assert edges_of(read(content)) == EXPECTED


def replaced(old, new, rows=EDGES):
    def edit(data):
        assert old in data
        return data.replace(old, new)

    return edited(workbook(rows), edit)


@pytest.mark.parametrize(
    "content",
    [
        workbook(EDGES),
        workbook([["Friendships, 2024"], [], *EDGES[:2], [], *EDGES[2:], [None, " "]]),
        workbook([[], *([None, None, *row] for row in EDGES)]),
        workbook([[*EDGES[0], "Seen"], *([*row, datetime.date(2024, 1, 2)] for row in EDGES[1:])]),
        workbook(EDGES[1:]),
        workbook(Blank=[], Data=EDGES, Other=[["a", "b"]]),
        workbook(None, lambda b: setattr(b["Old"], "sheet_state", "hidden"), Old=[[1]], Data=EDGES),
        replaced(b'ref="A1:C4"', b'ref="A1"'),
        replaced(b'ref="A1:C4"', b'ref="A1:XFD1048576"'),
        replaced(b"<v>2</v>", b"<f>1+1</f><v>2</v>"),
    ],
    ids=lambda _: "",
)
def test_a_sheet_is_an_edge_list_however_it_is_laid_out(read, edges_of, content):
    graph = read(content)
    assert edges_of(graph) == EXPECTED
    assert graph.notes[0].startswith("Read the sheet 'Data'")


def test_a_first_row_of_numbers_is_an_edge_and_not_counts(read):
    assert read(workbook([[3, 2], [1, 2], [1, 3]])).n_edges == 3


def test_points_keep_their_digits_and_codes_their_zeros():
    def style(book):
        for code, x, _ in book["Data"]["A2:C3"]:
            code.number_format, x.number_format = "000", "0.0"

    content = workbook([["code", "x", "y"], [7, 0.123456789012, 1e-20], [12, 2, 1e20]], style)
    table = read_table(io.BytesIO(content))
    assert table.values.tolist() == [[0.123456789012, 1e-20], [2, 1e20]]
    assert table.labels["code"].tolist() == ["007", "012"]


def test_a_sheet_is_chosen_by_name_or_number(read):
    content = workbook(**{"2": [[1, 2]], "Two": [[1, 2], [2, 3]], "2024": EDGES})
    counts = [read(content, sheet=sheet).n_edges for sheet in (None, "two", 2, "2", "3", "2024")]
    assert counts == [1, 2, 2, 1, 3, 3]
    assert read(content).notes[0] == "Read the sheet '2', and not 'Two', '2024'."


@pytest.mark.parametrize("task", ["maxcut", "sparse-pca"])
def test_the_command_takes_a_sheet(task, tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(workbook(Notes=[["See the next sheet"]], Data=[["u", "v"], [1, 2], [2, 5]]))
    result = CliRunner().invoke(main, [task, str(path), "--sheet", "data"])
    assert result.exit_code == 0 and "Read the sheet 'Data', and not 'Notes'" in result.stdout


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (workbook([*EDGES, [], ["a", "b", "#DIV/0!"]]), {}, "line 6: the weight '#DIV/0!'"),
        (workbook([*EDGES, ["a", "b", "=1+1"]]), {}, "line 5: the formula in C5 has no saved"),
        (workbook([]), {}, "the workbook is empty"),
        (workbook(EDGES), {"sheet": "Dta"}, "no sheet 'Dta' among 'Data'"),
        (workbook(EDGES), {"sheet": 0}, "no sheet 0"),
        (workbook(EDGES), {"format": "gset"}, "not as Gset"),
        (workbook(EDGES)[:-30], {}, "damaged"),
        (b"a,b\n", {"sheet": 1}, "not an Excel workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {}, "save it as .xlsx"),
        (replaced(b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "a">]><worksheet'), {}, "entity"),
        (replaced(b'<row r="4"', b'<row r="1000000000000"'), {}, "1,048,576 rows"),
        (replaced(b"<sheetData>", b"<sheetData>" + b" " * 2**22), {}, "expands past"),
        (workbook([{"A": 1, "XFD": 2}] * 200), {}, "expands past"),
        (edited(workbook(EDGES), bytes, compression=zipfile.ZIP_BZIP2), {}, "compression"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_workbook_names_the_cause(read, content, options, message):
    with pytest.raises(FormatError, match=message):
        read(content, **options)


def test_a_part_that_understates_its_size_is_not_inflated(read):
    content = bytearray(replaced(b"<sheetData>", b"<sheetData>" + b" " * 2**22))
    entry = content.rindex(SHEET.encode()) - 46
    struct.pack_into("<I", content, entry + 24, 1000)
    with pytest.raises(FormatError, match=r"damaged.*CRC"):
        read(bytes(content))


def test_a_long_string_cannot_be_repeated_without_end(read):
    strings = b'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    strings += b"<si><t>" + b"x" * 30_000 + b"</t></si></sst>"
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listing = b'<Override PartName="/xl/long.xml" ContentType="' + kind + b'"/><Override'
    content = replaced(b't="n"', b't="s"', rows=[[0, 0]] * 100)
    content = edited(content, lambda d: d.replace(b"<Override", listing, 1), "[Content_Types].xml")
    with zipfile.ZipFile(file := io.BytesIO(content), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/long.xml", strings)
    with pytest.raises(FormatError, match="expands past"):
        read(file.getvalue())


def test_without_the_extra_the_error_says_how_to_get_it(read, monkeypatch):
    content = workbook(EDGES)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(FormatError, match=r"pip install openpyxl"):
        read(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("part", [None, SHEET, "xl/workbook.xml", "xl/styles.xml"])
def test_damage_gives_a_graph_or_our_own_error(part):
    rng, sound, refused = random.Random(0), workbook(EDGES), 0

    def damage(data):
        at = rng.randrange(len(data))
        return data[:at] + bytes([rng.choice(b'09-"<>Az\xff')]) + data[at + 1 :]

    for _ in range(40):
        try:
            read_graph(io.BytesIO(edited(sound, damage, part) if part else damage(sound)))
        except FormatError:
            refused += 1
    assert refused
