"""Fits inside other programs: threads, forks, read-only data and read-only installs."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.base import BaseEstimator, clone

import fits
import graphkit

ROOT = Path(__file__).parents[1]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX paths")


@pytest.fixture(scope="module")
def answers():
    return {name: fits.answer(name) for name in fits.FITS}


def test_every_estimator_is_covered():
    public = {name: getattr(graphkit, name) for name in graphkit.__all__}
    classes = {name: kind for name, kind in public.items() if isinstance(kind, type)}
    assert {name for name in classes if issubclass(classes[name], BaseEstimator)} == set(fits.FITS)


def test_two_threads_get_the_answers_of_one(answers):
    names = [name for name in fits.FITS for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fits.answer, names)) == [answers[name] for name in names]


@posix_only
def test_another_process_and_its_fork_get_the_same_answers(answers):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "2")
    environment = os.environ | threads | {"PYTHONHASHSEED": "1", "PYTHONPATH": str(ROOT)}
    script = subprocess.run(
        [sys.executable, fits.__file__], env=environment, capture_output=True, text=True
    )
    assert script.returncode == 0, script.stderr
    expected = list(answers.values())
    assert json.loads(script.stdout) == {"fresh": expected, "forked": expected}


def freeze(X):
    if isinstance(X, np.ndarray):
        X.flags.writeable = False
        return
    parts = (X.data, X.indices, X.indptr) if sp.issparse(X) else vars(X).values()
    for part in parts:
        if isinstance(part, np.ndarray):
            freeze(part)


@pytest.mark.parametrize("name", fits.FITS)
def test_a_fit_on_read_only_arrays_pickles_and_clones(name, answers):
    model, X = fits.case(name)
    freeze(X)
    restored = pickle.loads(pickle.dumps(model.fit(X)))
    assert fits.answer_of(restored) == answers[name]
    method = "predict" if hasattr(model, "predict") else "transform"
    assert np.array_equal(getattr(restored, method)(X), getattr(model, method)(X))
    assert vars(clone(restored)) == model.get_params()


@posix_only
def test_the_command_runs_where_no_cache_can_be_written(tmp_path):
    """Permissions do not stop root, but a file where each folder should be does."""
    install, blocker = tmp_path / "install", tmp_path / "file"
    for package in (ROOT / "graphkit", ROOT / "apps/graphkit_cli"):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package, install / package.name, ignore=skipped)
    for module in list(install.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocker.touch()
    before = set(tmp_path.rglob("*"))

    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_", "MPL"))}
    code = (
        "import graphkit, graphkit_cli; [getattr(graphkit, name) for name in graphkit.__all__]; "
        "print(graphkit.__file__); graphkit_cli.main()"
    )
    arguments = ["sparse-pca", ROOT / "datasets/swiss_roll.csv", "--method", "spectral"]
    command = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        env=kept | {"HOME": str(blocker / "home"), "PYTHONPATH": str(install)},
        cwd=install,
        capture_output=True,
        text=True,
    )
    assert command.returncode == 0, command.stderr
    assert str(install) in command.stdout and "Set NUMBA_CACHE_DIR" in command.stderr
    assert set(tmp_path.rglob("*")) == before
