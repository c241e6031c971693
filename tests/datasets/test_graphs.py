from pathlib import Path

import numpy as np
import pytest

from graphkit import read_graph
from graphkit.datasets import make_random_graph, make_spin_glass


@pytest.mark.parametrize(("n", "m"), [(1, 0), (6, 15), (7, 21), (1000, 2500)])
def test_a_random_graph_is_simple_and_has_the_edges_asked_for(n, m):
    adjacency = make_random_graph(n, m, random_state=0).adjacency
    assert adjacency.shape == (n, n)
    assert adjacency.nnz == adjacency.sum() == 2 * m
    assert not adjacency.diagonal().any()


def test_a_spin_glass_is_regular_with_both_signs():
    adjacency = make_spin_glass((3, 4, 5), random_state=0).adjacency
    assert np.all(np.diff(adjacency.indptr) == 6)
    assert set(adjacency.data) == {-1, 1}


def test_impossible_graphs_are_refused():
    with pytest.raises(ValueError, match="room"):
        make_random_graph(3, 4)
    with pytest.raises(ValueError, match="side"):
        make_spin_glass((2, 5))


def test_the_sample_file_follows_its_recipe():
    sample = read_graph(Path(__file__).parents[2] / "datasets" / "spin_glass.txt")
    assert (sample.adjacency != make_spin_glass((20, 20), random_state=0).adjacency).nnz == 0
