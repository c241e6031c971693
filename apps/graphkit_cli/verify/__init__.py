"""``graphkit verify``. It shares the readers with the solvers, and nothing else."""

import click

from graphkit_cli._failures import INTERRUPTED
from graphkit_cli._terminal import plain_warnings, say

REFUTED = 1


@click.command(short_help="Check a saved result against its input.")
@click.argument("file")
@click.argument("result")
def verify(file: str, result: str) -> None:
    """Recompute the objective, the feasibility and the bound in RESULT from the input FILE.

    RESULT is what -o result.json wrote, for any task but embed-words. No solver runs. Exits with 0
    if the claims hold, 1 if one does not or FILE is another file, and 2 if a file cannot be read or
    checked. A FILE of - is standard input.
    """
    from graphkit_cli.verify._audit import audit
    from graphkit_cli.verify._claims import UNCHECKED, Refuted

    complete = True
    try:
        with plain_warnings(quiet=True):  # The readers warned when the result was made.
            for name, text in audit(file, result):
                complete &= name != UNCHECKED
                say(f"{name:<10} {text}")
    except Refuted as refutation:
        say(f"{'FAILED':<10} {refutation}")
        raise click.exceptions.Exit(REFUTED) from None
    except KeyboardInterrupt:
        say("graphkit: interrupted before there was a verdict.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    verdict = "the result holds" if complete else "in part: all holds but what is marked unchecked"
    say(f"{'Verified':<10} {verdict}")
