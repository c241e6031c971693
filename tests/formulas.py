"""Formulas as lists of (clause, weight), with None for hard, and checks that share no code."""

import itertools
import lzma
import math

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF

WEIGHTS = {
    "unit": lambda rng: 1,
    "small": lambda rng: rng.randrange(6),
    "spread": lambda rng: 7 ** rng.randrange(8),
    "close above 2^53": lambda rng: 2**62 + rng.randrange(4),
    "beyond int64": lambda rng: rng.choice([1, 3, 2**64 + 1, 2**90]),
}


def random_pairs(rng, n, m, weight, hard=0.0, lengths=(1, 2, 2, 3)):
    """Variables are drawn with replacement, so repeats and tautologies turn up."""
    return [
        (
            [rng.choice([-1, 1]) * rng.randint(1, n) for _ in range(rng.choice(lengths))],
            None if rng.random() < hard else weight(rng),
        )
        for _ in range(m)
    ]


def random_cover(rng, n, m, weight, hard=1.0):
    """Rows over columns that cost something. Each column is chosen by a sign of its own."""
    columns = [rng.choice([-k, k]) for k in range(1, n + 1)]
    rows = [rng.sample(columns, rng.randint(2, max(n // 8, 4))) for _ in range(m)]
    pairs = [(row, None if rng.random() < hard else weight(rng)) for row in rows]
    return pairs + [([-column], weight(rng)) for column in columns]


def pigeons(holes):
    """Hard clauses that cannot all hold, and that no SAT solver refutes quickly."""
    homes = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    clashes = [
        [-a[hole], -b[hole]] for a, b in itertools.combinations(homes, 2) for hole in range(holes)
    ]
    return [(clause, None) for clause in homes + clashes]


def cost_of(pairs, assignment):
    """Infinite if a hard clause is false."""
    true = {k if value else -k for k, value in enumerate(assignment, 1)}
    false = [weight for clause, weight in pairs if true.isdisjoint(clause)]
    return math.inf if None in false else sum(false)


def brute_force(pairs):
    n = max((abs(literal) for clause, _ in pairs for literal in clause), default=0)
    return min(cost_of(pairs, values) for values in itertools.product([False, True], repeat=n))


def as_wcnf(pairs):
    formula = WCNF()
    for clause, weight in pairs:
        if weight != 0:
            formula.append(list(clause), weight)
    return formula


def rc2_optimum(pairs):
    with RC2Stratified(as_wcnf(pairs), exhaust=True, minz=True) as solver:
        if not solver.oracle.solve():
            return math.inf
        return cost_of(pairs, [literal > 0 for literal in _complete(solver.compute(), pairs)])


def _complete(model, pairs):
    true, n = set(model), max(abs(literal) for clause, _ in pairs for literal in clause)
    return [k if k in true else -k for k in range(1, n + 1)]


def as_text(pairs):
    lines = ([("h" if weight is None else weight), *clause, 0] for clause, weight in pairs)
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def pairs_of(formula):
    borders = itertools.pairwise(formula.starts.tolist())
    return [
        (formula.literals[start:stop].tolist(), None if hard else weight)
        for (start, stop), weight, hard in zip(
            borders, formula.weights.tolist(), formula.hard, strict=True
        )
    ]


def parse(path):
    """For tidy files, with one clause on a line."""
    pairs, weighted, top = [], True, math.inf
    with (lzma.open if path.suffix == ".xz" else open)(path, "rt") as file:
        for first, *rest in filter(None, map(str.split, file)):
            if first == "p":
                weighted, top = rest[0] == "wcnf", int(rest[3]) if len(rest) > 3 else math.inf
            elif first.startswith("c"):
                continue
            elif weighted:
                hard = first == "h" or int(first) >= top
                pairs.append((list(map(int, rest[:-1])), None if hard else int(first)))
            else:
                pairs.append((list(map(int, [first, *rest[:-1]])), 1))
    return pairs
