"""Programs, results and pickles of each release keep working. `record.py` wrote the folders."""

import gzip
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from sklearn.base import clone

from graphkit_cli import main
from released.record import COMMANDS, interface

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
RESULTS = [
    (release, path.stem)
    for release in RELEASES
    for path in sorted(release.glob("*.json"))
    if path.stem != "interface"
]


def stored_interface(release, part):
    return json.loads((release / "interface.json").read_text())[part]


@every_release
def test_every_call_still_binds_with_the_same_defaults(release):
    now = interface()["signatures"]
    for name, old in stored_interface(release, "signatures").items():
        assert set(old) <= set(now[name]), name
        positional = [parameter for parameter in old if "POSITIONAL" in parameter]
        assert now[name][: len(positional)] == positional, name
        added = [parameter.split() for parameter in set(now[name]) - set(old)]
        assert all(len(parts) > 2 or "VAR_" in parts[1] for parts in added), name


@every_release
def test_every_option_and_choice_is_still_there(release):
    now = interface()["commands"]
    for command, old in stored_interface(release, "commands").items():
        for spelling, choices in old.items():
            offered = now[command][spelling]
            assert not offered or (choices and set(choices) <= set(offered)), (command, spelling)


@pytest.mark.parametrize(("release", "task"), RESULTS, ids=lambda v: getattr(v, "name", v))
def test_a_result_opens_and_its_proof_holds(release, task):
    files = release / COMMANDS[task].split()[0], release / f"{task}.json"
    run = CliRunner().invoke(main, ["verify", *map(str, files)], catch_exceptions=False)
    assert "has the recorded SHA-256" in run.output and "FAILED" not in run.output
    if task != "embed-words":  # It has no bound.
        assert run.exit_code == 0 and run.output.splitlines()[-1].startswith("Verified")


@every_release
@pytest.mark.filterwarnings("ignore:Trying to unpickle", "ignore::DeprecationWarning")
def test_a_pickled_fit_predicts_as_it_did_and_can_be_cloned(release):
    for model, new, expected in pickle.loads(
        gzip.decompress((release / "fits.pickle.gz").read_bytes())
    ):
        method = model.predict if hasattr(model, "predict") else model.transform
        np.testing.assert_allclose(method(new), expected, rtol=1e-6, atol=1e-9, err_msg=repr(model))
        assert clone(model).get_params() == model.get_params()


def test_a_pickle_finds_its_classes_in_a_process_that_has_imported_nothing():
    code = "import gzip, pickle, sys; print(len(pickle.load(gzip.open(sys.argv[1]))))"
    command = [sys.executable, "-c", code, RELEASES[0] / "fits.pickle.gz"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "12"
