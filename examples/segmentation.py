"""Segment a photograph on its own, and then cut a shape out of it with two strokes."""

import numpy as np
from skimage.data import coffee

from graphkit import ImageSegmenter
from graphkit.plotting import plot_segments

image = coffee()  # By Rachel Michetti, CC0. It comes with scikit-image.

parts = ImageSegmenter(n_segments=4, random_state=0).fit(image)
print("pixels in each segment:", np.bincount(parts.labels_.ravel()))
plot_segments(parts, image).savefig("segments.png")

marks = np.zeros(image.shape[:2], int)
marks[40:360, 288:294] = marks[225:231, 100:460] = 1  # The cup and its saucer.
marks[20:380, 30:36] = marks[20:380, 540:546] = marks[20:26, 30:150] = 2  # The table.
cup = ImageSegmenter(random_state=0).fit(image, seeds=marks)
print(f"the cup and saucer fill {np.mean(cup.labels_ == 1):.0%}; the cut's gap is {cup.gap_:.1%}")
plot_segments(cup, image, seeds=marks).savefig("segmentation.png")
