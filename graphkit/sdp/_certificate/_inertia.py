"""A floor under the second eigenvalue κ of a Laplacian L, against masses M.

``L - t M`` has one negative pivot, for the constant vector, exactly when t is below κ.
"""

from collections.abc import Callable

from graphkit._runtime._array import Array
from graphkit.sdp._certificate._dense import EPSILON

_LEAST_MARGIN = 1e-10


def second_eigenvalue_floor(
    factor_at: Callable[[float], Array | None], estimate: float, tol: float
) -> float:
    """A proved floor, within a small part of `tol` of a good `estimate`. 0 proves nothing.

    ``factor_at(t)`` gives the entries of the unit triangular factor of ``L - t M``, or None if a
    second pivot is not positive. Its pivots must come from row sums: those lose digits only where
    one is near zero, which its column shows.
    """
    loss = tol / 50
    while loss < 100:
        point = estimate / (1 + loss)
        if (entries := factor_at(point)) is not None:
            margin = _LEAST_MARGIN + 64 * EPSILON * max(entries.max(), -entries.min())
            if margin < min(max(loss, 2 * _LEAST_MARGIN), 0.5):
                return float(point * (1 - margin))
        loss *= 6
    return 0.0
