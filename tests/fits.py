"""A small fit for every estimator, for tests that apply to them all.

Run as a script, it prints the answers that a fresh process gets, and then a fork of it.
"""

import hashlib
import json
import multiprocessing

import numpy as np
from sklearn.base import clone

import graphkit as gk
from graphkit import datasets


def _graph():
    return datasets.make_random_graph(240, 600, random_state=0).adjacency


def _points():
    """With this many features, scikit-learn searches for neighbours on OpenMP threads."""
    turn = np.random.default_rng(0).normal(size=(3, 20))
    return datasets.make_helix(300, random_state=0)[0] @ turn


def _image():
    pixels = np.random.default_rng(0).integers(60, size=(60, 80, 3), dtype=np.uint8)
    pixels[:, :30] += 150
    return pixels


def _sentences():
    words = np.random.default_rng(0).integers(30, size=(100, 8))
    return np.array([" ".join("abcdef"[w % 6] + "uvxyz"[w // 6] for w in row) for row in words])


FITS = {
    "MaxCut": (gk.MaxCut(n_jobs=2), _graph),
    "QUBO": (gk.QUBO(), lambda: np.random.default_rng(0).integers(-9, 10, (20, 20))),
    "MinBisection": (gk.MinBisection(tol=1e-2), _graph),
    "KEquipartition": (gk.KEquipartition(n_parts=3, tol=1e-2), _graph),
    "CommunityDetection": (gk.CommunityDetection(), _graph),
    "MaxSAT": (gk.MaxSAT(), lambda: datasets.make_random_formula(20, 80, random_state=0)),
    "MVU": (gk.MVU(tol=1e-2), _points),
    "ImageSegmenter": (gk.ImageSegmenter(), _image),
    "SparsePCA": (gk.SparsePCA(method="spectral"), _points),
    "WordEmbedding": (gk.WordEmbedding(n_components=8), _sentences),
}


def case(name):
    model, make = FITS[name]
    seed = {"random_state": 0} if "random_state" in model.get_params() else {}
    return clone(model).set_params(**seed), make()


def answer_of(model):
    names = "labels_", "assignment_", "embedding_", "components_"
    found = next(getattr(model, name) for name in names if hasattr(model, name))
    digest = hashlib.sha256(np.ascontiguousarray(found).tobytes()).hexdigest()
    return [digest, float(model.objective_), float(getattr(model, "bound_", 0))]


def answer(name):
    model, X = case(name)
    return answer_of(model.fit(X))


if __name__ == "__main__":
    fresh = [answer(name) for name in FITS]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.map_async(answer, FITS).get(timeout=30)
    print(json.dumps({"fresh": fresh, "forked": forked}))
