"""Output files: checked before the work, and never half written."""

import csv
import io
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

PLOT_EXTENSIONS = (".png", ".pdf", ".svg", ".jpg")

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def check_destination(path: Path | None, extensions: Collection[str], source: str) -> None:
    if path is None:
        return
    if path.suffix.lower() not in extensions:
        raise ValueError(f"{path}: the name must end in one of {', '.join(extensions)}")
    if path.is_dir():
        raise ValueError(f"{path}: this is a folder")
    if path.exists() and os.path.exists(source) and path.samefile(source):
        raise ValueError(f"{path}: this is the input, and writing would destroy it")
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"{path}: the file is read-only")
    with _blaming(path):
        draft = _draft_of(path)
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    draft = _draft_of(path)
    try:
        with _blaming(path):
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """CSV, or TSV by its extension."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="backslashreplace", newline="")
        writer = csv.writer(text, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)
        text.detach()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_array(path: Path, array: Any) -> None:
    import numpy as np

    with replacing(path) as file:
        np.save(file, array)


def write_figure(path: Path, figure: Any) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:])


def _inert(cell: Any) -> Any:
    """An apostrophe in front keeps a spreadsheet from running a name as a formula."""
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def _draft_of(path: Path) -> Path:
    return path.resolve().with_name(f".graphkit-{secrets.token_hex(6)}.part")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Errors name the user's file, not the draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"cannot write: {error.strerror}", str(path)) from None
