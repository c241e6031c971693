"""Points that come as a path, or as what ``read_table`` returns."""

import os
from typing import Any

from graphkit.io._points import PointTable
from graphkit.io._read_table import read_table


def read_if_path(X: Any) -> Any:
    return read_table(X) if isinstance(X, str | os.PathLike) else X


def point_values(X: Any) -> Any:
    """A table's values, which may be sparse. Any other input is left to scikit-learn's checks."""
    X = read_if_path(X)
    return X.values if isinstance(X, PointTable) else X
