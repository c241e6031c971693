"""What the user asked for, and the decisions that follow from it before any graph is seen."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from graphkit._runtime._checks import check_choice, check_count, check_number
from graphkit.estimators._base import check_bound
from graphkit.estimators._communities._measures import is_locally_treelike
from graphkit.estimators._communities._models import MODELS, WITH_ARCS
from graphkit.estimators._communities._potts import Potts

USUAL_TOL = 1e-4
_MANY_EDGES = 250_000


@dataclass(frozen=True)
class Request:
    """The estimator's arguments, checked."""

    n_communities: int | None
    model: str
    resolution: float
    p: float | None
    q: float | None
    denoise: bool | str
    bound: str
    solver: str
    rank: int | None
    tol: float | None
    max_iter: int | None
    n_rounds: int
    refine: bool
    n_jobs: int | None

    @classmethod
    def of(cls, estimator: Any) -> Self:
        return cls(**{field.name: getattr(estimator, field.name) for field in fields(cls)})

    def __post_init__(self) -> None:
        check_count("n_communities", self.n_communities, optional=True)
        check_choice("model", self.model, MODELS)
        check_number("resolution", self.resolution, at_least=0)
        check_bound(self.bound, quick=True)
        if self.bound == "quick" and not self.refine:
            raise ValueError("bound='quick' has no relaxation to round, so it needs refine=True")
        if self.denoise not in ("auto", True, False):
            raise ValueError(f"denoise must be 'auto', True or False; got {self.denoise!r}")
        if self.p is None and self.q is None:
            return
        if self.model != "sbm":
            raise ValueError("p and q belong to the block model: use model='sbm'")
        if self.p is None or self.q is None:
            raise ValueError("give both p and q, or neither to estimate them")
        check_number("q", self.q)
        check_number("p", self.p, above=self.q, at_least=-self.q)

    @property
    def estimates_blocks(self) -> bool:
        return self.model == "sbm" and None in (self.p, self.n_communities)

    def tolerance(self, n_edges: int) -> float:
        if self.tol is not None:
            return self.tol
        return USUAL_TOL if n_edges <= _MANY_EDGES else 1e-3 if self.n_communities == 2 else 1e-2

    def wants_denoising(self, potts: Potts, rng: np.random.Generator) -> bool:
        if len(potts.values) == 0 or potts.values.min() < 0:
            return False
        if self.denoise != "auto":
            return bool(self.denoise)
        if self.bound in ("quick", "exact") or self.model in WITH_ARCS:
            return False
        only_maximises = self.model == "modularity" and self.n_communities is None
        return not only_maximises and is_locally_treelike(potts.edges(), rng)
