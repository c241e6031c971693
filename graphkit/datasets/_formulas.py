"""Random formulas."""

import numpy as np

from graphkit._formula import Formula
from graphkit._runtime._checks import Seed, check_count, make_generator


def make_random_formula(
    n_variables: int,
    n_clauses: int,
    *,
    length: int = 2,
    max_weight: int = 1,
    random_state: Seed = None,
) -> Formula:
    """Soft clauses, each on `length` different variables, with weights from 1 to `max_weight`.

    Examples
    --------
    >>> from graphkit.datasets import make_random_formula
    >>> make_random_formula(50, 400, length=3, random_state=0)
    Formula(n_variables=50, n_clauses=400, n_hard=0)
    """
    check_count("length", length)
    check_count("n_variables", n_variables, at_least=length)
    check_count("n_clauses", n_clauses, at_least=0)
    check_count("max_weight", max_weight)
    rng = make_generator(random_state)
    # Floyd's sampling without replacement, for all the clauses at once.
    variables = np.zeros((n_clauses, length), np.int32)
    for place, largest in enumerate(range(n_variables - length + 1, n_variables + 1)):
        drawn = rng.integers(1, largest + 1, n_clauses)
        taken = (variables == drawn[:, None]).any(axis=1)
        variables[:, place] = np.where(taken, largest, drawn)
    literals = variables * rng.choice(np.array([-1, 1], np.int32), variables.shape)
    starts = length * np.arange(n_clauses + 1)
    weights = rng.integers(1, max_weight + 1, n_clauses)
    return Formula(n_variables, literals.ravel(), starts, weights, np.zeros(n_clauses, bool))
