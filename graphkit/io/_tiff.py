"""TIFF, through tifffile: its pages, its channels and its no-data value."""

import io
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from graphkit.io._pixels import Bands, check_size, chosen_page
from graphkit.io._tiff_blocks import decode_blocks, needs_codecs

_ORIENTATION, _NO_DATA = 274, 42113
_GREY, _RGB, _PALETTE, _CMYK = 1, 2, 3, 5
_PREMULTIPLIED, _ALPHA = 1, 2
# JPEG in its two forms, and WebP.
_PICTURE_CODECS = (6, 7, 50001)
_MOST_CHANNELS_LAST = 16


def read_tiff(
    content: bytes, page: int | None, read_frame: Callable[[int], NDArray[Any]]
) -> NDArray[Any]:
    """``read_frame`` renders one frame, for colour spaces and codecs that tifffile leaves alone."""
    with _faults_as_errors() as faults, tifffile.TiffFile(io.BytesIO(content)) as file:
        first: Any = file.pages[0]
        check_size(first.imagelength, first.imagewidth, first.samplesperpixel)
        series = [one for one in file.series if not one.keyframe.is_reduced] or file.series
        if faults:  # The chain of pages or their description is broken, so some would be lost.
            raise ValueError(f"the image is damaged ({faults[0]})")
        if len(series) == 1 and _has_channels_last(series[0]):
            check_size(*series[0].shape)
            chosen_page(page, 1)
            return _with_no_data(series[0].asarray().view(Bands), first)
        planes = [plane for one in series for plane in _planes(one)]
        if page is not None and len(planes) == 1:  # Its only pages are channels.
            planes = [[frame] for frame in planes[0]]
        frames = planes[chosen_page(page, len(planes))]
        if any(frame is None for frame in frames):
            raise ValueError("some of the image's channels are missing, or are in another file")
        key = frames[0].keyframe
        check_size(key.imagelength, key.imagewidth, key.samplesperpixel * len(frames))
        if len(frames) == 1 and _is_picture(key):
            return _with_no_data(read_frame(frames[0].index), key, colours=True)
        pixels = np.dstack([_samples(frame, content, read_frame) for frame in frames])
        pixels = _upright(pixels, key.tags.valueof(_ORIENTATION, 1))
        return _with_no_data(
            _interpreted(pixels, key) if len(frames) == 1 else pixels.view(Bands), key
        )


@contextmanager
def _faults_as_errors() -> Iterator[list[str]]:
    """tifffile logs some damage and goes on, and lets any exception through for the rest."""
    faults: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "TiffTag" not in record.getMessage():
            faults.append(record.getMessage().rpartition("> ")[2][:100])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield faults
    except MemoryError:
        raise
    except Exception as error:
        if type(error) is ValueError and _is_ours(error):
            raise
        raise ValueError(f"the image is damaged ({str(error)[:100]})") from None
    finally:
        logger.removeFilter(keep)


def _is_ours(error: BaseException) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return bool(trace and trace.tb_frame.f_globals["__name__"].startswith("graphkit"))


def _has_channels_last(series: Any) -> bool:
    """tifffile stores an array of height by width by 5 as a narrow page for each row."""
    if series.kind != "shaped" or series.axes != "QYX":
        return bool(series.axes == "YXC" and len(series.pages) == series.shape[0] > 1)
    height, width, depth = series.shape
    return bool(depth <= _MOST_CHANNELS_LAST and depth < min(height, width))


def _planes(series: Any) -> list[list[Any]]:
    """The frames of each picture in a series: one, or one for each channel."""
    frames = list(series.pages)
    n_outer = len(series.axes) - len(series.keyframe.axes)
    shape, axes = series.shape[:n_outer], series.axes[:n_outer]
    if (
        series.keyframe.imagedepth > 1
        or math.prod(series.shape) > len(frames) * series.keyframe.size
    ):
        raise ValueError("this stack has no page for each plane; save the plane that you want")
    if "C" not in axes or math.prod(shape) != len(frames):
        return [[frame] for frame in frames]
    numbers = np.moveaxis(np.arange(len(frames)).reshape(shape), axes.index("C"), -1)
    return [[frames[at] for at in plane] for plane in numbers.reshape(-1, numbers.shape[-1])]


def _is_picture(key: Any) -> bool:
    """Whether the samples are codes for colours, and not measurements."""
    if key.compression in _PICTURE_CODECS:
        return True
    is_plain = key.photometric in (_GREY, _RGB) and _PREMULTIPLIED not in key.extrasamples
    is_shallow = key.bitspersample == 8 and key.dtype == np.uint8
    return bool(np.max(key.bitspersample) < 8 or (is_shallow and not is_plain))


def _samples(frame: Any, content: bytes, read_frame: Callable[[int], NDArray[Any]]) -> NDArray[Any]:
    """Height by width by samples, in the machine's byte order."""
    key = frame.keyframe
    if key.dtype is None or key.dtype.kind == "c":
        raise ValueError("the image's samples are not real numbers of a known type")
    ends = map(sum, zip(frame.dataoffsets, frame.databytecounts, strict=False))
    if max(ends, default=math.inf) > len(content):
        raise ValueError("the image is damaged (its pixels are cut short)")
    if key.compression in _PICTURE_CODECS:
        return np.atleast_3d(read_frame(frame.index))
    stored = decode_blocks(frame, content) if needs_codecs(key) else frame.asarray()
    planes, _, height, width, samples = key.shaped
    stored = np.moveaxis(stored.reshape(planes, height, width, samples), 0, 2)
    return stored.reshape(height, width, -1).astype(stored.dtype.newbyteorder("="), copy=False)


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return np.ascontiguousarray(pixels[::-1] if orientation in (3, 4, 7, 8) else pixels)


def _interpreted(pixels: NDArray[Any], key: Any) -> NDArray[Any]:
    """Grey, RGB or RGBA where the file says so, and otherwise bands."""
    n_channels, has_alpha = pixels.shape[2], key.extrasamples[:1] in ((_ALPHA,), (_PREMULTIPLIED,))
    if n_channels == 1:
        return pixels[..., 0]
    if key.photometric == _CMYK and n_channels == 4 and pixels.dtype.kind == "u":
        white = np.iinfo(pixels.dtype).max
        rgb = (white - pixels[..., :3]) * (1 - pixels[..., 3:] / white)
        return rgb.round().astype(pixels.dtype)
    if n_channels == 2 and has_alpha:
        return pixels[..., [0, 0, 0, 1]]
    is_rgba = n_channels == 4 and (has_alpha or not key.extrasamples)
    is_colour = key.photometric == _RGB and (n_channels == 3 or is_rgba)
    return pixels if is_colour else pixels.view(Bands)


def _with_no_data(pixels: NDArray[Any], key: Any, colours: bool = False) -> NDArray[Any]:
    """Masked where GDAL's no-data value stands."""
    try:
        value = float(str(key.tags.valueof(_NO_DATA)).replace(",", "."))
    except ValueError:
        return pixels
    missing: Any
    if colours and key.photometric == _PALETTE and not needs_codecs(key):
        missing = _upright(key.asarray()[..., None] == value, key.tags.valueof(_ORIENTATION, 1))
    elif pixels.dtype.kind == "f":
        with np.errstate(over="ignore"):  # The text may be rounded past the largest float32.
            limit = np.finfo(pixels.dtype).max
            stored = pixels.dtype.type(
                value if math.isinf(value) else np.clip(value, -limit, limit)
            )
        missing = np.isnan(pixels) if math.isnan(value) else pixels == stored
    else:
        missing = pixels == value
    if pixels.ndim == 3 and pixels.dtype.kind == "u" and value in (0, 255):
        # One band at 0 is a pure colour, so a pixel is missing only if all of them are.
        missing = missing.all(axis=2, keepdims=True)
    if not missing.any():
        return pixels
    return np.ma.MaskedArray(pixels, np.broadcast_to(np.asarray(missing), pixels.shape).copy())
