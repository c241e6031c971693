"""Groups for new nodes, beside fitted ones that stay where they are."""

import numpy as np

from graphkit.estimators._base import UNPLACED, Labels
from graphkit.estimators._communities._moves import move_nodes
from graphkit.estimators._communities._potts import Potts

_WAVES = 30


def place(potts: Potts, labels: Labels, n_groups: int) -> Labels:
    """Outwards from the fitted nodes, so that a new node sees its neighbours' groups.

    A node that costs nothing anywhere joins the largest group.
    """
    settled, edges = (labels != UNPLACED) | ~potts.masses.any(axis=1), abs(potts.edges())
    for _ in range(_WAVES):
        reached = (labels == UNPLACED) & (edges @ (labels != UNPLACED) > 0)
        if not reached.any():
            break
        labels = move_nodes(potts._replace(pinned=~reached), labels, n_groups, None, None)
    labels = move_nodes(potts._replace(pinned=settled), labels, n_groups, None, None)
    return np.maximum(labels, 0).astype(np.int64)
