"""Rows of a matrix as vector registers, for use inside kernels.

Loops over a short row do not vectorise well, so kernels hold a whole row as one LLVM vector::

    row = load(factor, i, lanes)
    store(factor, i, (1 / np.sqrt(dot(row, row))) * row)

Rows add, subtract, multiply and divide by lanes, with each other or with a scalar, which takes the
row's precision. ``lanes`` comes from `lanes_of`: its *type* carries the width, so numba compiles
and caches one version of a kernel for each width that is used. Matrices must be C-contiguous.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numpy.typing import DTypeLike

from graphkit._runtime._array import Array
from graphkit._runtime._kernel import inlined

Lanes = tuple[float, ...]

# Callers do not pass an intrinsic's first argument, which a type checker cannot be told.
intrinsic: Any = extending.intrinsic

_LANE_GROUP = 8
_CACHE_LINE = 64
_INT32 = ir.IntType(32)
# Above this size a matrix is out of the fast caches, and its rows are announced ahead.
_CACHE_BYTES = 4 << 20
_PREFETCH_DISTANCE = 96


def padded_width(columns: int) -> int:
    """The narrowest of 16, 32, 48, 64, 96, 128, ... that fits. Few widths mean little compiling."""
    step = max(16, 1 << max((columns - 1).bit_length() - 2, 0))
    return -(-columns // step) * step


def lanes_of(matrix: Array, at_least: DTypeLike = np.float32) -> Lanes:
    """The argument that tells a kernel the width of `matrix`, and the precision to load it in."""
    groups, rest = divmod(matrix.shape[1], _LANE_GROUP)
    if rest or not matrix.flags.c_contiguous:
        raise ValueError(f"rows must be contiguous and a multiple of {_LANE_GROUP} wide")
    return (0.0 if np.result_type(matrix, at_least) == np.float64 else 0,) * groups


def lookahead_for(matrix: Array) -> int:
    """How many nonzeros ahead `gather` should prefetch rows of `matrix`; 0 for not at all."""
    return _PREFETCH_DISTANCE if matrix.nbytes > _CACHE_BYTES else 0


def aligned_zeros(n_rows: int, width: int, dtype: DTypeLike) -> Array:
    """A matrix that starts on a cache line, so that a row touches as few lines as it can."""
    size = n_rows * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(n_rows, width)


def aligned(matrix: Array, dtype: DTypeLike) -> Array:
    """A copy that starts on a cache line."""
    copy = aligned_zeros(len(matrix), matrix.shape[1], dtype)
    copy[:] = matrix
    return copy


def padded(matrix: Array, dtype: DTypeLike) -> Array:
    """An aligned copy, widened with zero columns to a width that kernels take."""
    wide = aligned_zeros(len(matrix), padded_width(matrix.shape[1]), dtype)
    wide[:, : matrix.shape[1]] = matrix
    return wide


class _Row(types.Type):
    """Held in parts whose length is a power of two: LLVM takes any other vector lane by lane."""

    def __init__(self, scalar: Any, width: int) -> None:
        self.scalar, self.width = scalar, width
        self.part_width = width & -width
        self.n_parts = width // self.part_width
        super().__init__(f"Row({scalar}, {width})")

    def part_type(self, context: Any, scalar: Any = None) -> Any:
        return ir.VectorType(context.get_data_type(scalar or self.scalar), self.part_width)


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: _Row) -> None:
        part = ir.VectorType(manager.lookup(row.scalar).get_value_type(), row.part_width)
        super().__init__(manager, row, ir.ArrayType(part, row.n_parts))


def _row_of(matrix: Any, lanes: Any) -> _Row:
    """Rows of small integers, such as spins, are widened to float32 in registers."""
    scalar = types.float64 if types.float64 in (matrix.dtype, lanes.dtype) else types.float32
    return _Row(scalar, _LANE_GROUP * len(lanes))


def _pointers(context: Any, builder: Any, signature: Any, args: Any, row: _Row) -> list[Any]:
    """The addresses of the parts of row ``args[1]`` of the matrix ``args[0]``."""
    kind = signature.args[0]
    matrix = context.make_array(kind)(context, builder, args[0])
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        length = builder.extract_value(matrix.shape, 0)
        last = index if kind.ndim == 2 else builder.add(index, index.type(row.width - 1))
        for end in (index, last):
            cgutils.do_boundscheck(context, builder, end, length)
    # A one-dimensional table is read as overlapping windows, one at every offset.
    stride = row.width if kind.ndim == 2 else 1
    first = builder.gep(matrix.data, [builder.mul(index, index.type(stride))])
    first = builder.bitcast(first, row.part_type(context, kind.dtype).as_pointer())
    return [builder.gep(first, [_INT32(part)]) for part in range(row.n_parts)]


def _parts(context: Any, builder: Any, value: Any, kind: Any, row: _Row) -> list[Any]:
    """Those of a row, or of a scalar that is broadcast, in the precision of `row`."""
    target = row.part_type(context)
    if not isinstance(kind, _Row):
        scalar = context.cast(builder, value, kind, row.scalar)
        first = builder.insert_element(ir.Constant(target, None), scalar, _INT32(0))
        everywhere = ir.Constant(ir.VectorType(_INT32, row.part_width), None)
        return [builder.shuffle_vector(first, first, everywhere)] * row.n_parts
    parts = cgutils.unpack_tuple(builder, value)
    return [_convert(builder, part, kind.scalar, row.scalar, target) for part in parts]


def _operands(context: Any, builder: Any, signature: Any, args: Any, row: _Row) -> Any:
    """For each part, that part of every argument."""
    pairs = zip(args, signature.args, strict=True)
    return zip(*(_parts(context, builder, value, kind, row) for value, kind in pairs), strict=True)


def _convert(builder: Any, part: Any, old: Any, new: Any, target: Any) -> Any:
    if old == new:
        return part
    if not isinstance(old, types.Float):
        return builder.sitofp(part, target)
    if not isinstance(new, types.Float):
        name = f"llvm.rint.v{part.type.count}f{old.bitwidth}"
        kind = ir.FunctionType(part.type, [part.type])
        nearest = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.fptosi(builder.call(nearest, [part]), target)
    return (builder.fpext if new.bitwidth > old.bitwidth else builder.fptrunc)(part, target)


@intrinsic
def zeros(_: Any, matrix: Any, lanes: Any) -> Any:
    """A zero row of the kind that `load` gives for `matrix`."""
    row = _row_of(matrix, lanes)
    return row(matrix, lanes), lambda context, *_: ir.Constant(context.get_value_type(row), None)


@intrinsic
def load(_: Any, matrix: Any, index: Any, lanes: Any) -> Any:
    """Row `index` of `matrix`."""
    row = _row_of(matrix, lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, pointers = row.part_type(context), _pointers(context, builder, signature, args, row)
        stored = [builder.load(pointer, align=1) for pointer in pointers]
        parts = [_convert(builder, part, matrix.dtype, row.scalar, target) for part in stored]
        return cgutils.pack_array(builder, parts)

    return row(matrix, index, lanes), emit


@intrinsic
def store(_: Any, matrix: Any, index: Any, row: Any) -> Any:
    """Write row `index` of `matrix`, rounded to its type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = row.part_type(context, matrix.dtype)
        pointers = _pointers(context, builder, signature, args, row)
        for part, pointer in zip(cgutils.unpack_tuple(builder, args[2]), pointers, strict=True):
            builder.store(_convert(builder, part, row.scalar, matrix.dtype, target), pointer, 1)

    return types.void(matrix, index, row), emit


@intrinsic
def prefetch(_: Any, matrix: Any, index: Any, lanes: Any) -> Any:
    """Start bringing row `index` of `matrix` into the cache."""
    row = _row_of(matrix, lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = _pointers(context, builder, signature, args, row)[0]
        start = builder.bitcast(first, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The second level has far more misses in flight than the first: gathers run twice as fast.
        for_reading, second_level, is_data = _INT32(0), _INT32(2), _INT32(1)
        for offset in range(0, row.width * matrix.dtype.bitwidth // 8, _CACHE_LINE):
            line = builder.gep(start, [_INT32(offset)])
            builder.call(hint, [line, for_reading, second_level, is_data])

    return types.void(matrix, index, lanes), emit


@intrinsic
def double(_: Any, row: Any) -> Any:
    """The row in float64."""
    wide = _Row(types.float64, row.width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, _parts(context, builder, args[0], row, wide))

    return wide(row), emit


def _add_lanes(builder: Any, parts: list[Any], row: _Row) -> Any:
    vector = functools.reduce(functools.partial(builder.fadd, flags=["contract"]), parts)
    lane = vector.type.element
    name = f"llvm.vector.reduce.fadd.v{row.part_width}f{row.scalar.bitwidth}"
    kind = ir.FunctionType(lane, [lane, vector.type])
    reduce = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(reduce, [lane(-0.0), vector], fastmath=["reassoc", "contract"])


@intrinsic
def total(_: Any, row: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _add_lanes(builder, cgutils.unpack_tuple(builder, args[0]), row)

    return row.scalar(row), emit


@intrinsic
def largest(_: Any, row: Any) -> Any:
    """The greatest lane of a row whose width is a power of two, and which has no NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (vector,) = cgutils.unpack_tuple(builder, args[0])
        name = f"llvm.vector.reduce.fmax.v{row.part_width}f{row.scalar.bitwidth}"
        kind = ir.FunctionType(vector.type.element, [vector.type])
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [vector], fastmath=["nnan", "nsz"])

    return row.scalar(row), emit


@intrinsic
def dot(_: Any, x: Any, y: Any) -> Any:
    """The inner product of two rows."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = _operands(context, builder, signature, args, x)
        return _add_lanes(builder, [builder.fmul(a, b, flags=["contract"]) for a, b in pairs], x)

    return (x.scalar(x, y), emit) if x == y else None


@intrinsic
def where_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then` where `test` is above zero and `otherwise` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero = ir.Constant(test.part_type(context), None)
        parts = [
            builder.select(builder.fcmp_ordered(">", tested, zero), *choices)
            for tested, *choices in _operands(context, builder, signature, args, test)
        ]
        return cgutils.pack_array(builder, parts)

    return test(test, then, otherwise), emit


def _define_arithmetic(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    class Typing(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            rows = {kind for kind in args if isinstance(kind, _Row)}
            if len(rows) == 1 and all(isinstance(k, _Row | types.Number) for k in args):
                return rows.pop()(*args)
            return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = _operands(context, builder, signature, args, signature.return_type)
        parts = [getattr(builder, instruction)(a, b, flags=["contract"]) for a, b in pairs]
        return cgutils.pack_array(builder, parts)

    for operation in operations:
        infer_global(operation)(Typing)
        for kinds in ((_Row, _Row), (types.Number, _Row), (_Row, types.Number)):
            lower_builtin(operation, *kinds)(emit)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define_arithmetic((operator.truediv,), "fdiv")


@inlined
def gather(
    indptr: Array, indices: Array, values: Array, i: Any, rows: Array, lanes: Lanes, lookahead: int
) -> Any:
    """Row `i` of the product of a CSR matrix and `rows`."""
    start, stop = indptr[i], indptr[np.uint64(i + 1)]
    field = zeros(rows, lanes)
    if lookahead and stop + lookahead <= len(indices):
        for p in range(start, stop):
            prefetch(rows, indices[np.intp(p) + lookahead], lanes)
            field += values[p] * load(rows, indices[p], lanes)
    else:
        for p in range(start, stop):
            field += values[p] * load(rows, indices[p], lanes)
    return field
