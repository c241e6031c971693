"""The memory that a fit asks for before it starts, beside the peak that it then reaches.

Each case runs in a process of its own, after a small fit has loaded the kernels. The peak is the
rise in resident memory over the input's. Linux only.
"""

from _common import parser_for

import ctypes
import multiprocessing
import re
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import graphkit as gk
from graphkit import _memory, datasets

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
    "maxcut-sparse": (gk.MaxCut(**SHORT), graph(300_000, 4)),
    "maxcut-dense": (gk.MaxCut(**SHORT), graph(20_000, 150)),
    "maxcut-trust-region": (gk.MaxCut(solver="trust-region", rank=16, **SHORT), graph(10**5, 4)),
    "communities": (gk.CommunityDetection(**SHORT), graph(200_000, 10)),
    "partition": (
        gk.KEquipartition(n_parts=8, **SHORT | {"time_limit": None, "refine": False}),
        graph(100_000, 6),
    ),
    "maxsat": (gk.MaxSAT(**SHORT), formula),
    "mvu": (gk.MVU(rank=6, solver="interior-point", max_iter=2, random_state=0), roll),
    "segment": (gk.ImageSegmenter(random_state=0), image),
    "sparse-pca-l1": (gk.SparsePCA(method="l1", max_iter=2), table(50, 1200)),
    "sparse-pca-spectral": (gk.SparsePCA(method="spectral", max_iter=2), table(50, 30_000)),
    "words": (gk.WordEmbedding(max_iter=2), lambda scale: graph(10**5, 20)(scale).adjacency),
}


def status(counter):
    return 1024 * int(re.search(rf"{counter}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(name):
    warnings.simplefilter("ignore")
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
    cells = [f"{size / 1e6:.0f}" for size in (first, most, peak)]
    print(f"| {name} | {' | '.join(cells)} | {most / peak:.2f} |", flush=True)


if __name__ == "__main__":
    chosen = parser_for(__doc__, CASES, data=False).parse_args().only
    print("| Case | Asked at the start, MB | Most asked, MB | Peak, MB | Most asked / peak |")
    print("|---|---|---|---|---|", flush=True)
    for name in chosen:
        process = multiprocessing.get_context("fork").Process(target=measure, args=(name,))
        process.start()
        process.join()
