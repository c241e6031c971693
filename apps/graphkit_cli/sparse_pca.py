"""``graphkit sparse-pca``."""

from pathlib import Path
from typing import Any

import click

from graphkit_cli._files import write_table
from graphkit_cli._options import Run, task_options
from graphkit_cli._report import Report, counted, deliver, outcome_fields, outcome_lines
from graphkit_cli._tables import imbalance_lines, table_lines, table_options

_LISTED_FEATURES = 6


@click.command("sparse-pca", short_help="Find principal components that use few columns.")
@task_options((".csv", ".tsv", ".json"), solvers=("auto", "trust-region"))
@click.option("-d", "--components", "n_components", default=1, metavar="N", help="How many (1).")
@click.option("--rho", type=float, help="The penalty; larger is sparser. Chosen from the data.")
@click.option("--method", type=click.Choice(["auto", "l1", "spectral"]), default="auto")
@click.option("--precomputed", is_flag=True, help="FILE is a covariance matrix.")
@click.option("--max-iter", type=int, metavar="N", help="Cap the solver's iterations.")
@table_options
def sparse_pca(run: Run, reading: dict[str, Any], **parameters: Any) -> None:
    """Find sparse principal components of the table in FILE, which has a row for each sample.

    The bound is for the first component's variance less its penalty. -o writes the loadings.
    """
    import numpy as np

    from graphkit import read_table

    table = run.input.load(read_table, **reading)

    from graphkit import SparsePCA  # After the read, so that a bad file is reported at once.

    model = SparsePCA(**run.parameters(SparsePCA), **parameters).fit(np.asarray(table))
    deliver(run, _report(run, table, model))


def _report(run: Run, table: Any, model: Any) -> Report:
    names, shares = table.feature_names, model.explained_variance_ratio_.tolist()
    summary = table_lines(run, table, "row", "feature")
    summary += () if model.precomputed else imbalance_lines(table)
    for number, (loadings, share) in enumerate(zip(model.components_, shares, strict=True), 1):
        used = [names[k] for k in (-abs(loadings)).argsort(kind="stable") if loadings[k]]
        listed = ", ".join(used[:_LISTED_FEATURES]) + ", ..." * (len(used) > _LISTED_FEATURES)
        text = f"{share:.1%} of the variance, from {counted(len(used), 'feature')}: {listed}"
        summary.append((f"PC {number}", text))
    penalty = f"the {model.method_} penalty, at rho {model.rho_:.4g}"
    summary.append(("Value", f"{model.objective_:.8g} (PC 1's variance less {penalty})"))

    def fields() -> dict[str, Any]:
        return outcome_fields(model) | {
            "method": model.method_,
            "rho": model.rho_,
            "features": names,
            "components": model.components_.tolist(),
            "explained_variance_ratio": shares,
            "notes": table.notes,
        }

    def write_loadings(path: Path) -> None:
        rows = zip(names, *model.components_.tolist(), strict=True)
        write_table(path, ["feature", *model.get_feature_names_out()], rows)

    return Report(
        "sparse-pca",
        model,
        summary + outcome_lines(model),
        fields,
        lambda draw: draw.plot_sparse_pca(model, names),
        {".csv": write_loadings, ".tsv": write_loadings},
        model.interrupted_,
        lambda: {"proof": model.proof_},
    )
