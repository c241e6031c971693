from pathlib import Path

import numpy as np
import pytest

from graphkit import datasets, read_table


def torus(radius):
    return lambda x, y, z, t: (np.hypot(x, y) - radius) ** 2 + z**2 - 1


def trefoil(x, y, z, t):
    return x**2 + y**2 - 5 + 4 * np.cos(3 * t)


EQUATIONS = {
    "helix": torus(2),
    "incomplete_tire": torus(3),
    "s_roll": lambda x, y, z, t: x**2 + (np.abs(z) - 1) ** 2 - 1,
    "spiral": lambda x, y, z, t: np.hypot(x, y) - t,
    "swiss_roll": lambda x, y, z, t: np.hypot(x, z) - t,
    "trefoil_knot": trefoil,
    "trefoil_ribbon": trefoil,
    "twin_peaks": lambda x, y, z, t: np.sin(np.pi * x) * np.tanh(3 * y) - z,
}


@pytest.mark.parametrize("name", EQUATIONS)
def test_points_lie_on_their_shape_and_follow_the_seed(name):
    make = getattr(datasets, f"make_{name}")
    X, position = make(200, random_state=np.random.default_rng(0))
    assert X.shape == (200, 3) and len(np.unique(X, axis=0)) == 200
    np.testing.assert_allclose(EQUATIONS[name](*X.T, position), 0, atol=1e-12)
    noisy, again, other = (make(200, noise=0.1, random_state=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(noisy, again) and not np.array_equal(noisy, other)
    assert np.std(noisy - make(200, random_state=1)[0]) == pytest.approx(0.1, rel=0.15)
    with pytest.raises(ValueError, match="n_samples"):
        make(0)


def test_the_sample_file_follows_its_recipe():
    sample = read_table(Path(__file__).parents[2] / "datasets" / "swiss_roll.csv")
    X, angle = datasets.make_swiss_roll(600, random_state=0)
    np.testing.assert_allclose(sample, X, atol=1e-4)
    assert sample.labels["label"].tolist() == [f"half-turn {a // np.pi:.0f}" for a in angle]
