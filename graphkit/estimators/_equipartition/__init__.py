"""Light cuts into parts of given sizes."""

from graphkit.estimators._equipartition._estimator import KEquipartition, MinBisection

__all__ = ["KEquipartition", "MinBisection"]
