"""BSDS500's segmentations, and the three measures of Arbeláez, Maire, Fowlkes and Malik."""

import numpy as np
from scipy.io import loadmat


def photographs(data, folder):
    return sorted(data.glob(f"images/{folder}/*.jpg"))


def drawn_for(path):
    """Each annotator's segments, numbered from 0."""
    drawn = loadmat(path.with_suffix(".mat"))["groundTruth"][0]
    return [one["Segmentation"][0, 0].astype(int) - 1 for one in drawn]


def overlaps(labels, truth):
    """The share of the image in each pair of segments."""
    width = truth.max() + 1
    counts = np.bincount((labels * width + truth).ravel(), minlength=(labels.max() + 1) * width)
    return counts.reshape(-1, width) / labels.size


def agreement(labels, truths):
    """Covering, Rand index and variation of information in bits: the means over the annotators."""
    measures = []
    for truth in truths:
        both = overlaps(labels, truth)
        found, drawn = both.sum(axis=1), both.sum(axis=0)
        covering = (both / np.maximum(found[:, None] + drawn - both, 1e-12)).max(axis=0) @ drawn
        rand = 1 - found @ found - drawn @ drawn + 2 * np.square(both).sum()
        measures.append((covering, rand, 2 * _entropy(both) - _entropy(found) - _entropy(drawn)))
    return np.mean(measures, axis=0)


def _entropy(shares):
    return -shares[shares > 0] @ np.log2(shares[shares > 0])
