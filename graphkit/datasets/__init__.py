"""Seeded generators of test problems."""

from graphkit.datasets._graphs import make_random_graph, make_spin_glass

__all__ = [
    "make_random_graph",
    "make_spin_glass",
]
