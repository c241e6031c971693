"""``graphkit communities``."""

from dataclasses import replace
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
from graphkit_cli._report import (
    LABEL_EXTENSIONS,
    counted,
    deliver,
    labelling_report,
    largest_first,
    trees_in_words,
)


@click.command(short_help="Find the communities of a graph.")
@task_options(LABEL_EXTENSIONS, ELLIPTOPE_SOLVERS)
@click.option(
    "-k", "--n-communities", type=int, metavar="K", help="Exactly K groups; chosen by default."
)
@click.option(
    "--model",
    type=click.Choice(["modularity", "sbm", "directed", "bipartite"]),
    default="modularity",
    help="sbm, the block model, takes very unequal groups and signed weights; directed uses "
    "arcs, and bipartite two kinds of node (modularity).",
)
@click.option("--resolution", type=float, default=1.0, help="Higher gives smaller groups (1).")
@click.option("--p", type=float, help="For sbm: the density within groups.")
@click.option("--q", type=float, help="For sbm: the density between groups.")
@click.option(
    "--denoise/--no-denoise",
    default=None,
    help="Give each node its likeliest group; chosen from the graph by default.",
)
@bound_option(quick=True)
@relaxation_options
@graph_options
def communities(run: Run, reading: dict[str, Any], denoise: bool | None, **parameters: Any) -> None:
    """Split the graph in FILE into groups that are dense inside and sparse between.

    Prints the groups' sizes, their modularity, a bound that no partition can exceed, and the gap.
    A FILE of - is standard input.
    """
    from graphkit import read_graph

    if parameters["model"] in ("directed", "bipartite"):
        reading[parameters["model"]] = True
    graph = run.input.load(read_graph, **reading)

    import numpy as np

    from graphkit import CommunityDetection

    parameters["denoise"] = "auto" if denoise is None else denoise
    model = CommunityDetection(**run.parameters(CommunityDetection), **parameters).fit(graph)
    sizes = largest_first([f"{size:,}" for size in np.bincount(model.labels_)])
    answer = "Groups", f"{model.n_communities_:,}, of sizes {sizes}"
    how = trees_in_words([model.proof_]) if model.proof_ else None
    report = labelling_report(
        run, "communities", model, answer, lambda draw: draw.plot_communities(model), how
    )
    score = f"modularity {model.modularity_:.6f}"
    if model.model in ("directed", "bipartite"):
        score = f"{model.model} {score}"
    if model.model == "sbm":
        score = f"{model.objective_:.8g} (p = {model.p_:.3g}, q = {model.q_:.3g}; {score})"
    summary = list(report.summary)
    if model.model == "directed":  # What the reader says of merging them does not apply.
        summary = [line for line in summary if line[0] or " directions" not in line[1]]
        summary.insert(summary.index(answer), ("", f"Used {counted(graph.arcs().nnz, 'arc')}."))
    summary.insert(summary.index(answer) + 1, ("Score", score))

    def fields() -> dict[str, Any]:
        fitted = ("n_communities", "max_groups", "modularity", "penalty", "p", "q")
        found = {name: getattr(model, name + "_") for name in fitted}
        return {"model": model.model, "resolution": model.resolution} | found | report.fields()

    deliver(run, replace(report, summary=summary, fields=fields))
