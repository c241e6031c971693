"""Segment a noisy drawing, first on its own and then from two strokes."""

import numpy as np
from PIL import Image, ImageDraw

from graphkit import ImageSegmenter
from graphkit.plotting import plot_segments

drawing = Image.new("RGB", (240, 160), "skyblue")
pen = ImageDraw.Draw(drawing)
pen.rectangle((0, 110, 240, 160), "olivedrab")
pen.ellipse((180, 15, 220, 55), "gold")
pen.polygon([(40, 125), (40, 75), (80, 40), (120, 75), (120, 125)], "firebrick")
image = np.random.default_rng(0).normal(drawing, 20).clip(0, 255).astype(np.uint8)

parts = ImageSegmenter(n_segments=4, random_state=0).fit(image)
print("pixels in each segment:", np.bincount(parts.labels_.ravel()))
plot_segments(parts, image).savefig("segments.png")

marks = np.zeros(image.shape[:2], int)
marks[70:110, 80] = 1  # The house.
marks[25:145, 200] = 2  # Everything else.
house = ImageSegmenter(random_state=0).fit(image, seeds=marks)
print(f"the house has {np.sum(house.labels_ == 1)} pixels; the cut's gap is {house.gap_:.1%}")
plot_segments(house, image, seeds=marks).savefig("house.png")
