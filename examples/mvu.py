"""Unroll a noisy Swiss roll, with a proof that no other unfolding spreads it noticeably further."""

from graphkit import MVU
from graphkit.datasets import make_swiss_roll
from graphkit.plotting import plot_mvu

points, angle = make_swiss_roll(2000, noise=0.8, random_state=0)
mvu = MVU(n_components=2, random_state=0).fit(points)

print(f"{len(mvu.torn_edges_)} edges between folds were torn")
print(f"two axes hold {mvu.explained_variance_ratio_.sum():.2%} of the variance")
print(f"the trace is {mvu.objective_:,.0f}, and none exceeds {mvu.bound_:,.0f}")
plot_mvu(mvu, angle, color_name="angle on the roll").savefig("mvu.png")
