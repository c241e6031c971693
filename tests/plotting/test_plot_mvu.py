import io

import numpy as np
import pytest

from graphkit import MVU
from graphkit.datasets import make_s_roll, make_trefoil_knot
from graphkit.plotting import plot_mvu

X, ALONG = make_s_roll(120, random_state=0)


@pytest.fixture(scope="module")
def model():
    return MVU(random_state=0).fit(X)


def test_it_shows_the_embedding_and_the_spectrum(model):
    points, spectrum, scale = plot_mvu(model, ALONG, color_name="along").axes
    assert np.array_equal(points.collections[0].get_offsets(), model.embedding_)
    assert np.array_equal(points.collections[0].get_array(), ALONG)
    heights = [bar.get_height() for bar in spectrum.patches]
    assert heights[:2] == pytest.approx(model.explained_variance_ratio_)
    assert scale.get_ylabel() == "along"


@pytest.mark.parametrize(
    ("color", "legend"),
    [
        (["10", "9", "-1"] * 40, ["-1", "9", "10"]),
        (["_a", "$\\b{$"] * 60, ["\\$\\b{\\$", "_a"]),
        ([f"p{i:03}" for i in range(120)], [f"p{i:03}" for i in range(20)] + ["others"]),
    ],
)
def test_classes_get_a_legend_that_stays_text(model, color, legend):
    figure = plot_mvu(model, color)
    figure.savefig(io.BytesIO(), dpi=30)
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == legend


def test_torn_edges_are_drawn_and_counted():
    cut = MVU(tear=True).fit(make_trefoil_knot(200)[0])
    points = plot_mvu(cut).axes[0]
    assert np.array_equal(points.collections[1].get_segments(), cut.embedding_[cut.torn_edges_])
    assert f"{len(cut.torn_edges_)} torn edges" in points.get_title()


def test_a_colour_is_needed_for_each_point(model):
    with pytest.raises(ValueError, match="shape"):
        plot_mvu(model, [1, 2])
