"""Solving files in a child process, so that a crash costs one file and imports are paid once.

Run as a module, this is the child: it reads a command line as JSON, and answers with its error.
"""

import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any, NamedTuple

_ERROR_PREFIX = "graphkit: error: "
_idle: list[subprocess.Popen[str]] = []
_busy: set[subprocess.Popen[str]] = set()
_lock = threading.Lock()


class Outcome(NamedTuple):
    result: dict[str, Any] | None
    error: str = ""


def solve(arguments: list[str], name: str, content: bytes) -> Outcome:
    """The file travels as its content, so a cluster needs no shared folder."""
    with tempfile.TemporaryDirectory(prefix="graphkit-") as folder:
        source, output = Path(folder, "input", name), Path(folder, "result.json")
        source.parent.mkdir()
        source.write_bytes(content)
        error = _ask_child([*arguments, "--quiet", f"--output={output}", str(source)])
        if output.exists():
            return Outcome(json.loads(output.read_bytes()))
        return Outcome(None, error.replace(str(source), name) or "stopped before an answer")


def interrupt_children() -> None:
    """Each then saves its best answer so far."""
    with _lock:
        for child in _busy:
            child.send_signal(signal.SIGINT)


def dismiss_children() -> None:
    with _lock:
        while _idle:
            _idle.pop().communicate()


def _ask_child(arguments: list[str]) -> str:
    with _lock:
        child = _idle.pop() if _idle else _start_child()
        _busy.add(child)
    assert child.stdin and child.stdout
    reply = ""
    with suppress(BrokenPipeError):
        print(json.dumps(arguments), file=child.stdin, flush=True)
        reply = child.stdout.readline()
    with _lock:
        _busy.remove(child)
        if reply:
            _idle.append(child)
            return str(json.loads(reply))
    child.communicate()
    return f"the solver's process ended with code {child.returncode}"


def _start_child() -> subprocess.Popen[str]:
    # Its own session keeps a terminal's Ctrl-C from arriving twice, which would mean "abort".
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "graphkit_cli.batch._worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    )


def _serve() -> None:
    from graphkit_cli import main

    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # MaxSAT prints its protocol even when quiet.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for line in sys.stdin:
        with redirect_stderr(io.StringIO()) as messages:
            try:
                main(json.loads(line), standalone_mode=False)
            except Exception as error:  # One file must not end the batch.
                print(f"{_ERROR_PREFIX}{type(error).__name__}: {error}", file=messages)
        cause = messages.getvalue().partition(_ERROR_PREFIX)[2].strip()
        print(json.dumps(cause), file=replies, flush=True)


if __name__ == "__main__":
    _serve()
