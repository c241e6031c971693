import csv
import json
import os
import signal
import threading
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from graphkit_cli import main
from graphkit_cli.batch import _worker

SAMPLE = Path(__file__).parents[2] / "datasets" / "spin_glass.txt"
ENDLESS = "--time-limit", 600, "--bound", "basic"  # Which does not prove the sample optimal.


@pytest.fixture(autouse=True)
def rings(tmp_path, monkeypatch):
    """Odd rings, whose best cut is one less than their length. Two files share a name."""
    monkeypatch.chdir(tmp_path)
    Path("other").mkdir()
    for name, n in (("a.csv", 5), ("b.csv", 7), ("other/a.csv", 9)):
        Path(name).write_text("from,to\n" + "".join(f"n{i},n{(i + 1) % n}\n" for i in range(n)))


def batch(*arguments):
    return CliRunner().invoke(main, ["batch", *map(str, arguments)], catch_exceptions=False)


def summary():
    with Path("results/summary.csv").open(newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_batch_survives_bad_files_and_resumes():
    Path("bad.csv").write_text("x,y,1\ny,z,nan\n")
    files = ["a.csv", "bad.csv", "missing.csv", "b.csv", "other/a.csv"]
    first = batch("maxcut", *files, "--jobs", 2, "--seed", 3, "--no-refine")
    rows = summary()
    assert first.exit_code == 1 and list(rows) == files
    assert [row["objective"] for row in rows.values()] == ["4.0", "", "", "6.0", "8.0"]
    assert rows["bad.csv"]["error"].startswith("bad.csv, line 2")
    assert "No such file" in rows["missing.csv"]["error"]
    result = json.loads(Path("results", rows["other/a.csv"]["result"]).read_text())
    assert len(result["labels"]) == 9
    assert result["batch"]["arguments"] == ["maxcut", "--seed=3", "--no-refine"]

    Path("b.csv").write_text("x,y,2\n")
    again = batch("maxcut", "other/a.csv", "b.csv", "--seed", 3, "--no-refine")
    assert again.exit_code == 0 and "1 done before, 1 solved" in again.stdout
    assert summary()["other/a.csv"] == rows["other/a.csv"]
    assert summary()["b.csv"]["objective"] == "2.0"
    assert "1 solved" in batch("maxcut", "b.csv", "--seed", 4).stdout


def test_a_crash_costs_one_file():
    def kill_the_first_child():
        wait_until(lambda: _worker._busy)
        next(iter(_worker._busy)).kill()

    threading.Thread(target=kill_the_first_child).start()
    assert batch("maxcut", SAMPLE, "a.csv", *ENDLESS).exit_code == 1
    assert "ended with code" in summary()[str(SAMPLE)]["error"]
    assert summary()["a.csv"]["objective"] == "4.0"


def test_ctrl_c_keeps_what_is_finished_and_starts_no_more():
    def interrupt_the_second_file():
        wait_until(Path("results/a.csv.json").exists)
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_the_second_file).start()
    assert batch("maxcut", "a.csv", SAMPLE, "b.csv", *ENDLESS).exit_code == 130
    assert [row["status"] for row in summary().values()] == ["optimal", "interrupted", "not run"]


def test_options_are_checked_before_any_work():
    for options in (["--jobs", 0], ["--solver", "x"], ["-o", "a.csv"]):
        result = batch("maxcut", "a.csv", *options)
        assert result.exit_code == 2 and result.stderr.count("\n") == 1
    assert not Path("results").exists()


def test_a_cluster_finishes_although_a_worker_is_killed(cluster):
    def kill_a_busy_worker():
        wait_until(lambda: any(cluster.processing().values()))
        busy = next(address for address, tasks in cluster.processing().items() if tasks)
        killed.append(cluster.run(os.getpid, workers=[busy])[busy])
        os.kill(killed[0], signal.SIGKILL)

    killed = []
    threading.Thread(target=kill_a_busy_worker).start()
    result = batch(
        "maxcut", "a.csv", "b.csv", "other/a.csv", "--scheduler", cluster.scheduler.address
    )
    assert killed and result.exit_code == 0
    assert [row["objective"] for row in summary().values()] == ["4.0", "6.0", "8.0"]
