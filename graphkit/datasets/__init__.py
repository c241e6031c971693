"""Seeded generators of test problems."""

from graphkit.datasets._blocks import make_block_model
from graphkit.datasets._formulas import make_random_formula
from graphkit.datasets._graphs import make_random_graph, make_spin_glass
from graphkit.datasets._shapes import (
    make_helix,
    make_incomplete_tire,
    make_s_roll,
    make_spiral,
    make_swiss_roll,
    make_trefoil_knot,
    make_trefoil_ribbon,
    make_twin_peaks,
)

__all__ = [
    "make_block_model",
    "make_helix",
    "make_incomplete_tire",
    "make_random_formula",
    "make_random_graph",
    "make_s_roll",
    "make_spin_glass",
    "make_spiral",
    "make_swiss_roll",
    "make_trefoil_knot",
    "make_trefoil_ribbon",
    "make_twin_peaks",
]
