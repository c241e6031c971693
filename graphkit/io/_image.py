"""``read_image``: from a picture file to an array, upright and at its full depth."""

import io
import math
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from graphkit.io._errors import FormatError
from graphkit.io._pixels import MAX_PIXELS, check_size, chosen_page
from graphkit.io._text import Source, read_content, refuse_binary

# Pillow knows more, but some of those start other programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM", "JPEG2000", "AVIF")
_KEPT_MODES = ("L", "RGB", "RGBA", "I", "F")
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURE_MAGIC = (b"\x89PNG", b"\xff\xd8", b"GIF8", *_TIFF_MAGIC)
_DEEP_PPM = re.compile(rb"P6" + rb"(?:\s|#.*\n)++(\d{1,9})" * 3 + rb"\s")
_DAMAGE = (OSError, SyntaxError, EOFError, TypeError, OverflowError, IndexError, struct.error)


def read_image(source: Source | Image.Image, *, page: int | None = None) -> NDArray[Any]:
    """Read a picture, turned upright as its EXIF data says.

    Parameters
    ----------
    source : path, "-", open binary file or PIL image
        PNG, JPEG, TIFF, BMP, GIF, WebP, PPM, JPEG 2000 or AVIF.
    page : int, optional
        Which page of a stack or frame of an animation, from 1. None is the first, with a warning
        if there are more. Pages that a TIFF declares to be channels are read together.

    Returns
    -------
    ndarray of shape (height, width) or (height, width, channels)
        Grey, RGB, RGBA, or a TIFF's own channels. Palette, CMYK and 1-bit images become 8-bit.
        Deeper ones keep their type and values. Where a TIFF holds its no-data value, the result is
        a masked array.

    Raises
    ------
    graphkit.io.FormatError
        The file is not an image, is damaged, or has more than 64 million pixels.

    Examples
    --------
    >>> from PIL import Image
    >>> read_image(Image.new("CMYK", (3, 2))).shape
    (2, 3, 3)
    """
    if page is not None and (isinstance(page, bool) or not isinstance(page, Integral) or page < 1):
        raise ValueError(f"page must be a number from 1; got {page!r}")
    with opened(source) as content:
        if isinstance(content, Image.Image):
            if page is not None:
                raise ValueError("page goes with a file; call seek() on a PIL image")
            return pixels_of(upright(content))
        if content.startswith(_TIFF_MAGIC):
            from graphkit.io._tiff import read_tiff

            return read_tiff(content, page, lambda frame: pixels_of(upright(content, frame)))
        image = _open(content)
        # The further frames of a JPEG are previews and gain maps.
        frame = chosen_page(page, 1 if image.format == "MPO" else getattr(image, "n_frames", 1))
        deep = None if frame else _deep_colour(content)
        return pixels_of(upright(content, frame)) if deep is None else deep


@contextmanager
def opened(source: Source | Image.Image) -> Iterator[Image.Image | bytes]:
    """The image or its file's content. Inside, a ``ValueError`` gets the file's name."""
    content: Image.Image | bytes | str
    if isinstance(source, Image.Image):
        name, content = str(getattr(source, "filename", "") or "the image"), source
    else:
        name, content = read_content(source)
    if isinstance(content, str):
        raise FormatError(name, "an image must be opened in binary mode")
    try:
        yield content
    except UnidentifiedImageError:
        if isinstance(content, bytes) and not content.startswith(_PICTURE_MAGIC):
            refuse_binary(name, content, "save the picture as TIFF or PNG")
        cause = "this is not an image in a known format, such as PNG, JPEG or TIFF"
        raise FormatError(name, cause if content else "the file is empty") from None
    except Image.DecompressionBombError:
        cause = f"the image is past the limit of {MAX_PIXELS:,} pixels; shrink it first"
        raise FormatError(name, cause) from None
    except ValueError as error:
        raise FormatError(name, str(error)) from None
    except _DAMAGE as error:
        raise FormatError(name, f"the image is damaged ({error})") from None


def upright(content: Image.Image | bytes, frame: int = 0) -> Image.Image:
    image = _open(content) if isinstance(content, bytes) else content
    if frame:
        image.seek(frame)
    check_size(image.height, image.width)
    return ImageOps.exif_transpose(image)


def pixels_of(image: Image.Image) -> NDArray[Any]:
    if image.mode.startswith("I;16"):
        return np.array(image).astype(np.uint16, copy=False)
    if image.has_transparency_data and image.mode not in ("I", "F"):
        image = (image.convert("LA") if image.mode == "La" else image).convert("RGBA")
    elif image.mode not in _KEPT_MODES:
        image = image.convert("L" if image.mode == "1" else "RGB")
    return np.array(image)


def _open(content: bytes) -> Image.Image:
    Image.init()
    with warnings.catch_warnings():  # Our own limit is lower, and is checked next.
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        return Image.open(io.BytesIO(content), formats=[f for f in _FORMATS if f in Image.OPEN])


def _deep_colour(content: bytes) -> NDArray[np.uint16] | None:
    """16-bit colour, or grey with alpha, of which Pillow keeps only the high bytes."""
    image: Any = _open(content)
    check_size(image.height, image.width)
    if (ppm := _DEEP_PPM.match(content)) and int(ppm[3]) > 255:
        shape = image.height, image.width, 3
        return (
            np.frombuffer(content, ">u2", math.prod(shape), ppm.end()).reshape(shape).astype("u2")
        )
    if image.format != "PNG" or len(image.tile) != 1:
        if image.mode in ("LA", "RGB", "RGBA") and _is_deep(image.format, content):
            message = (
                f"The {image.format} image has more than 8 bits a channel, but is read with 8."
            )
            warnings.warn(f"{message} Save it as TIFF or PNG to keep them all.", stacklevel=3)
        return None
    layout, transparent = image.tile[0].args, image.info.get("transparency")
    if layout == "LA;16B":
        return _unpacked_as(content, "RGBA").view(">u2").astype(np.uint16)[..., [0, 0, 0, 1]]
    if layout not in ("RGB;16B", "RGBA;16B"):
        return None
    # Told the wrong byte order, Pillow keeps the low bytes.
    high, low = _unpacked_as(content, layout), _unpacked_as(content, layout[:-1] + "L")
    pixels = (high.astype(np.uint16) << 8 | low).astype(np.uint16, copy=False)
    if transparent is None:
        return pixels
    return np.dstack([pixels, (pixels != transparent).any(axis=2) * np.uint16(2**16 - 1)])


def _unpacked_as(content: bytes, layout: str) -> NDArray[np.uint8]:
    image: Any = _open(content)
    image.tile = [image.tile[0]._replace(args=layout)]
    return np.array(upright(image))


def _is_deep(format: str, content: bytes) -> bool:
    """From the depth in JPEG 2000's SIZ marker, or in AVIF's pixi box."""
    if format == "JPEG2000" and (at := content.find(b"\xff\x4f\xff\x51")) >= 0:
        return content[at + 42] & 127 >= 8
    return format == "AVIF" and (at := content.find(b"pixi")) >= 0 and content[at + 9] > 8
