"""Readers of the files that the tasks take. docs/formats.md describes the formats."""

import typing as _typing

from graphkit._runtime._lazy import loader as _loader
from graphkit.io._errors import FormatError
from graphkit.io._formats import FORMULA_FORMATS, GRAPH_FORMATS, QUBO_FORMATS, TABLE_FORMATS

if _typing.TYPE_CHECKING:
    from graphkit.io._corpus import Corpus, read_corpus
    from graphkit.io._image import read_image
    from graphkit.io._marks import read_marks
    from graphkit.io._partition import read_partition
    from graphkit.io._points import PointTable
    from graphkit.io._read_formula import read_formula
    from graphkit.io._read_graph import read_graph
    from graphkit.io._read_qubo import QuadraticForm, read_qubo
    from graphkit.io._read_table import read_table

__all__ = [
    "FORMULA_FORMATS",
    "GRAPH_FORMATS",
    "QUBO_FORMATS",
    "TABLE_FORMATS",
    "Corpus",
    "FormatError",
    "PointTable",
    "QuadraticForm",
    "read_corpus",
    "read_formula",
    "read_graph",
    "read_image",
    "read_marks",
    "read_partition",
    "read_qubo",
    "read_table",
]

_HOMES = {
    "Corpus": "_corpus",
    "PointTable": "_points",
    "QuadraticForm": "_read_qubo",
    "read_corpus": "_corpus",
    "read_formula": "_read_formula",
    "read_graph": "_read_graph",
    "read_image": "_image",
    "read_marks": "_marks",
    "read_partition": "_partition",
    "read_qubo": "_read_qubo",
    "read_table": "_read_table",
}


__getattr__ = _loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
