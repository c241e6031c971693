"""The engine: costs, solvers and certificates. It knows nothing of tasks or files."""

from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._domains import Elliptope, Spectahedron
from graphkit.sdp._elliptope import solve_elliptope
from graphkit.sdp._embedding._solve import solve_embedding
from graphkit.sdp._equipartition import EquipartitionSolution, solve_equipartition
from graphkit.sdp._minimize import minimize
from graphkit.sdp._objective import Objective
from graphkit.sdp._solution import Record, Solution, Status

__all__ = [
    "Elliptope",
    "EquipartitionSolution",
    "Objective",
    "Record",
    "Solution",
    "SparsePlusLowRank",
    "Spectahedron",
    "Status",
    "minimize",
    "solve_elliptope",
    "solve_embedding",
    "solve_equipartition",
]
