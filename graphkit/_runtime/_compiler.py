"""A shorter way through LLVM, for kernels that count no references.

numba optimises each function and then its module twice, and unrolls every loop. Our inner loops
are already a vector row wide, so one pass without unrolling gives code as fast, and much sooner.
"""

from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler


class BriefCompiler(compiler.Compiler):
    """On a numba whose internals differ, it compiles as usual."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        if self.state.library is None and hasattr(codegen, "_pass_builder"):
            library = self.state.library = codegen.create_library(function.__qualname__)
            library.enable_object_caching()
            library._optimize_functions = partial(_set_layout, codegen)
            library._optimize_final_module = partial(_optimise, codegen, library)
        return super().compile_extra(function)


def _set_layout(codegen: Any, module: Any) -> None:
    module.data_layout = codegen._data_layout


def _optimise(codegen: Any, library: Any) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    options.loop_unrolling = False
    builder = llvm.create_pass_builder(codegen._tm, options)
    builder.getModulePassManager().run(library._final_module, builder)
