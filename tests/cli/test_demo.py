import json
import os

from click.testing import CliRunner

from graphkit_cli import main


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_demo_runs_every_task_and_its_results_verify(tmp_path):
    result = graphkit("demo", "-o", tmp_path / "demo")
    assert result.exit_code == 0, result.output
    for task in main.commands["batch"].commands:
        saved = json.loads((tmp_path / "demo" / f"{task}.json").read_text())
        assert saved["task"] == task and f"$ graphkit {task} " in result.stdout
        assert (tmp_path / "demo" / f"{task}.png").read_bytes().startswith(b"\x89PNG")
        if "dual" in saved:
            files = (tmp_path / "demo" / name for name in (saved["input"]["name"], f"{task}.json"))
            assert graphkit("verify", *files).exit_code == 0


def test_without_a_folder_it_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = graphkit("demo", "communities")
    assert result.exit_code == 0 and "3, of sizes 80, 80, 80" in result.stdout
    assert "maxcut" not in result.stdout and os.listdir() == [] and tmp_path.samefile(".")


def test_it_overwrites_no_file(tmp_path):
    (tmp_path / "network.csv").write_text("mine")
    result = graphkit("demo", "-o", tmp_path)
    assert result.exit_code == 2 and "not empty" in result.stderr
    assert (tmp_path / "network.csv").read_text() == "mine"


def test_ctrl_c_ends_it(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("graphkit.MaxCut.fit", interrupted)
    result = graphkit("demo")
    assert result.exit_code == 130 and "bisect" not in result.stdout
