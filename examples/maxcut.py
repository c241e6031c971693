"""Find a low-energy state of a spin glass, with a bound on how much lower one could be."""

from graphkit import MaxCut
from graphkit.datasets import make_spin_glass
from graphkit.plotting import plot_maxcut

glass = make_spin_glass((30, 30), random_state=0)
cut = MaxCut(random_state=0).fit(glass)

print(f"hyperplanes alone cut {cut.rounded_objective_:g}, and local search {cut.objective_:g}")
print(f"no cut exceeds {cut.bound_:.2f}, so the gap is at most {cut.gap_:.1%}")
plot_maxcut(cut).savefig("maxcut.png")
