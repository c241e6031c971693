"""What the readers of pictures share: the limits, the choice of a page, and bands."""

import warnings
from typing import Any

import numpy as np

from graphkit._runtime._wording import counted

MAX_PIXELS = 64_000_000
MAX_SAMPLES = 8 * MAX_PIXELS


class Bands(np.ndarray):
    """An image whose channels are separate measurements: not RGB, and none of them alpha."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else array.view(Bands)


def are_bands(pixels: Any) -> bool:
    """Whether the file said that the channels of an array, masked or not, are `Bands`."""
    return isinstance(np.ma.getdata(pixels, subok=True), Bands)


def check_size(height: int, width: int, channels: int = 1) -> None:
    size = f"the image is {width:,} by {height:,}"
    if height * width > MAX_PIXELS:
        raise ValueError(f"{size}, past the limit of {MAX_PIXELS:,} pixels; shrink it first")
    if height * width * channels > MAX_SAMPLES:
        limit = f"the limit of {MAX_SAMPLES:,} samples"
        raise ValueError(f"{size} by {channels:,} channels, past {limit}; shrink it first")


def chosen_page(page: int | None, n_pages: int) -> int:
    """The position of a page that is numbered from 1."""
    if page is None and n_pages > 1:
        message = f"The image has {n_pages:,} pages, and only the first is read."
        warnings.warn(f"{message} Choose one with page= or --page.", stacklevel=4)
    if page is not None and page > n_pages:
        raise ValueError(f"there is no page {page}: the image has {counted(n_pages, 'page')}")
    return (page or 1) - 1
