"""A second process that compiles the later tasks' kernels while the demo runs the earlier ones."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from joblib import cpu_count

from graphkit_cli._terminal import on_first_compilation

_IS_HELPER = "GRAPHKIT_DEMO_HELPER"


@contextmanager
def warming(tasks: Sequence[str]) -> Iterator[None]:
    """It starts only once a kernel is found missing, and works backwards from the last task."""
    home, places = Path.cwd(), [str(Path(place).absolute()) for place in sys.path]
    with ExitStack() as stack:

        def start(is_kept: bool) -> None:
            if is_kept and len(tasks) > 1 and cpu_count() > 1 and _IS_HELPER not in os.environ:
                folder = stack.enter_context(
                    tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                )
                settings = {
                    _IS_HELPER: "1",
                    "TMPDIR": folder,
                    "PYTHONPATH": os.pathsep.join(places),
                }
                command = [sys.executable, "-m", "graphkit_cli", "demo", *reversed(tasks[1:])]
                silence = subprocess.DEVNULL
                helper = subprocess.Popen(
                    command, cwd=home, env=os.environ | settings, stdout=silence, stderr=silence
                )
                stack.callback(helper.wait)
                stack.callback(helper.kill)

        with on_first_compilation(start):
            yield
