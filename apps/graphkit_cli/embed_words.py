"""``graphkit embed-words``."""

import functools
import warnings
from pathlib import Path
from typing import Any

import click

from graphkit_cli._files import replacing
from graphkit_cli._options import Run, task_options
from graphkit_cli._report import Report, counted, deliver

_STOPS = {
    "converged": "converged",
    "max_iter": "stopped at --max-iter",
    "time_limit": "ran out of time",
    "interrupted": "interrupted",
}


@click.command("embed-words", short_help="Learn word vectors from a text.")
@task_options((".txt", ".vec", ".json"), solvers=("auto",))
@click.option(
    "-k", "--components", "n_components", default=50, metavar="N", help="A vector's length (50)."
)
@click.option("--window", default=10, metavar="N", help="Words this far apart still meet (10).")
@click.option("--min-count", default=5, metavar="N", help="Drop words that occur less often (5).")
@click.option(
    "--split",
    type=click.Choice(["words", "spaces"]),
    default="words",
    help="Drop punctuation (words), or split at white space only.",
)
@click.option("--lowercase/--keep-case", default=True, help="Lower case by default.")
@click.option("--max-iter", type=int, metavar="N", help="Cap the sweeps over the words.")
@click.option("--encoding", metavar="NAME", help="Detected by default.")
def embed_words(run: Run, encoding: str | None, **parameters: Any) -> None:
    """Learn a vector for each word of FILE, a text with a sentence or paragraph on each line.

    -o vectors.txt writes word2vec's text format. The fit stops when a sweep lowers the GloVe loss
    by less than the fraction --tol (0.003). This task has no bound, and uses one thread. A FILE of
    - is standard input.
    """
    from graphkit import read_corpus

    corpus = run.input.load(read_corpus, encoding=encoding)

    from graphkit import WordEmbedding  # After the read, so that a bad file is reported at once.

    if run.jobs not in (None, 1):
        warnings.warn("--jobs has no effect: embed-words uses one thread.", stacklevel=1)
    model = WordEmbedding(**run.parameters(WordEmbedding), **parameters).fit(corpus)
    words, pairs = counted(len(model.vocabulary_), "word"), model.cooccurrence_.nnz // 2
    unsaved = "" if run.output else "; not saved: add -o vectors.txt"
    summary = [
        ("Read", f"{run.source}: {words} kept, {counted(pairs, 'pair')}"),
        *(("", note) for note in corpus.notes),
        ("Vectors", f"{counted(model.n_components, 'component')} each{unsaved}"),
        (
            "Loss",
            f"{model.objective_:.7g} ({_STOPS[model.status_]}, {counted(model.n_iter_, 'sweep')})",
        ),
        ("Bound", "none: nothing proves how far this loss is from the lowest"),
    ]

    def fields() -> dict[str, Any]:
        return {
            "objective": model.objective_,
            "bound": None,
            "gap": None,
            "status": model.status_,
            "n_iter": model.n_iter_,
            "n_words": len(model.vocabulary_),
            "n_pairs": pairs,
            "n_components": model.n_components,
            "notes": corpus.notes,
            "vectors": dict(zip(model.vocabulary_, model.embedding_.tolist(), strict=True)),
            "biases": dict(zip(model.vocabulary_, model.bias_.tolist(), strict=True)),
        }

    def plot(draw: Any) -> Any:
        return draw.plot_words(model)

    writers = dict.fromkeys((".txt", ".vec"), functools.partial(_write_word2vec, model))
    deliver(run, Report("embed-words", model, summary, fields, plot, writers, model.interrupted_))


def _write_word2vec(model: Any, path: Path) -> None:
    """Words from a file hold no white space, and nine digits bring a float32 back exactly."""
    n_words, n_components = model.embedding_.shape
    layout = "%s" + " %.9g" * n_components + "\n"
    with replacing(path) as file:
        file.write(f"{n_words} {n_components}\n".encode())
        for word, vector in zip(model.vocabulary_, model.embedding_, strict=True):
            file.write((layout % (word, *vector.tolist())).encode())
