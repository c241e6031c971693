import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from formulas import as_text, cost_of, pairs_of, parse, pigeons
from graphkit.datasets import make_random_formula
from graphkit_cli import main

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "datasets" / "random_2sat.wcnf"


def maxsat(*arguments, text=None):
    arguments = ["maxsat", *map(str, arguments)]
    return CliRunner().invoke(main, arguments, input=text, catch_exceptions=False)


def launch(*arguments, **environment):
    environment |= {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "apps")])}
    command = [sys.executable, "-m", "graphkit_cli", "maxsat", *map(str, arguments)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, env=os.environ | environment, text=True, **pipes)


def checked_cost(output, pairs):
    """The protocol: falling o lines, then one s line and one v line, which has the last cost."""
    *costs, status, values = [line for line in output.splitlines() if not line.startswith("c ")]
    costs = [int(line.removeprefix("o ")) for line in costs]
    assert costs == sorted(set(costs), reverse=True) and status.startswith("s ")
    assert values.startswith("v ") and set(values[2:]) <= set("01")
    assert cost_of(pairs, [value == "1" for value in values[2:]]) == costs[-1]
    return costs[-1]


def test_the_sample_follows_its_recipe_and_is_solved():
    pairs = parse(SAMPLE)
    assert pairs == pairs_of(make_random_formula(40, 160, max_weight=9, random_state=0))
    result = maxsat(SAMPLE)
    assert result.exit_code == 30 and "\ns OPTIMUM FOUND\n" in result.stdout
    assert f"\nc bound {checked_cost(result.stdout, pairs)}\n" in result.stdout


@pytest.mark.parametrize(
    ("text", "options", "ending", "code"),
    [
        ("", [], "o 0\ns OPTIMUM FOUND\nv \n", 30),
        ("p wcnf 3 1\n5 2 0\n", [], "o 0\ns OPTIMUM FOUND\nv 010\n", 30),
        (
            f"h 1 0\n{2**63 - 1} -1 0\n{2**62} 0\n",
            [],
            f"o {3 * 2**62 - 1}\ns OPTIMUM FOUND\nv 1\n",
            30,
        ),
        ("h 1 0\nh -1 0\n", [], "s UNSATISFIABLE\n", 20),
        ("h 0\n", ["--no-refine"], "s UNSATISFIABLE\n", 20),
        (as_text(pigeons(13)), ["--time-limit", 0.2], "s UNKNOWN\n", 0),
    ],
)
def test_verdicts_and_exit_codes(text, options, ending, code):
    result = maxsat("-", "--quiet", *options, text=text)
    assert (result.stdout, result.exit_code) == (ending, code)


def test_without_a_proof_it_says_satisfiable():
    result = maxsat(SAMPLE, "--no-refine")
    assert result.exit_code == 10 and "\ns SATISFIABLE\n" in result.stdout
    checked_cost(result.stdout, parse(SAMPLE))


def test_json_and_files_hold_the_answer(tmp_path):
    result = json.loads(maxsat(SAMPLE, "--json", "-o", tmp_path / "a.json").stdout)
    assert result.items() <= json.loads((tmp_path / "a.json").read_text()).items()
    assert {"format": 1, "task": "maxsat", "status": "optimal", "gap": 0}.items() <= result.items()
    assert cost_of(parse(SAMPLE), result["assignment"]) == result["objective"] == result["bound"]
    maxsat(SAMPLE, "-o", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    rows = [f"{k},{value:d}" for k, value in enumerate(result["assignment"], 1)]
    assert (tmp_path / "a.csv").read_text().split() == ["variable,value", *rows]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    maxsat(SAMPLE, "-o", tmp_path / "a.txt")
    assert checked_cost((tmp_path / "a.txt").read_text(), parse(SAMPLE)) == result["objective"]
    refuted = json.loads(maxsat("-", "--json", text="h 0\n").stdout)
    assert (refuted["status"], refuted["assignment"]) == ("unsatisfiable", None)


def test_bad_input_is_one_line_and_exit_code_2():
    result = maxsat("-", text="h 1 0\n3 x 0\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.endswith("line 2: expected a whole number but found 'x'\n")
    assert maxsat(SAMPLE, "--time-limit", "nan").exit_code == 2


def test_a_wrong_header_is_a_warning():
    result = maxsat("-", text="p cnf 1 5\n1 0\n")
    assert result.exit_code == 30 and "declares 5 clauses" in result.stderr


@pytest.mark.parametrize(("kind", "compiling"), [(signal.SIGTERM, False), (signal.SIGINT, True)])
def test_a_signal_gives_the_best_answer_so_far(kind, compiling, tmp_path):
    pairs, path = pairs_of(make_random_formula(60, 900, random_state=0)), tmp_path / "a.wcnf"
    path.write_text(as_text(pairs))
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if compiling else {}
    with launch(path, "--time-limit", "inf", "-o", tmp_path / "a.json", **cache) as process:
        output = ""
        while output.count("\no ") < (1 if compiling else 2) and process.poll() is None:
            output += process.stdout.readline()
        if compiling:
            assert "compiling" in process.stderr.readline()
        process.send_signal(kind)
        output += process.stdout.read()
    saved = json.loads((tmp_path / "a.json").read_text())
    assert process.returncode == 10 and saved["interrupted"]
    assert checked_cost(output, pairs) == saved["objective"] > saved["bound"]


def test_the_time_limit_counts_compiling(tmp_path):
    """The library's clock would stand still, and let this fit finish."""
    pairs, path = pairs_of(make_random_formula(60, 900, random_state=0)), tmp_path / "a.wcnf"
    path.write_text(as_text(pairs))
    cache = tmp_path / "cache"
    with launch(path, "--time-limit", 0.5, NUMBA_CACHE_DIR=str(cache)) as process:
        output, errors = process.communicate()
    assert process.returncode == 10 and "time ran out" in errors
    assert checked_cost(output, pairs) and not list(cache.rglob("_flips.*"))


def run_python(code, *arguments):
    path = os.pathsep.join([str(ROOT), str(ROOT / "apps")])
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_a_signal_before_click_has_loaded_gives_an_s_line():
    code = """import signal, sys
def on_event(event, details):
    if event == "import" and details[0] == "click":
        signal.raise_signal(signal.SIGTERM)
sys.addaudithook(on_event)
from graphkit_cli._start import run
run()"""
    result = run_python(code, "maxsat", SAMPLE, "--quiet")
    assert (result.returncode, result.stdout) == (0, "s UNKNOWN\n")


def test_the_first_answer_waits_for_no_heavy_library(tmp_path):
    code = """import signal, sys, time
def on_event(event, details):
    if event == "import" and details[0] in ("numba", "scipy", "sklearn"):
        signal.raise_signal(signal.SIGTERM)
        time.sleep(60)
sys.addaudithook(on_event)
from graphkit_cli._start import run
run()"""
    pairs = [([1, 2], None), ([-1, -2], None), ([1], 2), ([2], 3)]
    (tmp_path / "a.wcnf").write_text(as_text(pairs))
    result = run_python(code, "maxsat", tmp_path / "a.wcnf")
    assert result.returncode == 10 and checked_cost(result.stdout, pairs) in (2, 3)


def test_decimal_weights_give_decimal_costs():
    result = maxsat("-", "--quiet", text="h 1 2 0\n0.1 -1 0\n0.2 -1 0\n0.75 -2 0\n")
    assert result.exit_code == 30 and result.stdout.endswith("o 0.3\ns OPTIMUM FOUND\nv 10\n")


def test_the_time_limit_holds_while_the_input_never_ends():
    with launch("-", "--time-limit", 0.1, "--quiet") as process:
        assert (process.stdout.read(), process.wait()) == ("s UNKNOWN\n", 0)
