"""Linear inequalities over the low-rank factor, for any problem over labellings."""

from graphkit.sdp._tightening._cycles import OddCycles
from graphkit.sdp._tightening._family import Family, Point, Terms
from graphkit.sdp._tightening._floor import Floor
from graphkit.sdp._tightening._problem import Answer, Labellings, apart_value
from graphkit.sdp._tightening._squares import MOST_SQUARE_ROWS, Squares

__all__ = [
    "MOST_SQUARE_ROWS",
    "Answer",
    "Family",
    "Floor",
    "Labellings",
    "OddCycles",
    "Point",
    "Squares",
    "Terms",
    "apart_value",
]
