"""Community detection: groups of any size."""

from graphkit.estimators._communities._estimator import CommunityDetection
from graphkit.estimators._communities._measures import block_densities
from graphkit.estimators._communities._moves import connected_pieces
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._relaxation import objective_matrix, relax_groups
from graphkit.estimators._communities._round import nearest, round_to_groups, round_to_pinned
from graphkit.estimators._communities._search import GroupSearch, search_groups
from graphkit.estimators._communities._sums import GroupSums, sums_bytes
from graphkit.estimators._communities._tighten import GroupProof, is_affordable, tighten_groups

__all__ = [
    "CommunityDetection",
    "GroupProof",
    "GroupSearch",
    "GroupSums",
    "Potts",
    "block_densities",
    "connected_pieces",
    "is_affordable",
    "nearest",
    "objective_matrix",
    "relax_groups",
    "round_to_groups",
    "round_to_pinned",
    "search_groups",
    "sums_bytes",
    "tighten_groups",
]
