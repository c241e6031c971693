"""Checks of scalar arguments, with errors that name the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

Seed = int | np.random.Generator | np.random.RandomState | None


def check_count(name: str, value: Any, *, at_least: int = 1, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        wanted = f"an integer of at least {at_least}" + (", or None" if optional else "")
        raise ValueError(f"{name} must be {wanted}; got {value!r}")


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    finite: bool = True,
) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise ValueError(f"{name} must be a number; got {value!r}")
    if finite and math.isinf(value):
        raise ValueError(f"{name} must be finite; got {value!r}")
    if above is not None and float(value) <= above:
        raise ValueError(f"{name} must be above {above:g}; got {value!r}")
    if at_least is not None and float(value) < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}; got {value!r}")


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_n_jobs(n_jobs: Any) -> None:
    is_integer = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not is_integer or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")


def make_generator(random_state: Seed) -> np.random.Generator:
    """A generator for anything that scikit-learn takes as ``random_state``."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    check_count("random_state", random_state, at_least=0, optional=True)
    return np.random.default_rng(random_state)
