"""``graphkit mvu``."""

from pathlib import Path
from typing import Any

import click

from graphkit_cli._files import write_array, write_table
from graphkit_cli._options import Run, name_or_number, task_options
from graphkit_cli._report import Report, counted, deliver, outcome_fields, outcome_lines, percentage
from graphkit_cli._tables import imbalance_lines, table_lines, table_options

_EXTENSIONS = (".csv", ".tsv", ".npy", ".json")
_MOST_CLASSES = 20


@click.command(short_help="Unfold a table of points into a few dimensions.")
@task_options(_EXTENSIONS, solvers=("auto", "interior-point", "augmented-lagrangian"))
@click.option(
    "-d", "--components", "n_components", default=2, metavar="N", help="Axes to keep (2)."
)
@click.option("-k", "--neighbors", "n_neighbors", default=6, metavar="N", help="Per point (6).")
@click.option(
    "--graph",
    type=click.Choice(["neighborhood", "knn"]),
    default="neighborhood",
    help="Join all of a neighbourhood (the default), or a point to its neighbours only.",
)
@click.option(
    "--tear/--no-tear",
    default=None,
    help="Cut rings open too, or keep every edge. By default, edges between folds are let go.",
)
@click.option(
    "--lengths",
    type=click.Choice(["distance", "diffusion"]),
    default="distance",
    help="Of edges: the distances (the default), or scaled so that clusters move apart.",
)
@click.option("--metric", default="euclidean", metavar="NAME", help="Of distances (euclidean).")
@click.option("--rank", type=int, metavar="N", help="Unfold in this many dimensions: quick mode.")
@click.option("--max-iter", type=int, metavar="N", help="Cap the solver's iterations.")
@click.option(
    "--color", "--colour", metavar="COLUMN", help="Carry this, and colour the plot by it."
)
@table_options
def mvu(
    run: Run, reading: dict[str, Any], color: str | None, tear: bool | None, **options: Any
) -> None:
    """Pull the points in FILE apart as far as their distances to their neighbours allow.

    FILE is a CSV, TSV, Excel, Parquet, npy or Matrix Market table with a row for each point, or -
    for standard input. Id, label and text columns are carried through to the output.
    """
    from graphkit import read_table

    if color is not None:
        reading["labels"].insert(0, name_or_number(color))
    table = run.input.load(read_table, **reading)

    from graphkit import MVU  # After the read, so that a bad file is reported at once.

    model = MVU(tear="auto" if tear is None else tear, **run.parameters(MVU), **options).fit(table)
    color = _classes(table.labels) if color is None else next(iter(table.labels))
    deliver(run, _report(run, table, model, color))


def _classes(labels: dict[str, Any]) -> str | None:
    """The first label column that sorts the points into a few groups."""
    for name, cells in labels.items():
        if 1 < len(set(cells)) <= min(_MOST_CLASSES, len(cells) // 2):
            return name
    return None


def _graph_lines(model: Any) -> list[tuple[str, str]]:
    kept, n_torn = counted(len(model.edges_), "edge"), len(model.torn_edges_)
    lines = [("Graph", kept + ", with diffusion lengths" * (model.lengths == "diffusion"))]
    if n_torn:
        torn = f"{n_torn:,} more, which closed long loops; the bound is for the rest"
        lines.append(("Torn", torn + " (--no-tear keeps all)" * (model.tear == "auto")))
    return lines


def _report(run: Run, table: Any, model: Any, color: str | None) -> Report:
    shares = model.explained_variance_ratio_.tolist()
    kept = ", ".join(f"{share:.1%}" for share in shares[:6]) + ", ..." * (len(shares) > 6)
    summary = [
        *table_lines(run, table, "point", "coordinate"),
        *(imbalance_lines(table) if model.metric != "precomputed" else ()),
        *_graph_lines(model),
        ("Trace", f"{model.objective_:.8g} at rank {model.rank_}; the axes hold {kept}"),
        outcome_lines(model)[0],
        ("Gap", percentage(model.gap_)),
    ]

    def fields() -> dict[str, Any]:
        return outcome_fields(model) | {
            "n_points": len(table),
            "n_edges": len(model.edges_),
            "n_torn_edges": len(model.torn_edges_),
            "torn_edges": model.torn_edges_.tolist(),
            "rank": model.rank_,
            "explained_variance_ratio": shares,
            "features": table.feature_names,
            "notes": table.notes,
            "labels": {name: cells.tolist() for name, cells in table.labels.items()},
            "embedding": model.embedding_.tolist(),
        }

    def proof() -> dict[str, Any]:
        return {
            "coordinates": model.relaxation_.factor.tolist(),
            "edges": model.edges_.tolist(),
            "dual": model.edge_weights_.tolist(),
        }

    def write_rows(path: Path) -> None:
        axes = list(model.get_feature_names_out())
        carried = [f"{name} (input)" if name in axes else name for name in table.labels]
        rows = zip(*table.labels.values(), *model.embedding_.T.tolist(), strict=True)
        write_table(path, carried + axes, rows)

    def write_embedding(path: Path) -> None:
        write_array(path, model.embedding_)

    def plot(draw: Any) -> Any:
        return draw.plot_mvu(model, table.labels.get(color), color_name=color or "")

    writers = {".csv": write_rows, ".tsv": write_rows, ".npy": write_embedding}
    return Report("mvu", model, summary, fields, plot, writers, model.interrupted_, proof)
