"""A result file, whose every value is checked for its type as it is taken."""

import json
import math
import os
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphkit_cli._report import FORMAT_VERSION

Array = NDArray[Any]

_KINDS = {
    dict: "an object",
    list: "a list",
    str: "text",
    int: "a whole number",
    bool: "true or false",
}


class Result:
    """A JSON object. A key that is missing or of the wrong type raises ``ValueError``."""

    def __init__(self, values: dict[str, Any], file: str, prefix: str = "") -> None:
        self.values, self._file, self._prefix = values, file, prefix

    @classmethod
    def read(cls, path: str) -> "Result":
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read()
        try:
            values = json.loads(content, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path}: this is not a result in JSON ({error})") from None
        if not isinstance(values, dict) or "format" not in values:
            raise ValueError(f"{path}: this is not a result of graphkit: it has no 'format'")
        result = cls(values, path)
        if result.take("format", int) != FORMAT_VERSION:
            known = f"and this version of graphkit reads format {FORMAT_VERSION}"
            raise result.error("format", f"is {values['format']}, {known}")
        return result

    def error(self, key: str, cause: str) -> ValueError:
        return ValueError(f"{self._file}: '{self._prefix}{key}' {cause}")

    def __getitem__(self, key: str) -> Any:
        if key not in self.values:
            hint = "; save the result with -o, since --json leaves it out" * (key == "dual")
            raise self.error(key, "is missing" + hint)
        return self.values[key]

    def take(self, key: str, kind: type, *, optional: bool = False) -> Any:
        value = self[key]
        if kind is int and type(value) is float and value.is_integer():
            return int(value)
        if type(value) is not kind and not (optional and value is None):
            raise self.error(key, f"must be {_KINDS[kind]}")
        return value

    def part(self, key: str) -> "Result":
        return Result(self.take(key, dict), self._file, f"{self._prefix}{key}.")

    def number(self, key: str) -> float:
        value = self[key]
        if type(value) not in (int, float) or not abs(value) < 2**1023 or math.isnan(value):
            raise self.error(key, "must be a finite number")
        return float(value)

    def array(self, key: str, ndim: int = 1) -> Array:
        """A list of finite numbers, or with ``ndim=2`` a list of equally long lists of them."""
        rows = self.take(key, list) if ndim == 2 else [self.take(key, list)]
        try:
            if set(map(type, rows)) <= {list} and set(map(type, chain(*rows))) <= {int, float}:
                array = np.array(rows, np.float64) if rows else np.empty((0, 0))
                if np.isfinite(array).all():
                    return array if ndim == 2 else array[0]
        except (ValueError, OverflowError):
            pass
        raise self.error(key, "must hold " + "equal rows of " * (ndim == 2) + "finite numbers")

    def integers(self, key: str, ndim: int = 1) -> Array:
        array = self.array(key, ndim)
        if not np.array_equal(array, array.round()) or abs(array).max(initial=0) > 2**53:
            raise self.error(key, "must hold whole numbers")
        return array.astype(np.int64)

    def integer_lists(self, key: str) -> list[Array]:
        """A list of lists of whole numbers, of any lengths."""
        items = self._items(key)
        return [items.integers(name) for name in items.values]

    def parts(self, key: str) -> list["Result"]:
        """A list of objects."""
        items = self._items(key)
        return [items.part(name) for name in items.values]

    def _items(self, key: str) -> "Result":
        named = {f"{key}[{place}]": item for place, item in enumerate(self.take(key, list))}
        return Result(named, self._file, self._prefix)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Programs disagree on which of two values counts, so one could be shown and one checked."""
    values = dict(pairs)
    if len(values) < len(pairs):
        raise ValueError("an object has the same key twice")
    return values
