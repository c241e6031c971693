"""ImageSegmenter beside scikit-image's felzenszwalb and normalised cut, and OpenCV's GrabCut."""

from _common import headline, print_table, references, run_process, run_tables, timed

import itertools
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from _bsds import agreement, drawn_for, photographs
from PIL import Image
from skimage import graph, segmentation
from sklearn.metrics import adjusted_rand_score

from graphkit import ImageSegmenter, read_image

MEASURES = "covering", "Rand index", "variation of information"
FELZENSZWALB = 300, 1.5, 1000


def ours(image, k=2, seeds=None, **options):
    return ImageSegmenter(k, random_state=0, **options).fit(image, seeds=seeds)


def normalised_cut(image):
    regions = segmentation.slic(image, n_segments=400, compactness=30, start_label=1)
    similarities = graph.rag_mean_color(image, regions, mode="similarity")
    return graph.cut_normalized(regions, similarities, rng=0)


def grabcut(image, marks):
    cv2.setRNGSeed(0)
    states = np.array([cv2.GC_PR_BGD, cv2.GC_FGD, cv2.GC_BGD], np.uint8)[marks]
    models = np.zeros((1, 65)), np.zeros((1, 65))
    cv2.grabCut(image, states, None, *models, 5, cv2.GC_INIT_WITH_MASK)
    return np.isin(states, (cv2.GC_FGD, cv2.GC_PR_FGD))


def print_with_means(title, header, rows, peer):
    rows = list(rows)
    means = np.mean([row[1:] for row in rows], axis=0)
    print_table(title, header, [*rows, ("mean", *means)])
    headline("Segmentation", peer, means[4] / means[1])


def felzenszwalb(image, setting):
    return segmentation.felzenszwalb(image, *setting)


def peer(args):
    """The search that chose `FELZENSZWALB`."""
    paths = photographs(args.data, "bsds500-tune")
    pairs = [(read_image(path), drawn_for(path)) for path in paths]

    def row(setting):
        return *setting, *np.mean([agreement(felzenszwalb(x, setting), t) for x, t in pairs], 0)

    rows = map(row, itertools.product((150, 300, 600), (0.8, 1.5), (1000, 3000)))
    header = "scale", "sigma", "min_size", *MEASURES
    print_table("felzenszwalb on the tuning photographs", header, rows)


def automatic(args):
    methods = {
        "graphkit": lambda image: ours(image, None).labels_,
        "felzenszwalb": lambda image: felzenszwalb(image, FELZENSZWALB),
    }
    paths, rows = photographs(args.data, "bsds500-report"), []
    for name, method in methods.items():
        runs = [timed(method, read_image(path)) for path in paths]
        seconds, found = zip(*runs, strict=True)
        measures = np.mean(list(map(agreement, found, map(drawn_for, paths))), axis=0)
        count = np.mean([len(np.unique(labels)) for labels in found])
        rows.append((name, *measures, count, np.mean(seconds), max(seconds)))
    header = "method", *MEASURES, "segments", "mean s", "most s"
    print_table(f"Choosing the number, on {len(paths)} unseen photographs", header, rows)


def regions(args):
    data, known = args.data, references(args.data)

    def row(path):
        image, truths = read_image(path), drawn_for(path)

        def index(labels):
            return np.mean([adjusted_rand_score(truth.ravel(), labels.ravel()) for truth in truths])

        seconds, model = timed(ours, image, 6)
        peer_seconds, peer = timed(normalised_cut, image)
        file = path.relative_to(data).as_posix()
        listed = known[file, "ncut_ari"], known[file, "kmeans6_ari"]
        ran = index(model.labels_), seconds, model.gap_, index(peer), peer_seconds
        return path.stem, *ran, *listed

    header = "image", "graphkit", "s", "gap", "normalised cut", "s", "its reference", "k-means"
    rows = map(row, photographs(data, "bsds500"))
    print_with_means("Adjusted Rand index, six segments", header, rows, "normalised cut")


def scribbles(args):
    data, known = args.data, references(args.data)

    def row(path):
        image, marks = read_image(path), np.array(Image.open(marks_of(path)))
        mask = np.array(Image.open(path.with_name(f"{path.stem}-mask.png")).convert("L")) > 127

        def overlap(found):
            return np.sum(found & mask) / np.sum(found | mask)

        seconds, model = timed(ours, image, seeds=marks)
        peer_seconds, peer = timed(grabcut, image, marks)
        listed = known[path.relative_to(data).as_posix(), "grabcut_iou"]
        ran = overlap(model.labels_ == 1), seconds, model.gap_, overlap(peer), peer_seconds
        return path.stem, *ran, listed

    header = "image", "graphkit", "s", "gap", "GrabCut", "s", "its reference"
    rows = map(row, photographs(data, "bsds500") + photographs(data, "grabcut"))
    print_with_means("Intersection over union, from scribbles", header, rows, "GrabCut")


def marks_of(path):
    return path.with_name(f"{path.stem}-scribbles2.png")


def large(args):
    source = args.data / "images" / "grabcut" / "banana2.jpg"
    with tempfile.TemporaryDirectory() as name:
        photo, marks, labels, plot = (
            Path(name, file) for file in ("photo.jpg", "marks.png", "labels.png", "plot.png")
        )
        Image.open(source).resize((4000, 3000)).save(photo, quality=92)
        Image.open(marks_of(source)).resize((4000, 3000)).save(marks)
        runs = {
            "12 megapixels, -k 6": [photo, "-k", 6],
            "12 megapixels, --seeds, --plot": [photo, "--seeds", marks, "--plot", plot],
            "0.3 megapixels, --method maxcut": [source, "--method", "maxcut"],
            "0.3 megapixels, --method community": [source, "--method", "community"],
        }
        command = [sys.executable, "-m", "graphkit_cli", "segment", "-o", labels]
        rows = ((run, *run_process(command + options)[:2]) for run, options in runs.items())
        print_table("The command on large images", ("run", "s", "peak MB"), rows)


def warm_up():
    cv2.setNumThreads(1)
    noise = np.random.default_rng(0).random((100, 100, 3))
    ours(noise, 6)
    ours(noise, None, smoothness=0.1)
    ours(noise, seeds=np.eye(100) + 2 * np.eye(100, k=50))


if __name__ == "__main__":
    run_tables(__doc__, automatic, peer, regions, scribbles, large, warm_up=warm_up)
