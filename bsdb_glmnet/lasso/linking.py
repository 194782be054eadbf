"""Kernels that call one another, optimised together and only once.

numba optimises each function and makes its machine code, and then does both again within every caller, which
doubles a first run. Here a kernel that another calls is only translated, and numba optimises the outermost one with all
that it calls. This needs numba's private compiler classes. Where they do not fit, `compiled.py` does without this file.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from bsdb_glmnet.lasso.pipeline import PlainLoops


class _Translation(JITCodeLibrary):
    """A function as LLVM's code, neither optimised nor joined to those that it calls."""

    stays_apart = False

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions if self.stays_apart else ():
            if function.blocks and self.name in function.name:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        return list(dict.fromkeys([self, *self._linking_libraries]))


def linkable(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The numba type through which kernels call `function`, with these options of `njit` and no keyword arguments."""

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        context = cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        library = _Translation(context.codegen(), function.__qualname__)
        library.stays_apart = not options["_nrt"]  # copies of these loops in each caller would only cost compiling
        pipeline = PlainLoops(cpu_target.typing_context, context, library, arguments, None, flags, {})
        return pipeline.compile_extra(function)

    @intrinsic
    def call(_: Any, *given: Any) -> Any:
        result = translated(tuple(map(types.unliteral, given)))

        def emit(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            context.add_linking_libs(result.library.with_callees())
            arguments = cgutils.unpack_tuple(builder, *packed)
            return context.call_internal(builder, result.fndesc, result.signature, arguments)

        return result.signature.return_type(types.StarArgTuple.from_types(result.signature.args)), emit

    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(call)
