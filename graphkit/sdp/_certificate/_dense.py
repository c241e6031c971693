"""Eigenvalues of small dense matrices."""

import numpy as np

from graphkit._runtime._array import Array

EPSILON = float(np.finfo(np.float64).eps)
# Directions of a factor that are weaker than this, in squared length, are rounding noise.
_NOISE = 1e-11


def top_eigenpairs(matrix: Array) -> tuple[float, Array, Array]:
    """A ceiling on the eigenvalues of a dense symmetric matrix; and them, with their vectors."""
    values, vectors = np.linalg.eigh(matrix)
    margin = 8 * EPSILON * (len(matrix) + 16) * float(np.abs(values).max())
    return float(values[-1]) + margin, values, vectors


def lowest_on_span(curvature: Array, gram: Array) -> tuple[float, float]:
    """From ``Vᵀ S V`` and ``Vᵀ D V``: an estimate, from below, of the shift that S needs.

    Also the least squared singular value of V, over its greatest.
    """
    strengths, directions = np.linalg.eigh(gram)
    kept = strengths > _NOISE * strengths[-1]
    basis = directions[:, kept] / np.sqrt(strengths[kept])
    lowest = np.linalg.eigvalsh(basis.T @ curvature @ basis).min(initial=0.0)
    return abs(float(lowest)), float(strengths[0] / strengths[-1])
