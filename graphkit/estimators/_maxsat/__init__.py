"""Weighted partial MaxSAT. Its names load on first use: a first answer needs no scikit-learn."""

import typing as _typing

from graphkit._runtime._lazy import loader as _loader

if _typing.TYPE_CHECKING:
    from graphkit.estimators._maxsat._estimator import MaxSAT
    from graphkit.estimators._maxsat._first import find_assignment

__all__ = ["MaxSAT", "find_assignment"]

__getattr__ = _loader(__name__, {"MaxSAT": "_estimator", "find_assignment": "_first"})
