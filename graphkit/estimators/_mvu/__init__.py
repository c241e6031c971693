"""Maximum variance unfolding."""

from graphkit.estimators._mvu._distances import Search, Space
from graphkit.estimators._mvu._estimator import MVU
from graphkit.estimators._mvu._neighbours import NeighbourGraph

__all__ = ["MVU", "NeighbourGraph", "Search", "Space"]
