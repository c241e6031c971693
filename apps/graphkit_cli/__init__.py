"""The ``graphkit`` command. It uses the library's public interface only.

Commands import the library inside their functions, so that ``--help`` is instant. `main` itself
loads on first use, so that `_start.run` can catch signals before that.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from graphkit_cli._commands import main

__all__ = ["main"]


def __getattr__(name: str) -> Any:
    if name != "main":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from graphkit_cli._commands import main

    return main
