import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier

from embedding_oracles import assert_certified
from graphkit import MVU

pytestmark = pytest.mark.filterwarnings("ignore:The neighbour graph")


def test_digits_come_apart_and_new_ones_find_their_own():
    X, y = load_digits(return_X_y=True)
    mvu = MVU(lengths="diffusion", tol=1e-2, random_state=0).fit(X[::2])
    classifier = KNeighborsClassifier(10).fit(mvu.embedding_, y[::2])
    assert mvu.is_optimal_ and classifier.score(mvu.transform(X[1::2]), y[1::2]) > 0.9


def test_edges_shrink_within_clusters_and_the_bound_is_for_those_lengths():
    groups = np.repeat(np.arange(3), 40)
    X = np.random.default_rng(0).normal(size=(120, 8)) + 4 * np.eye(8)[groups]
    mvu = MVU(lengths="diffusion", random_state=0).fit(X)
    factors = mvu.edge_lengths_ / np.linalg.norm(np.subtract(*X[mvu.edges_.T]), axis=1)
    within = np.equal(*groups[mvu.edges_.T])
    assert np.median(factors[within]) < 0.5 and np.median(factors[~within]) > 2
    assert_certified(mvu.edges_, mvu.edge_lengths_, mvu.relaxation_)


@pytest.mark.parametrize("X", [[[1.0]], [[0], [1]], [[0], [1], [2]], [[0], [0], [0], [1]]])
def test_tiny_inputs_are_unfolded_and_copies_land_together(X):
    mvu = MVU(lengths="diffusion", n_neighbors=1).fit(X)
    assert mvu.is_optimal_ and len(np.unique(mvu.embedding_, axis=0)) == len(np.unique(X))
