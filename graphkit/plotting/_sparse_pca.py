"""The loadings of sparse components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from graphkit.plotting._style import BLUE, ORANGE, panels, plain_text

_MOST_COMPONENTS = 3
_MOST_BARS = 25


def plot_sparse_pca(model: Any, feature_names: Sequence[Any] | None = None) -> Figure:
    """The largest loadings of a fitted ``SparsePCA``'s first three components."""
    check_is_fitted(model)
    if feature_names is None:
        feature_names = getattr(model, "feature_names_in_", range(model.n_features_in_))
    components = model.components_[:_MOST_COMPONENTS]
    figure, axes = panels(len(components))
    for number, (ax, loadings) in enumerate(zip(axes, components, strict=True)):
        used = int(np.count_nonzero(loadings))
        shown = np.argsort(-np.abs(loadings), kind="stable")[: min(used, _MOST_BARS)]
        colours = np.where(loadings[shown] > 0, BLUE, ORANGE).tolist()
        ax.barh(range(len(shown)), loadings[shown], color=colours)
        ax.set_yticks(range(len(shown)), [plain_text(feature_names[k]) for k in shown], fontsize=8)
        ax.set_ylim(max(len(shown), 8) - 0.4, -0.6)
        ax.set_xlabel("loading" + f" (the largest {len(shown)})" * (len(shown) < used))
        share = model.explained_variance_ratio_[number]
        ax.set_title(
            f"{number + 1}: {share:.1%} of the variance, {used} of {len(loadings)} features"
        )
        ax.spines[["top", "right"]].set_visible(False)
    return figure
