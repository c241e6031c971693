"""``graphkit bisect`` and ``graphkit partition``."""

from dataclasses import replace
from typing import Any

import click

from graphkit_cli._options import (
    Command,
    Run,
    bound_option,
    graph_options,
    relaxation_options,
    task_options,
    with_options,
)
from graphkit_cli._report import (
    LABEL_EXTENSIONS,
    counted,
    deliver,
    labelling_report,
    number,
    trees_in_words,
)


class _Extensions(tuple[str, ...]):
    """METIS names its output GRAPH.part.K, so a number is an extension too."""

    def __contains__(self, extension: object) -> bool:
        return super().__contains__(extension) or str(extension)[1:].isdecimal()


_EXTENSIONS = _Extensions((*LABEL_EXTENSIONS, ".part", ".part.K"))


def _numbers(_context: Any, _option: Any, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers such as 0.7,0.3") from None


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
        click.option(
            "--sizes",
            metavar="A,B,...",
            callback=_numbers,
            help="The share of each part, such as 0.7,0.3 (equal).",
        ),
        click.option("--init", metavar="FILE", help="Start from this METIS partition file."),
        click.option("--ignore-node-weights", is_flag=True, help="Count every node as 1."),
        bound_option(quick=True),
        relaxation_options,
        graph_options,
    ]
    return with_options(command, options)


@click.command(short_help="Cut a graph into halves, cutting the least weight.")
@_partition_options
def bisect(run: Run, **options: Any) -> None:
    """Cut the graph in FILE into halves, so that the edges between them weigh the least.

    Prints the cut, a bound that no such cut can go under, and the gap. A FILE of - is standard
    input. An output file named .txt, .part or .part.2 is in METIS's partition format. The node
    weights of a METIS or DIMACS file are balanced.
    """
    _cut(run, "bisect", n_parts=2, **options)


@click.command(short_help="Cut a graph into K parts, cutting the least weight.")
@click.option("-k", "--parts", "n_parts", type=int, metavar="K", help="How many.")
@_partition_options
def partition(run: Run, **options: Any) -> None:
    """Cut the graph in FILE into K parts, so that the edges between them weigh the least.

    Prints the cut, a bound that no such cut can go under, and the gap. A FILE of - is standard
    input. An output file named .txt, .part or .part.K is in METIS's partition format. The node
    weights of a METIS or DIMACS file are balanced.
    """
    if options["n_parts"] is None and options["sizes"] is None:
        raise click.UsageError("Missing option '-k' / '--parts', or '--sizes'.")
    if options["n_parts"] is None:
        options["n_parts"] = len(options["sizes"])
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

    parameters |= {"init": labels, "node_weights": False if ignore_node_weights else None}
    model = KEquipartition(**run.parameters(KEquipartition), **parameters).fit(graph)
    answer = "Cut", f"{number(model.objective_)} ({_parts_in_words(model)})"
    how = _proof_in_words(model)
    report = labelling_report(
        run, task, model, answer, lambda draw: draw.plot_partition(model), how
    )

    def fields() -> dict[str, Any]:
        allowed = {"imbalance": model.imbalance, "size_limits": model.size_limits_}
        parts = {
            "part_sizes": model.part_sizes_.tolist(),
            "part_limits": model.part_limits_.tolist(),
        }
        return {"n_parts": model.n_parts} | allowed | parts | report.fields()

    def proof() -> dict[str, Any]:
        relaxation = model.relaxation_
        lifts = {"dual_factor": relaxation.dual_factor.tolist()} if relaxation else {}
        return report.proof() | lifts

    extension = run.output.suffix.lower() if run.output else ".txt"
    writers = {extension: report.writers[".txt"], **report.writers}
    deliver(run, replace(report, fields=fields, proof=proof, writers=writers))


def _parts_in_words(model: Any) -> str:
    sizes, weights = model.part_sizes_, model.graph_.node_weights
    measure = "size" if weights is None or (weights == weights[0]).all() else "weight"
    if model.sizes is None:
        each = " to ".join(f"{size:,.10g}" for size in sorted({sizes.min(), sizes.max()}))
    else:
        each = " : ".join([f"{size:,.10g}" for size in sizes[:8]] + ["..."] * (len(sizes) > 8))
    return f"{counted(model.n_parts, 'part')} of {measure} {each}"


def _proof_in_words(model: Any) -> str | None:
    if model.proof_ is None:
        return None
    if "tree" in model.proof_:
        return trees_in_words([model.proof_["tree"]])
    count = sum(len(part["sources"]) for part in model.proof_["flows"]["rounds"])
    return f"flows along {counted(count, 'tree')}"
