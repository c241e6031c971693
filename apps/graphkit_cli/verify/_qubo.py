"""The check of a QUBO, as a cut between its variables and one more node that stands for 0."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from graphkit_cli._report import counted, number
from graphkit_cli.verify._claims import (
    EPSILON,
    Lines,
    require,
    require_close,
    require_counts,
    require_unedited,
)
from graphkit_cli.verify._cuts import common_unit, off_diagonal
from graphkit_cli.verify._maxcut import checked_cut_bound
from graphkit_cli.verify._result import Result
from graphkit_cli.verify._tree import tree_lines


def check_qubo(form: Any, result: Result) -> Lines:
    matrix, names = form.matrix, form.variables.tolist()
    yield "Problem", f"the least x'Qx over {counted(len(names), 'variable')} of 0 or 1"
    require_counts(result, n_variables=len(names))
    given = result.part("assignment")
    require(set(given.values) == set(names), "the assignment does not name the input's variables")
    values = [given.take(name, int) for name in names]
    require(set(values) <= {0, 1}, "a variable is neither 0 nor 1")
    x, entries = np.array(values), matrix.tocoo()
    value = math.fsum(entries.data * x[entries.row] * x[entries.col])
    require_close("objective", result.number("objective"), value)
    require_unedited(result, x)
    yield "Answer", f"the assignment has the value {number(value)}"

    # x_i x_j is half of x_i + x_j, less a half if they differ. So x'Qx is minus this cut.
    pairs, spokes = off_diagonal(matrix), sp.csr_array(-matrix.sum(axis=1)[:, None])
    links = sp.csr_array(sp.block_array([[pairs, spokes], [spokes.T, None]]))
    links.eliminate_zeros()
    size = float(abs(matrix.data).sum())
    is_exact = size < 2**48 and np.array_equal(4 * matrix.data, np.round(4 * matrix.data))
    error = 0.0 if is_exact else EPSILON * (np.diff(matrix.indptr).max() + 4) * size
    checked = checked_cut_bound(result, links, -1, 4 * error)
    terms = np.r_[matrix.diagonal(), 2 * pairs.data]
    step = common_unit(terms[terms != 0])
    yield from tree_lines(result, checked._replace(bound=-checked.bound - error), -1, step, size)
