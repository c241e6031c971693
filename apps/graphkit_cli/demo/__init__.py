"""``graphkit demo``: each task on generated data."""

import shlex
import tempfile
from contextlib import chdir, nullcontext
from pathlib import Path

import click

from graphkit_cli._failures import BAD_INPUT, INTERRUPTED
from graphkit_cli._terminal import say

# The arguments of each task. The first names a file of `_samples`.
_RUNS = {
    "maxcut": ["spin_glass.txt"],
    "qubo": ["selection.qubo"],
    "bisect": ["network.csv"],
    "partition": ["network.csv", "-k", "3"],
    "communities": ["network.csv"],
    "maxsat": ["formula.wcnf"],
    "mvu": ["swiss_roll.csv", "--color", "angle"],
    "segment": ["drawing.png", "-k", "4"],
    "sparse-pca": ["measurements.csv", "-d", "2"],
    "embed-words": ["sentences.txt", "-k", "3"],
}


@click.command(short_help="Try the tasks on generated data.")
@click.argument("tasks", metavar="[TASK]...", nargs=-1, type=click.Choice(list(_RUNS)))
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FOLDER",
    help="Keep the inputs, results and plots in this new or empty folder.",
)
@click.pass_context
def demo(context: click.Context, tasks: tuple[str, ...], output: Path | None) -> None:
    """Make a small input for each TASK, or for all, and run the task's command on it.

    A task's first run compiles its kernels, so this also gets an installation ready.
    """
    from graphkit_cli.demo._samples import WRITERS
    from graphkit_cli.demo._warming import warming

    if output is not None:
        output.mkdir(parents=True, exist_ok=True)
        if any(output.iterdir()):
            raise ValueError(f"{output}: the folder is not empty; name a new one")
    root = context.find_root()
    place, tasks = (
        nullcontext(output) if output else tempfile.TemporaryDirectory(),
        tasks or tuple(_RUNS),
    )
    with warming(tasks), place as folder, chdir(folder):
        for task in tasks:
            arguments = [task, *_RUNS[task]]
            WRITERS[arguments[1]](Path(arguments[1]))
            if output is not None:
                arguments += ["-o", f"{task}.json", "--plot", f"{task}.png"]
            say(f"$ graphkit {shlex.join(arguments)}")
            code = root.command.main(arguments, "graphkit", standalone_mode=False)
            if code in (BAD_INPUT, INTERRUPTED):
                context.exit(code)
            say("")
    say(
        f"The files are in {output}."
        if output
        else "Add -o FOLDER to keep the files and see plots."
    )
