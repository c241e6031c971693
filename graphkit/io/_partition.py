"""METIS's partition files: the number of each node's part, one on a line."""

import numpy as np
from numpy.typing import NDArray

from graphkit.io._numbers import scan_numbers
from graphkit.io._text import Source, read_text

_LARGEST_LABEL = 2**31 - 1


def read_partition(source: Source, *, encoding: str | None = None) -> NDArray[np.int64]:
    """Read the labels that METIS, KaHIP or ``graphkit partition`` wrote, for use as ``init``.

    Parameters
    ----------
    source : path, "-" or open file
        One label on each line, in the order of the nodes. Lines that start with % or # are skipped.
    encoding : str, optional
        Detected by default.

    Returns
    -------
    ndarray of shape (n_nodes,)

    Examples
    --------
    >>> import io
    >>> from graphkit.io import read_partition
    >>> read_partition(io.StringIO("0\\n1\\n1\\n0\\n")).tolist()
    [0, 1, 1, 0]
    """
    text = read_text(source, encoding)
    numbers = scan_numbers(text)
    labels = numbers.table(1, "the number of a part").ravel()
    if len(labels) == 0:
        raise text.error("the file has no labels")
    valid = (labels >= 0) & (labels <= _LARGEST_LABEL) & (labels == np.floor(labels))
    if not valid.all():
        raise numbers.field_error(int(valid.argmin()), "a label is a whole number from 0; got {}")
    return labels.astype(np.int64)
