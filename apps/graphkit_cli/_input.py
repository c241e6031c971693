"""An input file, with the record by which a result names it."""

import hashlib
import io
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any


class Input(io.RawIOBase):
    """A stream that digests what a reader takes from it, since a pipe cannot be read twice."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self.reading: dict[str, Any] = {}
        self._path, self._digest, self._size, self._ended = path, hashlib.sha256(), 0, False
        self._file: Any = None

    def load(self, reader: Callable[..., Any], **reading: Any) -> Any:
        self.reading = reading
        return reader(self, **reading)

    def record(self) -> dict[str, Any] | None:
        """None until the whole file has been read. Readers go by the name's extension."""
        if not self._ended:
            return None
        name = None if self._path == "-" else os.path.basename(self._path)
        return {"name": name, "bytes": self._size, "sha256": self._digest.hexdigest()}

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        if self._ended or size == 0:
            return b""
        if self._file is None and self._path == "-":
            self._file = sys.stdin.buffer
        elif self._file is None:
            self._file = open(os.path.expanduser(self._path), "rb")  # noqa: SIM115
        piece: bytes = self._file.read(size)
        self._digest.update(piece)
        self._size += len(piece)
        self._ended = size is None or size < 0 or len(piece) < size
        if self._ended:
            self.close()
        return piece

    def close(self) -> None:
        if self._file is not None and self._path != "-":
            self._file.close()


def answer_digest(labels: Iterable[int]) -> str:
    """It shows an edit that leaves the objective as it was."""
    return hashlib.sha256("".join(f"{label:d}\n" for label in labels).encode()).hexdigest()
