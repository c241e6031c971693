"""A tightened bound, or a whole tree of them, on ``⟨C, X⟩`` over labellings."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted, number
from graphkit_cli.verify._claims import (
    EPSILON,
    UNCHECKED,
    Lines,
    closing_lines,
    require,
    require_gap,
    require_no_stronger,
    shaped,
)
from graphkit_cli.verify._inequalities import COMMON_FAMILIES, FamilyCheck, Priced, Setting
from graphkit_cli.verify._result import Array, Result
from graphkit_cli.verify._semidefinite import Matrix, prove_semidefinite

Path = tuple[tuple[int, int, int], ...]


class Checked(NamedTuple):
    bound: float  # No labelling has a lower value. Every rounding error is counted against it.
    n_certificates: int
    methods: frozenset[str]
    is_abridged: bool  # The result claims more than this, from a tree that it does not hold.

    @property
    def how(self) -> str:
        count = [counted(self.n_certificates, "certificate")] * (self.n_certificates > 0)
        return ", ".join(count + sorted(self.methods))


def check_tree(
    proof: Result,
    cost: Matrix,
    n_groups: int | None,
    families: Mapping[str, FamilyCheck] | None = None,
) -> Checked:
    """`families` are the task's own. X is 1 within a group, and `Setting.apart` between groups."""
    unit = proof.number("unit")
    require(unit > 0 and math.frexp(unit)[0] == 0.5, "the proof's unit must be a power of two")
    numbers = np.r_[cost.sparse.data, cost.weights]
    require(np.array_equal(numbers / unit * unit, numbers), "the proof's unit is out of range")
    cost = Matrix(cost.sparse / unit, cost.columns, cost.weights / unit)
    checks, bounds, methods = COMMON_FAMILIES | dict(families or {}), {}, set()
    for certificate in proof.parts("certificates"):
        path = _path(certificate, cost.sparse.shape[0])
        bound, method = _certified_bound(certificate, path, cost, n_groups, checks)
        require(not math.isnan(bound), "a certificate's numbers are too large to add up")
        bounds[path] = bound
        methods.add(method)
    count, bound = len(bounds), _covered_bound(bounds)
    return Checked(unit * bound, count, frozenset(methods), proof.take("abridged", bool))


def tree_lines(result: Result, checked: Checked, sense: int, step: float, size: float) -> Lines:
    """The end of a verdict, once ``checked.bound`` is in the units of the result's objective.

    `sense` is 1 for a maximum and -1 for a minimum. `step` and `size` are those of `closing_lines`.
    """
    if checked.is_abridged:
        require_gap(result)
        yield "Bound", f"{number(checked.bound)} holds ({checked.how})"
        yield UNCHECKED, "any stronger claim: the tree was too large to be kept in the result"
        return
    require_no_stronger(result, checked.bound, sense, step, size)
    excess = sense * (checked.bound - result.number("objective"))
    if 0 < step <= min(excess, sense * (checked.bound - result.number("bound"))):
        require_gap(result)
        yield "Bound", f"{float(checked.bound)!r} holds ({checked.how})"
        yield UNCHECKED, "any stronger claim: it differs by less than rounding at these weights"
        return
    yield from closing_lines(result, checked.how, excess, step, size)


def _path(certificate: Result, n: int) -> Path:
    steps = certificate.integers("path", ndim=2)
    valid = not len(steps) or (steps.shape[1] == 3 and np.all((steps >= 0) & (steps < [n, n, 2])))
    require(valid, "a branch must name two nodes, and 1 or 0")
    return tuple(map(tuple, steps.tolist()))


def _covered_bound(bounds: dict[Path, float]) -> float:
    """A branch is bounded by its own certificate, or by both sides of one decision."""
    waiting: list[dict[Path, float]] = [{} for _ in range(max(map(len, bounds), default=0) + 1)]
    for path, bound in bounds.items():
        waiting[len(path)][path] = bound
    for depth in range(len(waiting) - 1, 0, -1):
        for path, bound in waiting[depth].items():
            (i, j, same), parent = path[-1], path[:-1]
            sibling = waiting[depth].get((*parent, (i, j, 1 - same)))
            if sibling is not None:
                known = waiting[depth - 1].get(parent, -math.inf)
                waiting[depth - 1][parent] = max(known, min(bound, sibling))
    require(() in waiting[0], "the leaves of the tree do not cover every answer")
    return waiting[0][()]


def _follow(path: Path, n: int, n_groups: int | None) -> tuple[sp.csr_array, Array]:
    """The matrix that gives each node the row of its tied set, and the pairs that are parted."""
    sets, signs, parted = np.arange(n), np.ones(n), []
    for i, j, same in path:
        require(sets[i] != sets[j], "a branch decides a pair that is already tied")
        if same or n_groups == 2:
            kept, moved = min(sets[i], sets[j]), sets == max(sets[i], sets[j])
            signs[moved] *= signs[i] * signs[j] * (1 if same else -1)
            sets[moved] = kept
        else:
            parted.append((i, j))
    columns = np.unique(sets, return_inverse=True)[1]
    return sp.csr_array((signs, (np.arange(n), columns))), np.array(parted, int).reshape(-1, 2)


def _certified_bound(
    certificate: Result,
    path: Path,
    cost: Matrix,
    n_groups: int | None,
    checks: Mapping[str, FamilyCheck],
) -> tuple[float, str]:
    n = cost.sparse.shape[0]
    lifting, parted = _follow(path, n, n_groups)
    setting = Setting(n, n_groups, parted)
    if certificate["dual"] is None:
        return _single_value(cost, lifting, setting), "single labellings"

    parts = [Priced(cost, 0.0)]
    for part in certificate.parts("inequalities"):
        kind = part.take("kind", str)
        require(kind in checks, f"inequalities of the kind {kind!r} do not hold for this problem")
        parts.append(checks[kind](part, setting))
    dual = shaped(certificate, "dual", lifting.shape[1])
    sparse = lifting.T @ sum(part.matrix.sparse for part in parts) @ lifting - sp.diags_array(dual)
    blocks = [lifting.T @ part.matrix.columns for part in parts]
    columns = (
        sp.hstack(list(map(sp.csr_array, blocks)), "csr")
        if any(map(sp.issparse, blocks))
        else np.hstack(blocks)
    )
    slack = Matrix(
        sp.csr_array(sparse), columns, np.concatenate([part.matrix.weights for part in parts])
    )
    proof = prove_semidefinite(slack, factorise=certificate.take("method", str) == "factorization")

    size = abs(dual).sum() + sum(
        part.matrix.row_sizes().sum() + abs(part.constant) for part in parts
    )
    merging = 2 * abs(lifting).sum(axis=0).max() + len(parts) + 8
    error = EPSILON * merging * size + sum(part.error for part in parts) + proof.deficit
    return math.fsum([*dual, *(part.constant for part in parts)]) - error, proof.method


def _single_value(cost: Matrix, lifting: sp.csr_array, setting: Setting) -> float:
    count, sets = lifting.shape[1], lifting.indices
    pairs = {(min(pair), max(pair)) for pair in sets[setting.parted].tolist() if pair[0] != pair[1]}
    require(len(pairs) == count * (count - 1) // 2, "a leaf without a dual has several answers")
    if count > (setting.n_groups or count):
        return math.inf
    together = (lifting @ lifting.T).toarray()
    products = np.where(together != 0, together, setting.apart)
    entries = cost.times(np.eye(setting.n)) * products
    return math.fsum(entries.ravel()) - EPSILON * (len(cost.weights) + 2) * cost.row_sizes().sum()
