"""Fit the weights of the boundary cues on images/bsds500-tune, and print them.

The borders are those that merging meets under the present weights, so after a change to the cues,
paste the result into graphkit/estimators/_segmenter/_odds.py and run this once more.
"""

from _common import parser_for

import numpy as np
from _bsds import drawn_for, overlaps, photographs
from sklearn.linear_model import LogisticRegression

from graphkit.estimators._segmenter import Picture, as_scene
from graphkit.estimators._segmenter._hierarchy import Level, coarsening
from graphkit.estimators._segmenter._odds import WEIGHTS, size
from graphkit.estimators._segmenter._regions import Regions

BORDERS_A_LEVEL, FEW_REGIONS, RIDGE = 60, 20, 1e-2


def examples(path):
    """Borders of each level: their cues, the share of annotators who part them, and a weight."""
    picture, rng = Picture.of(as_scene(path)), np.random.default_rng(0)
    regions = Regions.of(picture)
    tables = [overlaps(regions.of_pixel, truth) for truth in drawn_for(path)]
    for level, odds, _ in coarsening(Level.finest(picture.lab, regions)):
        if len(odds) == 0:
            break
        members = (level.of_superpixel == np.arange(level.n)[:, None]).astype(float)
        segments = np.column_stack([(members @ table).argmax(axis=1) for table in tables])
        parted = np.not_equal(*segments[level.ends]).mean(axis=1)
        evidence, smaller = level.evidence(), level.areas[level.ends].min(axis=0)
        cues = np.column_stack([evidence[cue] for cue in WEIGHTS])
        some = rng.permutation(len(odds))[:BORDERS_A_LEVEL]
        worth = np.sqrt(smaller[some]) / np.sqrt(smaller[some]).sum()
        terms = np.hstack([cues, cues * size(smaller)[:, None]])
        yield terms[some], parted[some], worth * min(1, level.n / FEW_REGIONS)


def weights(args):
    rows = [row for path in photographs(args.data, "bsds500-tune") for row in examples(path)]
    terms, parted, worth = map(np.concatenate, zip(*rows, strict=True))
    centre, spread = terms.mean(axis=0), np.maximum(terms.std(axis=0), 1e-12)
    both_ways = np.tile((terms - centre) / spread, (2, 1)), np.repeat([1, 0], len(terms))
    model = LogisticRegression(C=1 / (RIDGE * worth.sum()), solver="newton-cholesky")
    model.fit(*both_ways, np.r_[worth * parted, worth * (1 - parted)])
    found = model.coef_[0] / spread
    found[list(WEIGHTS).index("constant")] = model.intercept_[0] - centre @ found
    for cue, pair in zip(WEIGHTS, found.reshape(2, -1).T.round(3).tolist(), strict=True):
        print(f'    "{cue}": {tuple(pair)},')


if __name__ == "__main__":
    weights(parser_for(__doc__, []).parse_args())
