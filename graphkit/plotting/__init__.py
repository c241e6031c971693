"""Pictures of fitted estimators. Each task's function returns a matplotlib ``Figure``."""

from graphkit.plotting._communities import plot_communities
from graphkit.plotting._history import plot_history
from graphkit.plotting._maxcut import plot_maxcut
from graphkit.plotting._maxsat import plot_maxsat
from graphkit.plotting._mvu import plot_mvu
from graphkit.plotting._partition import plot_partition
from graphkit.plotting._qubo import plot_qubo
from graphkit.plotting._segments import plot_segments
from graphkit.plotting._sparse_pca import plot_sparse_pca
from graphkit.plotting._words import plot_words

__all__ = [
    "plot_communities",
    "plot_history",
    "plot_maxcut",
    "plot_maxsat",
    "plot_mvu",
    "plot_partition",
    "plot_qubo",
    "plot_segments",
    "plot_sparse_pca",
    "plot_words",
]
