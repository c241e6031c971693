"""Run the examples of the four main uses, and put their pictures side by side.

python examples/gallery.py [OUT.png]
"""

import runpy
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image, ImageDraw

HERE = Path(__file__).resolve().parent
WIDE, HEIGHT, BAND = 1456, 624, 70
# The example, its title, its place, and how much of its picture to show.
TILES = [
    ("mvu", "MVU unrolls a Swiss roll", (0, 0), WIDE),
    ("maxsat", "MaxSAT plans a conference", (WIDE, 0), WIDE // 2),
    ("segmentation", "ImageSegmenter follows strokes", (0, HEIGHT + BAND), WIDE),
    ("communities", "CommunityDetection finds groups", (WIDE, HEIGHT + BAND), 680),
]

gallery = Image.new("RGB", (WIDE * 3 // 2, 2 * (HEIGHT + BAND)), "white")
with tempfile.TemporaryDirectory() as folder, chdir(folder):
    for name, title, (x, y), width in TILES:
        runpy.run_path(str(HERE / f"{name}.py"))
        with Image.open(f"{name}.png") as picture:
            gallery.paste(picture.crop((0, 0, width, HEIGHT)), (x, y + BAND))
        ImageDraw.Draw(gallery).text((x + 20, y + 15), title, "black", font_size=34)
gallery.thumbnail((1500, 1500), Image.Resampling.LANCZOS)
gallery.save(sys.argv[1] if sys.argv[1:] else "gallery.png", optimize=True)
