from graphkit.estimators._mvu import NeighbourGraph

__all__ = ["NeighbourGraph"]
