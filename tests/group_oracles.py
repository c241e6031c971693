"""Independent answers for the tasks that divide nodes into groups."""

import functools

import numpy as np
from scipy.optimize import linear_sum_assignment


@functools.cache
def all_partitions(n):
    """Every partition of n nodes, one to a row, with groups numbered as they first appear."""
    rows = [[0]]
    for _ in range(n - 1):
        rows = [[*row, group] for row in rows for group in range(max(row) + 2)]
    return np.array(rows)


def value_of(matrix, labels):
    labels = np.asarray(labels)
    return matrix[labels[:, None] == labels].sum()


def best_value(matrix, fewest, most):
    rows = all_partitions(len(matrix))
    rows = rows[(fewest <= rows.max(axis=1) + 1) & (rows.max(axis=1) < most)]
    return np.einsum("ij,pij->p", matrix, rows[:, :, None] == rows[:, None, :]).max()


def assert_bound_is_proved(model):
    """The recipe that the manual gives."""
    matrix, k, dual = model.objective_matrix_.toarray(), model.max_groups_, model.relaxation_.dual
    slack = np.diag(dual) - ((k - 1) * matrix + np.diag(matrix.sum(axis=1))) / k
    size = np.abs(matrix).sum()
    assert np.linalg.eigvalsh(slack)[0] >= -1e-14 * size - 1e-300
    assert abs(dual.sum() - model.relaxation_.bound) <= 1e-12 * size + 1e-14 * np.abs(dual).sum()
    assert model.bound_ <= model.relaxation_.bound + 1e-14 * size


def accuracy(truth, labels):
    """The share that is right under the best matching of groups."""
    table = np.zeros((np.max(truth) + 1, np.max(labels) + 1))
    np.add.at(table, (np.ravel(truth).astype(int), np.ravel(labels)), 1)
    return table[linear_sum_assignment(-table)].sum() / np.size(truth)
