"""The command that writes the benchmarks page, on a copy with scripts of its own."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = """Before
<!-- run: toy good -->
old figure
<!-- end -->
Between
<!-- run: toy peerless -->
kept figure
<!-- end -->
<!-- run: toy broken -->
other kept figure
<!-- end -->
"""
TOY = """
from _common import headline, needs, print_table, run_tables
def good(args):
    print_table("Title", ["a"], [[1234.5]])
    headline("Task", "peer", 0.5)
def peerless(args):
    needs(args, "csdp")
def broken(args):
    print("half a table")
    raise RuntimeError
run_tables(None, good, peerless, broken)
"""


def test_a_run_rewrites_the_tables_that_it_measured_and_no_others(tmp_path):
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    (tmp_path / "benchmarks" / "toy.py").write_text(TOY)
    (tmp_path / "docs" / "images").mkdir(parents=True)
    (page := tmp_path / "docs" / "benchmarks.md").write_text(PAGE)
    command = [sys.executable, tmp_path / "benchmarks" / "run.py", "DATA"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 1 and run.stderr.endswith("Failed: toy.broken\n")
    table = "### Title\n\n| a |\n|---|\n| 1,234 |\n\n<!-- speed: Task | peer | 0.5 -->\n"
    assert page.read_text() == PAGE.replace("old figure", table)
    assert (tmp_path / "docs" / "images" / "speed.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_has_every_table_of_every_script():
    pages = [ROOT / "docs" / "benchmarks.md", *ROOT.glob("docs/benchmarks/*.md")]
    page = "".join(path.read_text("utf-8") for path in pages)
    written = re.findall(r"<!-- run: (\w+) (\w+) -->\n###", page)
    offered = [
        (script.stem, table)
        for script in ROOT.glob("benchmarks/*.py")
        for call in re.findall(
            r"run_tables\(\s*__doc__,(.*?)(?:warm_up=|\))", script.read_text("utf-8"), re.S
        )
        for table in re.findall(r"\w+", call)
    ]
    assert sorted(written) == sorted(offered)
