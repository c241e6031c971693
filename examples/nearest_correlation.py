"""Repair a table of correlations that no data could have, changing it as little as possible."""

import numpy as np

from graphkit.sdp import Elliptope, Objective, minimize

rng = np.random.default_rng(0)
noise = np.triu(rng.normal(scale=0.15, size=(40, 40)), 1)
estimate = np.corrcoef(rng.normal(size=(40, 15))) + noise + noise.T

distance = Objective(
    value=lambda X: np.sum((X - estimate) ** 2),
    gradient=lambda X: 2 * (X - estimate),
    hessian=lambda X, direction: 2 * direction,
    convex=True,
)
solution = minimize(distance, Elliptope(40), tol=1e-8, random_state=0)
repaired = solution.factor @ solution.factor.T

print(f"lowest eigenvalue before: {np.linalg.eigvalsh(estimate)[0]:.3f}")
print(f"lowest eigenvalue after: {np.linalg.eigvalsh(repaired)[0]:.0e}")
print(f"squared distance {solution.value:.6f}; none is under {solution.bound:.6f}")
