"""Choose items of the greatest worth, where some pairs clash, and prove the choice the best."""

import numpy as np

from graphkit import QUBO

rng = np.random.default_rng(0)
worths = rng.integers(1, 20, 40)
clashes = np.triu(rng.random((40, 40)) < 0.15, 1)

best = QUBO(bound="exact", random_state=0).fit(20 * clashes - np.diag(worths))
print(f"items {np.flatnonzero(best.assignment_).tolist()}")
print(f"worth {-best.objective_:g}; proved optimal: {best.is_optimal_}")
