"""The one way that a function becomes compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No reassociation: kernels that feed a bound keep the rounding errors of the code as written.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: _Function) -> _Function:
    """Compile on first call, without the GIL, and keep the result on disk where that is possible.

    numba's cache does not notice an edit to a callee in another file: after one, delete the
    ``__pycache__`` folders.
    """
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(_Function, compiled)
