"""``graphkit segment``."""

import colorsys
from pathlib import Path
from typing import Any

import click

from graphkit_cli._files import PLOT_EXTENSIONS, check_destination, replacing, write_array
from graphkit_cli._input import Input
from graphkit_cli._options import ELLIPTOPE_SOLVERS, Run, relaxation_options, task_options
from graphkit_cli._report import Report, deliver, largest_first, outcome_fields, outcome_lines

_EXTENSIONS = (".png", ".npy", ".json")


@click.command(short_help="Divide an image into segments.")
@task_options(_EXTENSIONS, ELLIPTOPE_SOLVERS)
@click.option("-k", "--n-segments", type=int, metavar="K", help="The number of segments (2).")
@click.option(
    "--seeds",
    metavar="IMAGE",
    help="Marks painted on a blank or transparent canvas: one colour for each segment.",
)
@click.option(
    "--method",
    type=click.Choice(["superpixels", "maxcut", "community"]),
    default="superpixels",
    help="maxcut and community join all pairs of pixels (superpixels).",
)
@click.option("--smoothness", type=float, default=1.0, help="Higher gives shorter boundaries (1).")
@click.option("--position-weight", type=float, default=0.0, help="Higher gives compact parts (0).")
@relaxation_options
def segment(run: Run, seeds: str | None, n_segments: int | None, **parameters: Any) -> None:
    """Divide the image in FILE into segments of like colour, with boundaries on its edges.

    In a PNG output, each pixel's palette index is its segment. A FILE of - is standard input.
    """
    import numpy as np

    from graphkit.io import read_image, read_marks

    if seeds is not None:
        check_destination(run.output, _EXTENSIONS, seeds)
        check_destination(run.plot, PLOT_EXTENSIONS, seeds)
    image = run.input.load(read_image)
    height, width = image.shape[:2]
    painted = None if seeds is None else Input(seeds)
    marks = None if painted is None else painted.load(read_marks)
    if marks is not None and marks.shape != (height, width):
        sizes = f"{marks.shape[1]} by {marks.shape[0]}, but the image is {width} by {height}"
        raise ValueError(f"{seeds}: the marks are {sizes}")
    if marks is not None and not marks.any():
        raise ValueError(f"{seeds}: nothing is marked")

    from graphkit import ImageSegmenter

    if n_segments is not None:
        parameters["n_segments"] = n_segments
    model = ImageSegmenter(**run.parameters(ImageSegmenter), **parameters).fit(image, seeds=marks)

    summary = [("Read", f"{run.source}: {width:,} by {height:,} pixels")]
    if n_segments not in (None, model.n_segments_):
        cause = "The image is constant" if marks is None else "Each mark has one segment"
        summary.append(("", f"{cause}, so -k {n_segments} does not apply."))
    numbers, counts = np.unique(model.labels_, return_counts=True)
    shares = [f"{numbers[s]}: {counts[s] / counts.sum():.1%}" for s in np.argsort(-counts)]
    summary.append(("Segments", f"{model.n_segments_} ({largest_first(shares)})"))
    summary += [("Score", f"{model.objective_:.8g}"), *outcome_lines(model)]

    def fields() -> dict[str, Any]:
        about = {"method": model.method, "height": height, "width": width}
        about["seeds"] = painted and painted.record()
        answer = {"n_segments": model.n_segments_, "labels": model.labels_.tolist()}
        return outcome_fields(model) | about | answer

    def plot(draw: Any) -> Any:
        return draw.plot_segments(model, image, seeds=marks)

    writers = {
        ".png": lambda path: _write_png(path, model.labels_),
        ".npy": lambda path: write_array(path, model.labels_),
    }
    deliver(run, Report("segment", model, summary, fields, plot, writers, model.interrupted_))


def _write_png(path: Path, labels: Any) -> None:
    """A palette shows the segments to a person and keeps their numbers for a program."""
    from PIL import Image

    if labels.max() >= 2**16:
        raise ValueError(f"{path}: a PNG cannot hold the label {labels.max()}; write a .npy file")
    picture = Image.fromarray(labels.astype("uint8" if labels.max() < 256 else "uint16"))
    if picture.mode == "L":  # Golden-ratio steps keep the hues apart, however many are used.
        hues = (colorsys.hsv_to_rgb(0.58 + 0.618034 * s, 0.7, 0.95 - s % 3 / 8) for s in range(256))
        picture.putpalette([round(255 * part) for colour in hues for part in colour])
    with replacing(path) as file:
        picture.save(file, "PNG")
