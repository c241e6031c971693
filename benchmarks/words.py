"""Word embedding: time to AdaGrad's loss, and agreement with WordSimilarity-353."""

from _common import headline, print_table, run_tables, timed

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from _adagrad import adagrad
from scipy.sparse.linalg import eigsh
from scipy.stats import spearmanr

from graphkit import WordEmbedding, read_corpus
from graphkit._runtime._array import Array
from graphkit.estimators._word_embedding._glove import random_start

EPOCHS = 50
RATES = (0.07, 0.1, 0.15, 0.22, 0.33)
# Lengths of the first vectors. graphkit starts at 0.5.
LENGTHS = (0.04, 0.005, 0.5)
SEEDS = range(3)
CORPORA = {"test": ["test"], "valid": ["valid"], "both": ["test", "valid"]}
CASES = [("test", 50), ("both", 50), ("both", 100), ("valid", 300)]


class Baseline(NamedTuple):
    loss: float
    seconds: float
    rate: float
    length: float


def sentences_of(data: Path, corpus: str) -> list[str]:
    files = (data / "text" / f"wikitext-2-{part}.txt" for part in CORPORA[corpus])
    return [line for file in files for line in read_corpus(file)]


def loss_of(counts: sp.csr_array, vectors: Array, biases: Array) -> float:
    """In plain numpy, so that both methods have one judge."""
    upper, loss = sp.triu(counts, 1, format="coo"), 0.0
    for part in np.array_split(np.arange(upper.nnz), 200):
        i, j, met = upper.row[part], upper.col[part], upper.data[part]
        errors = np.einsum("pk,pk->p", vectors[i], vectors[j]) + biases[i] + biases[j] - np.log(met)
        loss += np.minimum(met**0.75, 100) @ errors**2
    return loss


def tuned_adagrad(counts: sp.csr_array, n_components: int) -> Baseline:
    """The lowest loss over the rates and then over the lengths, with the least time of any run."""
    start = random_start(counts.shape[0], n_components, np.random.default_rng(0), 1.0)

    def run(rate: float, length: float) -> Baseline:
        seconds, *fitted = adagrad(counts, length * start, rate, EPOCHS)
        return Baseline(loss_of(counts, *fitted), seconds, rate, length)

    runs = [run(rate, LENGTHS[0]) for rate in RATES]
    runs += [run(min(runs).rate, length) for length in LENGTHS[1:]]
    return min(runs)._replace(seconds=min(r.seconds for r in runs))


def speed_row(data: Path, corpus: str, k: int) -> list[Any]:
    model = WordEmbedding(k, max_iter=40, random_state=0).fit(sentences_of(data, corpus))
    counts = model.cooccurrence_
    baseline = tuned_adagrad(counts, k)
    row = [corpus, k, f"{baseline.rate}, {baseline.length}", baseline.loss, baseline.seconds]
    if model.objective_ > baseline.loss:
        return [*row, f"over {model.n_iter_}", "-", "-", "-", "-"]
    model.set_params(max_iter=int(np.argmax(model.history_[:, 1] <= baseline.loss)))
    times = [(timed(model.fit, counts)[0], np.ptp(model.history_[:, 0])) for _ in range(5)]
    assert loss_of(counts, model.embedding_, model.bias_) <= baseline.loss
    whole, sweeps = np.min(times, axis=0)
    ratios = baseline.seconds / sweeps, baseline.seconds / whole
    return [*row, model.n_iter_, sweeps, ratios[0], whole, ratios[1]]


def agreement(data: Path, vocabulary: dict[str, int], vectors: Array) -> tuple[float, int]:
    """Spearman's correlation of cosines with the data set's scores, and the pairs that count."""
    lines = (data / "text" / "wordsim353.tsv").read_text().lower().splitlines()
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    scored = [
        (units[vocabulary[a]] @ units[vocabulary[b]], float(score))
        for a, b, score in (line.split("\t") for line in lines if not line.startswith("#"))
        if a in vocabulary and b in vocabulary
    ]
    return spearmanr(scored).statistic, len(scored)


def ppmi_vectors(counts: sp.csr_array, k: int, seed: int) -> Array:
    """Leading eigenvectors of the positive pointwise mutual information."""
    totals, ppmi = counts.sum(axis=1), counts.tocoo(copy=True)
    ppmi.data = np.log(ppmi.data * totals.sum() / totals[ppmi.row] / totals[ppmi.col]).clip(0)
    start = np.random.default_rng(seed).standard_normal(len(totals))
    return eigsh(ppmi.tocsr(), k, which="LA", tol=1e-3, v0=start)[1]


def similarity_rows(data: Path) -> Iterator[list[Any]]:
    sentences = sentences_of(data, "both")
    model = WordEmbedding(max_iter=1).fit(sentences)
    counts, vocabulary = model.cooccurrence_, model.vocabulary_

    def by_adagrad(seed: int) -> Array:
        start = random_start(len(vocabulary), 50, np.random.default_rng(seed), LENGTHS[0])
        return adagrad(counts, start, RATES[3], EPOCHS)[1]

    methods = {
        "WordEmbedding, from text": lambda s: (
            WordEmbedding(random_state=s).fit(sentences).embedding_
        ),
        "AdaGrad, from counts": by_adagrad,
        "PPMI eigenvectors, from counts": lambda seed: ppmi_vectors(counts, 50, seed),
    }
    for name, method in methods.items():
        seconds, fits = zip(*(timed(method, seed) for seed in SEEDS), strict=True)
        scores, pairs = zip(*(agreement(data, vocabulary, fit) for fit in fits), strict=True)
        yield [name, min(seconds), pairs[0], ", ".join(f"{score:.2f}" for score in scores)]


def speed(args: Any) -> None:
    header = ["Corpus", "Components", "AdaGrad's rate, start", "Its loss", "Its seconds"]
    header += ["Sweeps to that loss", "Seconds", "Times sooner", "Whole fit", "Times sooner"]
    rows = {case: speed_row(args.data, *case) for case in CASES}
    print_table(f"Time to the loss of {EPOCHS} epochs of AdaGrad", header, rows.values())
    headline("Word embedding", "AdaGrad", rows["both", 50][-1])


def similarity(args: Any) -> None:
    header = ["Method", "Seconds", "Pairs", "Spearman, by seed"]
    print_table("Agreement with WordSimilarity-353", header, similarity_rows(args.data))


if __name__ == "__main__":
    run_tables(__doc__, speed, similarity)
