"""The eight curves and surfaces that Pulkkinen's report unfolds.

The report pictures them and gives no formulas, so these are the usual forms. Each generator
returns the points, of shape (n_samples, 3), and each point's position along the shape. `noise` is
the standard deviation of Gaussian noise on every coordinate.
"""

import numpy as np

from graphkit._runtime._array import Array
from graphkit._runtime._checks import Seed, check_count, check_number, make_generator

Shape = tuple[Array, Array]


def make_helix(n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None) -> Shape:
    """Evenly spaced points on a closed coil of eight turns, and their angles. Use 6 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    angle = np.linspace(0, 2 * np.pi, n_samples, endpoint=False)
    return _noisy(_on_torus(2, angle, 8 * angle), noise, rng), angle


def make_incomplete_tire(
    n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None
) -> Shape:
    """Points on a torus with a slice and a strip cut out, and their angles. Use 6 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    around, across = rng.uniform(0, 5 * np.pi / 3, (2, n_samples))
    return _noisy(_on_torus(3, around, across), noise, rng), around


def make_s_roll(n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None) -> Shape:
    """Points on a sheet bent into an S, and their positions along it. Use 6 neighbours.

    An integer seed gives the points of scikit-learn's ``make_s_curve``.
    """
    from sklearn.datasets import make_s_curve

    return make_s_curve(n_samples, noise=noise, random_state=_seed(n_samples, noise, random_state))


def make_spiral(n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None) -> Shape:
    """Points on a narrow band wound into a spiral, and their angles. Use 15 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    # The square root spreads the points evenly along the band.
    angle = 4 * np.pi * np.sqrt(rng.uniform(0.05, 1, n_samples))
    height = rng.uniform(0, 1, n_samples)
    return _noisy(np.c_[angle * np.cos(angle), angle * np.sin(angle), height], noise, rng), angle


def make_swiss_roll(
    n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None
) -> Shape:
    """Points on a rolled sheet, and their angles. Use 6 neighbours.

    An integer seed gives the points of scikit-learn's ``make_swiss_roll``.

    Examples
    --------
    >>> from graphkit.datasets import make_swiss_roll
    >>> X, position = make_swiss_roll(100, random_state=0)
    >>> X.shape, position.shape
    ((100, 3), (100,))
    """
    from sklearn.datasets import make_swiss_roll as make_roll

    return make_roll(n_samples, noise=noise, random_state=_seed(n_samples, noise, random_state))


def make_trefoil_knot(
    n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None
) -> Shape:
    """Points at even angles on a trefoil knot, and those angles. Use 9 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    angle = np.linspace(0, 2 * np.pi, n_samples, endpoint=False)
    return _noisy(_on_trefoil(angle), noise, rng), angle


def make_trefoil_ribbon(
    n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None
) -> Shape:
    """Points on an upright ribbon along a trefoil knot, and their angles. Use 9 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    angle = np.linspace(0, 2 * np.pi, n_samples, endpoint=False)
    points = _on_trefoil(angle)
    points[:, 2] += rng.uniform(-0.3, 0.3, n_samples)
    return _noisy(points, noise, rng), angle


def make_twin_peaks(
    n_samples: int = 800, *, noise: float = 0.0, random_state: Seed = None
) -> Shape:
    """Points on a square with two peaks and two pits, and their heights. Use 6 neighbours."""
    rng = _generator(n_samples, noise, random_state)
    x, y = rng.uniform(-1, 1, (2, n_samples))
    height = np.sin(np.pi * x) * np.tanh(3 * y)
    return _noisy(np.c_[x, y, height], noise, rng), height


def _on_torus(radius: float, around: Array, across: Array) -> Array:
    reach = radius + np.cos(across)
    return np.c_[reach * np.cos(around), reach * np.sin(around), np.sin(across)]


def _on_trefoil(t: Array) -> Array:
    return np.c_[np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t), -np.sin(3 * t)]


def _generator(n_samples: int, noise: float, random_state: Seed) -> np.random.Generator:
    check_count("n_samples", n_samples)
    check_number("noise", noise, at_least=0)
    return make_generator(random_state)


def _seed(n_samples: int, noise: float, random_state: Seed) -> int:
    """scikit-learn takes no Generator."""
    rng = _generator(n_samples, noise, random_state)
    return int(random_state if isinstance(random_state, int | np.integer) else rng.integers(2**32))


def _noisy(points: Array, noise: float, rng: np.random.Generator) -> Array:
    return points + noise * rng.standard_normal(points.shape)
