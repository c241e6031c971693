"""Everything that the command says to a person."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import click


def printable(text: str) -> str:
    """Control characters are spelled out, so that a name cannot drive the terminal."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "ascii"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str, *, err: bool = False) -> None:
    # A progress bar may be on the line.
    clear = "\r\033[K" if err and sys.stderr.isatty() else ""
    click.echo(clear + printable(text), err=err)


@contextmanager
def plain_warnings(quiet: bool) -> Iterator[None]:
    """Show each warning as one line, without the source code that raised it."""

    def show(message: Any, *_: Any, **__: Any) -> None:
        if not quiet:
            say(f"graphkit: warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = show
        yield


@contextmanager
def on_first_compilation(action: Callable[[bool], None]) -> Iterator[None]:
    """`action` is told whether the kernel will be kept on disk."""
    from numba.core import event

    class Listener(event.Listener):
        has_acted = False

        def on_start(self, compilation: Any) -> None:
            if not self.has_acted:
                self.has_acted = True
                action(compilation.data["dispatcher"].stats.cache_path is not None)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _announce_compiling(is_kept: bool) -> None:
    outlook = "later runs start at once."
    if not is_kept:
        outlook = (
            "no cache can be written, so every run will. Set NUMBA_CACHE_DIR to a writable folder."
        )
    say(f"graphkit: compiling for this machine; {outlook}", err=True)


def compile_notice(quiet: bool) -> AbstractContextManager[None]:
    """Say once that kernels are being compiled, if any is missing from the cache."""
    return nullcontext() if quiet else on_first_compilation(_announce_compiling)
