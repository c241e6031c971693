"""``graphkit verify`` on segments, and the options of ``graphkit segment`` that it replays."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from graphkit_cli import main
from graphkit_cli.segment import labels_digest

STORED = Path(__file__).parent / "results"
Y, X = np.indices((40, 60))
PARTS = (X > 20) + 1 * (X > 45)


def graphkit(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    image = np.random.default_rng(0).normal(PARTS, 0.05).astype(np.float32)
    image[:3] = np.nan
    with tifffile.TiffWriter(folder / "stack.tif") as stack:
        stack.write(np.zeros((5, 5), np.uint8))
        stack.write(image)
    Image.fromarray(Y < 35).save(folder / "mask.png")
    Image.fromarray(((X == 5) + 7 * (X == 50)).astype(np.uint8)).save(folder / "marks.png")
    return folder


def segmented(folder, *options):
    run = graphkit("segment", folder / "stack.tif", "--page", 2, "-o", folder / "r.json", *options)
    assert run.exit_code == 0, run.output
    return json.loads((folder / "r.json").read_text())


def verdict(folder, result):
    (folder / "edited.json").write_text(json.dumps(result))
    run = graphkit("verify", folder / "stack.tif", folder / "edited.json")
    return run.exit_code, run.output


@pytest.fixture(scope="module")
def result(folder):
    return segmented(folder, "-k", 3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options",
    [
        "-k auto --mask mask.png",
        "-k 1",
        "-k 4 --time-limit 0",
        "--bound basic",
        "--seeds marks.png --mask mask.png",
        "--seeds marks.png --method community",
    ],
)
def test_results_hold(options, folder, monkeypatch):
    monkeypatch.chdir(folder)
    code, text = verdict(folder, segmented(folder, *options.split()))
    assert code == 0 and "\nBound " in text and "the result supplies them" in text


def test_a_png_holds_pixels_without_data_as_transparent(folder):
    options = "--page", 2, "-k", "auto", "--mask", folder / "mask.png", "-o", folder / "out.png"
    assert "-1: 480 pixels" in graphkit("segment", folder / "stack.tif", *options).stdout
    written = Image.open(folder / "out.png")
    assert np.array_equal(written, np.where((Y < 3) | (Y >= 35), 255, np.array([1, 0, 2])[PARTS]))
    assert written.info["transparency"] == 255


def relabelled(result, row, column, label):
    labels = np.array(result["labels"])
    labels[row, column] = label
    return {"labels": labels.tolist(), "answer_sha256": labels_digest(labels)}


def with_bound(result, bound):
    gap = abs(bound - result["objective"]) / max(bound, result["objective"])
    return {"bound": bound, "gap": gap}


EDITS = {
    "answer_sha256": lambda r: {"labels": relabelled(r, 20, 20, 0)["labels"]},
    "far from all its regions": lambda r: relabelled(r, 20, 0, 2),
    "without data has a segment": lambda r: relabelled(r, 0, 0, 0),
    "with data has no segment": lambda r: relabelled(r, 9, 9, -1),
    "objective is given": lambda r: {"objective": 1.01 * r["objective"]},
    "the proof gives only": lambda r: with_bound(r, 0.99 * r["objective"]),
    "not positive semidefinite": lambda r: {"dual": [0.9 * y for y in r["dual"]]},
    "max_groups": lambda r: {"max_groups": 2},
    "3 segments, not 4": lambda r: {"parameters": r["parameters"] | {"n_segments": 4}},
    "do not cover": lambda r: {"regions": {"values": [0], "lengths": [10**15]}},
    "malformed": lambda r: {"graph": r["graph"] | {"second": r["graph"]["first"]}},
}


@pytest.mark.parametrize("cause", EDITS)
def test_an_edit_is_refuted(cause, result, folder):
    assert verdict(folder, result)[0] == 0
    code, text = verdict(folder, result | EDITS[cause](result))
    assert code == 1 and cause in text


def test_a_result_of_the_first_release_holds_in_part():
    run = graphkit("verify", STORED / "picture.png", STORED / "segment.json")
    assert run.exit_code == 0 and "Unchecked  the score and the bound" in run.stdout


def test_a_count_that_is_no_number_is_refused(folder):
    run = graphkit("segment", folder / "mask.png", "-k", "many")
    assert run.exit_code == 2 and "nor auto" in run.stderr


def test_one_segment_that_is_proved_best_has_no_gap(folder):
    result = segmented(folder, "-k", "auto", "--smoothness", 1e30)
    assert (result["n_segments"], result["bound"], result["gap"]) == (1, 0, 0)
    assert "Optimal" in graphkit("verify", folder / "stack.tif", folder / "r.json").stdout
