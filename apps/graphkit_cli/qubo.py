"""``graphkit qubo``."""

from typing import Any

import click

from graphkit.io import QUBO_FORMATS
from graphkit_cli._input import answer_digest
from graphkit_cli._options import (
    ELLIPTOPE_SOLVERS,
    Run,
    bound_option,
    relaxation_options,
    task_options,
)
from graphkit_cli._report import (
    LABEL_EXTENSIONS,
    Report,
    counted,
    deliver,
    label_writers,
    number,
    outcome_fields,
    outcome_lines,
    trees_in_words,
)


@click.command(short_help="Minimise a quadratic function of 0 and 1.")
@task_options(LABEL_EXTENSIONS, ELLIPTOPE_SOLVERS)
@bound_option()
@relaxation_options
@click.option("--format", type=click.Choice(QUBO_FORMATS), help="Detected by default.")
@click.option(
    "--problem", type=click.IntRange(1), metavar="N", help="Of an OR-Library file, from 1."
)
@click.option("--encoding", metavar="NAME", help="Detected by default.")
def qubo(run: Run, **parameters: Any) -> None:
    """Minimise x'Qx over 0 and 1, for the Biq Mac, OR-Library or qbsolv FILE.

    Prints the value, a bound that none is under, and the gap. A FILE of - is standard input.
    """
    from graphkit import read_qubo

    reading = {name: parameters.pop(name) for name in ("format", "problem", "encoding")}
    form = run.input.load(read_qubo, **reading)

    from graphkit import QUBO  # After the read, so that a bad file is reported at once.

    model: Any = QUBO(**run.parameters(QUBO), **parameters).fit(form)
    values, n = model.assignment_.tolist(), len(form.variables)
    summary = [
        ("Read", f"{run.source}: {counted(n, 'variable')}"),
        *(("", note) for note in form.notes),
        ("Value", f"{number(model.objective_)} ({sum(values):,} of {n:,} set to 1)"),
        *outcome_lines(model, trees_in_words(model.proof_["blocks"]) if model.proof_ else None),
    ]

    def fields() -> dict[str, Any]:
        return outcome_fields(model) | {
            "n_variables": n,
            "notes": form.notes,
            "assignment": dict(zip(form.variables.tolist(), values, strict=True)),
        }

    def proof() -> dict[str, Any]:
        return {
            "answer_sha256": answer_digest(values),
            "dual": model.relaxation_.dual,
            "proof": model.proof_,
        }

    def plot(draw: Any) -> Any:
        return draw.plot_qubo(model)

    writers = label_writers(("variable", "value"), form.variables, model.assignment_)
    deliver(run, Report("qubo", model, summary, fields, plot, writers, model.interrupted_, proof))
