"""A tighter bound on the heaviest cut: reduce the graph, and give each block to the engine."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._memory import require_memory
from graphkit.estimators._cuts import cut_resolution, cut_weight, whole_unit
from graphkit.estimators._maxcut._population import crossed
from graphkit.estimators._maxcut._reduction import blocks_of, put_back, remove_light_nodes
from graphkit.estimators._maxcut._spins import SpinGraph
from graphkit.sdp._certificate import EPSILON
from graphkit.sdp._tightening import (
    MOST_SQUARE_ROWS,
    Answer,
    Family,
    Labellings,
    OddCycles,
    Squares,
)
from graphkit.sdp._tree import prove, warn_out_of_reach

_DENSE_NODES = 300  # Up to here, squares cost less than they gain on any graph.
_DENSE_DEGREE = 16
_GRID_DEGREE, _GRID_NODES, _OTHER_NODES = 4.5, 5000, 500  # Beyond these, no tree has finished.
_BYTES_PER_NODE, _BYTES_PER_NONZERO = 6000, 150
_HYPERPLANES = 24


@dataclass(frozen=True)
class CutProof:
    spins: Array  # ±1 for each node: at least as heavy a cut as the one that was given.
    bound: float
    is_optimal: bool
    history: list[tuple[float, float, float]]  # Seconds, a cut's weight and the bound.
    record: dict[str, Any]  # For ``graphkit verify``.


def prove_cut(
    edges: sp.csr_array,
    spins: Array,
    factor: Array,
    level: str,
    budget: Budget,
    rng: np.random.Generator,
    *,
    seconds: float = math.inf,
    n_jobs: int | None = None,
    describe: Callable[[float, float], str] = "cut {:.10g}, bound {:.10g}".format,
) -> CutProof:
    """From a cut of `edges`, which has no self-loops, and the factor of its basic relaxation.

    The level and the nominal `seconds` are those of `prove`. After an early stop the bound may
    be looser than the basic one.
    """
    n = edges.shape[0]
    require_memory(proof_bytes(edges), f"A tight bound on {n:,} nodes", "use bound='basic'")
    unit = whole_unit(edges.data) if cut_resolution(edges.data) else 0.0
    counted = edges.copy()
    if unit:
        counted.data = np.round(edges.data / unit)
    reduced, removals = remove_light_nodes(counted, budget)
    if unit:
        error = float(abs(edges.data - unit * counted.data).sum())
        error += 4 * EPSILON * float(abs(edges.data).sum()) * (not (1024 * unit).is_integer())
    else:
        error = 64 * EPSILON * (len(removals) + 4) * float(abs(edges.data).sum())
    scale = unit or 1.0

    blocks = [_Block(reduced, nodes, spins) for nodes in blocks_of(reduced)]
    largest = max(blocks, key=lambda block: block.edges.nnz, default=None)
    if level == "exact" and largest and largest.is_out_of_reach:
        warn_out_of_reach(budget, f"{len(largest.nodes):,} nodes are left after every reduction")

    weight = cut_weight(edges, _joined(spins, blocks, removals) + 1)
    history, records, is_optimal = [], [], True
    waiting = sorted((block for block in blocks if block.gap), key=lambda block: block.edges.nnz)
    sizes_left = np.cumsum([block.edges.nnz for block in reversed(waiting)])[::-1]
    gap = sum(block.gap for block in waiting)
    for block, size_left in zip(waiting, sizes_left, strict=True):
        if budget.exhausted or seconds <= 0:
            is_optimal = False
            break
        gap -= block.gap
        before, share = block.answer.value, min(4 * block.edges.nnz / size_left, 1.0)

        def whole(
            value: float, bound: float, at: Any = (weight, before, gap)
        ) -> tuple[float, float]:
            cut = at[0] + scale * (at[1] - value)
            return cut, cut + scale * (at[2] + value - bound) + error

        proved = prove(
            block.problem(),
            block.families(level),
            factor[block.nodes],
            block.answer,
            level,
            budget.share(share),
            rng,
            seconds=share * seconds,
            n_jobs=n_jobs,
            describe=lambda value, bound, whole=whole: describe(*whole(value, bound)),  # type: ignore[misc]
        )
        history += [(moment, *whole(value, bound)) for moment, value, bound in proved.history]
        block.adopt(proved.answer, proved.bound)
        records.append({"nodes": block.nodes} | proved.proof)
        weight, gap = weight + scale * (before - block.answer.value), gap + block.gap
        seconds, is_optimal = seconds - proved.seconds, is_optimal and proved.is_optimal

    spins = _joined(spins, blocks, removals)
    weight = cut_weight(edges, spins + 1)
    bound = weight + scale * math.fsum(block.gap for block in blocks) + error
    history = [(moment, min(cut, weight), max(top, bound)) for moment, cut, top in history]
    record = {"unit": unit, "removed": [removal.nodes for removal in removals], "blocks": records}
    return CutProof(spins, bound, is_optimal, [*history, (budget.elapsed, weight, bound)], record)


def proof_bytes(edges: sp.csr_array) -> int:
    return int(_BYTES_PER_NODE * edges.shape[0] + _BYTES_PER_NONZERO * edges.nnz)


def _joined(spins: Array, blocks: list["_Block"], removals: list) -> Array:
    spins = spins.copy()
    for block in blocks:
        own = block.answer.labels
        spins[block.nodes] = own * (own[0] * spins[block.nodes[0]])
    put_back(spins, removals)
    return spins


class _Block:
    """Its value is half its energy, and falls by what a cut gains: by `gap` at most."""

    def __init__(self, reduced: sp.csr_array, nodes: Array, spins: Array) -> None:
        self.nodes, self.edges = nodes, sp.csr_array(reduced[nodes][:, nodes])
        self.edges.sort_indices()
        own = spins[nodes]
        if len(nodes) == 2 and self.edges.nnz:
            own[1] = -own[0] * np.sign(self.edges.data[0])
        self.answer = _answer(self.edges, own)
        self._floor = -math.fsum(abs(self.edges.data)) / 4
        self.gap = self.answer.value - self._floor

    @property
    def is_out_of_reach(self) -> bool:
        n = len(self.nodes)
        return n > (_GRID_NODES if self.edges.nnz <= _GRID_DEGREE * n else _OTHER_NODES)

    def problem(self) -> Labellings:
        return Labellings(
            self.edges / 4, 2, self._step(), _Rounding(self.edges, self.answer.labels)
        )

    def families(self, level: str) -> list[Family]:
        n = len(self.nodes)
        is_dense = self.edges.nnz > _DENSE_DEGREE * n and level != "auto" and n <= MOST_SQUARE_ROWS
        return [Squares(n, 2) if is_dense or n <= _DENSE_NODES else OddCycles(self.edges)]

    def adopt(self, answer: Answer, bound: float) -> None:
        self.answer, self.gap = answer, answer.value - max(bound, self._floor)
        if step := self._step():
            self.gap = step * math.floor(self.gap / step + 1e-3)

    def _step(self) -> float:
        """A cut weighs the degrees of one side, less twice the edges within it. Hence parity."""
        numbers = np.concatenate([4 * self.edges.data, 2 * self.edges.sum(axis=1)])
        if abs(numbers).sum() < 2**52 and np.array_equal(numbers, numbers.round()):
            return float(np.gcd.reduce(numbers.astype(np.int64))) / 2
        return 0.0


def _answer(edges: sp.csr_array, spins: Array) -> Answer:
    products = np.repeat(spins, np.diff(edges.indptr)) * spins[edges.indices]
    return Answer(math.fsum((edges.data * products).data) / 4, spins)


class _Rounding:
    """The best of a few hyperplanes, settled, and crossed with the block's first cut."""

    def __init__(self, edges: sp.csr_array, spins: Array) -> None:
        self._edges, self._graph = edges, SpinGraph.of(edges)
        self._first = spins[self._graph.nodes]

    def __call__(self, factor: Array, rng: np.random.Generator) -> Answer:
        graph, normals = self._graph, rng.standard_normal((factor.shape[1], _HYPERPLANES))
        normals[:, :2] = factor[rng.integers(len(factor), size=2)].T
        sides = np.where(factor @ normals > 0, 1.0, -1.0)
        energies = np.einsum("ij,ij->j", sides, self._edges @ sides)
        own = sides[graph.nodes, np.argmin(energies)].astype(np.int8)
        while graph.settle(own):
            pass
        spins = np.ones(len(factor), np.int8)
        spins[graph.nodes] = max(own, crossed(graph, self._first, own), key=graph.cut_weight)
        return _answer(self._edges, spins)
