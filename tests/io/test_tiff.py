import io
import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image

from graphkit.io import FormatError, read_image
from graphkit.io._pixels import are_bands
from graphkit.io._tiff_blocks import decode_blocks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NOISE = np.random.default_rng(0).uniform(-100, 100, (4, 20, 35, 6))
GREY = NOISE[0, ..., 0].astype(np.float32)


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return io.BytesIO(file.getvalue())


def typed(values, kind):
    return values.astype(kind) if kind[0] == "f" else (values * 1e7).astype("i8").astype(kind)


@pytest.mark.parametrize("kind", ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"])
def test_every_type_order_and_layout(kind):
    choices = itertools.product("<>", (1, 2, 3, 6), ("contig", "separate"))
    for at, (order, channels, layout) in enumerate(choices):
        pixels = typed(NOISE[0, ..., :channels], kind).squeeze()
        stored = np.moveaxis(pixels, 2, 0) if channels > 1 and layout == "separate" else pixels
        file = tiff(
            stored,
            byteorder=order,
            photometric="rgb" if channels == 3 else "minisblack",
            planarconfig=layout if channels > 1 else None,
            compression="zlib" if at % 3 else None,
            tile=(16, 16) if at % 5 == 0 else None,
        )
        read = read_image(file)
        assert read.dtype == pixels.dtype and np.array_equal(read, pixels)
        assert are_bands(read) == (channels in (2, 6))


@pytest.mark.parametrize(
    ("kind", "channels", "predictor"),
    [("u1", 3, 1), ("u1", 3, 2), ("u2", 1, 2), ("i4", 1, 2), ("f4", 1, 1), ("f4", 1, 3)],
)
@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate"])
def test_what_libtiff_compresses(kind, channels, predictor, compression):
    pixels, file = typed(NOISE[0, ..., :channels], kind).squeeze(), io.BytesIO()
    options = {"compression": compression, "tiffinfo": {317: predictor}, "strip_size": 1000}
    Image.fromarray(pixels).save(file, "TIFF", **options)
    assert np.array_equal(read_image(io.BytesIO(file.getvalue())), pixels)


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("P", None), ("CMYK", "tiff_lzw"), ("1", "group4"), ("RGB", "jpeg"), ("LA", None)],
)
def test_codes_for_colours_are_rendered(mode, compression):
    file = io.BytesIO()
    picture = Image.fromarray(typed(NOISE[0, ..., :3], "u1")).convert(mode)
    picture.save(file, "TIFF", compression=compression)
    assert np.array_equal(read_image(io.BytesIO(file.getvalue())), read_image(Image.open(file)))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_agrees_with_pillow(orientation):
    file = tiff(GREY, extratags=[(274, "H", 1, orientation)])
    expected = read_image(Image.open(io.BytesIO(file.getvalue())))
    assert np.array_equal(read_image(file), expected)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("layout", ["contig", "separate"])
@pytest.mark.parametrize("blocks", [{"tile": (16, 16)}, {"rowsperstrip": 7}])
def test_our_own_blocks_agree_with_tifffile(order, layout, blocks):
    options = {"compression": "zlib", "predictor": 2, "photometric": "minisblack", **blocks}
    pixels = typed(NOISE[:, :, :, 0], "i2")
    file = tiff(pixels, byteorder=order, planarconfig=layout, **options)
    with tifffile.TiffFile(file) as opened:
        assert np.array_equal(decode_blocks(opened.pages[0], file.getvalue()).squeeze(), pixels)


def test_12_bit_samples():
    file = tiff(np.uint8([[0x12, 0x3F, 0xED]]), metadata=None)
    with tifffile.TiffFile(file, mode="r+b") as opened:
        opened.pages[0].tags["ImageWidth"].overwrite(2)
        opened.pages[0].tags["BitsPerSample"].overwrite(12)
    assert read_image(io.BytesIO(file.getvalue())).tolist() == [[0x123, 0xFED]]


def test_pages_are_never_dropped_silently():
    stack = typed(NOISE[..., 0], "u2")
    content = tiff(stack, photometric="minisblack").getvalue()
    with pytest.warns(UserWarning, match="4 pages.*page="):
        assert np.array_equal(read_image(io.BytesIO(content)), stack[0])
    assert np.array_equal(read_image(io.BytesIO(content), page=2), stack[1])
    with pytest.raises(FormatError, match="no page 5: the image has 4 pages"):
        read_image(io.BytesIO(content), page=5)
    with pytest.raises(ValueError, match="number from 1"):
        read_image(io.BytesIO(content), page=0)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_pages_that_are_channels_come_together(flavour):
    stack = typed(NOISE, "u2")
    by_channel = np.moveaxis(stack, 3, 1)
    plane = tiff(by_channel[0], metadata={"axes": "CYX"}, **{flavour: True})
    assert np.array_equal(read_image(plane), stack[0])
    volume = tiff(by_channel, metadata={"axes": "ZCYX"}, **{flavour: True})
    assert np.array_equal(read_image(volume, page=3), stack[2])


def test_an_array_with_its_channels_last():
    for metadata in ({}, {"axes": "YXC"}):
        assert np.array_equal(read_image(tiff(NOISE[0], metadata=metadata)), NOISE[0])


@pytest.mark.parametrize("text", ["-9999", "nan", "-3.4028235e+38", "-3.40282346638529e+38"])
def test_no_data_is_masked(text):
    pixels = GREY.copy()
    pixels[:, :3] = np.float32(text)
    read = read_image(tiff(pixels, extratags=[(42113, "s", 0, text)]))
    assert read.mask[:, :3].all() and not read.mask[:, 3:].any()


def test_a_huge_page_is_refused_from_its_header():
    file = tiff(GREY, metadata=None)
    with tifffile.TiffFile(file, mode="r+b") as opened:
        opened.pages[0].tags["ImageWidth"].overwrite(10**8)
    with pytest.raises(FormatError, match="limit of 64,000,000 pixels"):
        read_image(io.BytesIO(file.getvalue()))


@pytest.mark.filterwarnings("ignore")
def test_damage_gives_pixels_or_our_error():
    rng, whole = np.random.default_rng(0), tiff(GREY[:4, :4], compression="zlib").getvalue()
    for _ in range(200):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=2)] ^= np.uint8(1 << rng.integers(8))
        try:
            assert read_image(io.BytesIO(damaged)).ndim in (2, 3)
        except FormatError as error:
            assert str(error).isprintable()
    for end in range(8, len(whole), 7):
        with pytest.raises(FormatError):
            read_image(io.BytesIO(whole[:end]))
