"""The linear bound, the proof by a cut, and decimal weights, each honest and tampered with."""

import copy
import json
import random

import pytest
from click.testing import CliRunner

from formulas import as_text, random_cover, random_pairs
from graphkit.estimators._maxsat import _search
from graphkit.estimators._maxsat._cores import CoreSearch
from graphkit_cli import main

ODD_CLAUSES = [([], 2), ([1, -1], 7), ([2, 2], 0)]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """A result, and a function that verifies it after changes. The oracle proves nothing here."""
    monkeypatch.setattr(CoreSearch, "run", lambda self, turn: None)
    monkeypatch.setattr(_search, "_MODERATE_EFFORT", 0.1)
    file, saved = tmp_path / "a.wcnf", tmp_path / "a.json"

    def solve(pairs, *options):
        file.write_text(as_text(pairs))
        run("maxsat", file, "-o", saved, *options)
        result = json.loads(saved.read_text())

        def verify(certificate=None, **changes):
            changed = copy.deepcopy(result) | changes
            changed["certificate"].update(certificate or {})
            saved.write_text(json.dumps(changed))
            return run("verify", file, saved)

        return result, verify

    return solve


def refuted(outcome, cause):
    return outcome.exit_code != 0 and cause in outcome.output


@pytest.mark.parametrize("unit", [1, 0.25, 10**25])
def test_a_linear_bound(unit, solved):
    pairs = random_cover(random.Random(0), 60, 70, lambda rng: unit * rng.randint(20, 40), 0.9)
    result, verify = solved(pairs + ODD_CLAUSES)
    assert result["proof"] == "linear" and result["bound"] < result["objective"]
    honest = verify()
    assert honest.exit_code == 0 and f"{result['bound']} holds (linear" in honest.output

    optimal = {"bound": result["objective"], "gap": 0, "status": "optimal", "is_optimal": True}
    assert refuted(verify(**optimal), "nothing proves")
    multipliers, (top, bottom) = result["certificate"]["multipliers"], result["certificate"]["step"]
    assert refuted(verify({"step": [2 * top, bottom]}), "above its clause's weight")
    assert refuted(verify({"multipliers": [*multipliers[:-2], 1, 0]}), "above its clause's weight")
    assert refuted(verify({"multipliers": [0] * len(multipliers)}), "nothing proves")
    assert refuted(verify({"multipliers": [-1, *multipliers[1:]]}), "at least 0")
    assert refuted(verify({"step": [0, 1]}), "above 0")
    assert refuted(
        verify({"kind": "cut", "hard_weight": 1, "step": [top * 2**20, bottom]}), "three"
    )


@pytest.mark.parametrize(("unit", "hard"), [(1, 0), (0.5, 0.03)])
def test_a_proof_by_a_cut(unit, hard, solved):
    rng = random.Random(0)
    pairs = random_pairs(rng, 40, 400, lambda rng: unit * rng.randint(1, 5), hard, (1, 2, 2, 2, 2))
    result, verify = solved(pairs + ODD_CLAUSES, "--bound", "exact")
    assert (result["proof"], result["status"]) == ("cut", "optimal")
    honest = verify()
    assert honest.exit_code == 0 and "no answer is better" in honest.output

    cut = result["certificate"]["cut"]
    assert refuted(verify({"cut": cut | {"blocks": []}}), "nothing proves")
    assert refuted(verify({"step": [3, 1]}), "")
    assert refuted(verify({"hard_weight": -1}), "negative")
    assert refuted(verify(objective=result["objective"] - unit), "objective is given as")
