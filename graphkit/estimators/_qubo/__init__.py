"""Quadratic minimisation over bits or spins, as a max-cut with one more node."""

from graphkit.estimators._qubo._estimator import QUBO

__all__ = ["QUBO"]
