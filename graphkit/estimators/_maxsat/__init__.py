"""Weighted partial MaxSAT."""

from graphkit.estimators._maxsat._estimator import MaxSAT

__all__ = ["MaxSAT"]
