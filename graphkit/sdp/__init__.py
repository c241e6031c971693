"""The engine: costs, solvers and certificates. It knows nothing of tasks or files."""

from graphkit.sdp._solution import Record, Solution, Status

__all__ = ["Record", "Solution", "Status"]
