"""The ``graphkit`` command. It uses the library's public interface only.

Commands import the library inside their functions, so that ``--help`` is instant.
"""

import click

from graphkit import __version__
from graphkit_cli._failures import Commands
from graphkit_cli.batch import batch_of
from graphkit_cli.communities import communities
from graphkit_cli.embed_words import embed_words
from graphkit_cli.maxcut import maxcut
from graphkit_cli.maxsat import maxsat
from graphkit_cli.mvu import mvu
from graphkit_cli.partition import bisect, partition
from graphkit_cli.segment import segment
from graphkit_cli.sparse_pca import sparse_pca

__all__ = ["main"]


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="graphkit")
def main() -> None:
    """Solve hard graph problems, with a bound on how good each answer is."""


main.add_command(communities)
main.add_command(maxcut)
main.add_command(bisect)
main.add_command(partition)
main.add_command(mvu)
main.add_command(sparse_pca)
main.add_command(embed_words)

main.add_command(batch_of(list(main.commands.values())))
main.add_command(segment)
main.add_command(maxsat)
