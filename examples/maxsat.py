"""Give talks time slots so that no speaker clashes, and few listeners miss a talk they want."""

from itertools import combinations

import numpy as np

from graphkit import MaxSAT
from graphkit.plotting import plot_maxsat

N_TALKS, N_SLOTS = 16, 4
rng = np.random.default_rng(0)
speakers = rng.permutation(N_TALKS) // 2
wishes = rng.random((40, N_TALKS)) < 0.15
held = np.arange(1, N_TALKS * N_SLOTS + 1).reshape(N_TALKS, N_SLOTS)  # A variable for each choice.

clauses = [(slots, None) for slots in held]  # None marks a hard clause.
for a, b in combinations(range(N_TALKS), 2):
    weight = None if speakers[a] == speakers[b] else np.sum(wishes[:, a] & wishes[:, b])
    clauses += [([-held[a, slot], -held[b, slot]], weight) for slot in range(N_SLOTS)]

plan = MaxSAT(random_state=0).fit(clauses)

print(f"{plan.status_}: {plan.objective_} clashing wishes, and no plan has under {plan.bound_}")
print("slot of each talk:", plan.assignment_[held - 1].argmax(axis=1))
plot_maxsat(plan).savefig("maxsat.png")
