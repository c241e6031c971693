"""The engine: costs, solvers and certificates. It knows nothing of tasks or files."""

from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._elliptope import solve_elliptope
from graphkit.sdp._solution import Record, Solution, Status

__all__ = [
    "Record",
    "Solution",
    "SparsePlusLowRank",
    "Status",
    "solve_elliptope",
]
