"""Community detection: groups of any size."""

from graphkit.estimators._communities._estimator import CommunityDetection
from graphkit.estimators._communities._measures import block_densities
from graphkit.estimators._communities._potts import Potts
from graphkit.estimators._communities._relaxation import objective_matrix, relax_groups
from graphkit.estimators._communities._round import nearest, round_to_groups, round_to_pinned
from graphkit.estimators._communities._search import GroupSearch, search_groups

__all__ = [
    "CommunityDetection",
    "GroupSearch",
    "Potts",
    "block_densities",
    "nearest",
    "objective_matrix",
    "relax_groups",
    "round_to_groups",
    "round_to_pinned",
    "search_groups",
]
