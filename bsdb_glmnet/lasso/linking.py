"""A first compile in under half the time. This is the only module that uses numba's private names.

numba optimises each function and makes its machine code, and then does both again within every caller, which
doubles a first run. Here a kernel that another calls is only translated, and numba optimises the outermost one with all
that it calls. The passes that plain loops over arrays do not need, a fifth of a first run, are left out too.

`compiled.py` imports this only for the versions of numba that were tried, and does without it after any failure.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from numba import njit, types
from numba.core import cgutils, compiler, typed_passes, untyped_passes
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    typed_passes.NopythonTypeInference,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


def private_options(counts_references: bool) -> dict[str, Any]:
    """For `njit`. Its rewrites only fuse expressions of whole arrays, which no inner loop has."""
    return {"no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": counts_references}


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects that stay in use, and searching them for garbage adds a tenth."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """numba finds a call's signature afresh at each use, by trying all its rules for that function or operator.

    Its lock on the compiler keeps other threads from meeting this change.
    """
    functions: Any = types.Function
    if "get_call_type" in vars(functions):  # a caller's compilation has made the change
        yield
        return
    resolve, known = functions.get_call_type, {}

    def recall(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if (call := (function, tuple(arguments), *dict(keywords).items())) not in known:
            known[call] = resolve(function, context, arguments, keywords)
        return known[call]

    functions.get_call_type = recall
    try:
        yield
    finally:
        del functions.get_call_type


class _PlainLoops(compiler.CompilerBase):
    """For functions without closures, `with` or `raise`. A variable has one type throughout: the widest given to it."""

    def define_pipelines(self) -> list[Any]:
        manager = PassManager("plain loops")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        with _remembering_signatures():
            return super().compile_extra(func)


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
        pipeline = _PlainLoops(cpu_target.typing_context, context, library, arguments, None, flags, {})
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


class _OptionalCache(FunctionCache):
    """A fault in the cache costs no second compile, and a damaged cache is made again."""

    def __init__(self, function: Callable[..., Any], faults: Any, unsaved: Callable[[], None]) -> None:
        super().__init__(function)
        self._faults, self._unsaved = faults, unsaved

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import all that it needs for compiling, a quarter of a second that a hit can do without."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except self._faults:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except self._faults:
            self._unsaved()


class CompileError(Exception):
    """A kernel did not compile in this module's way, and so has not run."""


def dispatcher(function: Callable[..., Any], options: dict[str, Any], faults: Any, unsaved: Callable[[], None]) -> Any:
    """What `njit(cache=True, **options)` gives. After one of the cache's `faults` in saving, it calls `unsaved`."""
    made: Any = njit(**options, pipeline_class=_PlainLoops)(function)

    def compile_or_give_up(signature: Any) -> Any:
        try:
            with _without_collection():
                return type(made).compile(made, signature)
        except Warning:  # which the user has made an error
            raise
        except Exception as error:
            raise CompileError from error

    made.compile = compile_or_give_up
    try:
        made._cache = _OptionalCache(function, faults, unsaved)
    except RuntimeError:  # numba found no folder that it can write to
        unsaved()
    return made
