"""What each fit adds to the memory of its input, at its first rank.

The constants are fitted to measured peaks. benchmarks/memory.py compares the two.
"""

import scipy.sparse as sp

from graphkit._formula import Formula
from graphkit._graph import Graph, counted
from graphkit._runtime._memory import require_memory
from graphkit._runtime._simd import padded_width
from graphkit.sdp._elliptope._solve import elliptope_bytes
from graphkit.sdp._equipartition._solve import equipartition_bytes

_LOWER_RANK = "set a lower rank, or give it more memory"
_PER_NONZERO = 50


def require_for_labels(graph: Graph, solver: str, rank: int | None) -> None:
    """Max-cut and communities."""
    _require_for_graph(graph, elliptope_bytes(graph.n_nodes, solver, rank))


def require_for_edges(edges: sp.csr_array, solver: str, rank: int | None) -> None:
    """A QUBO, as its cut."""
    needed = elliptope_bytes(edges.shape[0], solver, rank) + _PER_NONZERO * edges.nnz
    require_memory(needed, f"A fit of {counted(edges.shape[0] - 1, 'variable')}", _LOWER_RANK)


def require_for_parts(graph: Graph, n_parts: int, solver: str, rank: int | None) -> None:
    _require_for_graph(graph, equipartition_bytes(graph.n_nodes, n_parts, solver, rank))


def _require_for_graph(graph: Graph, relaxation: int) -> None:
    needed = relaxation + _PER_NONZERO * graph.adjacency.nnz
    require_memory(needed, f"A fit of {counted(graph.n_nodes, 'node')}", _LOWER_RANK)


def require_for_formula(formula: Formula, rank: int | None) -> None:
    """The SAT oracle's learnt clauses come on top."""
    n_literals = len(formula.literals)
    relaxation = elliptope_bytes(min(formula.n_variables, n_literals) + 1, "mixing", rank)
    what = f"A fit of {counted(formula.n_clauses, 'clause')}"
    require_memory(relaxation + 100 * n_literals, what, _LOWER_RANK)


def require_for_points(n_points: int, n_neighbors: int) -> None:
    """MVU's graph and its first-order solver. A factor is checked once its size is known."""
    needed = n_points * (700 + 300 * min(int(n_neighbors), n_points))
    what = f"A fit of {counted(n_points, 'point')}"
    require_memory(needed, what, "lower n_neighbors, or fit a sample and transform the rest")


def require_for_pixels(
    shape: tuple[int, ...], all_pairs: bool, solver: str, rank: int | None
) -> None:
    height, width, channels = shape
    n = height * width
    needed = n * (16 + 4 * min(channels, 8) * (1 + (channels > 4)))
    if all_pairs:
        needed += 200 * n + elliptope_bytes(n, solver, rank)
    else:  # The filters' responses, at the working size.
        needed += 220 * min(n, 160_000)
    remedy = "shrink the image" + ", or use the method 'superpixels'" * all_pairs
    require_memory(needed, f"A fit of {counted(n, 'pixel')}", remedy)


def require_for_features(shape: tuple[int, ...], method: str) -> None:
    """Sparse PCA works on a root of the covariance, which has no more rows than columns."""
    n, p = shape
    r = min(n, p)
    solving = 105 * p * p + 16 * r * p if method == "l1" else 60 * r * p + 40 * r * r
    remedy = "use method='spectral'" if method == "l1" and n < p else "use a part of the data"
    require_memory(max(24 * n * p, solving), f"A fit of {counted(p, 'feature')}", remedy)


def require_for_words(n_words: int, n_counts: int, n_components: int) -> None:
    needed = 16 * n_counts + 16 * n_words * padded_width(int(n_components))
    what = f"A fit of {counted(n_words, 'word')}"
    require_memory(needed, what, "raise min_count, or lower n_components")
