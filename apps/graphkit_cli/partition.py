"""``graphkit bisect`` and ``graphkit partition``."""

from dataclasses import replace
from typing import Any

import click

from graphkit_cli._options import (
    Command,
    Run,
    graph_options,
    relaxation_options,
    task_options,
    with_options,
)
from graphkit_cli._report import LABEL_EXTENSIONS, counted, deliver, labelling_report, number


class _Extensions(tuple[str, ...]):
    """METIS names its output GRAPH.part.K, so a number is an extension too."""

    def __contains__(self, extension: object) -> bool:
        return super().__contains__(extension) or str(extension)[1:].isdecimal()


_EXTENSIONS = _Extensions((*LABEL_EXTENSIONS, ".part", ".part.K"))


def _partition_options(command: Command) -> Command:
    options = [
        task_options(_EXTENSIONS, solvers=("auto", "variety")),
        click.option(
            "--imbalance",
            type=float,
            default=0.0,
            metavar="FRACTION",
            help="Let a part be this much over the even size, such as 0.03 (0).",
        ),
        click.option("--init", metavar="FILE", help="Start from this METIS partition file."),
        click.option("--ignore-node-weights", is_flag=True, help="Count every node as 1."),
        relaxation_options,
        graph_options,
    ]
    return with_options(command, options)


@click.command(short_help="Cut a graph into halves, cutting the least weight.")
@_partition_options
def bisect(run: Run, **options: Any) -> None:
    """Cut the graph in FILE into halves, so that the edges between them weigh the least.

    Prints the cut, a bound that no such cut can go under, and the gap. A FILE of - is standard
    input. An output file named .txt, .part or .part.2 is in METIS's partition format.
    """
    _cut(run, "bisect", n_parts=2, **options)


@click.command(short_help="Cut a graph into K equal parts, cutting the least weight.")
@click.option("-k", "--parts", "n_parts", type=int, required=True, metavar="K", help="How many.")
@_partition_options
def partition(run: Run, **options: Any) -> None:
    """Cut the graph in FILE into K equal parts, so that the edges between them weigh the least.

    Prints the cut, a bound that no such cut can go under, and the gap. A FILE of - is standard
    input. An output file named .txt, .part or .part.K is in METIS's partition format.
    """
    _cut(run, "partition", **options)


def _cut(
    run: Run,
    task: str,
    reading: dict[str, Any],
    init: str | None,
    ignore_node_weights: bool,
    **parameters: Any,
) -> None:
    from graphkit.io import read_graph, read_partition

    graph = run.input.load(read_graph, **reading)
    if ignore_node_weights and graph.node_weights is not None:
        graph = replace(graph, node_weights=None, notes=(*graph.notes, "Ignored the node weights."))
    labels = None if init is None else read_partition(init)
    if labels is not None and len(labels) != graph.n_nodes:
        raise ValueError(
            f"{init}: {len(labels):,} labels, but the graph has {graph.n_nodes:,} nodes"
        )

    from graphkit import KEquipartition  # After the reads, so that a bad file is reported at once.

    model = KEquipartition(**run.parameters(KEquipartition), init=labels, **parameters).fit(graph)
    sizes = [int((model.labels_ == part).sum()) for part in (model.n_parts - 1, 0)]
    each = " to ".join(f"{size:,}" for size in sorted(set(sizes)))
    answer = "Cut", f"{number(model.objective_)} ({counted(model.n_parts, 'part')} of size {each})"
    report = labelling_report(run, task, model, answer, lambda draw: draw.plot_partition(model))

    def fields() -> dict[str, Any]:
        allowed = {"imbalance": model.imbalance, "size_limits": model.size_limits_}
        return {"n_parts": model.n_parts} | allowed | report.fields()

    def proof() -> dict[str, Any]:
        return report.proof() | {"dual_factor": model.relaxation_.dual_factor.tolist()}

    extension = run.output.suffix.lower() if run.output else ".txt"
    writers = {extension: report.writers[".txt"], **report.writers}
    deliver(run, replace(report, fields=fields, proof=proof, writers=writers))
