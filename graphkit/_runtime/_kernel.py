"""The one way that a function becomes compiled code.

Kernels compile on their first call, run without the GIL, and are kept on disk where that is
possible.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from graphkit._runtime._clock import pause_while_compiling
from graphkit._runtime._compiler import BriefCompiler
from graphkit._runtime._kernel_cache import KernelCache

pause_while_compiling()

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No reassociation: kernels that feed a bound keep the rounding errors of the code as written.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_BARE: dict[str, Any] = {"_nrt": False, "pipeline_class": BriefCompiler}


def kernel(function: _Function) -> _Function:
    return _compile(function)


def bare_kernel(function: _Function) -> _Function:
    """A kernel that can neither allocate nor return an array, and so counts no references.

    Passing arrays to a helper otherwise costs two atomic operations each: ten times the price of
    a sweep's own work. These compile faster, too.
    """
    return _compile(function, **_BARE)


def unrolled_kernel(function: _Function) -> _Function:
    """A bare kernel whose loops of constant length must be unrolled. It compiles more slowly."""
    return _compile(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """A step that bare kernels share in their inner loops. Python cannot call it."""
    options: dict[str, Any] = _OPTIONS | _BARE | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def _compile(function: _Function, **options: Any) -> _Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # Then every process compiles for itself.
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)
