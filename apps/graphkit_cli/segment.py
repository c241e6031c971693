"""``graphkit segment``."""

import colorsys
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from graphkit_cli._files import PLOT_EXTENSIONS, check_destination, replacing, write_array
from graphkit_cli._input import Input
from graphkit_cli._options import (
    ELLIPTOPE_SOLVERS,
    Run,
    bound_option,
    given,
    relaxation_options,
    task_options,
)
from graphkit_cli._report import (
    Report,
    counted,
    deliver,
    largest_first,
    outcome_fields,
    outcome_lines,
    trees_in_words,
)

_EXTENSIONS = (".png", ".npy", ".json")
_MOST_SAVED_NODES = 100_000


def _count_or_auto(_context: Any, _option: Any, value: str | None) -> dict[str, Any]:
    """The estimator's argument, if the option was given."""
    if value is None:
        return {}
    try:
        return {"n_segments": None if value == "auto" else int(value)}
    except ValueError:
        raise click.BadParameter(f"{value!r} is neither a whole number nor auto") from None


@click.command(short_help="Divide an image into segments.")
@task_options(_EXTENSIONS, ELLIPTOPE_SOLVERS)
@click.option(
    "-k",
    "--n-segments",
    "count",
    metavar="K",
    callback=_count_or_auto,
    help="The number of segments, or auto (2).",
)
@click.option(
    "--seeds",
    metavar="IMAGE",
    help="Marks painted on a blank or transparent canvas: one colour for each segment.",
)
@click.option("--mask", metavar="IMAGE", help="Leave out the pixels that are black in this image.")
@click.option("--page", type=click.IntRange(1), metavar="N", help="Of a stack, from 1.")
@click.option(
    "--method",
    type=click.Choice(["superpixels", "maxcut", "community"]),
    default="superpixels",
    help="maxcut and community join all pairs of pixels (superpixels).",
)
@click.option(
    "--smoothness",
    type=float,
    default=1.0,
    help="Higher is smoother, and with -k auto coarser (1).",
)
@click.option("--position-weight", type=float, default=0.0, help="Higher gives compact parts (0).")
@bound_option()
@relaxation_options
def segment(
    run: Run, seeds: str | None, mask: str | None, count: dict[str, Any], **parameters: Any
) -> None:
    """Divide the image in FILE into segments of like colour and texture.

    In a PNG output, each pixel's palette index is its segment. Pixels without data get -1, which a
    PNG holds as its last index. A FILE of - is standard input.
    """
    from graphkit.io import read_image, read_marks

    for other in filter(None, (seeds, mask)):
        check_destination(run.output, _EXTENSIONS, other)
        check_destination(run.plot, PLOT_EXTENSIONS, other)
    image = run.input.load(read_image, **given(parameters, "page"))
    painted, marks = _read_beside(image, seeds, read_marks, "the marks are")
    outlined, shown = _read_beside(image, mask, read_image, "the mask is")
    if marks is not None and not marks.any():
        raise ValueError(f"{seeds}: nothing is marked")

    from graphkit import ImageSegmenter

    model = ImageSegmenter(**run.parameters(ImageSegmenter), **count, **parameters)
    model.fit(image, seeds=marks, mask=shown)

    def fields() -> dict[str, Any]:
        about = {"method": model.method, "height": image.shape[0], "width": image.shape[1]}
        about |= {"seeds": painted and painted.record(), "mask": outlined and outlined.record()}
        counts = {"n_segments": model.n_segments_, "max_groups": model.max_groups_}
        return outcome_fields(model) | about | counts | {"labels": model.labels_.tolist()}

    def plot(draw: Any) -> Any:
        return draw.plot_segments(model, image, seeds=marks, mask=shown)

    writers = {
        ".png": lambda path: _write_png(path, model.labels_),
        ".npy": lambda path: write_array(path, model.labels_),
    }
    summary = _summary(run, model, image.shape, count, marks is not None)
    report = Report("segment", model, summary, fields, plot, writers, model.interrupted_)
    deliver(run, replace(report, proof=lambda: _proof(model, marks)))


def _read_beside(image: Any, path: str | None, reader: Any, it_is: str) -> tuple[Any, Any]:
    """A second picture of the image's size, and its `Input`."""
    if path is None:
        return None, None
    picture = (source := Input(path)).load(reader)
    if picture.shape[:2] != image.shape[:2]:
        found, wanted = (f"{array.shape[1]} by {array.shape[0]}" for array in (picture, image))
        raise ValueError(f"{path}: {it_is} {found}, but the image is {wanted}")
    return source, picture


def _summary(
    run: Run, model: Any, shape: tuple[int, ...], count: dict[str, Any], is_marked: bool
) -> list[tuple[str, str]]:
    import numpy as np

    channels = f", {shape[2]} channels" if shape[2:] not in ((), (3,)) else ""
    summary = [("Read", f"{run.source}: {shape[1]:,} by {shape[0]:,} pixels{channels}")]
    numbers, counts = np.unique(model.labels_, return_counts=True)
    if numbers[0] < 0:
        summary.append(("", f"Left out, with the label -1: {counted(counts[0], 'pixel')}."))
        numbers, counts = numbers[1:], counts[1:]
    if (asked := count.get("n_segments")) not in (None, model.n_segments_):
        cause = "Each mark has one segment" if is_marked else "The image is constant"
        summary.append(("", f"{cause}, so -k {asked} does not apply."))
    shares = [f"{numbers[s]}: {counts[s] / counts.sum():.1%}" for s in np.argsort(-counts)]
    summary.append(("Segments", f"{model.n_segments_} ({largest_first(shares)})"))
    how = model.proof_ and trees_in_words([model.proof_])
    return [*summary, ("Score", f"{model.objective_:.8g}"), *outcome_lines(model, how)]


def _proof(model: Any, marks: Any) -> dict[str, Any]:
    """The graph that was cut, with its answer and its bound."""
    import scipy.sparse as sp

    digest = {"answer_sha256": labels_digest(model.labels_)}
    if len(model.region_labels_) > _MOST_SAVED_NODES:
        return digest | {"graph": None}
    matrix = model.objective_matrix_
    upper, vectors = sp.triu(matrix.sparse, 1, "coo"), sp.csr_array(matrix.vectors).toarray()
    graph = {"first": upper.row, "second": upper.col, "values": upper.data}
    graph |= {"diagonal": matrix.sparse.diagonal(), "vectors": vectors}
    return digest | {
        "graph": graph | {"weights": matrix.weights},
        "regions": _runs(model.regions_),
        "region_labels": model.region_labels_,
        "marks": None if marks is None else _runs(marks),
        "dual": model.relaxation_.dual,
        "proof": model.proof_,
    }


def labels_digest(labels: Any) -> str:
    return hashlib.sha256(labels.astype("<i8", order="C", copy=False).data).hexdigest()


def _runs(plane: Any) -> dict[str, Any]:
    import numpy as np

    flat = plane.ravel()
    starts = np.r_[0, 1 + np.flatnonzero(flat[1:] != flat[:-1])]
    return {"values": flat[starts], "lengths": np.diff(starts, append=len(flat))}


def _write_png(path: Path, labels: Any) -> None:
    """A palette shows the segments to a person and keeps their numbers for a program."""
    from PIL import Image

    has_gaps = bool(labels.min() < 0)  # -1 wraps round to the last value, which is transparent.
    if labels.max() + has_gaps >= 2**16:
        raise ValueError(f"{path}: a PNG cannot hold the label {labels.max()}; write a .npy file")
    is_narrow = labels.max() + has_gaps < 256
    picture = Image.fromarray(labels.astype("uint8" if is_narrow else "uint16"))
    options = {"transparency": 255 if is_narrow else 65535} if has_gaps else {}
    if picture.mode == "L":  # Golden-ratio steps keep the hues apart, however many are used.
        hues = (colorsys.hsv_to_rgb(0.58 + 0.618034 * s, 0.7, 0.95 - s % 3 / 8) for s in range(256))
        picture.putpalette([round(255 * part) for colour in hues for part in colour])
    with replacing(path) as file:
        picture.save(file, "PNG", **options)
