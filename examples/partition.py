"""Spread a social network over four servers, with a bound on how few links could cross."""

import networkx as nx
import numpy as np

from graphkit import KEquipartition
from graphkit.plotting import plot_partition

network = nx.powerlaw_cluster_graph(600, 8, 0.6, seed=0)
in_turn = {user: user % 4 for user in network}
servers = KEquipartition(n_parts=4, init=in_turn, random_state=0).fit(network)

crossing = sum(in_turn[u] != in_turn[v] for u, v in network.edges)
print(f"dealing the users out in turn cuts {crossing} links")
print(f"servers of {np.bincount(servers.labels_).tolist()} users cut {servers.objective_:g}")
print(f"no equal shares cut fewer than {np.ceil(servers.bound_):g}")

activity = dict(network.degree)
unequal = KEquipartition(3, sizes=[2, 1, 1], node_weights=activity, imbalance=0.03, random_state=0)
print(f"loads of {unequal.fit(network).part_sizes_.tolist()} cut {unequal.objective_:g}")
plot_partition(servers).savefig("partition.png")
