import numpy as np
import pytest

from graphkit._runtime._budget import running
from graphkit.datasets import make_spin_glass
from graphkit.estimators._maxcut._population import Population, crossed
from graphkit.estimators._maxcut._round import best_hyperplane_cuts
from graphkit.estimators._maxcut._spins import SpinGraph
from oracles import all_signs, cut_of, random_adjacency


def in_user_order(graph, spins, n):
    full = np.ones(n)
    full[graph.nodes] = spins
    return full


@pytest.mark.parametrize("n_rounds", [1, 5, 32, 100])
def test_hyperplanes_come_best_first_and_no_more_than_were_asked_for(n_rounds):
    adjacency, rng = random_adjacency(60, 2, "float", 0), np.random.default_rng(0)
    graph = SpinGraph.of(adjacency)
    with running(None) as budget:
        cuts = best_hyperplane_cuts(graph, rng.standard_normal((60, 9)), n_rounds, rng, budget)
    weights = [cut_of(adjacency, in_user_order(graph, spins, 60)) for spins in cuts.T]
    assert len(weights) == min(n_rounds, 32)
    assert weights == sorted(weights, reverse=True)
    assert weights == pytest.approx([graph.cut_weight(spins.copy()) for spins in cuts.T])


def test_a_child_takes_the_better_of_each_region():
    graph, rng = (
        SpinGraph.of(make_spin_glass((30, 30), random_state=0).adjacency),
        np.random.default_rng(0),
    )
    population = Population(graph, rng.choice([-1, 1], (graph.n, 32)), rng)
    population.sweep(np.linspace(1, 0, 200))
    gains = []
    for lane in range(1, 32):
        parents = population.member(0), population.member(lane)
        gains.append(
            graph.cut_weight(crossed(graph, *parents)) - max(map(graph.cut_weight, parents))
        )
    assert min(gains) >= 0 and max(gains) > 0


def test_sweeps_sample_the_boltzmann_distribution():
    graph, temperature = SpinGraph.of(random_adjacency(8, 6, "float", 1)), 1.0
    weights = np.array([graph.cut_weight(signs) for signs in all_signs(graph.n).astype(np.int8)])
    # A flip changes the cut by spin times field, and the noise is half an exponential.
    odds = np.exp(2 * weights / np.abs(graph.weights).max() / temperature)
    population, seen = Population(graph, np.ones((graph.n, 1)), np.random.default_rng(0)), []
    for _ in range(300):
        population.sweep(np.full(5, temperature))
        seen += [graph.cut_weight(population.member(lane)) for lane in range(32)]
    assert np.mean(seen) == pytest.approx(np.average(weights, weights=odds), abs=0.1)
