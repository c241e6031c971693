"""The files in results/ are format 1 as it was released. They must verify for ever."""

import hashlib
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from graphkit import read_graph
from graphkit_cli import main
from graphkit_cli.verify._cuts import common_unit

STORED = Path(__file__).parent / "results"
GRAPH_TASKS = ["maxcut", "bisect", "partition", "communities"]
INPUTS = dict.fromkeys(GRAPH_TASKS, "graph.csv") | {"maxsat": "formula.wcnf", "mvu": "points.csv"}
OPTIONS = {"partition": ["-k", 3], "communities": ["-k", 3], "mvu": ["-k", 3]}
every_task = pytest.mark.parametrize("task", INPUTS)


def graphkit(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def stored(task):
    return json.loads((STORED / f"{task}.json").read_bytes())


@pytest.fixture
def verdict(tmp_path):
    def verify(result, file=None):
        (tmp_path / "edited.json").write_text(json.dumps(result))
        run = graphkit("verify", file or STORED / INPUTS[result["task"]], tmp_path / "edited.json")
        return run.exit_code, run.output

    return verify


@pytest.fixture
def solved(tmp_path):
    def solve(task, content, *options):
        (file := tmp_path / "input").write_bytes(content.encode())
        graphkit(task, file, *options, "-o", tmp_path / "result.json")
        return json.loads((tmp_path / "result.json").read_text()), file

    return solve


def refutes(verdict, result, cause, file=None):
    code, output = verdict(result, file)
    return code == 1 and cause in output.splitlines()[-1]


def claim(result, **values):
    """Change values as a careful forger would, with the gap to match and no answer digest."""
    result.update(values)
    result.pop("answer_sha256", None)
    objective, bound = result["objective"], result["bound"]
    result["gap"] = abs(objective - bound) / max(abs(objective), abs(bound))
    return result


@every_task
def test_a_stored_result_holds(task):
    run = graphkit("verify", STORED / INPUTS[task], STORED / f"{task}.json")
    assert run.exit_code == 0 and run.output.endswith("the result holds\n")


def test_no_solver_is_loaded():
    calls = [["verify", str(STORED / f), str(STORED / f"{t}.json")] for t, f in INPUTS.items()]
    code = (
        "import sys; from graphkit_cli import main\n"
        f"assert not any(main(call, standalone_mode=False) for call in {calls!r})\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    solvers = {"graphkit.sdp", "graphkit.rounding", "graphkit.estimators"}
    assert run.stdout.count("the result holds") == len(INPUTS)
    assert not set(run.stderr.split()) & {*solvers, "numba", "sklearn", "qdldl", "pysat"}


@every_task
@pytest.mark.parametrize("stop", [[], ["--max-iter", 1], ["--time-limit", 0]])
def test_a_new_result_holds_and_keeps_the_format(task, stop, solved, verdict):
    content = (STORED / INPUTS[task]).read_text("utf-8")
    result, file = solved(task, content, *OPTIONS.get(task, []), *stop)
    assert verdict(result, file)[0] == 0
    assert set(stored(task)) <= set(result)
    assert result["input"]["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("task", "content", "options"),
    [
        ("maxcut", "1 0\n", ["--format", "gset"]),
        ("maxcut", "a b 0.1\nb c 0.3\nc a 0.2\na a 5\n", []),
        ("maxcut", "a b 1e-9\nb c -3e-9\nc a 2e-9\nc d 1e-9\n", []),
        ("partition", "a b\nb c\n", ["-k", 1]),
        ("partition", "a b\nb c\n", ["-k", 3]),
        ("partition", "a b\nb c\nc d\nd e\ne f\nf g\n", ["-k", 3, "--imbalance", 0.5]),
        ("communities", "a b 0.3\nb c 0.7\nc c 0.1\n", ["-k", 1]),
        ("communities", "a b\nb c\nc a\nd e\n", ["--model", "sbm"]),
        ("communities", "a b 1\nb c -1\nc a 1\n", ["--model", "sbm", "--p", 1, "--q", -1]),
        ("maxsat", "h 0\n1 1 0\n", []),
        ("maxsat", f"3 0\n4 1 -1 0\n0 2 0\n{10**20} 1 1 0\n{10**20 + 1} -1 0\n", []),
        ("mvu", "1,2\n", []),
        ("mvu", "0,0\n5,0\n5,0.0001\n", ["-k", 1]),
        ("mvu", "1,2\n1,2\n1,2.00000001\n5,5\n5,5.0000001\n", []),
        ("mvu", "0,0\n0,1\n1,0\n1,1\n9,0\n9,1\n", ["-k", 1, "--metric", "manhattan"]),
        ("mvu", "1,0\n3,1\n1,1\n1,5\n", ["-k", 2, "--graph", "knn", "--metric", "cosine"]),
    ],
)
def test_odd_inputs_hold(task, content, options, solved, verdict):
    assert verdict(*solved(task, content, *options))[0] == 0


def test_standard_input_and_reading_options_are_replayed(tmp_path):
    text, out = "x;y;w\na;b;5\nb;c;1\nc;a;1\n", tmp_path / "r.json"
    graphkit("maxcut", "-", "--header", "--unweighted", "-o", out, input=text)
    (tmp_path / "renamed.mtx").write_bytes(text.encode())
    for file in ("-", tmp_path / "renamed.mtx"):
        run = graphkit("verify", file, out, input=text)
        assert run.exit_code == 0 and '"weight": false' in run.output and "cut 2\n" in run.output


@every_task
def test_another_input_is_refuted(task, verdict, tmp_path):
    content = (STORED / INPUTS[task]).read_bytes()
    for other in (content + b"\n", content.replace(b"2", b"3", 1), b""):
        (tmp_path / "other").write_bytes(other)
        assert refutes(verdict, stored(task), "is not the input", tmp_path / "other")


@every_task
@pytest.mark.parametrize("key", ["objective", "bound"])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_changed_value_is_refuted(task, key, sign, verdict):
    result = stored(task)
    change = 1 if task == "maxsat" else 1e-7 * result[key]
    assert refutes(verdict, claim(result, **{key: result[key] + sign * change}), "")


@pytest.mark.parametrize("task", GRAPH_TASKS)
def test_every_changed_label_is_refuted(task, verdict):
    result = stored(task)
    labels = result["labels"]
    for name, label in labels.items():
        assert refutes(verdict, result | {"labels": labels | {name: int(label == 0)}}, "")
    swapped = {name: {0: 1, 1: 0}.get(label, label) for name, label in labels.items()}
    assert refutes(verdict, result | {"labels": swapped}, "was edited")
    assert verdict(claim(dict(result), labels=swapped))[0] == 0
    assert refutes(verdict, result | {"labels": labels | {"007": 3}}, "outside")
    assert refutes(verdict, result | {"labels": labels | {"7": 0}}, "input lacks")
    del labels["007"]
    assert refutes(verdict, result, "has no label")


@pytest.mark.parametrize("task", ["bisect", "partition", "communities"])
def test_an_infeasible_answer_is_refuted_whatever_its_value(task, verdict):
    result = claim(stored(task), objective=0)
    result["labels"] = dict.fromkeys(result["labels"], 0)
    assert refutes(verdict, result, "1 group, not 3" if task == "communities" else "not allowed")
    if task != "communities":
        assert refutes(verdict, result | {"size_limits": [0, 14]}, "size_limits")


@every_task
def test_a_better_bound_with_a_dual_to_match_is_refuted(task, verdict):
    result = stored(task)
    dual, relaxed = np.array(result["dual"]), result["relaxation"]["bound"]
    gain = relaxed * (-1e-3 if task in ("maxcut", "communities", "mvu") else 1e-3)
    dual = dual * 0.999 if task == "mvu" else dual + gain / len(dual)
    result["relaxation"]["bound"] += gain
    claim(result, dual=dual.tolist(), bound=result["bound"] + gain * (task != "maxsat"))
    assert refutes(verdict, result, "not positive semidefinite")


@every_task
def test_a_changed_dual_is_refuted(task, verdict):
    result = stored(task)
    dual = result["dual"]
    for edited in (dual[::-1], dual[1:], [0] * len(dual), [8e307] * len(dual)):
        assert refutes(verdict, result | {"dual": edited}, "")


def test_the_spectral_multiplier_is_paid_for(verdict):
    result = stored("partition")
    assert refutes(verdict, result | {"dual_factor": np.eye(15).tolist()}, "proves only")


@every_task
def test_a_false_claim_of_optimality_is_refuted(task, solved, verdict):
    content = (STORED / INPUTS[task]).read_text("utf-8")
    quick = ["--max-iter", 1] + ["--no-refine"] * (task != "mvu")
    quick += ["--bound", "basic"] * (task in ("maxcut", "communities"))
    result, file = solved(task, content, *OPTIONS.get(task, []), *quick)
    assert not result["is_optimal"]
    assert refutes(
        verdict, result | {"is_optimal": True}, "status" if task == "maxsat" else "optimal", file
    )


def test_rounding_error_does_not_buy_optimality(solved, verdict):
    """A path's bound is exactly its best cut, so a hair less would prove a worse cut optimal."""
    result, file = solved("maxcut", "a b\nb c\n")
    dual = np.array([0.5, 1, 0.5]) * (1 - 1e-15)
    result["relaxation"]["bound"] = dual.sum()
    labels = {"a": 1, "b": 0, "c": 0}
    claim(result, labels=labels, objective=1, bound=dual.sum(), dual=dual.tolist())
    assert refutes(verdict, result, "called optimal", file)


@pytest.mark.parametrize(
    ("weights", "unit"), [([4, -6], 2), ([0.2, 0.3], 0.1), ([3e-9, 2e-9], 1e-9), ([1, 2**0.5], 0)]
)
def test_the_unit_of_weights(weights, unit):
    assert common_unit(np.array(weights, float)) == pytest.approx(unit, rel=1e-9, abs=0)


def test_the_stored_cut_bounds_hold_by_enumeration():
    weights = read_graph(STORED / "graph.csv").adjacency.toarray()
    sides = np.array(list(itertools.product((0, 1), repeat=len(weights))))
    cuts = np.sum(sides @ weights * (1 - sides), axis=1)
    assert cuts.max() <= stored("maxcut")["bound"]
    assert cuts[sides.sum(axis=1) == 7].min() >= stored("bisect")["bound"]


def test_assignments_and_multipliers_are_checked(verdict):
    result = stored("maxsat")
    values = result["assignment"]
    for place, value in enumerate(values):
        flipped = [*values[:place], not value, *values[place + 1 :]]
        assert refutes(verdict, result | {"assignment": flipped}, "")
    broken = list(values)
    for literal in map(int, (STORED / "formula.wcnf").read_text().split()[1:3]):
        broken[abs(literal) - 1] = literal < 0
    assert refutes(verdict, result | {"assignment": broken}, "hard clause 1")
    doubled = [2 * multiplier for multiplier in result["multipliers"]]
    assert refutes(verdict, result | {"multipliers": doubled}, "above its clause's weight")


def test_an_oracles_proof_is_named_as_unchecked(solved, verdict):
    result, file = solved("maxsat", "h 1 2 0\nh -1 2 0\nh 1 -2 0\nh -1 -2 0\n1 3 0\n")
    code, output = verdict(result, file)
    assert code == 0 and "Unchecked  that no assignment exists" in output and "in part" in output
    assert refutes(verdict, result | {"proof": "relaxation"}, "nothing proves", file)


def test_the_graph_of_an_unfolding_comes_from_the_input(verdict):
    result = stored("mvu")
    edges = result["edges"]

    def with_edges(edges):
        return result | {"edges": sorted(edges), "n_edges": len(edges)}

    for edge in edges:
        assert refutes(verdict, with_edges([e for e in edges if e != edge]), "")
    assert refutes(verdict, with_edges(edges[1:]), "is missing")
    assert refutes(verdict, with_edges([*edges, [0, 9]]), "[0, 9] are not neighbours")
    longer = [[10, 12] if edge == [11, 12] else edge for edge in edges]
    assert refutes(verdict, with_edges(longer), "[10, 12] are not neighbours")


def test_an_unfolding_is_checked(verdict):
    result = stored("mvu")
    wider = {key: (1.001 * np.array(result[key])).tolist() for key in ("coordinates", "embedding")}
    assert refutes(verdict, result | wider, "is stretched")
    assert refutes(verdict, result | {"embedding": wider["embedding"]}, "leading coordinates")
    result["labels"]["id"][0] = "other"
    assert refutes(verdict, result, "labels")


@every_task
def test_no_damaged_value_crashes_it(task, verdict):
    result = stored(task)
    unchecked = {"version", "seconds", "notes", "interrupted", "p", "q", "proof", "parameters"}
    for key, value in itertools.product(result, [None, 10**400, [[]]]):
        code, _ = verdict(result | {key: value}, STORED / INPUTS[task])
        assert code in (1, 2) or key in unchecked


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "reads format 1"),
        ('"format": 1,', "", "not a result of graphkit"),
        ('"bound":', '"bound": 1, "bound":', "same key twice"),
        ('"dual": [', '"dual": [NaN, ', "finite numbers"),
        ('"dual"', '"other"', "--json leaves it out"),
        ('"merge"', '"melt"', "does not suit the reader"),
        ('"maxcut"', '"embed-words"', "cannot be checked"),
        ("]}", "", "not a result in JSON"),
    ],
)
def test_a_malformed_result_is_one_line_and_exit_code_2(old, new, cause, tmp_path):
    (tmp_path / "r.json").write_text((STORED / "maxcut.json").read_text().replace(old, new))
    run = graphkit("verify", STORED / "graph.csv", tmp_path / "r.json")
    assert run.exit_code == 2 and cause in run.stderr and run.stderr.count("\n") == 1


def test_a_missing_file_is_exit_code_2():
    assert graphkit("verify", "absent", STORED / "maxcut.json").exit_code == 2
    assert graphkit("verify", STORED / "graph.csv", "absent").exit_code == 2
