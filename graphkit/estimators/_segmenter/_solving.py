"""The phases from an objective to its best labels and its bound."""

from dataclasses import replace
from typing import Any

import numpy as np

from graphkit._runtime._array import Array
from graphkit.estimators._communities import (
    GroupSearch,
    connected_pieces,
    is_affordable,
    relax_groups,
    round_to_groups,
    round_to_pinned,
    search_groups,
    tighten_groups,
)
from graphkit.estimators._segmenter._problem import Problem
from graphkit.rounding._best import Best
from graphkit.rounding._labels import GROUP, renumbered

_MOST_RUNS = 4
_SEARCH_SHARE, _PROOF_SHARE = 0.2, 0.9
_PROOF_SECONDS = 0.1  # Nominal, so that a seed fixes the result.
_NEGLIGIBLE = 5e-10  # Of the objective's size: no proof tells closer values apart.


class Solving:
    """The best labels of the nodes, and the best bound, as the phases improve them."""

    def __init__(
        self, problem: Problem, search: GroupSearch, level: str, refine: bool, n_jobs: int | None
    ) -> None:
        self._potts, self._start, self._search = problem.potts, problem.start, search
        self._level, self._refine, self._n_jobs = level, refine, n_jobs
        self.most_groups = search.n_groups or problem.potts.n
        self.resolution = _NEGLIGIBLE * float(problem.potts.row_sizes().sum())
        self.proof: dict[str, Any] | None = None  # Of a bound under the relaxation's.

    @property
    def bound(self) -> float:
        return self.bounds[-1][1]

    def relax_and_round(self, n_rounds: int, tol: float, **options: Any) -> None:
        potts, rng, budget = self._potts, self._search.rng, self._search.budget
        self.relaxation = relax_groups(
            potts, self.most_groups, budget.share(0.6), rng, tol=tol, **options
        )
        factor, bound = self.relaxation.factor, self.relaxation.bound
        if self._start is None:
            k = self._search.n_groups
            labels = round_to_groups(potts, factor, k, n_rounds, rng, budget.share(0.3))
        else:
            labels = round_to_pinned(potts, factor, self._start)
        self.best = Best(
            potts.value, budget, bound - (1e-12 if budget.limited else tol) * abs(bound)
        )
        self.rounded = self.best.offer(labels)
        # One segment can be had in one way only.
        self.bounds = [(budget.elapsed, bound if self.most_groups > 1 else self.rounded)]

    def search(self) -> None:
        """With a time limit, this leaves most of it to the proof."""
        if self._refine and self._start is not None:  # No move mends a rounding that swaps marks.
            self.best.offer(self._search.descend(self._potts, self._start))
        self._improve(_SEARCH_SHARE if self._tightens else 1.0)

    def tighten(self) -> None:
        """Time that the proof does not need goes back to the search."""
        budget = self._search.budget
        if not self._tightens or budget.exhausted:
            return
        proof = tighten_groups(
            self._potts,
            self.best.labels,
            self._search.n_groups,
            self._level,
            budget.share(_PROOF_SHARE),
            self._search.rng,
            seconds=_PROOF_SECONDS if self._level == "auto" and not budget.limited else np.inf,
            n_jobs=self._n_jobs,
        )
        if (self._refine or self._level == "exact") and self._is_allowed(proof.labels):
            self.best.offer(self._numbered_by_marks(renumbered(proof.labels)))
        # The engine's bound stops at its own answer, whose value is rounded in another order.
        margin = 1e-3 * self.resolution
        for seconds, bound in proof.history:
            if bound + margin < self.bound:
                self.bounds.append((seconds, bound + margin))
                self.proof = proof.record
        if budget.limited and not self._is_closed:
            self._improve(1.0)

    def labels(self) -> Array:
        """With the number free, a segment is one piece. Splitting it cuts no more borders."""
        labels = self.best.labels
        return labels if self._search.n_groups else connected_pieces(self._potts, labels)

    @property
    def _is_closed(self) -> bool:
        return self.bound - self.best.value <= self.resolution

    @property
    def _tightens(self) -> bool:
        if self._level == "basic" or self._is_closed:
            return False
        if self._level != "auto":
            return True
        return self.best.value < self.best.enough and is_affordable(self._potts)

    def _improve(self, share: float) -> None:
        if self._refine and self.most_groups > 1:
            k, rng, budget = self._search.n_groups, self._search.rng, self._search.budget
            best = replace(self.best, budget=budget.share(share))
            best = search_groups(self._potts, k, best, rng, self._n_jobs, _MOST_RUNS)
            self.best = replace(best, budget=budget)

    def _is_allowed(self, labels: Array) -> bool:
        """The proof covers fewer segments too, and knows nothing of marks."""
        k, pinned = self._search.n_groups, self._potts.pinned
        if self._start is None:
            return k in (None, len(np.unique(labels)))
        pairs = np.unique([labels[pinned], self._start[pinned]], axis=1)
        return pairs.shape[1] == len(np.unique(pairs[0])) == k

    def _numbered_by_marks(self, labels: Array) -> Array:
        if self._start is None:
            return labels
        numbers = np.empty(self.most_groups, GROUP)
        numbers[labels[self._potts.pinned]] = self._start[self._potts.pinned]
        return numbers[labels]
