"""Kernels on disk, in a small copy of the package whose source the tests change."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import graphkit
from graphkit._runtime._budget import running
from graphkit._runtime._kernel import bare_kernel

CALLEE = """
from graphkit._constants import STEP
from graphkit._runtime._kernel import inlined

@inlined
def raised(x):
    return x + STEP
"""
CALLER = """
from graphkit._callee import raised
from graphkit._runtime._kernel import bare_kernel

@bare_kernel
def twice_raised(x):
    return raised(raised(x))
"""
SCRIPT = """
import sys
from graphkit._caller import twice_raised as f
print(*(repr(f(eval(x))) for x in sys.argv[1:]), sum(f.stats.cache_misses.values()))
"""


@pytest.fixture
def package(tmp_path):
    folder, skipped = tmp_path / "graphkit", shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        Path(graphkit.__file__).parent / "_runtime", folder / "_runtime", ignore=skipped
    )
    sources = {"__init__": "", "_constants": "STEP = 1", "_callee": CALLEE, "_caller": CALLER}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def start(package, *arguments):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-c", SCRIPT, *arguments]
    return subprocess.Popen(
        command, cwd=package.parent, env=kept, stdout=subprocess.PIPE, text=True
    )


def run(package, *arguments):
    return start(package, *arguments).communicate()[0].split()


def test_an_edit_two_imports_away_is_compiled_and_the_old_code_is_removed(package):
    assert run(package, "0") == ["2", "1"]
    (package / "_constants.py").write_text("STEP = 5")
    assert run(package, "0") == ["10", "1"]
    (stored,) = package.glob("__pycache__/*.nbc")
    stored.write_bytes(stored.read_bytes()[:100])
    assert run(package, "0") == ["10", "1"]


def test_processes_that_compile_at_once_each_keep_their_version(package):
    for process in [start(package, argument) for argument in ("0", "0.5", "0")]:
        process.communicate()
    assert run(package, "0", "0.5") == ["2", "2.5", "0"]


def test_compiling_is_not_charged_to_a_time_limit():
    from numba.extending import overload

    def slow_to_compile():
        pass

    overload(slow_to_compile)(lambda: time.sleep(0.3) or (lambda: None))
    kernel = bare_kernel(lambda: slow_to_compile())
    kernel._cache.disable()
    with running(0.25) as budget:
        kernel()
        assert not budget.exhausted
