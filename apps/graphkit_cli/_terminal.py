"""Everything that the command says to a person."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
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
def compile_notice(quiet: bool) -> Iterator[None]:
    """Say once that kernels are being compiled, if any is missing from the cache."""
    from numba.core import event

    class Listener(event.Listener):
        silent = quiet

        def on_start(self, _: Any) -> None:
            if not self.silent:
                self.silent = True
                say("graphkit: compiling for this machine; later runs start at once.", err=True)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
