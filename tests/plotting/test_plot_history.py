import networkx as nx
import numpy as np
import pytest

from graphkit import MaxCut, MinBisection
from graphkit.plotting import plot_history


@pytest.mark.parametrize("estimator", [MaxCut, MinBisection])
def test_the_bound_moves_forwards_in_time_and_ends_at_the_fitted_one(estimator):
    model = estimator(random_state=0).fit(nx.karate_club_graph())
    seconds, bounds = plot_history(model).lines[0].get_data()
    assert np.all(np.diff(seconds) >= 0)
    assert bounds[-1] == model.bound_
