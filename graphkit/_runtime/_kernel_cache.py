"""Compiled kernels on disk.

numba's own cache looks only at a kernel's file, so it keeps code whose callees have changed, and
its index is rewritten without a lock. Here each compiled version is one file, written in one step
and named by its signature and by all the source that its module imports.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *(?:from|import) graphkit([.\w]*)(?: import (\([^)]*\)|.*))?", re.M)


class KernelCache(caching.FunctionCache):
    """Raises ``RuntimeError`` where no folder is writable, and ``OSError`` without the source."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}"
        self._cache_file = _Versions(Path(self.cache_path), name, _source_digest(source))


class _Versions:
    """Stands in for numba's index of one function's compiled versions."""

    def __init__(self, folder: Path, name: str, source: str) -> None:
        self._folder, self._name, self._source = folder, name, source

    def _path(self, key: Any) -> Path:
        setting = key, numba.__version__, bool(vars(numba.config).get("BOUNDSCHECK")), sys.version
        return self._folder / f"{self._name}.{self._source}.{_digest(repr(setting).encode())}.nbc"

    def load(self, key: Any) -> Any:
        try:
            stored_key, code = pickle.loads(self._path(key).read_bytes())
        except Exception:  # Missing or damaged: it is compiled again.
            return None
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):  # A full disk costs a later compilation, and not this fit.
            handle, draft = tempfile.mkstemp(dir=self._folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(serialize.dumps((key, code)))
                os.chmod(draft, 0o644)
                os.replace(draft, self._path(key))
            except BaseException:
                os.unlink(draft)
                raise
            self._remove(keep=f".{self._source}.")

    def flush(self) -> None:
        self._remove(keep="/")

    def _remove(self, keep: str) -> None:
        for path in self._folder.glob(f"{self._name}[.-]*.nb[ci]"):
            if keep not in path.name:
                path.unlink(missing_ok=True)


@functools.cache
def _source_digest(source: Path) -> str:
    """Of a file and of every module of the package that it imports, however indirectly."""
    reached = [source]
    for path in reached:
        reached += [module for module in _read(path)[1] if module not in reached]
    return _digest("".join(sorted(_read(path)[0] for path in reached)).encode())


@functools.cache
def _read(path: Path) -> tuple[str, tuple[Path, ...]]:
    """A file's digest and imports. It is read once, so the digest is that of the loaded code."""
    text, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(text):
        place = os.path.join(_PACKAGE, *module.decode().split("."))
        if os.path.isdir(place):
            members = re.findall(r"\w+", names.decode())
            imported += [f"{place}/{name}.py" for name in ("__init__", *members)]
        else:
            imported.append(f"{place}.py")
    return _digest(text), tuple(dict.fromkeys(map(Path, filter(os.path.exists, imported))))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
