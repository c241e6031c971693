"""What every command promises about its files, Ctrl-C and the user's text."""

import csv
import errno
import json
import os
import signal
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from graphkit_cli import _report, main

NAMES = ["=1+1", "$\\bad{$", "a\x1b[2Jb", "<b>&", "@cmd", "x\u202ey"]
COMMANDS = {
    "maxcut": ["=\x1b.csv"],
    "qubo": ["\x1b.qubo"],
    "bisect": ["=\x1b.csv"],
    "partition": ["=\x1b.csv", "-k", "3"],
    "communities": ["=\x1b.csv"],
    "maxsat": ["\x1b.cnf"],
    "mvu": ["points.csv", "--color", "1"],
    "sparse-pca": ["points.csv"],
    "segment": ["image.png"],
    "embed-words": ["text.txt", "--split", "spaces", "-k", "4"],
}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    tables = {
        "=\x1b.csv": [("source", "target"), *pairwise(NAMES)],
        "points.csv": [["=$^$", *NAMES], *([name, *rng.random(6)] for name in NAMES * 2)],
    }
    for name, rows in tables.items():
        with open(name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    Path("\x1b.cnf").write_text("p cnf 2 2\n1 2 0\n-1 0\n")
    Path("\x1b.qubo").write_text("p qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 4\n")
    Path("text.txt").write_text(" ".join(rng.choice(NAMES, 200)), encoding="utf-8")
    Image.fromarray(rng.integers(256, size=(8, 8), dtype=np.uint8)).save("image.png")


def graphkit(task, *options):
    return CliRunner().invoke(main, [task, *COMMANDS[task], *options], color=True)


def test_every_task_is_listed_here():
    assert set(main.commands) - set(COMMANDS) == {"batch", "demo", "verify"}


@pytest.mark.parametrize("task", COMMANDS)
def test_an_unwritable_path_is_reported_before_the_input_is_read(task):
    os.remove(COMMANDS[task][0])
    for options in (["-o", "absent/out.json"], ["--plot", "absent/out.png"]):
        run = graphkit(task, *options)
        assert run.exit_code == 2 and "cannot write" in run.stderr


def test_the_plot_may_not_replace_the_output():
    run = graphkit("segment", "-o", "out.png", "--plot", "./out.png")
    assert run.exit_code == 2 and "same file" in run.stderr


@pytest.mark.parametrize("task", COMMANDS)
def test_a_full_disk_leaves_the_earlier_file(task, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    name = {"segment": "out.png", "embed-words": "out.vec"}.get(task, "out.csv")
    Path(name).write_text("earlier")
    before = sorted(os.listdir())
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in graphkit(task, "-o", name).stderr
    assert Path(name).read_text() == "earlier" and sorted(os.listdir()) == before


@pytest.mark.parametrize(("presses", "saved"), [(1, True), (2, False)])
def test_ctrl_c_after_the_fit_waits_for_the_file(presses, saved, monkeypatch):
    def pressed(*_):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "fsync", pressed)
    assert graphkit("maxcut", "-o", "out.json").exit_code == _report.INTERRUPTED
    assert Path("out.json").exists() == saved
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("task", ["bisect", "mvu", "sparse-pca"])
def test_names_stay_text(task):
    run = graphkit(task, "-o", "out.csv", "--plot", "out.svg")
    assert run.exit_code == 0 and run.output.replace("\n", "").isprintable()
    with open("out.csv", newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    assert "\x1b" not in Path("out.svg").read_text("utf-8")


@pytest.mark.parametrize("task", COMMANDS)
def test_the_printed_json_is_the_file_without_its_proof(task):
    printed = json.loads(graphkit(task, "--json", "--seed", "7", "-o", "out.json").stdout)
    assert printed.items() <= json.loads(Path("out.json").read_text()).items()
    assert printed["parameters"]["random_state"] == 7 and "dual" not in printed
    assert printed["input"]["bytes"] == os.path.getsize(printed["input"]["name"])
