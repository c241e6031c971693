"""The end of ``make bounds``, which runs kernels with numba's checks of every index."""

import importlib
import pkgutil

import numba
import numpy as np
import pytest

import fits
import graphkit as gk
from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import load, total

pytestmark = pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="run by make bounds")


@bare_kernel
def sum_of_window(table, start):
    return total(load(table, start, (0,)))


def test_a_vector_load_is_checked_at_both_ends():
    assert sum_of_window(np.ones(10), 2) == 8
    for start in (-1, 3):
        with pytest.raises(IndexError):
            sum_of_window(np.ones(10), start)


@pytest.mark.parametrize("name", fits.FITS)
def test_a_fit_stays_within_its_arrays(name):
    assert np.isfinite(fits.answer(name)[1])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("MaxCut", {"solver": "trust-region"}),
        ("CommunityDetection", {"n_communities": 2, "denoise": True}),
        ("MVU", {"solver": "augmented-lagrangian", "max_iter": 300}),
    ],
)
def test_so_do_the_other_methods(name, options):
    model, X = fits.case(name)
    assert np.isfinite(model.set_params(**options).fit(X).bound_)


def test_so_does_an_image_large_enough_for_superpixels():
    model, X = fits.case("ImageSegmenter")
    assert model.fit_predict(np.tile(X, (3, 2, 1))).max() == 1


def test_so_do_odd_cycles():
    glass = gk.datasets.make_spin_glass((20, 20), random_state=0)
    assert gk.MaxCut(bound="tight", random_state=0).fit(glass).is_optimal_


def test_so_does_a_mesh():
    grid = abs(gk.datasets.make_spin_glass((8, 100), random_state=0).adjacency)
    assert gk.MinBisection(refine=False, random_state=0).fit(grid).bound_ <= 16


def test_so_do_passes_that_are_cut_into_pieces(monkeypatch):
    monkeypatch.setattr("graphkit._runtime._pieces._LEAST_SHARED_WORK", 0)
    monkeypatch.setattr("graphkit._runtime._pieces._PIECE_WORK", 300)
    monkeypatch.setattr("graphkit.sdp._elliptope._mixing._NARROW_FROM_BYTES", 0)
    assert np.isfinite(fits.answer("MaxCut")[1])


def test_every_kernel_has_run():
    names = [module.name for module in pkgutil.walk_packages(gk.__path__, "graphkit.")]
    kernels = {
        f"{value.__module__}.{value.__name__}": value
        for name in names
        for value in vars(importlib.import_module(name)).values()
        if numba.extending.is_jitted(value)
    }
    reached = [kernel for kernel in kernels.values() if kernel.signatures]
    for kernel in reached:  # A kernel from the cache holds its callees without loading them.
        found = map(kernel.py_func.__globals__.get, kernel.py_func.__code__.co_names)
        reached += [k for k in found if numba.extending.is_jitted(k) and k not in reached]
    missed = [name for name, kernel in kernels.items() if kernel not in reached]
    assert not missed, f"add a fit that reaches {missed}"
