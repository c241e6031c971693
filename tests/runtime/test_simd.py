import numpy as np
import pytest

from graphkit._runtime._kernel import bare_kernel
from graphkit._runtime._simd import (
    aligned_zeros,
    dot,
    double,
    gather,
    lanes_of,
    load,
    padded,
    padded_width,
    store,
    total,
    where_positive,
)


@bare_kernel
def _use_every_operation(indptr, indices, values, rows, out, lanes):
    field = gather(indptr, indices, values, 0, rows, lanes, 1)
    store(out, 0, field)
    store(out, 1, where_positive(field - 0.5, load(rows, 1, lanes) * field, -2))
    return dot(field, field), total(double(field))


@pytest.mark.parametrize(("dtype", "width"), [(np.float32, 48), (np.float64, 8), (np.int8, 32)])
def test_rows_compute_what_numpy_does(dtype, width):
    rows = np.random.default_rng(0).integers(-5, 5, (4, width)).astype(dtype)
    out = np.zeros((2, width), dtype)
    csr = np.array([0, 2, 3], np.uint32), np.array([3, 0, 1], np.uint32), np.array([2.0, -1, 7])

    squared, summed = _use_every_operation(*csr, rows, out, lanes_of(rows))

    field = 2.0 * rows[3] - rows[0]
    np.testing.assert_array_equal(out, [field, np.where(field > 0.5, rows[1] * field, -2)])
    assert (squared, summed) == (field @ field, field.sum())


def test_padding_is_aligned_zero_and_takes_few_widths():
    assert {padded_width(columns) for columns in range(1, 129)} == {16, 32, 48, 64, 96, 128}
    assert all(padded_width(columns) >= columns for columns in range(1, 600))
    wide = padded(np.ones((3, 5)), np.float32)
    assert wide.ctypes.data % 64 == 0
    assert wide.shape == (3, 16) and wide.sum() == 15


def test_rows_that_a_kernel_would_misread_are_refused():
    for matrix in (np.zeros((4, 5)), aligned_zeros(4, 32, np.float32)[:, :16]):
        with pytest.raises(ValueError, match="contiguous"):
            lanes_of(matrix)
