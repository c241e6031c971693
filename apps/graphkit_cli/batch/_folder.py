"""The folder of results, which is also the record that a batch resumes from."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from graphkit_cli._files import check_destination, write_table, write_text

_COLUMNS = ("status", "objective", "bound", "gap", "is_optimal", "seconds")


class ResultFolder:
    def __init__(self, folder: Path, files: Sequence[Path], arguments: list[str]) -> None:
        self._folder, self._arguments = folder, arguments
        self.summary = folder / "summary.csv"
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            check_destination(self.summary, [".csv"], str(file))
        self._name_counts = Counter(file.name.lower() for file in files)

    def path_for(self, file: Path) -> Path:
        """NAME.json, with a mark of the file's place where another file has that name."""
        place = str(file.resolve())
        mark = hashlib.sha256(place.encode(errors="backslashreplace")).hexdigest()[:8]
        plain, marked = (self._folder / f"{file.name}{tag}.json" for tag in ("", f"-{mark}"))
        if plain.exists():
            return plain if _read(plain).get("batch", {}).get("file") == place else marked
        return marked if marked.exists() or self._name_counts[file.name.lower()] > 1 else plain

    def stamp(self, file: Path, content: bytes) -> dict[str, Any]:
        digest = hashlib.sha256(content).hexdigest()
        return {"file": str(file.resolve()), "sha256": digest, "arguments": self._arguments}

    def finished(self, file: Path, stamp: dict[str, Any]) -> dict[str, Any] | None:
        """An earlier result for the same content and options, unless it was interrupted."""
        result = _read(self.path_for(file))
        cut_short = result.get("status") == "interrupted" or result.get("interrupted")
        return result if result.get("batch") == stamp and not cut_short else None

    def save(self, file: Path, result: dict[str, Any], stamp: dict[str, Any]) -> None:
        write_text(self.path_for(file), json.dumps(result | {"batch": stamp}) + "\n")

    def row(self, file: Path, result: Mapping[str, Any]) -> list[Any]:
        return [str(file), *(result.get(key) for key in _COLUMNS), self.path_for(file).name, ""]

    @staticmethod
    def row_without_result(file: Path, status: str, error: str = "") -> list[Any]:
        return [str(file), status, *[None] * len(_COLUMNS), error]

    def write_summary(self, rows: Sequence[Sequence[Any]]) -> None:
        write_table(self.summary, ["file", *_COLUMNS, "result", "error"], rows)


def _read(path: Path) -> dict[str, Any]:
    try:
        result = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return result if isinstance(result, dict) else {}
