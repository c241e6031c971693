"""Maximum variance unfolding."""

from graphkit.estimators._mvu._estimator import MVU

__all__ = ["MVU"]
