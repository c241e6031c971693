"""Opening, decompressing and decoding: every reader starts from the ``Text`` made here."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, Any

from graphkit.io._errors import FormatError

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_DECOMPRESSED_BYTES = 2**30
MAX_EXPANSION = 250
EXPANSION_CHECKED_FROM = 32 * 2**20
MAX_LINE_BYTES = 32 * 2**20

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    # .lzma has no signature: these are its usual settings, dictionary size and length.
    rb"(?s)\x5d\0\0..(\xff{8}|.{5}\0{3})\0": lzma.open,
}
# What a file is that no reader takes, and what to do about it if that is not the usual thing.
_BINARY = {
    rb"PK\x03\x04.{26}[^\0/]*?\.npy": ("a NumPy or SciPy .npz archive", None),
    rb"PK\x03\x04": ("a zip archive or a spreadsheet", "unpack it, or save it as CSV"),
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Office file", "save it as .xlsx or CSV"),
    rb"\x28\xb5\x2f\xfd": ("compressed with zstd", "decompress it, or use gz, bz2 or xz"),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", "decompress it, or use gz, bz2 or xz"),
    rb".{257}ustar(\x00|  \x00)": ("a tar archive", "unpack it first"),
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": ("a 7z or RAR archive", "unpack it first"),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB .mat file", None),
    rb"(.{512})?\x89HDF\r\n\x1a\n": ("an HDF5 file (such as .h5, .h5ad, .loom or netCDF-4)", None),
    rb"CDF[\x01\x02\x05]": ("a netCDF file", None),
    rb"PAR1[\x15\x00]": ("a Parquet file", None),
    rb"ARROW1\0\0|FEA1\0": ("an Arrow or Feather file", None),
    rb"Obj\x01": ("an Avro file", None),
    rb"SQLite format 3\0": ("an SQLite database", None),
    rb".{8}DUCK.\0": ("a DuckDB database", None),
    rb"\x93NUMPY": ("a NumPy .npy file", None),
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c}\](]": ("a Python pickle", None),
    rb"(RD[XA][23]\n)?X\n\0\0\0[\x02\x03]": ("an R data file (.rds or .RData)", None),
    rb"<stata_dta>": ("a Stata .dta file", None),
    rb"\$FL[23]@\(#\)": ("an SPSS .sav file", None),
    rb"\xe2\x9b\xbe gt": ("a graph-tool .gt file", None),
    rb"%PDF-\d": ("a PDF document", None),
    rb".{128}DICM.\0": ("a DICOM image", None),
    rb"ZISRAWFILE": ("a Zeiss CZI image", None),
    rb"SIMPLE  = {20}T": ("a FITS file", None),
    rb".{4}ftyp(hei[cx]|mif1)": ("a HEIC image", None),
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a.{4}[\0\x70-\xff]|II[*+]\0[^\0]\0\0|MM\0[*+]\0": (
        "a picture",
        "graphkit segment reads those",
    ),
}
# The UTF-32 marks come first because one of them begins with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Any bytes decode as Windows-1252, but these are an accent in damaged UTF-8, or another script.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|[\x80-\xff]{4}")
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w-]+)["']""")


@dataclass(frozen=True, repr=False)
class Text:
    """A file's content as valid UTF-8 with ``\\n`` line ends.

    It stays in bytes so that numpy can scan it in place. ``suffix`` is the extension in lower
    case, without that of the compression. ``delimiter`` is known for text that was made from
    cells, and for Parquet so is ``has_header``. ``faults`` has, for each column of a sheet that
    holds a spreadsheet's errors, the row of the first and what to say of it.
    """

    name: str
    suffix: str
    data: bytes
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    has_header: bool | None = None
    faults: Mapping[int, tuple[int, str]] = field(default_factory=dict)

    def error(self, cause: str, line: int | None = None) -> FormatError:
        return FormatError(self.name, cause, line)

    def stream(self, offset: int = 0) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        stream.seek(offset)
        return stream

    def lines(self) -> Iterator[str]:
        """Each line with its line end, decoded as it is needed."""
        return map(bytes.decode, self.stream())

    def line_at(self, offset: int) -> int:
        """The number, from 1, of the line that holds a byte."""
        return self.data.count(b"\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.data) - 1)

    def offset_of(self, line: int) -> int:
        """Where a line, counted from 1, begins."""
        stream = self.stream()
        for _ in range(line - 1):
            stream.readline()
        return stream.tell()

    def check_line_lengths(self) -> None:
        start = 0
        while len(self.data) - start > MAX_LINE_BYTES:
            end = self.data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                cause = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
                raise self.error(cause, self.line_at(start))
            start = end + 1


def read_text(source: Source, encoding: str | None = None) -> Text:
    """Read a path, ``"-"`` (standard input) or an open file, which is left open."""
    return as_text(*read_content(source), encoding)


def as_text(name: str, content: bytes | str, encoding: str | None) -> Text:
    notes: tuple[str, ...] = ()
    if isinstance(content, str):
        data = content.encode(errors="backslashreplace")
    else:
        data, notes = _to_utf8(name, content, encoding)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        # CR CR LF is what Python's csv module writes on Windows to a file opened as text.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    stem = re.sub(r"\.(gz|bz2|xz|lzma)$", "", name.lower())
    text = Text(name, os.path.splitext(stem)[1], data, notes)
    if (offset := data.find(b"\0")) >= 0:
        raise text.error("this is not text: it holds a zero byte", text.line_at(offset))
    return text


def read_content(source: Source) -> tuple[str, bytes | str]:
    """The name for messages, and the decompressed content. Only a text stream gives ``str``."""
    content: bytes | str
    if isinstance(source, str) and source == "-":
        name, content = "standard input", getattr(sys.stdin, "buffer", sys.stdin).read()
    elif isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        with open(os.path.expanduser(name), "rb") as file:
            content = file.read()
    elif hasattr(source, "read"):
        label = getattr(source, "name", None)
        name, content = label if label and isinstance(label, str) else "the input", source.read()
    else:
        raise TypeError(f"expected a path, '-' or an open file; got {type(source).__name__}")
    if isinstance(content, bytes):
        for magic, opener in _DECOMPRESSORS.items():
            if re.match(magic, content):
                return name, _decompress(name, content, opener)
    return name, content


def _decompress(name: str, packed: bytes, opener: Callable[[IO[bytes]], Any]) -> bytes:
    source, result = io.BytesIO(packed), io.BytesIO()
    try:
        with opener(source) as stream:
            while piece := stream.read(2**20):
                result.write(piece)
                # The running ratio exposes a bomb long before the absolute limit does.
                allowed = max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * source.tell())
                if result.tell() > min(allowed, MAX_DECOMPRESSED_BYTES):
                    raise FormatError(
                        name,
                        f"it expands past the limit ({MAX_EXPANSION} times its size, or "
                        f"{MAX_DECOMPRESSED_BYTES >> 20} MiB); if it is sound, decompress it first",
                    )
    except EOFError:
        raise FormatError(name, "the compressed data is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise FormatError(name, f"the compressed data is damaged ({error})") from None
    return result.getvalue()


def refuse_binary(name: str, data: bytes, remedy: str) -> None:
    """Name a binary format that is not read, so that it is not taken for text or for damage."""
    for magic, (kind, own_remedy) in _BINARY.items():
        if re.match(magic, data[:1024], re.DOTALL):
            raise FormatError(name, f"this is {kind}; {own_remedy or remedy}") from None


def _to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    refuse_binary(name, data, "load it in Python and pass the data, or save it as text")
    notes: tuple[str, ...] = ()
    encoding = encoding or marked_encoding(data)
    if encoding is None:
        if (fault := _first_fault_as_utf8(data)) is None:
            return data, notes
        if _NOT_WESTERN.search(data):
            cause = "this is not text in UTF-8, nor does it look like Windows-1252"
            line = data.count(b"\n", 0, fault) + 1
            raise FormatError(name, f"{cause}; name the encoding", line)
        encoding, notes = "cp1252", ("The text is not UTF-8; read it as Windows-1252.",)
    try:
        return data.decode(encoding).encode(), notes
    except LookupError:
        raise FormatError(name, f"the encoding {encoding!r} is unknown") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        tried = "UTF-8 or Windows-1252" if notes else encoding
        raise FormatError(name, f"this is not text in {tried}; name the encoding", line) from None


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero beside each digit, space and Latin letter.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _XML_ENCODING.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _first_fault_as_utf8(data: bytes) -> int | None:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None
