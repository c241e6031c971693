"""Image segmentation: from pixels to an objective over regions, and back."""

from graphkit.estimators._segmenter._estimator import ImageSegmenter
from graphkit.estimators._segmenter._input import Scene, as_image, as_marks, as_scene
from graphkit.estimators._segmenter._picture import Picture

__all__ = ["ImageSegmenter", "Picture", "Scene", "as_image", "as_marks", "as_scene"]
