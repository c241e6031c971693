"""The memory that a fit asks for before it starts, beside the peak that it then reaches.

Each case runs in a process of its own, after a small fit has loaded the kernels. The peak is the
rise in resident memory over the input's. Linux only.
"""

from _common import print_table, run_tables

import ctypes
import multiprocessing
import re
from pathlib import Path
from unittest import mock

import numpy as np

import graphkit as gk
from graphkit import datasets
from graphkit._runtime import _memory

SHORT = {"max_iter": 14, "n_rounds": 2, "time_limit": 3, "random_state": 0}


def graph(n_nodes, degree):
    return lambda scale: datasets.make_random_graph(
        n_nodes // scale, degree * n_nodes // scale // 2, random_state=0
    )


def formula(scale):
    return datasets.make_random_formula(
        10**5 // scale, 4 * 10**5 // scale, length=3, random_state=0
    )


def roll(scale):
    return datasets.make_swiss_roll(30_000 // scale, random_state=0)[0]


def table(n, p):
    return lambda scale: np.random.default_rng(0).normal(size=(n, max(p // scale, 10)))


def image(scale):
    pixels = np.random.default_rng(0).integers(40, size=(100_000 // scale // 30, 3000, 3))
    pixels[:, :1000] += 150
    return pixels.astype(np.uint8)


CASES = {
    "Max-cut, 300,000 nodes of degree 4": (gk.MaxCut(**SHORT), graph(300_000, 4)),
    "Max-cut, 20,000 nodes of degree 150": (gk.MaxCut(**SHORT), graph(20_000, 150)),
    "Max-cut by trust regions, 100,000 nodes": (
        gk.MaxCut(solver="trust-region", rank=16, **SHORT),
        graph(10**5, 4),
    ),
    "Communities, 200,000 nodes of degree 10": (gk.CommunityDetection(**SHORT), graph(200_000, 10)),
    "8 parts, 100,000 nodes of degree 6": (
        gk.KEquipartition(n_parts=8, **SHORT | {"time_limit": None, "refine": False}),
        graph(100_000, 6),
    ),
    "MaxSAT, 400,000 clauses of 3 literals": (gk.MaxSAT(**SHORT), formula),
    "MVU by interior points, 30,000 points at rank 6": (
        gk.MVU(rank=6, solver="interior-point", max_iter=2, random_state=0),
        roll,
    ),
    "Segmentation, 10 million pixels": (gk.ImageSegmenter(random_state=0), image),
    "Sparse PCA, l1, 50 by 1,200": (gk.SparsePCA(method="l1", max_iter=2), table(50, 1200)),
    "Sparse PCA, spectral, 50 by 30,000": (
        gk.SparsePCA(method="spectral", max_iter=2),
        table(50, 30_000),
    ),
    "Word embedding, 100,000 words, 2 million counts": (
        gk.WordEmbedding(max_iter=2),
        lambda scale: graph(10**5, 20)(scale).adjacency,
    ),
}


def status(counter):
    return 1024 * int(re.search(rf"{counter}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(name):
    model, make = CASES[name]
    model.fit(make(100))
    X, asked = make(1), []
    ctypes.CDLL(None).malloc_trim(0)  # Or the fit would reuse what making the input has freed.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = status("VmRSS")
    with mock.patch.object(_memory, "_shortage", lambda n: asked.append((n, status("VmRSS")))):
        model.fit(X)
    first = asked[0][0]
    most = max(needed + held - before for needed, held in asked)
    peak = status("VmHWM") - before
    return name, first / 1e6, most / 1e6, peak / 1e6, most / peak


def estimates(_):
    header = "Case", "Asked at the start, MB", "Most asked, MB", "Peak, MB", "Most asked / peak"
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        print_table("Estimates beside measured peaks", header, pool.imap(measure, CASES))


if __name__ == "__main__":
    run_tables(__doc__, estimates)
