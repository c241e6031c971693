"""The engine: costs, solvers and certificates. It knows nothing of tasks or files."""

from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._elliptope._solve import solve_elliptope
from graphkit.sdp._embedding._solve import solve_embedding
from graphkit.sdp._equipartition._solve import EquipartitionSolution, Residues, solve_equipartition
from graphkit.sdp._smooth._domains import Elliptope, Spectahedron
from graphkit.sdp._smooth._objective import Objective
from graphkit.sdp._smooth._solve import minimize
from graphkit.sdp._solution import Record, Solution, Status

__all__ = [
    "Elliptope",
    "EquipartitionSolution",
    "Objective",
    "Record",
    "Residues",
    "Solution",
    "SparsePlusLowRank",
    "Spectahedron",
    "Status",
    "minimize",
    "solve_elliptope",
    "solve_embedding",
    "solve_equipartition",
]
