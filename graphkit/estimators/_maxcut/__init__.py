"""Maximum cut: two sides of any size."""

from graphkit.estimators._maxcut._estimator import MaxCut

__all__ = ["MaxCut"]
