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
# Nominal, so that a seed fixes the result. With the number free, the gap closes sooner.
_PROOF_SECONDS, _FREE_PROOF_SECONDS = 0.25, 0.04
# The last digits of a proof cost more than all the rest, so only "exact" pays for them.
_CLOSE_ENOUGH = {"auto": 5e-3, "tight": 1e-3, "exact": 0.0}
_FEW_NODES = 60
_MOST_DENSE_NODES = 500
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

    @property
    def stated_bound(self) -> float:
        """Above a score of 0, a proof's rounding error alone would make a gap of 100%."""
        return 0.0 if self.best.value == 0 and self._is_closed else self.bound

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
        spared = _CLOSE_ENOUGH[self._level] * abs(self.best.value) * (self._potts.n > _FEW_NODES)
        seconds = _PROOF_SECONDS if self._search.n_groups else _FREE_PROOF_SECONDS
        # Within its cap on the seconds, "auto" can afford the dense inequalities of "tight".
        is_dense = self._level == "auto" and _FEW_NODES < self._potts.n <= _MOST_DENSE_NODES
        is_dense &= self._search.n_groups is not None  # A free number has few enough nodes.
        proof = tighten_groups(
            self._potts,
            self.best.labels,
            self._search.n_groups,
            "tight" if is_dense else self._level,
            budget.share(_PROOF_SHARE),
            self._search.rng,
            step=spared,
            seconds=seconds if self._level == "auto" and not budget.limited else np.inf,
            n_jobs=self._n_jobs,
        )
        if (self._refine or self._level == "exact") and self._is_allowed(proof.labels):
            self.best.offer(self._numbered_by_marks(renumbered(proof.labels)))
        # A closed proof reports its own answer's value, though it leaves `spared` to gain.
        least = self._potts.value(proof.labels) + spared * proof.is_optimal
        for moment, reported in proof.history:
            if (bound := max(reported, least) + self.resolution / 1000) < self.bound:
                self.bounds.append((moment, bound))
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
        # With marks the nodes are all the superpixels, and a moment's tightening gains nothing.
        has_time = self._start is None or self._potts.n <= _FEW_NODES or self._search.budget.limited
        return has_time and self.best.value < self.best.enough and is_affordable(self._potts)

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
