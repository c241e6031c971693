import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageDraw

from graphkit.io import FormatError, read_image, read_marks

PIXELS = np.random.default_rng(0).integers(256, size=(6, 8, 3), dtype=np.uint8)


def saved(image, format="PNG", **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return io.BytesIO(file.getvalue())


def png(width, height, depth, rows, kind=2):
    """An RGB file by default, written without Pillow."""
    parts = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, depth, kind, 0, 0, 0),
        b"IDAT": zlib.compress(b"".join(b"\0" + row for row in rows)),
        b"IEND": b"",
    }
    chunks = (
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in parts.items()
    )
    return io.BytesIO(b"\x89PNG\r\n\x1a\n" + b"".join(chunks))


@pytest.mark.parametrize(
    ("pixels", "format"),
    [
        *((PIXELS, format) for format in ("PNG", "TIFF", "BMP", "PPM")),
        (PIXELS[..., 0], "PNG"),
        (np.dstack([PIXELS, PIXELS[..., 0]]), "PNG"),
        (PIXELS[..., 0] * np.uint16(201), "PNG"),
        ((PIXELS[..., 0] * np.uint16(201)).astype(">u2"), "TIFF"),
        (PIXELS[..., 0] / np.float32(7), "TIFF"),
    ],
)
def test_values_come_back_as_written(pixels, format):
    assert np.array_equal(read_image(saved(Image.fromarray(pixels), format)), pixels)


def test_16_bit_colour_keeps_both_bytes():
    deep = PIXELS * np.uint16(201)
    read = read_image(png(8, 6, 16, [row.astype(">u2").tobytes() for row in deep]))
    assert read.dtype == np.uint16 and np.array_equal(read, deep)


def test_16_bit_grey_with_alpha_and_ppm_keep_both_bytes():
    deep = (PIXELS * np.uint16(201)).astype(">u2")
    read = read_image(png(8, 6, 16, [row[:, :2].tobytes() for row in deep], kind=4))
    assert np.array_equal(read, deep[..., [0, 0, 0, 1]])
    assert np.array_equal(read_image(io.BytesIO(b"P6\n8 6\n65535\n" + deep.tobytes())), deep)


def test_frames_of_an_animation_are_pages():
    first, second = Image.fromarray(PIXELS), Image.fromarray(~PIXELS)
    content = saved(first, save_all=True, append_images=[second]).getvalue()
    with pytest.warns(UserWarning, match="2 pages"):
        assert np.array_equal(read_image(io.BytesIO(content)), PIXELS)
    assert np.array_equal(read_image(io.BytesIO(content), page=2), ~PIXELS)


def test_palette_cmyk_and_1_bit_become_plain():
    palette = Image.fromarray(np.eye(2, dtype=np.uint8))
    palette.putpalette([1, 2, 3, 4, 5, 6])
    assert read_image(saved(palette))[0].tolist() == [[4, 5, 6], [1, 2, 3]]
    assert read_image(saved(palette, transparency=0))[0, :, 3].tolist() == [255, 0]
    cyan = Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    assert np.allclose(read_image(saved(cyan, "JPEG")), (0, 255, 255), atol=3)
    assert read_image(saved(Image.new("1", (1, 1), 1))).tolist() == [[255]]


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, -1), (8, 1)])
@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_exif_turns_the_image_upright(orientation, turns, format):
    exif = Image.Exif()
    exif[0x0112] = orientation
    content = saved(Image.fromarray(PIXELS), format, exif=exif).getvalue()
    for source in (io.BytesIO(content), Image.open(io.BytesIO(content))):
        assert np.array_equal(read_image(source), np.rot90(PIXELS, turns))


@pytest.mark.parametrize("side", [8001, 10_000, 1_000_000])
def test_a_huge_image_is_refused_from_its_header(side):
    with pytest.raises(FormatError, match="limit of 64,000,000 pixels"):
        read_image(png(side, side, 8, []))


def test_what_is_no_image_is_named(tmp_path):
    whole = saved(Image.fromarray(PIXELS)).getvalue()
    for content, cause in ((b"", "empty"), (b"a,b\n", "not an image"), (whole[:90], "damaged")):
        (tmp_path / "x.png").write_bytes(content)
        with pytest.raises(FormatError, match=rf"x\.png: .*{cause}"):
            read_image(tmp_path / "x.png")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", ["PNG", "JPEG", "GIF", "BMP", "WEBP"])
def test_damage_gives_pixels_or_our_error(format):
    rng, whole = np.random.default_rng(0), saved(Image.fromarray(PIXELS), format).getvalue()
    refused = 0
    for _ in range(40):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=3)] ^= 8
        try:
            assert read_image(io.BytesIO(damaged[: rng.integers(2 * len(whole))])).ndim in (2, 3)
        except FormatError:
            refused += 1
    assert refused


def strokes(mode, canvas, first, second, soft=False):
    scale = 4 if soft else 1
    image = Image.new(mode, (120 * scale, 80 * scale), canvas)
    for colour, line in ((first, (10, 10, 110, 30)), (second, (10, 70, 110, 50))):
        ImageDraw.Draw(image).line([scale * at for at in line], colour, width=5 * scale)
    return image.resize((120, 80), Image.Resampling.LANCZOS)


@pytest.mark.parametrize(
    "style",
    [
        ("RGB", "white", "red", "blue"),
        ("RGB", "white", "black", "yellow"),
        ("RGB", "black", "white", "darkgreen"),
        ("RGBA", (9, 9, 9, 0), "black", "white"),
        ("RGBA", (0, 0, 0, 0), (255, 0, 0, 100), (0, 0, 255, 255)),
        ("RGBA", "white", "red", "pink"),
        ("L", 255, 0, 128),
    ],
    ids=str,
)
@pytest.mark.parametrize("saving", ["hard", "soft", "jpeg"])
def test_painted_strokes_become_two_marks(style, saving):
    jpeg = saving == "jpeg" and style[0] != "RGBA"
    image = strokes(*style, soft=saving != "hard")
    marks = read_marks(saved(image, "JPEG", quality=90) if jpeg else saved(image))
    assert np.unique(marks[:40]).tolist() == [0, 1] and np.unique(marks[40:]).tolist() == [0, 2]
    assert 300 < np.count_nonzero(marks) < 1400


def test_grey_and_palette_marks_keep_their_numbers():
    grey = strokes("L", 0, 200, 3)
    assert np.array_equal(read_marks(saved(grey)), grey)
    numbers = np.array(grey)
    grey.putpalette(np.arange(768, dtype=np.uint8).tobytes())
    assert np.array_equal(read_marks(saved(grey)), numbers)


def test_a_picture_is_not_a_canvas():
    with pytest.raises(FormatError, match="blank or transparent canvas"):
        read_marks(Image.fromarray(PIXELS))
