import io
import json
import unittest

import dimod
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from click.testing import CliRunner
from scipy.optimize import linear_sum_assignment

from graphkit import QUBO, read_qubo
from graphkit.io import FormatError
from graphkit.samplers import SDPSampler
from graphkit_cli import main
from oracles import all_signs, references


def random_matrix(n, kind, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.6)
    return {"whole": (5 * matrix).round(), "tenths": matrix.round(1), "float": matrix}[kind]


def least(matrix, values):
    return np.einsum("ki,ij,kj->k", values, matrix, values).min()


@pytest.mark.parametrize("kind", ["whole", "tenths", "float"])
@pytest.mark.parametrize(
    "options",
    [{"bound": level} for level in ("basic", "auto", "tight", "exact")]
    + [{"bound": "exact", "time_limit": 0}, {"refine": False, "n_rounds": 1}],
)
def test_no_bound_is_false_and_exact_proves_the_minimum(options, kind):
    for n in (1, 2, 5, 12):
        matrix = random_matrix(n, kind, n)
        best, model = least(matrix, all_signs(n) > 0), QUBO(random_state=0, **options).fit(matrix)
        x = model.assignment_
        assert model.objective_ == pytest.approx(x @ matrix @ x, abs=1e-12)
        assert model.relaxation_.bound - 1e-9 <= model.bound_ <= best + 1e-12
        assert not model.is_optimal_ or model.objective_ == pytest.approx(best, abs=1e-9)
        assert model.is_optimal_ or options != {"bound": "exact"}
        assert model.history_[-1, 1:] == pytest.approx([model.objective_, model.bound_])


def test_every_form_of_a_qubo_has_the_same_minimum():
    matrix, names = random_matrix(6, "whole", 0), list("abcdef")
    terms = {(a, b): matrix[i, j] for i, a in enumerate(names) for j, b in enumerate(names)}
    shuffled = pd.DataFrame(matrix, names, names)[names[::-1]]
    for form in (
        matrix.tolist(),
        sp.coo_matrix(matrix),
        terms,
        shuffled,
        dimod.BQM.from_qubo(terms),
    ):
        model = QUBO(bound="exact", random_state=0).fit(form)
        assert model.objective_ == least(matrix, all_signs(6) > 0) == -model.score(form)
    assert sorted(model.variables_) == names


def test_an_ising_model_gets_spins():
    couplings, fields, spins = random_matrix(7, "float", 1), np.linspace(-1, 2, 7), all_signs(7)
    best = (np.einsum("ki,ij,kj->k", spins, couplings, spins) + spins @ fields).min()
    for form in ((fields, couplings), (dict(enumerate(fields)), dict(np.ndenumerate(couplings)))):
        model = QUBO(bound="exact", random_state=0).fit(form)
        assert set(model.assignment_) == {-1, 1} and model.is_optimal_
        assert model.bound_ <= best + 1e-12 and model.objective_ == pytest.approx(best)


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (np.ones((2, 3)), "square"),
        ([[np.nan]], "NaN"),
        ({}, "no variables"),
        ({"a": 1}, "pair of variables"),
        ({(0, 1): "x"}, "real number"),
        ({(0, 1): np.inf}, "infinite"),
        (({"a": 1}, np.eye(2)), "not among"),
    ],
)
def test_bad_input_names_its_cause(X, cause):
    with pytest.raises(ValueError, match=cause):
        QUBO().fit(X)


@dimod.testing.load_sampler_bqm_tests(SDPSampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_the_interface(self):
        dimod.testing.assert_sampler_api(SDPSampler())


def test_the_sampler_agrees_with_dimods_exact_solver():
    for vartype in ("SPIN", "BINARY"):
        model = dimod.generators.gnp_random_bqm(10, 0.5, vartype, random_state=0)
        found, energy = (
            SDPSampler().sample(model, bound="exact", seed=0),
            dimod.ExactSolver().sample(model).first.energy,
        )
        assert found.first.energy == pytest.approx(energy) == found.info["bound"]
        assert found.info["is_optimal"]


MATRIX = [[-5, 2, 0], [2, -3, -1.5], [0, -1.5, 4]]
FILES = {
    "biqmac": "# a comment\n3 5\n1 1 -5\n1 2 2\n2 2 -3\n3 2 -1.5\n3 3 4\n",
    "biqmac-dense": "3\n-5 2 0\n2 -3 -1.5\n0 -1.5 4\n",
    "orlib": "1\n3 5\n1 1 5\n1 2 -2\n2 2 3\n2 3 1.5\n3 3 -4\n",
    "qbsolv": "c start\np qubo 0 9 3 2\n0 0 -5\n1 1 -3\n7 7 4\nc couplers\n0 1 4\n1 7 -3\n",
}


@pytest.mark.parametrize("format", FILES)
def test_each_format_is_detected_and_counted_by_its_own_rule(format):
    for content in (FILES[format].encode(), FILES[format].replace("\n", "\r\n").encode("utf-16")):
        for named in (None, format):
            assert np.asarray(read_qubo(io.BytesIO(content), format=named)).tolist() == MATRIX


def test_a_problem_is_chosen_from_several():
    content = "2\n1 1\n1 1 7\n" + FILES["orlib"][2:]
    assert np.asarray(read_qubo(io.StringIO(content), problem=2)).tolist() == MATRIX
    for problem, cause in ((None, "choose one with problem="), (3, "no problem 3")):
        with pytest.raises(FormatError, match=cause):
            read_qubo(io.StringIO(content), problem=problem)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("2 2\n1 2 -3\n2 1 -3\n", "line 3: the pair 2 and 1 is listed again"),
        ("2 2\n1 1 3\n", "truncated"),
        ("2 1\n0 1 3\n", "line 2: the node '0'"),
        ("2 1\n1 1 nan\n", "line 2"),
        ("3 2\n1 2 1\n2 3 1\n", "this is a graph"),
        ("999999999 1\n1 1 1\n", "limit"),
        ("p qubo 0 2 1 1\n0 0 1\n", "declares 2 terms"),
        ("3\n1 1\n1 1 2\n", "declares 3 problems"),
    ],
)
def test_a_bad_file_names_its_cause(content, cause):
    with pytest.raises(FormatError, match=cause):
        read_qubo(io.StringIO(content))


@pytest.mark.parametrize("format", FILES)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(format):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        content = bytearray(FILES[format].encode())
        at = rng.integers(len(content))
        content[at : at + rng.integers(4)] = rng.choice(
            [b"", b"\n", b" ", b"9", b"-", b"c", b"p qubo"]
        ).item()
        try:
            matrix = read_qubo(io.BytesIO(content)).matrix
            assert np.isfinite(matrix.data).all() and not (matrix != matrix.T).nnz
        except FormatError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize("kind", ["whole", "tenths", "float"])
@pytest.mark.parametrize("level", ["basic", "exact"])
def test_the_command_saves_a_result_that_verifies_until_it_is_edited(level, kind, tmp_path):
    matrix, file, saved = random_matrix(12, kind, 0), str(tmp_path / "q.mat"), tmp_path / "r.json"
    np.savetxt(file, matrix, header="12", comments="")
    assert (
        CliRunner().invoke(main, ["qubo", file, "--bound", level, "-o", str(saved)]).exit_code == 0
    )
    result = json.loads(saved.read_text())
    assert result["objective"] == pytest.approx(least(matrix, all_signs(12) > 0))
    assert CliRunner().invoke(main, ["verify", file, str(saved)]).exit_code == 0
    flipped = result["assignment"] | {"1": 1 - result["assignment"]["1"]}
    for edit in ({"bound": result["bound"] + 0.5}, {"assignment": flipped}):
        saved.write_text(json.dumps(result | edit))
        assert CliRunner().invoke(main, ["verify", file, str(saved)]).exit_code == 1


@pytest.mark.parametrize("name", ["bqp50-1", "bqp100-1", "gka7c", "be100.1"])
def test_published_minima_are_proved(shared_data, name):
    file = f"biqmac/{name}.sparse"
    model = QUBO(bound="exact", random_state=0).fit(shared_data / file)
    assert model.bound_ == model.objective_ == references(shared_data, "qubo_minimum")[file]


@pytest.mark.parametrize("seed", range(2))
def test_a_huge_penalty_does_not_make_an_answer_optimal(seed):
    k, penalty = 6, 1e9
    costs, same = np.random.default_rng(seed).integers(1, 100, (k, k)) / 100, np.eye(k)
    clashes = np.kron(same, 1 - same) + np.kron(1 - same, same)
    best = QUBO(random_state=0).fit(penalty * clashes + np.diag(costs.ravel() - 2 * penalty))
    least, found = costs[linear_sum_assignment(costs)].sum(), best.objective_ + 2 * k * penalty
    assert best.bound_ + 2 * k * penalty <= least
    assert found < least + 0.005 or not best.is_optimal_


def test_a_relaxation_whose_optimum_is_zero_ends_soon():
    points = np.random.default_rng(0).uniform(size=(30, 3))
    best = QUBO(random_state=0).fit(points @ points.T)
    assert best.objective_ == 0 and best.is_optimal_ and best.relaxation_.n_iter < 50_000
