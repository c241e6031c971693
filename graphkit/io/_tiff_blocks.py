"""TIFF strips and tiles that tifffile decodes only with imagecodecs, which is 30 MB or more.

Pillow's libtiff undoes the compression of a block that is presented to it as 8-bit grey, whatever
its samples are. That leaves predictors and packed bits.
"""

import io
import struct
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from graphkit.io._pixels import check_size

_NONE = 1
_BUILT_IN = (_NONE, 8, 32773, 32946, 34925)  # and Deflate, PackBits and LZMA
_IN_LIBTIFF = (5, 50000)  # LZW and zstd
_DIFFERENCES, _BYTE_DIFFERENCES = 2, 3


def needs_codecs(key: Any) -> bool:
    is_packed = key.bitspersample != 8 * key.dtype.itemsize
    is_predicted = key.predictor == _BYTE_DIFFERENCES or (
        key.predictor > 1 and key.dtype.kind == "f"
    )
    return bool(key.compression not in _BUILT_IN or is_predicted or is_packed)


def decode_blocks(frame: Any, content: bytes) -> NDArray[Any]:
    """The samples as planes by height by width by samples."""
    key = frame.keyframe
    is_known = key.compression in _BUILT_IN + _IN_LIBTIFF and key.predictor <= _BYTE_DIFFERENCES
    if not is_known or (key.dtype.kind != "u" and key.bitspersample != 8 * key.dtype.itemsize):
        try:
            return np.asarray(frame.asarray())
        except (ValueError, NotImplementedError, ImportError):
            name = getattr(key.compression, "name", key.compression)
            remedy = "pip install imagecodecs, or save it with Deflate or LZW"
            raise ValueError(f"this TIFF's encoding ({name}) cannot be read; {remedy}") from None
    planes, _, height, width, samples = key.shaped
    rows, columns = (key.tilelength, key.tilewidth) if key.is_tiled else (key.rowsperstrip, width)
    rows = rows if key.is_tiled else min(rows, height)
    check_size(rows, columns, samples)
    pixels = np.full((planes, height, width, samples), key.nodata, key.dtype)
    places = product(range(planes), range(0, height, rows), range(0, width, columns))
    blocks = zip(frame.dataoffsets, frame.databytecounts, places, strict=True)
    for offset, size, (plane, top, left) in blocks:
        if size:  # GDAL leaves out a block that has no data.
            part = pixels[plane, top : top + rows, left : left + columns]
            row_bytes = (columns * samples * key.bitspersample + 7) // 8
            data = _bytes(content[offset : offset + size], key.compression, len(part), row_bytes)
            part[:] = _values(data, key, columns, samples)[:, : part.shape[1]]
    return pixels


def _bytes(block: bytes, compression: int, height: int, width: int) -> NDArray[np.uint8]:
    if compression == _NONE:
        return np.frombuffer(block, np.uint8, height * width).reshape(height, width)
    tags = {256: width, 257: height, 258: 8, 259: compression, 262: 1, 273: 8, 279: len(block)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    start = struct.pack("<2sHI", b"II", 42, 8 + len(block))
    file = io.BytesIO(start + block + struct.pack("<H", len(tags)) + entries + bytes(4))
    return np.array(Image.open(file, formats=["TIFF"]))


def _values(data: NDArray[np.uint8], key: Any, width: int, samples: int) -> NDArray[Any]:
    height, size, bits = len(data), key.dtype.itemsize, key.bitspersample
    if bits != 8 * size:
        digits = np.unpackbits(data, axis=1)[:, : width * samples * bits]
        values = digits.reshape(height, -1, bits) @ (1 << np.arange(bits, dtype=key.dtype)[::-1])
    elif key.predictor == _BYTE_DIFFERENCES:
        # Each row holds the highest bytes of all its samples, then the next, and so on.
        sums = data.reshape(height, -1, samples).cumsum(axis=1, dtype=np.uint8)
        by_sample = np.ascontiguousarray(sums.reshape(height, size, -1).swapaxes(1, 2))
        values = by_sample.view(key.dtype.newbyteorder(">"))
    else:
        values = data.view(f"{key.parent.byteorder}u{size}").astype(f"u{size}")
        if key.predictor == _DIFFERENCES:
            values = values.reshape(height, width, samples).cumsum(axis=1, dtype=values.dtype)
        values = values.view(key.dtype)
    return values.reshape(height, width, samples)
