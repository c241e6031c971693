"""From two file names to the lines of a verdict."""

import inspect
import io
import json
from collections.abc import Callable
from typing import Any

import numpy as np

import graphkit
from graphkit_cli._input import Input
from graphkit_cli.verify._claims import Lines, Refuted, require
from graphkit_cli.verify._communities import check_communities
from graphkit_cli.verify._maxcut import check_maxcut
from graphkit_cli.verify._maxsat import check_maxsat
from graphkit_cli.verify._mvu import check_mvu
from graphkit_cli.verify._partition import check_partition
from graphkit_cli.verify._qubo import check_qubo
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._segment import check_segment
from graphkit_cli.verify._sparse_pca import check_sparse_pca

_CHECKERS: dict[str, tuple[str, Callable[[Any, Result], Lines]]] = {
    "maxcut": ("read_graph", check_maxcut),
    "qubo": ("read_qubo", check_qubo),
    "bisect": ("read_graph", check_partition),
    "partition": ("read_graph", check_partition),
    "communities": ("read_graph", check_communities),
    "maxsat": ("read_formula", check_maxsat),
    "mvu": ("read_table", check_mvu),
    "segment": ("read_image", check_segment),
    "sparse-pca": ("read_table", check_sparse_pca),
}


def audit(file: str, result_file: str) -> Lines:
    """Raises `Refuted` at the first claim that fails, and ``ValueError`` on a malformed file."""
    result = Result.read(result_file)
    task = result.take("task", str)
    if result["input"] is None:
        raise result.error("input", "is null: the run ended before it had read its input")
    source = Input(file)
    content = _same_content(source, result.part("input"))
    yield "Input", f"{source.name} has the recorded SHA-256"
    if task not in _CHECKERS:
        known = ", ".join(_CHECKERS)
        raise result.error("task", f"is {task}, which cannot be checked; these can: {known}")

    reader, check = _CHECKERS[task]
    problem = _replay(getattr(graphkit, reader), content, result)
    reading = result.take("reading", dict)
    defaults = inspect.signature(getattr(graphkit, reader)).parameters
    chosen = {k: v for k, v in reading.items() if v != [] and v != defaults[k].default}
    if chosen:
        yield "", f"Read with {json.dumps(chosen, ensure_ascii=False)}."
    yield from (("", note) for note in getattr(problem, "notes", ()))
    try:
        with np.errstate(all="ignore"):
            yield from check(problem, result)
    except OverflowError:
        raise Refuted("the numbers are too large to add up") from None


def _same_content(source: Input, recorded: Result) -> io.BytesIO:
    """The bytes under their recorded name, whose extension may have decided the format."""
    size, digest = recorded.take("bytes", int), recorded.take("sha256", str)
    content = io.BytesIO()
    content.name = recorded.take("name", str, optional=True) or "standard input"
    with source:
        while piece := source.read(2**20):
            content.write(piece)
            if content.tell() > size:
                break
    found = source.record()
    same = found and (found["bytes"], found["sha256"]) == (size, digest)
    require(same, f"{source.name} is not the input of this result, which was {content.name}")
    content.seek(0)
    return content


def _replay(reader: Callable[..., Any], content: io.BytesIO, result: Result) -> Any:
    try:
        return reader(content, **result.take("reading", dict))
    except (TypeError, AttributeError) as error:
        raise result.error("reading", f"does not suit the reader ({error})") from None
