"""From labelled regions to labelled pixels, with boundaries moved onto the image's edges."""

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from graphkit._runtime._array import Array
from graphkit._runtime._budget import Budget
from graphkit._runtime._kernel import bare_kernel
from graphkit.estimators._segmenter._picture import Picture
from graphkit.rounding._labels import GROUP

_WORKING_RADII = (4, 3, 2)
_FULL_RADIUS = 2
_PIXELS_BETWEEN_LOOKS = 500_000
_CLOSING_SECONDS = 0.5


def snapped_to_edges(picture: Picture, working: Array, budget: Budget) -> Array:
    """Full-size labels. A pixel near a boundary takes the label of like pixels around it.

    Every label keeps a pixel. Out of time, the rest of the image keeps its regions' outlines.
    """
    budget, labels = budget.with_grace(_CLOSING_SECONDS), working.astype(GROUP)
    own_cells = tuple(map(np.arange, labels.shape))
    covered = None if picture.valid is None else picture.coverage > 0
    for radius in _WORKING_RADII:
        labels = _voted(picture.small, covered, picture.small, labels, own_cells, radius, budget)
    if picture.full.shape == picture.small.shape:
        return labels
    cells = picture.working_cells()
    return _voted(picture.full, picture.valid, picture.small, labels, cells, _FULL_RADIUS, budget)


def _voted(
    image: Array,
    valid: Array | None,
    small: Array,
    labels: Array,
    cells: tuple[Array, ...],
    radius: int,
    budget: Budget,
) -> Array:
    rows, columns = cells
    width = 2 * radius + 1
    contested = maximum_filter(labels, width) != minimum_filter(labels, width)
    voted, votes = labels[np.ix_(rows, columns)], np.zeros(labels.max() + 1)
    scratch = votes, np.empty((width, width))
    band = 1 + _PIXELS_BETWEEN_LOOKS // len(columns)
    for top in range(0, len(rows), band):
        if budget.exhausted:
            break
        part = slice(top, top + band)
        near = small, labels, contested, rows[part], columns
        _vote(image[part], voted[part], *near, radius, *scratch)
    present = np.zeros((2, len(votes)), bool)
    seen = np.s_[:] if valid is None else valid
    present[0, labels], present[1, voted[seen]] = True, True
    if (lost := present[0] & ~present[1]).any():  # Restoring one label may cover another.
        before = labels[np.ix_(rows, columns)]
        restored = np.where(lost[before], before, voted)
        return restored if len(np.unique(restored[seen])) == present[0].sum() else before
    return voted


@bare_kernel
def _vote(
    image: Array,
    voted: Array,
    small: Array,
    labels: Array,
    contested: Array,
    rows: Array,
    columns: Array,
    radius: int,
    votes: Array,
    squares: Array,
) -> None:
    for y, row in enumerate(rows):
        top, bottom = max(row - radius, 0), min(row + radius + 1, small.shape[0])
        for x, column in enumerate(columns):
            if not contested[row, column]:
                continue
            left, right = max(column - radius, 0), min(column + radius + 1, small.shape[1])
            total = 0.0
            for v in range(top, bottom):
                for u in range(left, right):
                    square = 0.0
                    for channel in range(image.shape[2]):
                        square += (image[y, x, channel] - small[v, u, channel]) ** 2
                    squares[v - top, u - left] = square
                    total += square
                    votes[labels[v, u]] = 0.0
            # Likeness is judged against the local contrast, so faint edges count as strong ones.
            noise = 0.25 * total / ((bottom - top) * (right - left)) + 1e-20
            best = labels[row, column]
            for v in range(top, bottom):
                for u in range(left, right):
                    votes[labels[v, u]] += 1 / (squares[v - top, u - left] + noise) ** 3
                    if votes[labels[v, u]] > votes[best]:
                        best = labels[v, u]
            voted[y, x] = best
