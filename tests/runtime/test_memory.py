import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import fits
import graphkit as gk
from graphkit import datasets
from graphkit._runtime import _memory
from graphkit.sdp import solve_elliptope, solve_equipartition
from graphkit.sdp._elliptope import _mixing

MB = 10**6
MACHINE = {"proc/meminfo": "MemFree: 1 kB\nMemAvailable: 600000 kB\nSwapFree: 100000 kB\n"}


@pytest.mark.parametrize(
    ("files", "room", "name"),
    [
        ({}, 700_000 * 1024, "machine"),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                "sys/fs/cgroup/job/step/memory.max": "max\n",
                "sys/fs/cgroup/job/step/memory.current": "100\n",
                "sys/fs/cgroup/job/memory.max": "1000\n",
                "sys/fs/cgroup/job/memory.current": "900\n",
                "sys/fs/cgroup/job/memory.stat": "anon 850\nactive_file 20\ninactive_file 30\n",
            },
            150,
            "cgroup",
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/unseen\n0::/\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "700\n",
                "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 50\n",
            },
            350,
            "cgroup",
        ),
    ],
)
def test_the_tightest_limit_counts(files, room, name, tmp_path, monkeypatch):
    for path, content in (MACHINE | files).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(content)
    monkeypatch.setattr(_memory, "_SYSTEM", tmp_path)
    found, limit = _memory.available_memory()
    assert found == room and name in limit


@pytest.fixture
def leave(monkeypatch):
    def leave(room):
        monkeypatch.setattr(_memory, "_ALWAYS_THERE", 0)
        monkeypatch.setattr(_memory, "_RESERVE", 0)
        monkeypatch.setattr(_memory, "available_memory", lambda: (room(), "the test"))

    return leave


@pytest.mark.parametrize("name", fits.FITS)
def test_every_fit_says_that_it_cannot_fit(name, leave):
    model, X = fits.case(name)
    leave(lambda: 100)
    with pytest.raises(MemoryError, match=r"(A fit of|Counting).* needs about .* the test leaves"):
        model.fit(X)


@pytest.mark.parametrize("solve", [solve_elliptope, lambda C: solve_equipartition(C, 2)])
def test_the_engine_says_so_too(solve, leave):
    leave(lambda: 100)
    with pytest.raises(MemoryError, match="A relaxation of 50 rows"):
        solve(np.ones((50, 50)))


@pytest.mark.parametrize("model", [gk.MaxCut(), gk.WordEmbedding()], ids=repr)
def test_an_empty_matrix_cannot_declare_any_shape(model):
    with pytest.raises(ValueError, match="above the limit of 100,000,000"):
        model.fit(sp.coo_array((10**12, 10**12)))


GROWING = {
    "_elliptope._climber": (
        gk.MaxCut(refine=False),
        datasets.make_random_graph(99, 400, random_state=0),
    ),
    "_equipartition._climber": (
        gk.MinBisection(bound="basic", refine=False),
        datasets.make_random_graph(400, 6000, random_state=0),
    ),
    "_embedding._climber": (
        gk.MVU(solver="interior-point"),
        np.random.default_rng(0).normal(size=(80, 10)),
    ),
}


@pytest.mark.parametrize("climber", GROWING)
def test_a_rank_that_cannot_grow_leaves_a_valid_bound(climber, leave, monkeypatch):
    monkeypatch.setattr(_mixing.Mixing, "first_rank", 2)
    monkeypatch.setattr("graphkit.sdp._embedding._solve.likely_rank", lambda *_: 1)
    model, X = GROWING[climber]
    free = model.set_params(random_state=0).fit(X).relaxation_

    def has_room_when_none_is_left(rank, needed):
        leave(lambda: 0)
        return _memory.has_room_for_rank(rank, needed)

    monkeypatch.setattr(f"graphkit.sdp.{climber}.has_room_for_rank", has_room_when_none_is_left)
    with pytest.warns(UserWarning) as caught:  # A ConvergenceWarning is one too.
        held = model.fit(X).relaxation_
    assert "The rank cannot grow" in str(caught[0].message)
    assert held.rank < free.rank and held.status != "optimal"
    assert (held.bound - free.value) * (free.bound - free.value) > 0


SHORT = {"max_iter": 12, "refine": False, "n_rounds": 1}
RNG = np.random.default_rng(0)
GRAPH = datasets.make_random_graph(6000, 20_000, random_state=0)


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (gk.MaxCut(**SHORT), GRAPH),
        (gk.MaxCut(solver="trust-region", **SHORT), GRAPH),
        (gk.MaxCut(solver="admm", rank=32, **SHORT), GRAPH),
        (gk.CommunityDetection(n_communities=2, **SHORT), GRAPH),
        (gk.KEquipartition(n_parts=4, **SHORT), GRAPH),
        (gk.MaxSAT(**SHORT), datasets.make_random_formula(5000, 20_000, random_state=0)),
        (
            gk.MVU(solver="augmented-lagrangian", max_iter=2),
            datasets.make_swiss_roll(3000, random_state=0)[0],
        ),
        (gk.ImageSegmenter(), np.arange(3 * MB, dtype=np.uint32).reshape(1000, 1000, 3)),
        (gk.SparsePCA(method="l1", max_iter=1), RNG.normal(size=(20, 200))),
        (gk.SparsePCA(method="spectral", max_iter=1), RNG.normal(size=(20, 2000))),
        (gk.WordEmbedding(max_iter=2), GRAPH.adjacency),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_estimate_is_near_the_peak(model, X, monkeypatch):
    """Of the basic fit. Tightening is checked when it begins, or left out."""
    if type(model).__name__ != "ImageSegmenter" and "bound" in model.get_params():
        model.set_params(bound="basic")
    asked, peak = asked_and_peak(model, X, monkeypatch)
    assert 0.7 < asked[0] / peak < 1.4


def test_so_is_that_of_a_tightened_cut(monkeypatch):
    asked, peak = asked_and_peak(gk.MaxCut(**SHORT), GRAPH, monkeypatch)
    assert 0.7 < max(asked) / peak < 1.4


def test_the_default_does_without_tightening_that_does_not_fit(leave):
    leave(lambda: 20 * MB)
    assert gk.MaxCut(refine=False, random_state=0).fit(GRAPH).proof_ is None
    with pytest.raises(MemoryError, match="A tight bound"):
        gk.MaxCut(bound="tight", refine=False, random_state=0).fit(GRAPH)


def asked_and_peak(model, X, monkeypatch):
    asked = []
    monkeypatch.setattr(_memory, "_shortage", asked.append)
    if "random_state" in model.get_params():
        model.set_params(random_state=0)
    with warnings.catch_warnings(action="ignore"):
        model.fit(X)  # Loading the kernels would count.
        tracemalloc.start()
        try:
            model.fit(X)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    return asked, peak
