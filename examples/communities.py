"""Recover three planted groups from a sparse graph, and compare with choosing their number."""

from sklearn.metrics import adjusted_rand_score

from graphkit import CommunityDetection
from graphkit.datasets import make_block_model
from graphkit.plotting import plot_communities

graph, planted = make_block_model([150, 100, 50], p=0.12, q=0.01, random_state=0)

three = CommunityDetection(n_communities=3, random_state=0).fit(graph)
print(f"modularity {three.modularity_:.3f}; no three groups exceed {three.bound_:.3f}")
print(f"agreement with the planted groups: {adjusted_rand_score(planted, three.labels_):.2f}")

blocks = CommunityDetection(model="sbm", random_state=0).fit(graph)
print(f"the block model finds {blocks.n_communities_} groups, with densities")
print(blocks.block_densities_.round(3))
plot_communities(three).savefig("communities.png")
