"""Folded sheets, which MVU should tear, and closed shapes, which it should not.

A sheet is a function of a seed. It gives the points and their positions along the sheet.
"""

from functools import partial

import numpy as np
from sklearn.datasets import make_s_curve, make_swiss_roll


def _roll(n, noise, seed, **options):
    return make_swiss_roll(n, noise=noise, random_state=seed, **options)


def _swept(curve, width, n, noise, seed):
    """A plane curve over [0, 1], sampled evenly by length and drawn out sideways."""
    rng, grid = np.random.default_rng(seed), np.linspace(0, 1, 4000)
    along = np.r_[0, np.abs(np.diff(curve(grid))).cumsum()]
    position = np.interp(rng.uniform(0, along[-1], n), along, grid)
    points = np.c_[curve(position).real, curve(position).imag, rng.uniform(0, width, n)]
    return points + rng.normal(0, noise, points.shape), position


def _three_turns(t):
    return (1 + 3 * t) * np.exp(6j * np.pi * t)


def _square_roll(t):
    turn = np.exp(4j * np.pi * t)
    return (1 + 2 * t) * turn / np.maximum(abs(turn.real), abs(turn.imag))


def _pleats(t):
    """Four layers, 1 apart and 6 long."""
    corners = np.array([0, 6, 6 + 1j, 1j, 2j, 6 + 2j, 6 + 3j, 3j])
    return np.interp(7 * t, np.arange(8), corners)


def _ramp(seed):
    """A spiral ramp of three storeys."""
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(0, 6 * np.pi, 1200), rng.uniform(2, 4, 1200)
    points = np.c_[radius * np.cos(angle), radius * np.sin(angle), angle / (2 * np.pi)]
    return points + rng.normal(0, 0.1, points.shape), angle


def _in_20_dimensions(seed):
    points, angle = _roll(1000, 0, seed)
    noise = np.random.default_rng(seed).normal(0, 0.6, (1000, 20))
    return np.pad(points, ((0, 0), (0, 17))) + noise, angle


ROLLS = {
    "1,500 points, noise 0.8": partial(_roll, 1500, 0.8),
    "300 points": partial(_roll, 300, 0),
    "500 points, noise 0.5": partial(_roll, 500, 0.5),
    "1,500 points, noise 1.0": partial(_roll, 1500, 1.0),
}
OTHER_SHEETS = {
    "S, 1,000 points, noise 0.25": lambda seed: make_s_curve(1000, noise=0.25, random_state=seed),
    "three turns, 1,200, noise 0.1": partial(_swept, _three_turns, 3, 1200, 0.1),
    "square roll, 800, noise 0.1": partial(_swept, _square_roll, 3, 800, 0.1),
    "pleats, 1,000, noise 0.12": partial(_swept, _pleats, 3, 1000, 0.12),
    "spiral ramp, 1,200, noise 0.1": _ramp,
    "roll with a hole, 1,000, noise 0.7": partial(_roll, 1000, 0.7, hole=True),
    "roll in 20 dimensions, 1,000, noise 0.6": _in_20_dimensions,
}


def tube(n, height, noise, seed):
    """A cylinder of radius 1. At a height of 0 it is a ring."""
    return _swept(lambda t: np.exp(2j * np.pi * t), height, n, noise, seed)[0]
