"""Every bound's proof: that a matrix has no eigenvalue under some point.

Each proof includes a margin for its own rounding errors. Estimates, such as Ritz values, only say
where a proof is worth trying.
"""

from graphkit.sdp._certificate._dense import EPSILON, lowest_on_span, top_eigenpairs
from graphkit.sdp._certificate._fill import factorisation_work
from graphkit.sdp._certificate._inertia import second_eigenvalue_floor
from graphkit.sdp._certificate._slack import Shift, Slack

__all__ = [
    "EPSILON",
    "Shift",
    "Slack",
    "factorisation_work",
    "lowest_on_span",
    "second_eigenvalue_floor",
    "top_eigenpairs",
]
