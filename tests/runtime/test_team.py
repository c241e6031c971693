"""Threads share the passes over a large graph, and change no result."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian

from graphkit import CommunityDetection, MaxCut
from graphkit._runtime import _pieces
from graphkit._runtime._team import Team
from graphkit.datasets import make_random_graph
from graphkit.sdp import SparsePlusLowRank, solve_elliptope
from graphkit.sdp._cost import prepare_cost

GRAPH = make_random_graph(600, 4000, random_state=0)


@pytest.fixture(autouse=True)
def every_graph_is_large(monkeypatch):
    monkeypatch.setattr(_pieces, "_LEAST_SHARED_WORK", 0)
    monkeypatch.setattr(_pieces, "_PIECE_WORK", 600)
    monkeypatch.setattr("joblib.cpu_count", lambda: 4)


def cost_with(terms):
    vectors = {
        "none": np.zeros(600),
        "dense": np.ones(600) / 20,
        "sparse": sp.random(600, 30, 0.005, random_state=0),
    }
    return SparsePlusLowRank(GRAPH.adjacency, vectors[terms])


def test_a_team_works_at_once_and_keeps_the_order():
    team, meeting = Team(2), threading.Barrier(2, timeout=20)
    assert team.map(lambda piece: (meeting.wait(), piece)[1], range(4)) == [0, 1, 2, 3]
    team.close()


@pytest.mark.parametrize("terms", ["none", "dense", "sparse"])
def test_stages_cover_the_rows_and_no_pieces_of_one_are_joined(terms):
    matrix = prepare_cost(cost_with(terms)).off_diagonal
    pattern = matrix.term_indptr, matrix.term_indices, len(matrix.term_weights)
    stages = _pieces.stages_of(matrix.indptr, matrix.indices, pattern)
    rows = [row for stage in stages for runs in stage for row in range(runs[0], runs[-1])]
    assert rows == list(range(600))
    joined = matrix.toarray() * (1 - np.eye(600)) != 0
    shared = [slice(stage[0][0], stage[-1][-1]) for stage in stages if len(stage) > 1]
    assert bool(shared) == (terms != "dense")
    assert not any(joined[part, part].any() for part in shared)


@pytest.mark.parametrize("terms", ["none", "dense", "sparse"])
def test_a_shared_solve_is_the_same_and_its_bound_holds(terms):
    cost = cost_with(terms)
    alone, shared = (solve_elliptope(cost, n_jobs=n, random_state=0) for n in (1, 3))
    assert shared.status == "optimal" and shared.certificate == "lanczos"
    assert np.array_equal(alone.factor, shared.factor) and alone.bound == shared.bound
    assert np.linalg.eigvalsh(cost.toarray() - np.diag(shared.dual))[0] >= 0
    assert shared.value == pytest.approx(np.vdot(shared.factor, cost.toarray() @ shared.factor))


def test_a_shared_search_finds_the_same_cut_and_a_good_one(monkeypatch):
    monkeypatch.setattr("graphkit.estimators._maxcut._search._moderate_sweeps", lambda _: 400)
    alone, shared = (MaxCut(n_jobs=n, random_state=0).fit(GRAPH) for n in (1, -1))
    assert np.array_equal(alone.labels_, shared.labels_)
    sides = 2.0 * shared.labels_ - 1
    assert shared.objective_ == sides @ laplacian(GRAPH.adjacency) @ sides / 4
    monkeypatch.setattr(_pieces, "_LEAST_SHARED_WORK", 10**9)
    assert shared.objective_ > 0.997 * MaxCut(random_state=0).fit(GRAPH).objective_


def test_no_thread_outlives_a_fit():
    before = set(threading.enumerate())
    CommunityDetection(2, n_jobs=2, refine=False, random_state=0).fit(GRAPH)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("failing", range(4))
def test_a_failure_on_any_thread_reaches_the_caller(failing):
    team = Team(2)
    with pytest.raises(ZeroDivisionError):
        team.map(lambda piece: 1 / (piece - failing), range(4))
    team.close()


@pytest.mark.parametrize("n_jobs", [0, True, 1.5, "2"])
def test_a_number_of_jobs_must_be_one(n_jobs):
    with pytest.raises(ValueError, match="n_jobs must be"):
        MaxCut(n_jobs=n_jobs).fit(GRAPH)
