"""The greatest lane of a row."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from graphkit._runtime._simd import intrinsic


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
