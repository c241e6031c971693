"""The one path by which a result is printed and saved."""

import json
import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from time import perf_counter
from typing import Any

import click

import graphkit
from graphkit_cli._failures import INTERRUPTED
from graphkit_cli._files import write_figure, write_table, write_text
from graphkit_cli._input import answer_digest
from graphkit_cli._options import Run
from graphkit_cli._terminal import say

FORMAT_VERSION = 1
LABEL_EXTENSIONS = (".csv", ".tsv", ".json", ".txt")

_WIDE_GAP = 0.2
_STOPS = {
    "optimal": "relaxation solved",
    "max_iter": "relaxation stopped at --max-iter",
    "time_limit": "relaxation ran out of time",
    "max_rank": "relaxation needs a higher --rank",
    "stalled": "relaxation stalled",
    "interrupted": "relaxation interrupted",
    "superseded": "relaxation stopped, as another bound is better",
}


@dataclass(frozen=True)
class Report:
    """What a command has to say. The costly parts are functions, called only when asked for."""

    task: str
    model: Any  # The estimator, for its parameters.
    summary: list[tuple[str, str]]
    fields: Callable[[], dict[str, Any]]
    plot: Callable[[Any], Any]  # From the module graphkit.plotting to a figure.
    writers: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    interrupted: bool = False
    proof: Callable[[], dict[str, Any]] = dict  # The long fields, which --json leaves out.


def deliver(run: Run, report: Report) -> None:
    with _finishing_despite_ctrl_c() as presses:
        _print_and_save(run, report)
    if report.interrupted or presses:
        raise click.exceptions.Exit(INTERRUPTED)


@contextmanager
def _finishing_despite_ctrl_c() -> Iterator[list[bool]]:
    """A Ctrl-C that comes just after the fit must not cost its answer. A second one raises."""
    presses: list[bool] = []

    def note(*_: Any) -> None:
        presses.append(True)
        signal.signal(signal.SIGINT, signal.default_int_handler)

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield presses
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _print_and_save(run: Run, report: Report) -> None:
    """Print first, so that a failed write does not lose the answer."""
    seconds = perf_counter() - run.started
    extension = run.output.suffix.lower() if run.output else None
    document = {}
    if run.as_json or extension == ".json":
        document = _head(run, report, seconds) | report.fields()
    try:
        if run.as_json:
            click.echo(json.dumps(document, allow_nan=False))
        elif not run.quiet:
            for name, text in [*report.summary, ("Time", f"{seconds:.2f} s")]:
                say(f"{name:<8} {text}")
    finally:  # A closed pipe must not lose the files either.
        if run.output and extension == ".json":
            write_text(
                run.output,
                json.dumps(document | report.proof(), allow_nan=False, default=_listed) + "\n",
            )
        elif run.output and extension:
            report.writers[extension](run.output)
        if run.plot:
            from graphkit import plotting

            write_figure(run.plot, report.plot(plotting))


def _listed(array: Any) -> Any:
    """Proofs hold numpy's arrays and numbers."""
    return array.tolist()


def _head(run: Run, report: Report, seconds: float) -> dict[str, Any]:
    """The keys that every task has: what was asked, and of which input."""
    parameters = {} if report.model is None else report.model.get_params()
    if "time_limit" in parameters:  # A command may have given the estimator only what was left.
        parameters["time_limit"] = run.time_limit
    return {
        "format": FORMAT_VERSION,
        "task": report.task,
        "version": graphkit.__version__,
        "seconds": round(seconds, 4),
        "input": run.input.record(),
        "reading": run.input.reading,
        "parameters": {
            name: None if isinstance(value, float) and math.isinf(value) else value
            for name, value in parameters.items()
            if name not in ("verbose", "init")
        },
    }


def labelling_report(
    run: Run,
    task: str,
    model: Any,
    answer: tuple[str, str],
    plot: Callable[[Any], Any],
    how: str | None = None,
) -> Report:
    """The report of any estimator that labels a graph. `answer` is its line in the summary."""
    graph = model.graph_
    size = f"{counted(graph.n_nodes, 'node')}, {counted(graph.n_edges, 'edge')}"
    summary = [("Read", f"{run.source}: {size}"), *(("", note) for note in graph.notes), answer]

    def fields() -> dict[str, Any]:
        sizes = {"n_nodes": graph.n_nodes, "n_edges": graph.n_edges, "notes": graph.notes}
        labels = dict(zip(map(str, model.nodes_.tolist()), model.labels_.tolist(), strict=True))
        return outcome_fields(model) | sizes | {"labels": labels}

    def proof() -> dict[str, Any]:
        digest = answer_digest(model.labels_.tolist())
        dual = {"dual": model.relaxation_.dual.tolist()} if model.relaxation_ else {}
        tightened = {"proof": model.proof_} if getattr(model, "proof_", None) else {}
        return {"answer_sha256": digest} | dual | tightened

    writers = label_writers(("node", "label"), model.nodes_, model.labels_)
    summary += outcome_lines(model, how)
    return Report(task, model, summary, fields, plot, writers, model.interrupted_, proof)


def label_writers(
    header: tuple[str, str], names: Any, labels: Any
) -> dict[str, Callable[[Path], None]]:
    """A table of names and labels, or the labels alone."""

    def write_named(path: Path) -> None:
        write_table(path, header, zip(map(str, names.tolist()), labels.tolist(), strict=True))

    def write_bare(path: Path) -> None:
        write_text(path, "".join(f"{label}\n" for label in labels.tolist()))

    return {".csv": write_named, ".tsv": write_named, ".txt": write_bare}


def outcome_lines(model: Any, how: str | None = None) -> list[tuple[str, str]]:
    """The bound and the gap. `how` names a proof that is not the basic relaxation's.

    The bound is rounded away from the answer, so that it stays true.
    """
    relaxation = model.relaxation_
    outwards = ROUND_CEILING if model.bound_ >= model.objective_ else ROUND_FLOOR
    digits = 12 if model.is_optimal_ and model.gap_ < 1e-6 else 8
    bound = float(Context(digits, outwards).create_decimal(repr(float(model.bound_))))
    if how is None and relaxation:
        how = f"{_STOPS[relaxation.status]}, within {relaxation.gap:.1e}; {relaxation.certificate}"
    return [("Bound", f"{number(bound)} ({how or 'by counting'})"), *_gap_lines(model)]


def _gap_lines(model: Any) -> list[tuple[str, str]]:
    if model.is_optimal_:
        return [("Gap", "none: the bound proves this answer optimal")]
    if model.objective_ == 0:
        return [("Gap", f"{abs(model.bound_):.3g} (no percentage, since the answer scores 0)")]
    lines = [("Gap", percentage(model.gap_))]
    can_tighten = getattr(model, "bound", None) in ("quick", "basic", "auto")
    if model.gap_ > _WIDE_GAP and can_tighten and not model.interrupted_:
        remedy = "--bound tight" + " and more time" * (model.time_limit is not None)
        lines.append(("", f"It may be the bound's slack, which {remedy} can cut."))
    return lines


def percentage(gap: float) -> str:
    """Only a gap of 0 reads as one."""
    return "under 0.01%" if 0 < gap < 5e-5 else f"{gap:.2%}"


def trees_in_words(trees: list[dict[str, Any]]) -> str:
    """How the engine's proofs reached a bound."""
    leaves = [leaf for tree in trees for leaf in tree["certificates"]]
    if any(tree["abridged"] for tree in trees):
        return "a tree that is too large to save"
    if any(leaf["path"] for leaf in leaves):
        return f"a tree with {counted(len(leaves), 'certificate')}"
    kinds = sorted({part["kind"] for leaf in leaves for part in leaf["inequalities"]})
    methods = sorted({leaf["method"] for leaf in leaves})
    return "; ".join([f"tightened by {', '.join(kinds) or 'reductions'}", *methods])


def outcome_fields(model: Any) -> dict[str, Any]:
    relaxation = model.relaxation_
    status = relaxation.status if relaxation else "unrelaxed"
    named = ("value", "bound", "gap", "status", "certificate", "rank", "n_iter")
    return {
        "objective": model.objective_,
        "bound": model.bound_,
        "gap": model.gap_,
        "status": "interrupted" if model.interrupted_ else status,
        "is_optimal": model.is_optimal_,
        "relaxation": relaxation and {name: getattr(relaxation, name) for name in named},
    }


def number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def largest_first(items: list[str], most: int = 8) -> str:
    """The start of a list that may be long."""
    return ", ".join(items[:most] + ["..."] * (len(items) > most))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
