"""``graphkit maxcut``."""

from typing import Any

import click

from graphkit_cli._options import (
    ELLIPTOPE_SOLVERS,
    Run,
    bound_option,
    graph_options,
    relaxation_options,
    task_options,
)
from graphkit_cli._report import LABEL_EXTENSIONS, deliver, labelling_report, number, trees_in_words


@click.command(short_help="Split a graph in two, cutting the most weight.")
@task_options(LABEL_EXTENSIONS, ELLIPTOPE_SOLVERS)
@bound_option()
@relaxation_options
@graph_options
def maxcut(run: Run, reading: dict[str, Any], **parameters: Any) -> None:
    """Split the graph in FILE in two, so that the edges between the sides weigh the most.

    Prints the cut, a bound that no cut can exceed, and the gap. A FILE of - is standard input.
    """
    from graphkit import read_graph

    graph = run.input.load(read_graph, **reading)

    from graphkit import MaxCut  # After the read, so that a bad file is reported at once.

    model = MaxCut(**run.parameters(MaxCut), **parameters).fit(graph)
    smaller = int(model.labels_.sum())
    sides = f"sides of {graph.n_nodes - smaller:,} and {smaller:,}"
    answer = "Cut", f"{number(model.objective_)} ({sides})"
    how = trees_in_words(model.proof_["blocks"]) if model.proof_ else None
    report = labelling_report(
        run, "maxcut", model, answer, lambda draw: draw.plot_maxcut(model), how
    )
    deliver(run, report)
