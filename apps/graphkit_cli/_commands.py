"""The group of all commands."""

import click

from graphkit import __version__
from graphkit_cli._failures import Commands
from graphkit_cli.batch import batch_of
from graphkit_cli.communities import communities
from graphkit_cli.demo import demo
from graphkit_cli.embed_words import embed_words
from graphkit_cli.maxcut import maxcut
from graphkit_cli.maxsat import maxsat
from graphkit_cli.mvu import mvu
from graphkit_cli.partition import bisect, partition
from graphkit_cli.qubo import qubo
from graphkit_cli.segment import segment
from graphkit_cli.sparse_pca import sparse_pca
from graphkit_cli.verify import verify


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="graphkit")
def main() -> None:
    """Solve hard graph problems, with a bound on how good each answer is."""


_TASKS = [
    maxcut,
    qubo,
    bisect,
    partition,
    communities,
    maxsat,
    mvu,
    segment,
    sparse_pca,
    embed_words,
]
for _command in (*_TASKS, batch_of(_TASKS), verify, demo):
    main.add_command(_command)
