"""``read_image``: from a picture file to an array, upright and at its full depth."""

import io
import re
import struct
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from graphkit.io._errors import FormatError
from graphkit.io._text import Source, read_content

MAX_PIXELS = 64_000_000
# Pillow knows more, but some of those start other programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM", "JPEG2000", "AVIF")
_KEPT_MODES = ("L", "RGB", "RGBA", "I", "F")
_DEEP_COLOUR = re.compile(r"(RGBA?;16)([BLN])")


def read_image(source: Source | Image.Image) -> NDArray[Any]:
    """Read a picture, turned upright as its EXIF data says.

    Parameters
    ----------
    source : path, "-", open binary file or PIL image
        PNG, JPEG, TIFF, BMP, GIF, WebP, PPM, JPEG 2000 or AVIF. Of several frames, the first.

    Returns
    -------
    ndarray of shape (height, width), (height, width, 3) or (height, width, 4)
        Grey, RGB or RGBA. Palette, CMYK and 1-bit images become 8-bit. Deeper ones keep their
        values, as uint16, int32 or float32.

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
    with opened(source) as (image, content):
        pixels = pixels_of(image)
        if content and (low_bytes := _low_bytes(content)) is not None:
            return pixels.astype(np.uint16) << 8 | low_bytes
        return pixels


def check_size(height: int, width: int) -> None:
    if height * width > MAX_PIXELS:
        raise ValueError(
            f"the image is {width:,} by {height:,}, past the limit of {MAX_PIXELS:,} pixels; "
            "shrink it first"
        )


@contextmanager
def opened(source: Source | Image.Image) -> Iterator[tuple[Image.Image, bytes]]:
    """The upright image and its file's content. Inside, a ``ValueError`` gets the file's name."""
    if isinstance(source, Image.Image):
        name, content = str(getattr(source, "filename", "") or "the image"), b""
    else:
        name, read = read_content(source)
        if isinstance(read, str):
            raise FormatError(name, "an image must be opened in binary mode")
        content = read
    try:
        image = source if isinstance(source, Image.Image) else _open(content)
        check_size(image.height, image.width)
        yield ImageOps.exif_transpose(image), content
    except UnidentifiedImageError:
        cause = "this is not an image in a known format, such as PNG, JPEG or TIFF"
        raise FormatError(name, cause if content else "the file is empty") from None
    except Image.DecompressionBombError:
        cause = f"the image is past the limit of {MAX_PIXELS:,} pixels; shrink it first"
        raise FormatError(name, cause) from None
    except ValueError as error:
        raise FormatError(name, str(error)) from None
    except (OSError, SyntaxError, EOFError, TypeError, OverflowError, struct.error) as error:
        raise FormatError(name, f"the image is damaged ({error})") from None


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


def _low_bytes(content: bytes) -> NDArray[np.uint8] | None:
    """Pillow keeps the high byte of 16-bit colour. Told the wrong byte order, it keeps the low."""
    image: Any = _open(content)
    tiles = []
    for tile in image.tile:
        arguments = tile.args if isinstance(tile.args, tuple) else (tile.args,)
        if not (deep := _DEEP_COLOUR.fullmatch(str(arguments[0]))):
            return None
        order = sys.byteorder[0].upper() if deep[2] == "N" else deep[2]
        swapped = deep[1] + ("L" if order == "B" else "B")
        args = (swapped, *arguments[1:]) if isinstance(tile.args, tuple) else swapped
        tiles.append(tile._replace(args=args))
    if not tiles or "transparency" in image.info:
        return None
    image.tile = tiles
    return np.array(ImageOps.exif_transpose(image))
