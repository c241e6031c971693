import csv
import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from graphkit.estimators._maxcut._population import Population
from graphkit_cli import main

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "datasets" / "spin_glass.txt"
ODD_NAMES = ["=1+1", "007", "7", "$\\bad{$", "-5", "@cmd", "Zoë"]


def graphkit(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


@pytest.fixture
def ring(tmp_path):
    pairs = zip(ODD_NAMES, ODD_NAMES[1:] + ODD_NAMES[:1], strict=True)
    path = tmp_path / "ring.csv"
    path.write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in pairs), encoding="utf-8")
    return path


def test_the_summary_and_the_json_agree():
    basic = "maxcut", SAMPLE, "--bound", "basic"
    lines = dict(line.split(None, 1) for line in graphkit(*basic).stdout.splitlines()[2:])
    result = json.loads(graphkit(*basic, "--json").stdout)
    expected = {"format": 1, "task": "maxcut", "status": "optimal", "n_nodes": 400, "n_edges": 800}
    assert expected.items() <= result.items() and result["seconds"] > 0
    labels, edges = result["labels"], [row.split() for row in SAMPLE.read_text().splitlines()[1:]]
    assert result["objective"] == sum(int(w) for u, v, w in edges if labels[u] != labels[v])
    assert float(lines["Cut"].split()[0]) == result["objective"]
    assert result["bound"] <= float(lines["Bound"].split()[0]) <= result["bound"] * (1 + 1e-6)
    assert lines["Gap"] == f"{1 - result['objective'] / result['bound']:.2%}"


def test_an_optimal_cut_shows_no_gap_however_loose_its_bound():
    star = CliRunner().invoke(main, ["maxcut", "-", "--bound", "basic"], input="a b -1\na c -1\n")
    assert "Gap      none: the bound proves this answer optimal" in star.stdout


def test_files_keep_names_as_text(ring, tmp_path):
    for name in ("out.json", "out.csv", "out.txt"):
        result = graphkit("maxcut", ring, "-q", "-o", tmp_path / name)
        assert (result.exit_code, result.output) == (0, "")
    labels = json.loads((tmp_path / "out.json").read_text())["labels"]
    assert list(labels) == ODD_NAMES
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as file:
        nodes, sides = zip(*csv.reader(file), strict=True)
    assert nodes == ("node", "'=1+1", "007", "7", "$\\bad{$", "-5", "'@cmd", "Zoë")
    assert list(sides[1:]) == (tmp_path / "out.txt").read_text().split()
    assert list(map(int, sides[1:])) == list(labels.values())


@pytest.mark.parametrize("text", [None, "1 0\n"])
def test_a_plot_is_drawn_whatever_the_graph(ring, tmp_path, text):
    arguments = [ring] if text is None else ["-", "--format", "gset"]
    assert graphkit("maxcut", *arguments, "--plot", tmp_path / "a.png", input=text).exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_options_reach_the_reader_and_the_solver():
    text = "a;b;w\nx;y;5\ny;z;1\nz;x;1\nz;q;1\nq;x;1\n"
    weighted = graphkit("maxcut", "-", "--json", "--header", "--weight", "w", input=text)
    assert json.loads(weighted.stdout)["objective"] == 8
    stopped = graphkit("maxcut", SAMPLE, "--json", "--max-iter", 1, "--rank", 3, "--no-refine")
    assert json.loads(stopped.stdout)["relaxation"]["rank"] == 3
    assert stopped.stderr.count("warning: The relaxation stopped (max_iter)") == 1


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (None, [], "g.txt: No such file"),
        ("3 3\n1 2 1\n2 3 1\n", [], "g.txt"),
        ("a b 1\nb c nan\n", [], "g.txt, line 2"),
        ("a b\n", ["--tol", "-1"], "tol"),
        ("a b\n", ["--solver", "x"], "--solver"),
        ("a b\n", ["-o", "out.xlsx"], ".csv"),
        ("a b\n", ["-o", "missing/out.csv"], "missing/out.csv: cannot write"),
        ("a b\n", ["-o", "g.txt"], "is the input"),
        ("a b\n", ["--plot", "\x1b[2J.gif"], "\\x1b[2J.gif"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(tmp_path, monkeypatch, content, options, cause):
    monkeypatch.chdir(tmp_path)
    if content:
        Path("g.txt").write_text(content)
    result = graphkit("maxcut", "g.txt", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr and result.stderr.count("\n") == 1
    assert os.listdir() == ["g.txt"] * bool(content)


def test_a_full_disk_leaves_the_earlier_file_and_still_prints(ring, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (out := tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    result = graphkit("maxcut", ring, "-o", out)
    assert result.exit_code == 2 and "No space" in result.stderr and "Cut " in result.stdout
    assert out.read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["out.csv", "ring.csv"]


def test_ctrl_c_saves_the_best_so_far(tmp_path, monkeypatch):
    def interrupted(*_):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Population, "sweep", interrupted)
    result = graphkit("maxcut", SAMPLE, "--time-limit", 600, "-o", tmp_path / "out.json")
    saved = json.loads((tmp_path / "out.json").read_text())
    assert result.exit_code == 130 and saved["status"] == "interrupted"
    assert 0 < saved["objective"] < saved["bound"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "graphkit_cli", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "click" in imported and "maxcut" in run.stdout
    assert not imported & {"numpy", "numba", "sklearn", "matplotlib"}


def test_compiling_is_announced_once(capsys):
    import numba

    from graphkit_cli._terminal import compile_notice

    identity = numba.njit(lambda x: x)
    for expected in (1, 0):
        with compile_notice(quiet=False):
            identity(1), identity(1.0)
        assert capsys.readouterr().err.count("compiling") == expected
