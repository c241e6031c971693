"""Hard graph problems by low-rank semidefinite programming, with a bound on every answer."""

import typing as _typing

from graphkit._runtime._lazy import loader as _loader

if _typing.TYPE_CHECKING:
    from graphkit._formula import Formula as Formula
    from graphkit._graph import Graph as Graph
    from graphkit.estimators._communities import CommunityDetection as CommunityDetection
    from graphkit.estimators._equipartition import KEquipartition as KEquipartition
    from graphkit.estimators._equipartition import MinBisection as MinBisection
    from graphkit.estimators._maxcut import MaxCut as MaxCut
    from graphkit.estimators._maxsat import MaxSAT as MaxSAT
    from graphkit.estimators._maxsat import find_assignment as find_assignment
    from graphkit.estimators._mvu import MVU as MVU
    from graphkit.estimators._qubo import QUBO as QUBO
    from graphkit.estimators._segmenter import ImageSegmenter as ImageSegmenter
    from graphkit.estimators._sparse_pca import SparsePCA as SparsePCA
    from graphkit.estimators._word_embedding import WordEmbedding as WordEmbedding
    from graphkit.io._corpus import read_corpus as read_corpus
    from graphkit.io._image import read_image as read_image
    from graphkit.io._read_formula import read_formula as read_formula
    from graphkit.io._read_graph import read_graph as read_graph
    from graphkit.io._read_qubo import read_qubo as read_qubo
    from graphkit.io._read_table import read_table as read_table

__version__ = "0.2.0"

_HOMES = {
    "CommunityDetection": "estimators._communities",
    "find_assignment": "estimators._maxsat",
    "Formula": "_formula",
    "Graph": "_graph",
    "ImageSegmenter": "estimators._segmenter",
    "KEquipartition": "estimators._equipartition",
    "MaxCut": "estimators._maxcut",
    "MaxSAT": "estimators._maxsat",
    "MinBisection": "estimators._equipartition",
    "MVU": "estimators._mvu",
    "QUBO": "estimators._qubo",
    "read_corpus": "io._corpus",
    "read_formula": "io._read_formula",
    "read_graph": "io._read_graph",
    "read_image": "io._image",
    "read_qubo": "io._read_qubo",
    "read_table": "io._read_table",
    "SparsePCA": "estimators._sparse_pca",
    "WordEmbedding": "estimators._word_embedding",
}
_SUBPACKAGES = ("datasets", "io", "plotting", "samplers", "sdp")

__all__ = sorted(_HOMES)


__getattr__ = _loader(__name__, _HOMES | {name: name for name in _SUBPACKAGES})


def __dir__() -> list[str]:
    """Without ``samplers``: tools that fetch every name must not need dimod."""
    return [*__all__, *sorted(set(_SUBPACKAGES) - {"samplers"}), "__version__"]
