"""From rough multipliers to a certified bound. They only change the cost, whose bound is proved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dsyevr

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._progress import Progress
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._cost import SparsePlusLowRank
from graphkit.sdp._elliptope._solve import relax_on_elliptope
from graphkit.sdp._operator import row_dots
from graphkit.sdp._solution import Solution
from graphkit.sdp._tightening._family import Family, Terms
from graphkit.sdp._tightening._problem import Labellings
from graphkit.sdp._tightening._ties import Ties

DENSE_ROWS = 400
# Covers the rounding in adding up the terms, as a share of their absolute row sums.
_ASSEMBLY_ERROR = 2e-12
_POLISHED_RANK = 32  # Enough for `DENSE_ROWS`, and compiled already.
_POLISHING_SWEEPS, _PRODUCTS_OF_A_PROOF = 1500, 300


class Certificate(NamedTuple):
    """A bound, in the engine's units, on the labellings that follow `path`."""

    bound: float
    path: tuple[tuple[int, int, int], ...]
    dual: Array | None  # One for each tied set. None if the path leaves a single labelling.
    method: str
    inequalities: list[dict[str, Any]]
    seconds: float = 0.0  # Nominal, to find it.

    def record(self) -> dict[str, Any]:
        path = [list(decision) for decision in self.path]
        return {
            "path": path,
            "dual": self.dual,
            "method": self.method,
            "inequalities": self.inequalities,
        }

    @property
    def nbytes(self) -> int:
        arrays = [self.dual, *(value for part in self.inequalities for value in part.values())]
        return 1000 + sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))


def certify(
    problem: Labellings,
    ties: Ties,
    families: Sequence[Family],
    factor: Array,
    accuracy: float,
    budget: Budget,
    rng: np.random.Generator,
    polish: bool,
) -> Certificate:
    """`accuracy` is how much of the bound may be given away to save time.

    A dense proof trusts `factor` to solve the relaxation of the changed cost, unless it is to
    `polish` it. A sparse one always does.
    """
    families = [family for family in families if family.multipliers.any()]
    parts = [problem.terms, *(family.terms() for family in families)]
    constants = [family.constant() for family in families]
    rows = factor[ties.rows].astype(np.float64)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    is_small, proofs, seconds = len(rows) <= DENSE_ROWS, [], 3e-4
    if is_small or any(isinstance(part.matrix, np.ndarray) for part in parts):
        proofs.append((_dense_dual(problem, ties, parts, rows), "factorization"))
        seconds += 6e-8 * problem.n**2 + 5e-11 * len(rows) ** 3
    if not proofs or (polish and is_small):
        rows = _leading(rows) if is_small else rows
        solution, work = _polished(problem, ties, parts, rows, accuracy, budget, rng)
        proofs.append((solution.dual, solution.certificate))
        seconds += 3e-3 + 1e-9 * work * (
            solution.n_iter * solution.rank / 32 + _PRODUCTS_OF_A_PROOF
        )
    dual, method = max(proofs, key=lambda proof: proof[0].sum())
    dual -= _ASSEMBLY_ERROR * ties.summed(
        np.sum([part.row_sizes(problem.n) for part in parts], axis=0)
    )
    bound = math.fsum([*dual.tolist(), *constants]) - _ASSEMBLY_ERROR * sum(map(abs, constants))
    records = [{"kind": family.kind} | family.record() for family in families]
    bound = bound if math.isfinite(bound) else -math.inf
    return Certificate(bound, ties.path, dual, method, records, seconds)


def value_when_decided(problem: Labellings, ties: Ties) -> Certificate:
    """The value of the one labelling that is left, in which each tied set is a group."""
    value = math.inf
    if len(ties.rows) <= (problem.n_groups or problem.n):
        signs = ties.signs.astype(np.float64)
        together = ties.homes[:, None] == ties.homes
        products = np.where(together, np.outer(signs, signs), problem.apart)
        entries = (problem.terms.toarray(problem.n) * products).ravel()
        value = math.fsum(entries.tolist()) - 8 * EPSILON * problem.terms.row_sizes(problem.n).sum()
    return Certificate(value, ties.path, None, "enumeration", [])


def _dense_dual(problem: Labellings, ties: Ties, parts: list[Terms], rows: Array) -> Array:
    matrix = ties.merged(sum(part.toarray(problem.n) for part in parts))  # type: ignore[arg-type]
    weights = ties.summed(problem.scales)
    candidates = [rows]
    if problem.n_groups == 2:
        # Near a labelling, that labelling's own multipliers lose nothing to the factor's errors.
        overlaps = rows @ rows[np.argmax(weights)]
        candidates += [np.sign(overlaps)[:, None]] * bool(np.mean(abs(overlaps)) > 0.97)
    duals = [_shifted(matrix, row_dots(matrix @ near, near), weights) for near in candidates]
    return max(duals, key=np.sum)


def _shifted(matrix: Array, dual: Array, weights: Array) -> Array:
    """`dual`, lowered until ``matrix - Diag(dual)`` is positive semidefinite."""
    scales = weights**-0.5
    slack = (matrix - np.diag(dual)) * scales * scales[:, None]
    norm = float(abs(slack).sum(axis=1).max())
    values, *_, failed = dsyevr(slack.T, compute_v=0, range="I", il=1, iu=1, overwrite_a=1)
    lowest = -norm if failed else values[0]
    return dual + (lowest - 8 * EPSILON * (len(dual) + 16) * norm) * weights


def _leading(rows: Array) -> Array:
    rows = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -min(_POLISHED_RANK, len(rows)) :] + 1e-9
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _polished(
    problem: Labellings,
    ties: Ties,
    parts: list[Terms],
    rows: Array,
    accuracy: float,
    budget: Budget,
    rng: np.random.Generator,
) -> tuple[Solution, int]:
    cost: Any = sum(sp.csr_array(part.matrix) for part in parts if part.matrix is not None)
    lifting = ties.lifting()
    if ties.path:
        cost = sp.csr_array(lifting.T @ cost @ lifting)
    work = cost.nnz + 10 * len(rows)
    if low_rank := [part for part in parts if part.vectors is not None]:
        vectors = lifting.T @ sp.hstack([sp.csr_array(part.vectors) for part in low_rank])
        cost = SparsePlusLowRank(cost, vectors, np.concatenate([p.weights for p in low_rank]))
        work += 2 * cost.vectors.nnz
    size = 2 * float(sum(part.row_sizes(problem.n).sum() for part in parts))
    solution = relax_on_elliptope(
        cost,
        replace(budget, progress=Progress(False)),  # The bar stays with the gap.
        rng,
        solver="mixing",
        rank=min(rows.shape),
        tol=max(accuracy / size, 1e-10),
        max_iter=_POLISHING_SWEEPS,
        least_size=size,
        start=rows,
    )
    return solution, work
